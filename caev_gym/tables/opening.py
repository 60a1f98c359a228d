"""Finding the table in a user's file: its sheet, its header and its rows."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, suggest
from ..maps.readers.source import errors_named
from .sheets import FILE_BYTES, Cell, Row, read_sheets, require_small
from .table import Table, as_text, fits, plain
from .text import read_bytes

_TITLE_ROWS = 100  # the header is looked for among so many rows
_TOTAL = re.compile(r"(totale?|sum|summe|gesamt|somma|somme|suma):?", re.I)
_DATA = re.compile(r"[-+−]?\d[\d\s.,:/T+Z-]*")


@contextmanager
def open_table(
    path: Path,
    patterns: Sequence[str],
    names: Sequence[str | None] = (),
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Iterator[Table]:
    """The table whose header has most of these patterns and names.

    Errors raised in the block get the file's path, and the table's notes are logged after it.
    """
    data = read_bytes(path, FILE_BYTES)
    known = "|".join([*patterns, *(plain(name) for name in names if name)])
    notes: list[str] = []
    with errors_named(path):
        if decimal not in (None, ".", ","):
            raise InputError(f"`decimal` is '.' or ',', not {decimal!r}.")
        sheets, separator = read_sheets(data, encoding, notes)
        header, body = _split(_choose(sheets, sheet, known, notes), known, notes)
        require_small(len(body), len(body) * len(header))
        rows = [cells[: len(header)] + [""] * (len(header) - len(cells)) for _, cells in body]
        yield Table(header, rows, [number for number, _ in body], separator, decimal, notes)
    for note in notes:
        logging.getLogger("caev_gym").warning("%s: %s", path.name, note)


def _likeness(cells: list[Cell], known: str) -> tuple[bool, int, int]:
    """How much a row looks like the header: no lone title, known names rather than data, and wide."""
    texts = [as_text(cell)[:100] for cell in cells[:1000] if cell != ""]
    names = sum(fits(known, plain(text)) for text in texts)
    return len(texts) > 1, 3 * names - sum(bool(_DATA.fullmatch(text)) for text in texts), len(texts)


def _choose(sheets: dict[str, list[Row]], sheet: str | None, known: str, notes: list[str]) -> list[Row]:
    if sheet is not None and "" not in sheets:
        if sheet not in sheets:
            raise InputError(f"`sheet`: there is no sheet {sheet!r}. {suggest(sheet, sheets)}")
        sheets = {sheet: sheets[sheet]}
    scores = {
        name: max(_likeness(cells, known)[:2] for _, cells in rows[:_TITLE_ROWS])
        for name, rows in sheets.items()
        if rows
    }
    if not scores:
        raise InputError("the table is empty.")
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"the sheets {best} could each be the table. Name one in the option `sheet`.")
    if len(scores) > 1:
        notes.append(f"read only the sheet {best[0]!r} of {list(scores)}; set `sheet` for another")
    return sheets[best[0]]


def _split(rows: list[Row], known: str, notes: list[str]) -> tuple[list[str], list[Row]]:
    """The header and the rows under it. Without a header, columns are called 'column 1' and so on."""
    likeness = [_likeness(cells, known) for _, cells in rows[:_TITLE_ROWS]]
    at = 0 if rows[0][0] == 0 else likeness.index(max(likeness))
    if likeness[at][1] < 0:
        header, body = [f"column {k + 1}" for k in range(len(rows[at][1]))], rows
    else:
        header = [as_text(cell) for cell in rows[at][1]]
        body = [row for row in rows[at + 1 :] if row[1] != rows[at][1]]  # joined files repeat their header
        if at:
            notes.append(f"took row {rows[at][0]} as the header, and the {at} filled row(s) above as titles")
    if _ends_in_total(body):
        notes.append(f"left out row {body.pop()[0]}, which holds totals")
    if not body:
        raise InputError("the table has no rows under its header.")
    for number, cells in body:
        if any(cell != "" for cell in cells[len(header) :]):
            raise InputError(
                f"row {number} has {len(cells)} cells, and the header {len(header)}. "
                "Quote values that hold the separator, such as decimal commas, or name every column."
            )
    return header, body


def _ends_in_total(body: list[Row]) -> bool:
    """The label alone would not do, since Total also runs chargers: a number must be its column's sum."""
    if len(body) < 3 or not any(_TOTAL.fullmatch(str(cell)) for cell in body[-1][1]):
        return False
    for column in range(len(body[-1][1])):
        *parts, total = (_roughly(cells[column : column + 1]) for _, cells in body)
        if total > max(parts) and math.isclose(sum(parts), total, rel_tol=1e-6):
            return True
    return False


def _roughly(cells: list[Cell]) -> float:
    try:
        return float(str(cells[0]).replace(",", "."))
    except (ValueError, IndexError):
        return 0.0
