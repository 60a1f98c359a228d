"""A user's table: finding its sheet, header and rows, knowing its columns by name, and naming its cells."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Bools, Ints
from ..errors import InputError, suggest
from ..files import user_path
from ..maps.readers import signatures
from ..maps.readers.source import errors_named, read_bytes
from . import sheets
from .delimited import DATA
from .records import Subject
from .sheets import Cell, Row, as_cell
from .text import warn_about

_BAD_SHARE = 0.1  # of the rows; more show a misread table
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")  # of camelCase, but not of kWh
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
    frame: pd.DataFrame  # by the rows' numbers in the file, and the columns' places in the header
    separator: str
    decimal: str | None
    notes: list[str]  # for the user: what was assumed or left out
    remarks: list[str]  # from the file: its titles, comments and legend
    is_lenient: bool  # a few bad rows are left out, and do not refuse the file
    used: set[int] = field(default_factory=set)  # the columns that have been given a meaning

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def _names(self) -> list[set[str]]:
        return [_names_of(title) for title in self.header]

    def legend(self, column: int) -> str:
        """What the remarks say of a column, as in `P: PV system power (W)` or `electricity in kW`."""
        entry = re.compile(rf"(?:^|[,;:#|\t] *){re.escape(self.header[column])}(?::| in) +([^,;|\t]*)", re.I)
        return " ".join(match[1] for remark in self.remarks for match in entry.finditer(remark[:1000]))

    def mapped(self, column: int, read: Callable[[Cell], Any], dtype: type = float) -> NDArray[Any]:
        """What a function makes of each cell. It is called once for each value that occurs."""
        codes, values = pd.factorize(self.frame[column], use_na_sentinel=False)
        return np.array([read(as_cell(value)) for value in values], dtype)[codes]

    def cells(self, column: int) -> list[Cell]:
        """A column, with "" for each way of writing that a value is missing."""
        return list(self.mapped(column, lambda cell: "" if _is_blank(cell) else cell, object))

    def texts(self, column: int) -> list[str]:
        return list(self.mapped(column, as_text, object))

    def text(self, row: int, column: int) -> str:
        return as_text(as_cell(self.frame[column].iloc[row]))

    def sample(self, column: int) -> list[str]:
        """Some fifty texts, from all along a column."""
        return [as_text(as_cell(value)) for value in self.frame[column].iloc[:: max(1, len(self) // 50)]]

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
        return not all(map(_is_blank, self.frame[column].dropna()))

    def titles(self, columns: Sequence[int] | None = None) -> str:
        names = self.header if columns is None else [self.header[column] for column in columns]
        return ", ".join(repr(name[:40]) for name in names[:30]) + (", …" if len(names) > 30 else "")

    def where(self, row: int, column: int) -> str:
        """The start of a message about one cell."""
        return f"row {self.frame.index[row]}, {self.titles([column])}: {self.text(row, column)[:60]!r}"

    def note_rows(self, what: str, which: Bools | Ints | list[int]) -> None:
        """Note what was done to some rows, which are given as a mask or by their indices."""
        self.notes += _note(what, np.unique(self.frame.index.to_numpy()[which]))

    def refuse_rows(self, is_bad: Bools, column: int, fault: str) -> None:
        """Refuse the table for a fault in these cells, unless it is lenient and they are few."""
        if is_bad.any() and not (self.is_lenient and are_few(is_bad.sum(), len(self))):
            raise InputError(f"{self.where(int(is_bad.argmax()), column)} {fault}")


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
    notes: list[str] = []
    with errors_named(path):
        if decimal not in (None, ".", ","):
            raise InputError(f"`decimal` is '.' or ',', not {decimal!r}.")
        if wrong := [name for name in names if not isinstance(name, str | None)]:
            raise InputError(f"a column is named by its title, as one text, and not by {wrong[0]!r}.")
        data = sheets.unpacked(data)
        if signatures.binary_format(data[: signatures.START_BYTES]) == signatures.PARQUET:
            header, frame = sheets.read_parquet(data)
            table = Table(header, frame, "", decimal, notes, [], is_lenient)
        else:
            known = "|".join([*patterns, *(normalize_header(name) for name in names if name)])
            key = normalize_header(names[0]) if names and names[0] else patterns[0]
            subject = Subject(partial(_is_called, key), is_innermost)
            found = sheets.read_sheets(data, encoding, subject, notes)
            header, frame = _framed(found, sheet, known, is_lenient, notes)
            table = Table(header, frame, found.separator, decimal, notes, found.remarks, is_lenient)
        if not len(table):
            raise InputError("the table has no rows under its header.")
        yield table
    warn_about(path, *notes)


def are_few(bad_rows: int, rows: int) -> bool:
    return bad_rows < rows and bad_rows <= max(1, _BAD_SHARE * rows)


def _note(what: str, row_numbers: Ints | list[int]) -> list[str]:
    first = ", ".join(map(str, row_numbers[:10])) + (", …" if len(row_numbers) > 10 else "")
    return [f"{what}: {len(row_numbers):,} row(s), at {first}"] if first else []


def _framed(
    found: sheets.Sheets, sheet: str | None, known: str, is_lenient: bool, notes: list[str]
) -> tuple[list[str], pd.DataFrame]:
    """The header, and the cells of the sound rows under it."""
    header, body = _split(_choose(found.rows, sheet, known, notes), known, notes, found.remarks)
    sheets.require_small(len(body), len(body) * len(header))
    faults = found.faults
    for number, cells in body:
        if cells[len(header) :].count("") < len(cells) - len(header):
            faults[number] = (
                f"row {number} has {len(cells)} cells, and the header {len(header)}. "
                "Quote values that hold the separator, such as decimal commas, or name every column."
            )
        cells[len(header) :] = [""] * (len(header) - len(cells))
    sound = {number: cells for number, cells in body if number not in faults}
    if faults and not (is_lenient and are_few(len(faults), len(faults) + len(sound))):
        raise InputError(faults[min(faults)])
    notes += _note("left out for having broken quotes or the wrong number of cells", sorted(faults))
    return header, pd.DataFrame(list(sound.values()), list(sound), dtype=object)


def _likeness(cells: list[Cell], known: str) -> tuple[bool, int, int]:
    """How much a row looks like the header: no lone title, known names rather than data, and wide."""
    texts = [as_text(cell)[:100] for cell in cells[:1000] if cell != ""]
    names = sum(_is_called(known, text) for text in texts)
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


def _is_blank(cell: object) -> bool:
    return str(cell).lower() in _BLANKS


def _names_of(title: str) -> set[str]:
    """A title's normalised spellings: with and without its wrappers, and with camelCase in words or not."""
    forms = (title, _WRAPPERS.sub("", title[:200]))
    return {normalize_header(spelt) for form in forms for spelt in (form, _HUMP.sub(" ", form))}


def _is_called(pattern: str, title: str) -> bool:
    return any(fits(pattern, name) for name in _names_of(title))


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
