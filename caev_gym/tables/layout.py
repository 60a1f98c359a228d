"""Opening a user's table: finding its sheet, its header and its rows."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ..errors import InputError, suggest
from ..files import user_path
from ..maps.readers import signatures
from ..maps.readers.source import errors_named, read_bytes
from . import sheets
from .sheets import Row
from .table import DATA, Cell, Column, Table, as_text, is_called, normalize_header
from .text import warn_about

_TITLE_ROWS = 100  # the header is looked for among so many rows
_TOTAL = re.compile(r"(totale?|sum|summe|gesamt|somma|somme|suma):?", re.I)


@contextmanager
def open_table(
    path: str | os.PathLike[str],
    patterns: Sequence[str],
    names: Sequence[str | None] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    *,
    is_innermost: bool = False,
    is_lenient: bool = False,
) -> Iterator[Table]:
    """Open the table whose header has most of these patterns and names.

    Among the lists within lists of JSON, the rows are the outermost, or else the innermost, that have
    the first name or pattern. Errors in the block get the file's path, and the notes are logged after it.
    """
    path = user_path(path)
    data = read_bytes(path, sheets.FILE_BYTES, sheets.HOW_TO_CUT)
    table = Table(decimal, is_lenient)
    with errors_named(path):
        if decimal not in (None, ".", ","):
            raise InputError(f"`decimal` is '.' or ',', not {decimal!r}.")
        if wrong := [name for name in names if not isinstance(name, str | None)]:
            raise InputError(f"a column is named by its title, as one text, and not by {wrong[0]!r}.")
        data = sheets.unpacked(data)
        if signatures.binary_format(data) == signatures.PARQUET:
            sheets.read_parquet(table, data)
        else:
            known = "|".join([*patterns, *(normalize_header(name) for name in names if name)])
            key = normalize_header(names[0]) if names and names[0] else patterns[0]
            book = sheets.read_sheets(table, data, encoding, key, is_innermost)
            _fill(table, *_split(table, _choose(book, sheet, known, table.notes), known))
            del book
        if not len(table):
            raise InputError("the table has no rows under its header.")
        yield table
    table.columns.clear()  # they refer back to it, so their memory would wait for the garbage collector
    warn_about(path, *table.notes)


def _likeness(cells: list[Cell], known: str) -> tuple[bool, int, int]:
    """How much a row looks like the header: no lone title, known names rather than data, and wide."""
    texts = [as_text(cell)[:100] for cell in cells[:1000] if cell != ""]
    names = sum(is_called(known, text) for text in texts)
    return len(texts) > 1, 3 * names - sum(bool(DATA.fullmatch(text)) for text in texts), len(texts)


def _choose(book: dict[str, list[Row]], sheet: str | None, known: str, notes: list[str]) -> list[Row]:
    if sheet is not None and "" in book:
        notes.append("`sheet` has no effect, since the file is no workbook")
    elif sheet is not None:
        if sheet not in book:
            raise InputError(f"`sheet`: there is no sheet {sheet!r}. {suggest(sheet, book)}")
        book = {sheet: book[sheet]}
    scores = {
        name: max(_likeness(cells, known)[:2] for _, cells in rows[:_TITLE_ROWS])
        for name, rows in book.items()
        if rows
    }
    if not scores:
        raise InputError("the table is empty.")
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"the sheets {best} could each be the table. Name one in the option `sheet`.")
    if len(scores) > 1:
        notes.append(f"read only the sheet {best[0]!r} of {list(scores)}; set `sheet` for another")
    return book[best[0]]


def _split(table: Table, rows: list[Row], known: str) -> tuple[list[str], list[Row]]:
    """The header and the rows under it. Without a header, columns are called 'column 1' and so on."""
    likeness = [_likeness(cells, known) for _, cells in rows[:_TITLE_ROWS]]
    at = 0 if rows[0][0] == 0 else likeness.index(max(likeness))
    if likeness[at][1] < 0:
        header = [f"column {k + 1}" for k in range(len(rows[at][1]))]
        body = rows
    else:
        header = [as_text(cell) for cell in rows[at][1]]
        body = [row for row in rows[at + 1 :] if row[1] != rows[at][1]]  # joined files repeat their header
        if at:
            table.remarks += [" ".join(map(as_text, cells)).strip() for _, cells in rows[:at]]
            table.notes.append(f"took row {rows[at][0]} as the header, and {at} row(s) above it as titles")
    if _ends_in_total(body):
        table.notes.append(f"left out row {body.pop()[0]}, which holds totals")
    return header, body


def _ends_in_total(body: list[Row]) -> bool:
    """Whether the last row holds totals. Total also runs chargers, so a number must be its column's sum."""
    if len(body) < 3 or not any(_TOTAL.fullmatch(str(cell)) for cell in body[-1][1]):
        return False
    for _, cells in pd.DataFrame([cells for _, cells in body], dtype=object).items():
        *parts, total = pd.to_numeric(cells.map(str).str.replace(",", "."), errors="coerce").fillna(0)
        if total > max(parts) and math.isclose(sum(parts), total, rel_tol=1e-6):
            return True
    return False


def _fill(table: Table, header: list[str], body: list[Row]) -> None:
    """Give the table its columns, from the sound rows under the header."""
    width = len(header)
    sheets.require_small(len(body), len(body) * width)
    # Where other rows write out their empty cells, a short one may have lost any cell, and the rest shifted.
    short = [number for number, cells in body if len(cells) < width]
    if table.is_lenient and table.separator and 10 * len(short) < len(body):
        table.faults |= {number: f"row {number} has too few cells. Mend or remove it." for number in short}
    for number, cells in body:
        if cells[width:].count("") < len(cells) - width:
            table.faults[number] = (
                f"row {number} has {len(cells)} cells, and the header {width}. "
                "Quote values that hold the separator, such as decimal commas, or name every column."
            )
        cells[width:] = [""] * (width - len(cells))
    sound = {number: cells for number, cells in body if number not in table.faults}
    if not table.forgives(len(table.faults), len(table.faults) + len(sound)):
        raise InputError(table.faults[min(table.faults)])
    table.note_numbers("left out for having broken quotes or the wrong number of cells", list(table.faults))
    frame = pd.DataFrame(list(sound.values()), columns=range(width), dtype=object)
    table.rows = np.array(list(sound), int)
    table.columns = [Column(table, title, frame[k]) for k, title in enumerate(header)]
