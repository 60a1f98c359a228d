"""A comparison in the terminal: its tables and its failures."""

import io
from typing import Any

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...viz.text import printable_line
from ..measures import MEASURES, audit_of, details_of, headline_of, summarise
from .cells import cell, verdict
from .notes import audit_note, bound_note, failure_notes, measures_note, seeds_note

Column = tuple[str, list[str]]  # a heading and its cells

_LONGEST_NAME = 24  # a longer one is folded
_GAP = 2


def print_evaluation(scenario: dict[str, Any], episodes: pd.DataFrame, console: Console) -> None:
    """Requests met and energy delivered come first, in as many tables as the width calls for."""
    summary = summarise(episodes)
    rows, names = summary.to_dict("records"), [printable_line(name) for name in summary.index]
    has_bound = episodes["bound"].notna().any()
    columns = [_column(rows, name) for name in headline_of(episodes) if has_bound or name != "share_of_bound"]
    if len(rows) > 1:
        differences = zip(_column(rows[1:], "score_diff")[1], map(verdict, rows[1:]), strict=True)
        cells = ["", *(f"{difference}  {word:7}" for difference, word in differences)]
        columns.append((f"Score difference from {names[0][:_LONGEST_NAME]}", cells))
    columns += [_column(rows, name) for name in (*audit_of(episodes), *details_of(episodes))]

    title = f"{printable_line(episodes['scenario'].iloc[0])}: {seeds_note(episodes)}"
    console.print(Text(title, "bold"))
    _print_tables(names, columns, console)
    console.print()
    notes = (
        "Amounts are per episode, and brackets hold 95% intervals.",
        measures_note(episodes),
        bound_note(episodes),
        audit_note(episodes, scenario),
    )
    console.print(Text(" ".join(filter(None, notes)), "dim"))


def print_rows(header: list[str], rows: list[list[tuple[str, str]]], labels: int, console: Console) -> None:
    """Each cell is a value and an interval. The first so many name their row, in each of the tables."""
    names = [printable_line(", ".join(value for value, _ in row[:labels])) for row in rows]
    columns = [
        (printable_line(heading), _lined_up([row[index] for row in rows]))
        for index, heading in enumerate(header[labels:], labels)
    ]
    console.print(Text(printable_line(f"Each row is named by its {', '.join(header[:labels])}."), "bold"))
    _print_tables(names, columns, console)


def _print_tables(names: list[str], columns: list[Column], console: Console) -> None:
    name_width = min(max(map(cell_len, ["Policy", *names])), _LONGEST_NAME)
    for fitting in _split(columns, console.width - name_width):
        console.print()
        console.print(_table(names, fitting))


def as_text(scenario: dict[str, Any], episodes: pd.DataFrame) -> str:
    console = Console(file=(text := io.StringIO()), width=100, color_system=None, force_jupyter=False)
    print_evaluation(scenario, episodes, console)
    return "\n".join(line.rstrip() for line in [*text.getvalue().splitlines(), *failure_lines(episodes)])


def failure_lines(episodes: pd.DataFrame) -> list[str]:
    return [printable_line(note) for note in failure_notes(episodes)]


def _column(rows: list[Any], name: str) -> Column:
    return MEASURES[name.removesuffix("_diff")].label, _lined_up([cell(row, name) for row in rows])


def _lined_up(cells: list[tuple[str, str]]) -> list[str]:
    width = max(len(interval) for _, interval in cells)
    return [f"{value} {interval:{width}}" if width else value for value, interval in cells]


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
