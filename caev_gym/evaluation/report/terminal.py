"""A comparison in the terminal: its progress, its tables and its failures."""

import io
import re
import textwrap
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
from rich import box, progress
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...viz.text import printable_line
from ..measures import MEASURES, POOLED, Pair, audit_of, judged_pairs, summarise
from ..methods import Run
from ..pooling import pooled_summary, summary_by
from .cells import NOTHING, cell, verdict
from .notes import (
    audit_note,
    audit_verdicts,
    bound_note,
    extent_note,
    failure_notes,
    few_runs_note,
    judged_measure,
    layout_of,
    pooled_layout,
    reach_note,
    seeds_note,
)

_Column = tuple[str, list[str]]  # a heading and its cells

_LONGEST_NAME = 24  # a longer one is folded
_NAME_ROOM = 16  # intervals give way before a name of this length is folded
_WIDTH = 80
_HEADING_WIDTH = 10  # of a heading that has to be wrapped
_GAP = 2
_LOG_EVERY_S = 15
_DIFFERENCE_HEADINGS = {"score": "Score difference", "share_of_bound": "Difference in share"}
_VERDICT_HEADINGS = {
    "share_met": "Requests met, in percentage points:",
    "delivered_kwh": "Energy delivered, in kWh:",
    "score": "Score:",
}


@contextmanager
def progress_bar(label: str, done: int, total: int, is_shown: bool) -> Iterator[Callable[[], None]]:
    """Show a bar on standard error, and yield the function that advances it by one.

    A file cannot be redrawn, so it gets a line at the start, and another now and then.
    """
    if not is_shown:
        yield lambda: None
        return
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = bar.add_task(printable_line(label), total=total, completed=done)
    next_line_s = 0.0

    def advance(count: int = 1) -> None:
        nonlocal next_line_s
        bar.advance(task, count)
        if not bar.console.is_terminal and not bar.finished and time.monotonic() >= next_line_s:
            bar.console.print(bar.get_renderable())
            next_line_s = time.monotonic() + _LOG_EVERY_S

    with bar:
        advance(0)
        yield advance


def print_evaluation(
    scenario: dict[str, Any], episodes: pd.DataFrame, console: Console, in_full: bool = False
) -> None:
    """Print the main measures in one table of 80 columns, or all in as many tables as they take."""
    layout = layout_of(scenario)
    summary = summarise(episodes)
    rows = summary.to_dict("records")
    names = [printable_line(name) for name in summary.index]
    has_bound = episodes["bound"].notna().any()
    headline = [name for name in layout.headline if has_bound or name != "share_of_bound"]
    notes = ["Amounts are per episode, and brackets hold 95% intervals."]
    notes += ["The table's differences are from the first policy."] if len(rows) > 1 else []

    width = console.width if in_full else min(console.width, _WIDTH)
    title = f"{printable_line(episodes['scenario'].iloc[0])}: {seeds_note(episodes)}"
    console.print(Text(title, "bold"), width=width)
    if in_full:
        columns = [_column(rows, name) for name in headline] + _differences(rows)
        columns += [_column(rows, name) for name in (*audit_of(episodes), *layout.details)]
        _print_tables(names, columns, console)
        notes += [layout.details_note, bound_note(episodes), audit_note(episodes, scenario)]
    else:
        console.print()
        console.print(_main_table(names, rows, headline, width), width=width)
    paragraphs = [
        *map(_highlighted, _verdicts(judged_pairs(episodes, summary), summary.index[0])),
        Text(reach_note(episodes)),
        *(Text(printable_line(line)) for line in audit_verdicts(episodes, scenario)),
        Text(" ".join(filter(None, notes)), "dim"),
    ]
    _print_paragraphs(paragraphs, console, width)


def print_comparison(
    name: str,
    scenarios: Mapping[str, dict[str, Any]],
    runs: Mapping[str, Run],
    episodes: pd.DataFrame,
    console: Console,
    in_full: bool = False,
) -> None:
    """Print the main measures over all scenarios in one table, or every measure and each town and task."""
    layout = pooled_layout(scenarios, episodes)
    judged = judged_measure(episodes)
    summary = pooled_summary(episodes)
    rows = summary.to_dict("records")
    names = [printable_line(method) for method in summary.index]
    notes = ["Amounts are per episode. Brackets hold 95% intervals over training runs and seeds."]
    notes += ["Differences are from the first policy."] if len(rows) > 1 else []

    width = console.width if in_full else min(console.width, _WIDTH)
    title = f"{printable_line(name)}: {extent_note(episodes)}"
    console.print(Text(title, "bold"), width=width)
    if in_full:
        columns = [_column(rows, each) for each in layout.headline] + _differences(rows, judged)
        columns += [_column(rows, each) for each in (*POOLED, *audit_of(episodes), *layout.details)]
        _print_tables(names, columns, console)
        for by in ("town", "task"):
            if episodes[by].nunique() > 1:
                console.print(Text(f"\n{MEASURES[judged].label}, by {by}", "bold"))
                _print_tables(names, _group_columns(episodes, by, judged), console)
        notes += [layout.details_note, audit_note(episodes, *scenarios.values())]
    else:
        console.print()
        headline = [each for each in layout.headline if each != "delivered_kwh"]
        console.print(_main_table(names, rows, headline, width, judged), width=width)
    paragraphs = [
        Text(printable_line(few_runs_note(runs)), "yellow"),
        *(Text(printable_line(line)) for line in audit_verdicts(episodes, *scenarios.values())),
        Text(" ".join(filter(None, notes)), "dim"),
    ]
    _print_paragraphs(paragraphs, console, width)


def _print_paragraphs(paragraphs: list[Text], console: Console, width: int) -> None:
    for paragraph in filter(None, paragraphs):
        console.print()
        console.print(paragraph, width=width)


def _group_columns(episodes: pd.DataFrame, by: str, name: str) -> list[_Column]:
    groups = summary_by(episodes, by, names=[name]).groupby(by, sort=False)
    return [
        (printable_line(str(label)) or NOTHING, _column(rows.to_dict("records"), name)[1])
        for label, rows in groups
    ]


def _verdicts(pairs: list[Pair], first: str) -> Iterator[str]:
    """A paragraph for each judged measure, with the differences that the table lacks."""
    for name, heading in _VERDICT_HEADINGS.items():
        lines = []
        for policy, other, differences, best_in in pairs:
            value, interval = cell(differences, f"{name}_diff")
            is_news = name in best_in or (other == first and name != "score")
            if is_news and value != NOTHING:
                names = printable_line(f"{policy} against {other}") + ", the best two" * (name in best_in)
                judged = f" {interval}, {verdict(differences, name)}" if interval else ""
                line = f"  {names}: {value}{judged}."
                lines += textwrap.wrap(line, _WIDTH, subsequent_indent="    ", break_on_hyphens=False)
        if lines:
            yield "\n".join([heading, *lines])


def _main_table(
    names: list[str], rows: list[Any], headline: list[str], width: int, judged: str = "score"
) -> Table:
    """The headline measures, with as many intervals as fit. That of the difference always stays."""
    name_width = max(map(cell_len, ["Policy", *names]))
    for with_intervals in (headline, [judged], []):
        columns = [_column(rows, name, name in with_intervals) for name in headline]
        columns += _differences(rows, judged)
        if name_width + sum(map(_width, columns)) > width:
            columns = [(textwrap.fill(heading, _HEADING_WIDTH), cells) for heading, cells in columns]
        room = width - sum(map(_width, columns))
        if room >= min(name_width, _NAME_ROOM):
            break
    return _table(names, columns, max(room, len("Policy")))


def print_rows(header: list[str], rows: list[list[tuple[str, str]]], labels: int, console: Console) -> None:
    """Print rows of values and intervals, in as many tables as they take. The first cells name each row."""
    names = [printable_line(", ".join(value for value, _ in row[:labels])) for row in rows]
    columns = [
        (printable_line(heading), ["\n".join(row[index]).strip() for row in rows])
        for index, heading in enumerate(header[labels:], labels)
    ]
    console.print(Text(printable_line(f"Each row is named by its {', '.join(header[:labels])}."), "bold"))
    _print_tables(names, columns, console)


def _print_tables(names: list[str], columns: list[_Column], console: Console) -> None:
    name_width = min(max(map(cell_len, ["Policy", *names])), _LONGEST_NAME)
    for fitting in _split(columns, console.width - name_width):
        console.print()
        console.print(_table(names, fitting, name_width))


def as_text(print_result: Callable[..., None], *result: Any) -> str:
    """The text that `print_evaluation` or `print_comparison` prints, and any failures.

    `result` holds that function's arguments up to the episodes.
    """
    console = Console(file=(text := io.StringIO()), width=_WIDTH, color_system=None, force_jupyter=False)
    print_result(*result, console)
    return "\n".join(line.rstrip() for line in [*text.getvalue().splitlines(), *failure_lines(result[-1])])


def failure_lines(episodes: pd.DataFrame) -> list[str]:
    return [printable_line(note) for note in failure_notes(episodes)]


def _column(rows: list[Any], name: str, with_intervals: bool = True) -> _Column:
    cells = [cell(row, name) for row in rows]
    texts = [f"{value}\n{interval}".strip() if with_intervals else value for value, interval in cells]
    return MEASURES[name].label, texts


def _differences(rows: list[Any], name: str = "score") -> list[_Column]:
    """The column of paired differences in a measure with their verdicts, or none for a single policy."""
    cells = [(*cell(row, f"{name}_diff"), verdict(row, name).strip(NOTHING)) for row in rows[1:]]
    texts = [f"{value} {word}\n{interval}".strip() for value, interval, word in cells]
    return [(_DIFFERENCE_HEADINGS[name], ["", *texts])] if texts else []


def _width(column: _Column) -> int:
    heading, cells = column
    return _GAP + max(cell_len(line) for text in (heading, *cells) for line in text.split("\n"))


def _split(columns: list[_Column], width: int) -> list[list[_Column]]:
    tables: list[list[_Column]] = []
    room = 0
    for column in columns:
        needed = _width(column)
        if needed > room:
            tables.append([])
            room = width
        tables[-1].append(column)
        room -= needed
    return tables


def _table(names: list[str], columns: list[_Column], name_width: int) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    table.add_column("Policy", max_width=name_width, overflow="fold")
    for heading, _ in columns:
        table.add_column(Text(heading), justify="right", overflow="fold")
    for index, name in enumerate(names):
        label = name if cell_len(name) <= name_width else re.sub(",(?! )", ",\n", name)  # an option to a line
        table.add_row(Text(label), *(_highlighted(cells[index]) for _, cells in columns))
    return table


def _highlighted(words: str) -> Text:
    text = Text(words)
    text.highlight_regex(r"\[.*\]", "dim")
    text.highlight_words(["better"], "green")
    text.highlight_words(["worse"], "red")
    return text
