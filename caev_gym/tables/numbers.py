"""Numbers as people write them: either decimal mark, grouped digits, and units."""

import math
import re
import unicodedata
from collections.abc import Container, Mapping

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..units import HOUR_S, MINUTE_S
from .table import HUMP, Cell, Column, as_cell, normalize_header

Units = Mapping[str, float]  # the factor of each, by its name in lower case

KILO = {"w": 1e-3, "kw": 1.0, "kva": 1.0, "mw": 1e3}
KILO_HOURS = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], MINUTE_S),
    **dict.fromkeys(["h", "hour", "hours"], HOUR_S),
    "ms": 0.001,
}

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
_SYMBOLS = {  # how a title is rewritten, so that a unit's symbol is a word of its own
    r"\w+ ?/ ?m(2|²|\^2)|(?i:(?<=w)h ?/ ?h\b)": "",  # W/m² is no power, and MWh/h is
    r"(?i)(w)(?:atts?[ _-]?(?:hours?|heures?|stunden?|h?or[ae]s?)(?![a-z])|[ ·⋅*-]h\b)": r"\1h",
    r"(?i)(w)atts?(?![a-z])": r"\1",
    r"(?i)chilo": "kilo",
    r"(?i)(?=kilo|mega|giga|(?<![a-z]))([kmg])(?:ilo|ega|iga)?[ _-]?(?=wh?(?![a-z]))": r" \1",
    r"((?i:[km]wh)|kW)(?![a-z])": r" \1 ",
}


def read_numbers(column: Column, units: Units = _NO_UNITS) -> Floats:
    """A column's values, NaN where empty or unreadable, scaled by any unit in the cell or else the header."""
    scale = units.get(unit_in(column.title, units) or "", 1.0)
    if column.values.dtype.kind in "iuf":
        return np.asarray(column.values.to_numpy(float) * scale)
    mark = column.table.decimal
    is_doubtful = column.mapped(lambda cell: _EITHER.fullmatch(_split(cell)[0]), bool)
    if mark is None and is_doubtful.any() and (mark := _decimal_mark(column)) is None:
        remedy = "Set `decimal` to '.' or ',', or write the number like 1234 or 1.2340."
        cell = column.where(int(is_doubtful.argmax()))
        raise InputError(f"{cell} may have a decimal mark or a thousands mark. {remedy}")
    return column.mapped(lambda cell: to_number(cell, units, scale, mark))


def unreadable(column: Column, values: Floats) -> Bools:
    """The rows where a filled cell gave no value."""
    return np.asarray(np.isnan(values) & (column.cells() != ""))


def unit_in(title: str, units: Container[str]) -> str | None:
    """The unit that a header or a legend names, preferably in brackets."""
    for spelling, symbol in _SYMBOLS.items():
        title = re.sub(spelling, symbol, title[:300])
    title = HUMP.sub(" ", " ".join([title, *re.findall(r"[(\[](.*?)[)\]]", title)]))
    return next((word for word in reversed(normalize_header(title).split()) if word in units), None)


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


def _decimal_mark(column: Column) -> str | None:
    """The decimal mark that plain cases agree on: in the column, or else in the whole table."""
    everywhere = (as_cell(value) for other in column.table.columns for value in other.values.iloc[:1000])
    for cells in column.cells(), everywhere:
        numbers = {_split(cell)[0] for cell in cells}
        plain = [digits for digits in numbers if re.search("[.,]", digits) and not _EITHER.fullmatch(digits)]
        marks = {_own_mark(digits) for digits in plain if math.isfinite(to_number(digits))}
        if marks:
            return marks.pop() if len(marks) == 1 else None
    has_comma = any("," in str(cell) for cell in column.cells())
    return "." if column.table.separator == "," and not has_comma else None
