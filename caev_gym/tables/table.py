"""A user's table: finding its sheet, header and rows, knowing its columns by name, and naming its cells."""

import math
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Bools, Ints
from ..errors import InputError, suggest
from ..files import user_path
from ..maps.readers.source import errors_named
from .delimited import DATA
from .sheets import FILE_BYTES, Cell, Row, read_sheets, require_small
from .text import read_bytes, warn_about

_TITLE_ROWS = 100  # the header is looked for among so many rows
_TOTAL = re.compile(r"(totale?|sum|summe|gesamt|somma|somme|suma):?", re.I)
# Nested objects whose names add nothing, so that `AddressInfo.Title` is a title and `Operator.Title` is not.
_WRAPPERS = re.compile(
    r"^((address\w*|attributes|center|charging|coord\w*|data|details|fields|geo\w*|info|\w*location|position|properties"
    r"|site|station|tags)[./])+|^.*[./](?=(lat|lon|lng)$)",
    re.I,
)
_BLANKS = frozenset(
    {"", "-", "--", "–", "—", "?", "na", "n/a", "n/e", "n.a.", "#n/a", "nan", "null", "none", "\\n"}
)


@dataclass
class Table:
    header: list[str]
    rows: list[list[Cell]]  # each as long as the header
    row_numbers: list[int]
    separator: str
    decimal: str | None
    notes: list[str]  # for the user: what was assumed or left out
    remarks: list[str]  # from the file: its titles, comments and legend
    used: set[int] = field(default_factory=set)  # the columns that have been given a meaning

    @cached_property
    def _names(self) -> list[set[str]]:
        return [set(map(normalize_header, (title, _WRAPPERS.sub("", title[:200])))) for title in self.header]

    def legend(self, column: int) -> str:
        """What the remarks say of a column, as in `P: PV system power (W)` or `electricity in kW`."""
        entry = re.compile(rf"(?:^|[,;:#|\t] *){re.escape(self.header[column])}(?::| in) +([^,;|\t]*)", re.I)
        return " ".join(match[1] for remark in self.remarks for match in entry.finditer(remark[:1000]))

    def cells(self, column: int) -> list[Cell]:
        """A column, with "" for each way of writing that a value is missing."""
        return ["" if str(row[column]).lower() in _BLANKS else row[column] for row in self.rows]

    def texts(self, column: int) -> list[str]:
        return [as_text(row[column]) for row in self.rows]

    def matching(self, pattern: str) -> list[int]:
        """The columns whose normalised name fits a pattern, in which spaces are optional."""
        return [i for i, names in enumerate(self._names) if any(fits(pattern, name) for name in names)]

    def named(self, option: str, name: str) -> int:
        """The column that the user named in an option."""
        columns = [i for i, title in enumerate(self.header) if title == name]
        columns = columns or [i for i, names in enumerate(self._names) if normalize_header(name) in names]
        if not columns:
            raise InputError(f"`{option}`: there is no column {name!r}. {suggest(name, self.header)}")
        if len(columns) > 1:
            raise InputError(f"`{option}`: {len(columns)} columns are called {name!r}. Rename all but one.")
        return columns[0]

    def find(
        self, option: str, name: str | None, *patterns: str, without: Collection[int] = ()
    ) -> int | None:
        """The column that the user named, or else the one that fits the first pattern that any fits."""
        if name is not None:
            return self.named(option, name)
        for pattern in patterns:
            columns = [i for i in self.matching(pattern) if i not in without and self.is_filled(i)]
            if any(self.cells(other) != self.cells(columns[0]) for other in columns[1:]):
                raise InputError(
                    f"the columns {self.titles(columns)} could each be `{option}`. "
                    f"Name one in the option `{option}`, or remove the others."
                )
            if columns:
                return columns[0]
        return None

    def is_filled(self, column: int) -> bool:
        return any(str(row[column]).lower() not in _BLANKS for row in self.rows)

    def titles(self, columns: Sequence[int] | None = None) -> str:
        names = self.header if columns is None else [self.header[column] for column in columns]
        return ", ".join(repr(name[:40]) for name in names[:30]) + (", …" if len(names) > 30 else "")

    def where(self, row: int, column: int) -> str:
        """The start of a message about one cell."""
        text = as_text(self.rows[row][column])
        return f"row {self.row_numbers[row]}, {self.titles([column])}: {text[:60]!r}"

    def note_rows(self, what: str, which: Bools | Ints | list[int]) -> None:
        """Note what was done to some rows, which are given as a mask or by their indices."""
        if rows := np.unique(np.arange(len(self.rows))[which]).tolist():
            first = ", ".join(str(self.row_numbers[row]) for row in rows[:10])
            self.notes.append(f"{what}: {len(rows):,} row(s), at {first}{', …' if len(rows) > 10 else ''}")


@contextmanager
def open_table(
    path: str | os.PathLike[str],
    patterns: Sequence[str],
    names: Sequence[str | None] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Iterator[Table]:
    """Open the table whose header has most of these patterns and names.

    Errors raised in the block get the file's path, and the table's notes are logged after it.
    """
    path = user_path(path)
    data = read_bytes(path, FILE_BYTES)
    known = "|".join([*patterns, *(normalize_header(name) for name in names if name)])
    notes: list[str] = []
    with errors_named(path):
        if decimal not in (None, ".", ","):
            raise InputError(f"`decimal` is '.' or ',', not {decimal!r}.")
        sheets, separator, remarks = read_sheets(data, encoding, notes)
        header, body = _split(_choose(sheets, sheet, known, notes), known, notes, remarks)
        require_small(len(body), len(body) * len(header))
        rows = [cells[: len(header)] + [""] * (len(header) - len(cells)) for _, cells in body]
        yield Table(header, rows, [number for number, _ in body], separator, decimal, notes, remarks)
    warn_about(path, *notes)


def _likeness(cells: list[Cell], known: str) -> tuple[bool, int, int]:
    """How much a row looks like the header: no lone title, known names rather than data, and wide."""
    texts = [as_text(cell)[:100] for cell in cells[:1000] if cell != ""]
    names = sum(fits(known, normalize_header(text)) for text in texts)
    return len(texts) > 1, 3 * names - sum(bool(DATA.fullmatch(text)) for text in texts), len(texts)


def _choose(sheets: dict[str, list[Row]], sheet: str | None, known: str, notes: list[str]) -> list[Row]:
    if sheet is not None and "" in sheets:
        notes.append("`sheet` has no effect, since the file is no workbook")
    elif sheet is not None:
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


def _split(rows: list[Row], known: str, notes: list[str], remarks: list[str]) -> tuple[list[str], list[Row]]:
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
            remarks += [" ".join(map(as_text, cells)).strip() for _, cells in rows[:at]]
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
    """Whether the last row holds totals. Total also runs chargers, so a number must be its column's sum."""
    if len(body) < 3 or not any(_TOTAL.fullmatch(str(cell)) for cell in body[-1][1]):
        return False
    for column in range(len(body[-1][1])):
        *parts, total = (_number_or_zero(cells[column : column + 1]) for _, cells in body)
        if total > max(parts) and math.isclose(sum(parts), total, rel_tol=1e-6):
            return True
    return False


def _number_or_zero(cells: list[Cell]) -> float:
    try:
        return float(str(cells[0]).replace(",", "."))
    except (ValueError, IndexError):
        return 0.0


def normalize_header(name: str) -> str:
    """Lower-case words and numbers, without accents or punctuation: 'Länge_X[°]' is 'lange x'."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", letters.casefold()))


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if cell.isascii():
        return cell
    # JSON can spell half a character, which no file could hold.
    return unicodedata.normalize("NFC", cell.encode(errors="replace").decode()).replace("\xa0", " ")


def fits(pattern: str, name: str) -> bool:
    return len(name) < 100 and re.fullmatch(pattern.replace(" ", " ?"), name) is not None
