"""A user's table and its columns: knowing them by name, reading their cells, and naming those in messages."""

import json
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Bools, Ints
from ..errors import InputError, suggest

Cell: TypeAlias = str | float  # a float where the format types its numbers; "" where empty

DATA = re.compile(r"[-+−]?\d[\d\s.,:/T+Z-]*")  # a cell that holds a number or a date, and so is no title
HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")  # of camelCase, but not of kWh

_BAD_SHARE = 0.1  # of the rows; more show a misread table
# Nested objects whose names add nothing, so that `AddressInfo.Title` is a title and `Operator.Title` is not.
_WRAPPERS = re.compile(
    r"^((address\w*|attributes|center|charging|coord\w*|data|details|fields|geo\w*|info|\w*location|position|properties"
    r"|site|station|tags)[./])+|^.*[./](?=(lat|lon|lng)$)",
    re.I,
)
_BLANKS = frozenset(
    {"", "-", "--", "–", "—", "?", "na", "n/a", "n/e", "n.a.", "#n/a", "nan", "null", "none", "\\n"}
)


@dataclass(eq=False)
class Column:
    """One column of a table. In a message it stands for its title."""

    table: "Table"
    title: str
    values: "pd.Series[Any]"
    is_used: bool = False  # it has been given a meaning

    def __repr__(self) -> str:
        return repr(self.title[:40])

    def is_called(self, pattern: str) -> bool:
        return is_called(pattern, self.title)

    def is_filled(self) -> bool:
        return not all(map(_is_blank, self.values.dropna()))

    def legend(self) -> str:
        return " ".join(self.table.remarks_on(re.escape(self.title)))

    def mapped(self, read: Callable[[Cell], Any], dtype: type = float) -> NDArray[Any]:
        """What a function makes of each cell. It is called once for each value that occurs."""
        codes, values = pd.factorize(self.values, use_na_sentinel=False)
        return np.array([read(as_cell(value)) for value in values], dtype)[codes]

    def cells(self) -> NDArray[Any]:
        """The cells, with "" for each way of writing that a value is missing."""
        return self.mapped(lambda cell: "" if _is_blank(cell) else cell, object)

    def texts(self) -> NDArray[Any]:
        return self.mapped(as_text, object)

    def text(self, row: int) -> str:
        return as_text(as_cell(self.values.iloc[row]))

    def sample(self) -> list[str]:
        """Some fifty texts, from all along the column."""
        return [self.text(row) for row in range(0, len(self.values), max(1, len(self.values) // 50))]

    def mostly(self, holds: Callable[[str], object]) -> bool:
        return bool(np.mean([bool(holds(text)) for text in self.sample()]) > 0.5)

    def where(self, row: int) -> str:
        """The start of a message about one cell."""
        return f"row {self.table.rows[row]}, {self}: {self.text(row)[:60]!r}"

    def refuse(self, is_bad: Bools, fault: str) -> None:
        """Refuse the table for a fault in these cells, unless it can do without their rows."""
        if not self.table.forgives(is_bad.sum(), len(is_bad)):
            raise InputError(f"{self.where(int(is_bad.argmax()))} {fault}")


@dataclass
class Table:
    """The columns of a file, and what else was found in it. In a message it stands for its titles."""

    decimal: str | None
    is_lenient: bool  # a few bad rows are left out, and do not refuse the file
    columns: list[Column] = field(default_factory=list)
    rows: Ints = field(default_factory=lambda: np.arange(0))  # their numbers in the file
    separator: str = ""  # empty unless the file is CSV
    faults: dict[int, str] = field(default_factory=dict)  # what is wrong with each row that is unreadable
    remarks: list[str] = field(default_factory=list)  # from the file: its titles, comments and legend
    notes: list[str] = field(default_factory=list)  # for the user: what was assumed or left out

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return titles(self.columns)

    def matching(self, *patterns: str) -> list[Column]:
        """The columns that are called as the first pattern says, then as the second does, and so on."""
        return [column for pattern in patterns for column in self.columns if column.is_called(pattern)]

    def named(self, option: str, name: str) -> Column:
        """The column that the user named in an option."""
        columns = [column for column in self.columns if column.title == name]
        columns = columns or [c for c in self.columns if normalize_header(name) in _spellings(c.title)]
        if not columns:
            hint = suggest(name, [column.title for column in self.columns])
            raise InputError(f"`{option}`: there is no column {name!r}. {hint}")
        if len(columns) > 1:
            raise InputError(f"`{option}`: {len(columns)} columns are called {name!r}. Rename all but one.")
        return columns[0]

    def find(
        self, option: str, name: str | None, *patterns: str, but: Collection[Column] = ()
    ) -> Column | None:
        """The column that the user named, or else the one that fits the first pattern that any fits."""
        if name is not None:
            return self.named(option, name)
        for pattern in patterns:
            columns = [
                column for column in self.matching(pattern) if column not in but and column.is_filled()
            ]
            if any((other.cells() != columns[0].cells()).any() for other in columns[1:]):
                remedy = f"Name one in the option `{option}`, or remove the others."
                raise InputError(f"the columns {titles(columns)} could each be `{option}`. {remedy}")
            if columns:
                return columns[0]
        return None

    def remarks_on(self, subject: str) -> list[str]:
        """What the remarks say of a subject, as in `P: PV system power (W)` or `electricity in kW`."""
        entry = re.compile(rf"(?:^|[,;:#|\t] *)(?:{subject})(?: ?:| in) +(?P<said>[^,;|\t]*)", re.I)
        return [match["said"] for remark in self.remarks for match in entry.finditer(remark[:1000])]

    def forgives(self, bad_rows: int, rows: int) -> bool:
        is_few = bad_rows < rows and bad_rows <= max(1, _BAD_SHARE * rows)
        return not bad_rows or (self.is_lenient and is_few)

    def note_rows(self, what: str, which: Bools | Ints | list[int]) -> None:
        """Note what was done to some rows, which are given as a mask or by their indices."""
        self.note_numbers(what, self.rows[which])

    def note_numbers(self, what: str, row_numbers: Ints | list[int]) -> None:
        if (numbers := np.unique(row_numbers)).size:
            first = ", ".join(map(str, numbers[:10])) + (", …" if len(numbers) > 10 else "")
            self.notes.append(f"{what}: {len(numbers):,} row(s), at {first}")

    def keep(self, is_kept: Bools) -> None:
        self.rows = self.rows[is_kept]
        for column in self.columns:
            column.values = column.values[is_kept]


def titles(columns: Sequence[Column]) -> str:
    return ", ".join(map(repr, columns[:30])) + (", …" if len(columns) > 30 else "")


def is_called(pattern: str, title: str) -> bool:
    """Whether a normalised spelling of a title fits a pattern, in which spaces are optional."""
    return any(fits(pattern, name) for name in _spellings(title))


def fits(pattern: str, name: str) -> bool:
    return len(name) < 100 and re.fullmatch(pattern.replace(" ", " ?"), name) is not None


@lru_cache(maxsize=1000)
def _spellings(title: str) -> set[str]:
    """A title with and without its wrappers, and with camelCase in words or not."""
    forms = (title, _WRAPPERS.sub("", title[:200]))
    return {normalize_header(spelt) for form in forms for spelt in (form, HUMP.sub(" ", form))}


def normalize_header(name: str) -> str:
    """Lower-case words and numbers, without accents or punctuation: 'Länge_X[°]' is 'lange x'."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", letters.casefold()))


def as_cell(value: Any) -> Cell:
    match value:
        case str():
            return value.strip()
        case list() | dict():
            return json.dumps(value, ensure_ascii=False, default=str)
        case _ if pd.isna(value):
            return ""
        case int() | float() if not isinstance(value, bool) and abs(value) < 2**53:
            return float(value)
        case date() | time():
            return value.isoformat()
        case timedelta():  # how Excel's 24:00 arrives
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if cell.isascii():
        return cell
    # JSON can spell half a character, which no file could hold.
    return unicodedata.normalize("NFC", cell.encode(errors="replace").decode()).replace("\xa0", " ")


def _is_blank(cell: object) -> bool:
    return str(cell).lower() in _BLANKS
