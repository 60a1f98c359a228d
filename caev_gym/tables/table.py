"""A user's table: its columns known by name, and its cells named in messages."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError, suggest
from .sheets import Cell

_BLANKS = frozenset({"", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n"})


@dataclass
class Table:
    header: list[str]
    rows: list[list[Cell]]  # each as long as the header
    row_numbers: list[int]
    separator: str
    decimal: str | None
    notes: list[str]

    def cells(self, column: int) -> list[Cell]:
        """A column, with "" for each way of writing that a value is missing."""
        return ["" if str(row[column]).lower() in _BLANKS else row[column] for row in self.rows]

    def texts(self, column: int) -> list[str]:
        return [as_text(row[column]) for row in self.rows]

    def matching(self, pattern: str) -> list[int]:
        """The columns whose `plain` name fits a pattern, in which spaces are optional."""
        return [column for column, name in enumerate(self.header) if fits(pattern, plain(name))]

    def named(self, option: str, name: str) -> int:
        """The column that the user named in an option."""
        columns = [i for i, title in enumerate(self.header) if title == name] or [
            i for i, title in enumerate(self.header) if plain(title) == plain(name)
        ]
        if not columns:
            raise InputError(f"`{option}`: there is no column {name!r}. {suggest(name, self.header)}")
        if len(columns) > 1:
            raise InputError(f"`{option}`: {len(columns)} columns are called {name!r}. Rename all but one.")
        return columns[0]

    def find(self, option: str, name: str | None, *patterns: str) -> int | None:
        """The column that the user named, or else the one that fits the first pattern that any fits."""
        if name is not None:
            return self.named(option, name)
        for pattern in patterns:
            columns = [column for column in self.matching(pattern) if self.is_filled(column)]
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
        return (
            f"row {self.row_numbers[row]}, {self.titles([column])}: {as_text(self.rows[row][column])[:60]!r}"
        )

    def note_rows(self, what: str, rows: Sequence[int]) -> None:
        if rows:
            first = ", ".join(str(self.row_numbers[row]) for row in rows[:10])
            self.notes.append(f"{what}: {len(rows):,} row(s), at {first}{', …' if len(rows) > 10 else ''}")


def plain(name: str) -> str:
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
