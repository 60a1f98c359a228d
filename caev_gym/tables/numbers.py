"""Numbers as people write them: either decimal mark, grouped digits, and units."""

import math
import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .sheets import Cell, as_cell
from .table import Table, normalize_header

Units = Mapping[str, float]  # the factor of each, by its name in lower case

KILO = {"w": 1e-3, "kw": 1.0, "kva": 1.0, "mw": 1e3}
KILO_HOURS = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}

_NO_UNITS: Units = {}
_NUMBER = re.compile(r"([-+]?[\d.,]*\d[.,]?(?:e[-+]?\d+)?)([a-z$€£/]*)")
_PLAIN = re.compile(r"-?\d{1,14}(\.\d{4,})?")  # as coordinates are, by the million
_NEGATIVE = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$")  # as accountants write it
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is one and a bit, or over a thousand
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}(,\d{3})+(\..*)?"),
    ",": re.compile(r"[-+]?\d{1,3}(\.\d{3})+(,.*)?"),
}
_TIDY = str.maketrans("−–", "--", "'’")


def read_numbers(table: Table, column: int, units: Units = _NO_UNITS) -> Floats:
    """A column's values, NaN where empty or unreadable, scaled by any unit in the cell or else the header."""
    scale = units.get(unit_in(table.header[column], units) or "", 1.0)
    if table.frame[column].dtype.kind in "iuf":
        return np.asarray(table.frame[column] * scale, float)
    mark = table.decimal
    is_doubtful = table.mapped(column, lambda cell: _EITHER.fullmatch(_split(cell)[0]), bool)
    if mark is None and is_doubtful.any() and (mark := _decimal_mark(table, column)) is None:
        raise InputError(
            f"{table.where(int(is_doubtful.argmax()), column)} may have a decimal mark or a thousands mark. "
            "Set `decimal` to '.' or ',', or write the number like 1234 or 1.2340."
        )
    return table.mapped(column, lambda cell: to_number(cell, units, scale, mark))


def unreadable(table: Table, column: int, values: Floats) -> list[int]:
    """The rows where a filled cell gave no value."""
    return [row for row, cell in enumerate(table.cells(column)) if cell != "" and math.isnan(values[row])]


def unit_in(title: str, units: Units) -> str | None:
    """The unit that a header or a legend names, preferably in brackets. W/m² is no power."""
    title = re.sub(r"\w+ ?/ ?m(2|²|\^2)", "", title[:300])
    # A unit may follow its word without a space, as in LoadMW.
    title = re.sub(r"(?<=[a-z]{2})(?=[KM]?Wh?\b)(?<![a-z][km])|(?<=[a-z]{2})(?=kWh?\b)", " ", title)
    name = normalize_header(" ".join([title, *re.findall(r"[(\[](.*?)[)\]]", title)]))
    words = re.sub(r"\b([kmg]) (wh?)\b", r"\1\2", name).split()  # as in k_wh
    symbols = [re.sub("watts?$", "w", word).replace("kilow", "kw").replace("megaw", "mw") for word in words]
    return next((word for word in reversed(symbols) if word in units), None)


def cell_unit(cell: Cell) -> str:
    return _split(cell)[1]


def to_number(cell: Cell, units: Units = _NO_UNITS, scale: float = 1.0, mark: str | None = None) -> float:
    """A cell as a finite number or NaN. `scale` applies where it has no unit, and `mark` settles 1.234."""
    if isinstance(cell, float):
        return cell * scale
    if _PLAIN.fullmatch(cell):
        return float(cell) * scale
    digits, unit = _split(cell)
    mark = mark if mark and _EITHER.fullmatch(digits) else _own_mark(digits)
    if _GROUPED[mark].fullmatch(digits):
        digits = digits.replace("," if mark == "." else ".", "")
    try:
        value = float(digits.replace(mark, ".")) * (units[unit] if unit else scale)
    except (ValueError, KeyError):
        return math.nan
    return value if abs(value) < 1e15 else math.nan


def _split(cell: Cell) -> tuple[str, str]:
    """The digits and the unit of a text cell; empty for any other."""
    if isinstance(cell, float) or len(cell) > 60:
        return "", ""
    text = unicodedata.normalize("NFKC", cell).lower().translate(_TIDY)
    text = re.sub(r" (?=\d{3}(?!\d)|[a-z$€£])", "", text)
    text = re.sub(r"^(-?)([$€£]) ?(.*)", r"\1\3\2", _NEGATIVE.sub(r"-\1\2", text))
    match = _NUMBER.fullmatch(text.removeprefix("=").strip('"'))  # ="12" is how exports keep Excel away
    return (match[1], match[2]) if match else ("", "")


def _own_mark(digits: str) -> str:
    last = "," if digits.rfind(",") > digits.rfind(".") else "."
    return last if digits.count(last) <= 1 else {".": ",", ",": "."}[last]


def _decimal_mark(table: Table, column: int) -> str | None:
    """The decimal mark that plain cases agree on: in the column, or else in the whole table."""
    for cells in table.cells(column), map(as_cell, table.frame[:1000].to_numpy().ravel()):
        numbers = {_split(cell)[0] for cell in cells}
        plain = [digits for digits in numbers if re.search("[.,]", digits) and not _EITHER.fullmatch(digits)]
        marks = {_own_mark(digits) for digits in plain if math.isfinite(to_number(digits))}
        if marks:
            return marks.pop() if len(marks) == 1 else None
    has_comma = any("," in str(cell) for cell in table.cells(column))
    return "." if table.separator == "," and not has_comma else None
