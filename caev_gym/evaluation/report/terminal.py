"""A comparison in the terminal: its tables and its failures."""

import io
from typing import TYPE_CHECKING, Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...viz.text import printable_line
from ..measures import MEASURES
from .cells import cell, verdict
from .notes import bound_note, failure_notes, seeds_note

if TYPE_CHECKING:
    from ..result import Evaluation

Column = tuple[str, list[str]]  # a heading and its cells

_LONGEST_NAME = 24  # a longer one is folded
_GAP, _WIDE = 2, 100


def print_evaluation(evaluation: "Evaluation", console: Console) -> None:
    """The scores first, then the other measures in as many tables as the width calls for."""
    summary = evaluation.summary()
    rows, names = summary.to_dict("records"), [printable_line(name) for name in summary.index]
    has_bound = evaluation.episodes["bound"].notna().any()
    headline = [_column(rows, "score"), *([_column(rows, "share_of_bound")] if has_bound else [])]
    if len(rows) > 1:
        differences = _column(rows[1:], "score_diff")[1]
        headline.append((f"Score less {names[0][:_LONGEST_NAME]}", ["", *differences]))
        if console.width >= _WIDE:
            headline.append(("Verdict", ["", *(f"{verdict(row):7}" for row in rows[1:])]))
    others = [_column(rows, name) for name in MEASURES if name not in ("score", "share_of_bound")]

    title = f"{printable_line(evaluation.episodes['scenario'].iloc[0])}: {seeds_note(evaluation)}"
    console.print(Text(title, "bold"))
    name_width = min(max(map(cell_len, ["Policy", *names])), _LONGEST_NAME)
    for columns in (headline, others):
        for fitting in _split(columns, console.width - name_width):
            console.print()
            console.print(_table(names, fitting))
    console.print()
    console.print(Text(f"Per episode, with 95% intervals. {bound_note(evaluation)}".strip(), "dim"))


def as_text(evaluation: "Evaluation") -> str:
    console = Console(file=(text := io.StringIO()), width=100, color_system=None, force_jupyter=False)
    print_evaluation(evaluation, console)
    return "\n".join(line.rstrip() for line in [*text.getvalue().splitlines(), *failure_lines(evaluation)])


def failure_lines(evaluation: "Evaluation") -> list[str]:
    return [printable_line(note) for note in failure_notes(evaluation)]


def _column(rows: list[Any], name: str) -> Column:
    """Values and intervals, each lined up."""
    cells = [cell(row, name) for row in rows]
    width = max(len(interval) for _, interval in cells)
    texts = [f"{value} {interval:{width}}" if width else value for value, interval in cells]
    return MEASURES[name.removesuffix("_diff")].label, texts


def _split(columns: list[Column], width: int) -> list[list[Column]]:
    tables: list[list[Column]] = []
    room = 0
    for heading, cells in columns:
        needed = _GAP + max(map(cell_len, [heading, *cells]))
        if needed > room:
            tables.append([])
            room = width
        tables[-1].append((heading, cells))
        room -= needed
    return tables


def _table(names: list[str], columns: list[Column]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    table.add_column("Policy", max_width=_LONGEST_NAME, overflow="fold")
    for heading, _ in columns:
        table.add_column(Text(heading), overflow="fold")
    widths = [max(map(len, cells)) for _, cells in columns]
    for index, name in enumerate(names):
        texts = [Text(cells[index].rjust(width)) for (_, cells), width in zip(columns, widths, strict=True)]
        for text in texts:
            text.highlight_regex(r"\[.*\]", "dim")
            text.highlight_words(["better"], "green")
            text.highlight_words(["worse"], "red")
        table.add_row(Text(name), *texts)
    return table
