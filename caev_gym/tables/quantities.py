"""Power and prices: the units that a text may name, and which of them a column is in."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .numbers import cell_unit, read_numbers, unit_in
from .table import Table
from .times import READING


class Unit(NamedTuple):
    name: str
    factor: float  # to kW, kWh, or money for a kWh; NaN if the currency is unknown
    is_energy: bool = False
    admits: tuple[str, ...] = ()  # other values of the option `unit` that do not contradict it


class Quantity(NamedTuple):
    """What a series measures."""

    title: str  # the pattern of its column
    lesser: str  # of columns that are read only if no other has numbers
    options: Sequence[str]  # of `unit`
    read_unit: Callable[[str], Unit | None]
    suffix: str  # the pattern of a unit in a cell
    default: Unit | None = None


_POWER_UNITS = {
    f"{prefix}W{hours}".lower(): Unit(f"{prefix}W{hours}", factor, bool(hours))
    for hours in ("", "h")
    for prefix, factor in {"": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6}.items()
} | {"kva": Unit("kVA", 1.0, admits=("kW",))}
_CENTS = re.compile(
    r"(?<![a-z])((euro?)?(cts?|cents?)|centimes?|c[eé]nt(imos?|avos?|esimi)|ceur|pence|rappen|rp|snt|[øö]re"
    r"|gbx|grosz\w*|paise)( ?(per|pro)?kwh|(?![a-z]))|¢|c€|€c|(?-i:\b[A-Z]{2}[pc]\b)|[(\[][cp][ )\]]"
    r"|(?<![a-z])(cs?|p|gr|ore)[ _]?(/|per|pro)?[ _]?kwh",
    re.I,
)
_CURRENCY = re.compile(
    r"[$€£¥₹₩₺]|(?<![a-z])(euros?|eur|usd|gbp|chf|[ns][oe]k|dkk|pln|dollars?|kr|fr|z[łl]|kč|ft|lei|rs)(?![a-z])",
    re.I,
)
_NUMERATOR = re.compile(
    r"(?:[(\[]| (?=\S+/))(?!\w*(?:price|preis|prix|cost|rate))([^\s(\[]+?)\.? ?(?:/|per |pro ) ?[km]wh", re.I
)
_UNIT_TITLE = r"(\w+ )?(units?|uom|\w*einheit|unit[ae]|unidad|eenheid|enhe[dt])( (of|di|de) \w+| name)?"
_UNIT_REMARK = re.compile(r"\W*(?:units?|einheit|unit[àé]|unidad)\W+(\S+)\W*", re.I)
# These keep a period from being taken for the amount of a unit beside it.
_DATE = re.compile(r"\d+([-./:]\d+){2}|\b(19|20)\d\d\b|\d+[ -]?min|\d/\d")
# A contract's 30 kW, the week KW 24, and the W of a street or a status say nothing of the readings.
_NO_UNIT = re.compile(r"\d[\d.,]* ?[kmg]?wh?\b|\b[kmg]?wh?[\s)\]:=]*\d|(?<![(\[])(?<!in )\bw\b", re.I)


def _power_unit(text: str) -> Unit | None:
    return _POWER_UNITS.get(unit_in(text, dict.fromkeys(_POWER_UNITS, 1.0)) or "")


def _price_unit(text: str) -> Unit | None:
    text = " ".join(text[:300].split())
    if not (energy := re.search("kwh", text, re.I) or re.search("mwh", text, re.I)):
        return None
    name, factor = ("per kWh", 1.0) if energy[0].lower() == "kwh" else ("per MWh", 0.001)
    numerator = "".join(_NUMERATOR.findall(text)[:1])
    is_money = _CURRENCY.search(numerator) or re.fullmatch("[A-Z]{3}", numerator)
    if _CENTS.search(numerator if is_money else text) and name == "per kWh":
        return Unit("cents per kWh", 0.01)
    if numerator and (not is_money or _CENTS.search(numerator)):
        return Unit(f"{numerator} {name}", math.nan, admits=(name, f"cents {name}"))
    return Unit(name, factor, admits=() if is_money or _CURRENCY.search(text) else (f"cents {name}",))


_FORECAST = r"forecast\w*|prognose\w*|prevision\w*"
_NO_POWER = r"costs?|kosten|price|standing|temp\w*|duration|id|number|mp[ar]n|kvarh?"
_NO_PRICE = r"volume|demand|load|consum|id$"
_PRICE_WORDS = r"\w*prices?|tariff\w*|lb?mp|rrp|\w*preis\w*|prezzo|prix|precio"
POWER = Quantity(
    title=READING,
    lesser=rf".*\b({_FORECAST}|day ahead)\b.*|(?!.*\b[km]?wh?\b).*\b({_NO_POWER})\b.*",
    options=("W", "kW", "MW", "Wh", "kWh", "MWh"),
    read_unit=_power_unit,
    suffix="[kmg]?wh?|kva",
    default=_POWER_UNITS["kw"],
)
PRICE = Quantity(
    title=rf"(.*\b)?({_PRICE_WORDS}|[km]wh|value)\b.*",
    lesser=rf".*\b({_FORECAST}|intraday|marginal cost)\b.*|(?!.*({_PRICE_WORDS})).*({_NO_PRICE}).*",
    options=("per kWh", "cents per kWh", "per MWh"),
    read_unit=_price_unit,
    suffix=r"[$€£]|[a-z$€£]+/[km]wh",
)


def read_values(
    table: Table, column: int, quantity: Quantity, option: str | None, by_custom: str = ""
) -> tuple[Floats, Unit]:
    """A column's values in kW, kWh or money for a kWh, and the unit of the first.

    A row's unit is in its cell, the header or a column of units. Otherwise it is the option's, or the file's.
    """
    title = table.titles([column])
    chosen = None if option is None else quantity.read_unit(str(option))
    if option is not None and (chosen is None or chosen.name.lower() != option.lower()):
        raise InputError(f"`unit` is one of {list(quantity.options)}, not {option!r}.")
    own = _own_units(table, column, quantity, is_settled=chosen is not None)
    stated = next(filter(None, own), None)
    if chosen and stated and chosen.name not in (stated.name, *stated.admits):
        raise InputError(f"`unit` is {option}, but {title} says otherwise: {stated.name}. Remove the option.")
    remarked = {} if stated else _remarked_units(table, column, quantity, by_custom)
    if chosen and remarked.keys() - {chosen.name}:
        table.notes.append(f"took {title} as {option}, as `unit` says, though the file gives another unit")
    unit = chosen or stated or _assumed_unit(table, title, quantity, list(remarked.values()))
    units = [unit if each in (None, stated) else each or unit for each in own]
    if unknown := next((each for each in units if math.isnan(each.factor)), None):
        remedy = f"Set `unit` to one of {list(quantity.options)}."
        raise InputError(f"{title} is in {unknown.name}, which is unknown. {remedy}")
    if any(each.is_energy != unit.is_energy for each in units):
        raise InputError(f"{title} mixes power and energy. Keep one of them, as the option `where` can.")
    suffixes = filter(re.compile(quantity.suffix).fullmatch, table.mapped(column, cell_unit, object))
    values = read_numbers(table, column, dict.fromkeys(suffixes, 1.0)) * [each.factor for each in units]
    if stated and not chosen:
        what = f"took the readings without a unit to be in that of the first under {title} that has one"
        table.note_rows(what, np.array([each is None for each in own]) & (np.abs(values) > 0))
    return values, unit


def _own_units(table: Table, column: int, quantity: Quantity, is_settled: bool) -> list[Unit | None]:
    """The unit that each row states, if any: in its cell, or else the header, or else another column."""
    read = cache(quantity.read_unit)
    currencies = [table.text(0, other) for other in table.matching("currency|wahrung|valuta|devise|moneda")]
    title = " ".join([table.header[column], *currencies])
    labels = [""] * len(table)
    titled = [other for other in table.matching(_UNIT_TITLE) if other != column and table.is_filled(other)]
    for other in () if read(title) else [*titled, *range(len(table.header))]:
        texts = table.sample(other)
        texts = texts if other in titled else [_NO_UNIT.sub("", text) for text in texts]
        if other != column and 2 * sum(bool(read(f"{title} ({text})")) for text in texts) > len(texts):
            labels = table.texts(other)
            break
    cells = map(cell_unit, table.cells(column))
    units = [read(cell) or read(f"{title} ({label})") for cell, label in zip(cells, labels, strict=True)]
    for other in () if is_settled or read(title) else titled[:1]:
        is_strange = [bool(cell) and not unit for cell, unit in zip(table.cells(other), units, strict=True)]
        fault = f"is none of the units {quantity.options}. Set `unit`, or keep other rows with `where`."
        table.refuse_rows(np.array(is_strange), other, fault)
    return units


def _remarked_units(table: Table, column: int, quantity: Quantity, by_custom: str) -> dict[str, Unit]:
    """The units in the column's legend, or else in a remark on units, or else in any title or comment."""
    has_legend = any(quantity.read_unit(table.legend(other)) for other in range(len(table.header)))
    for texts in (
        [table.legend(column)],
        [match[1] for match in map(_UNIT_REMARK.fullmatch, table.remarks) if match],
        [by_custom],
        [_NO_UNIT.sub("", _DATE.sub("", remark[:300])) for remark in table.remarks if not has_legend],
    ):
        units = (quantity.read_unit(f"{table.header[column]} {text}") for text in texts)
        if found := {unit.name: unit for unit in units if unit}:
            return found
    return {}


def _assumed_unit(table: Table, title: str, quantity: Quantity, remarked: list[Unit]) -> Unit:
    if len(remarked) == 1:
        table.notes.append(f"took {title} as {remarked[0].name}, which a title or a remark names")
        return remarked[0]
    if remarked or quantity.default is None:
        others = f", and the remarks name {[unit.name for unit in remarked]}" if remarked else ""
        raise InputError(f"{title} names no unit{others}. Set `unit` to one of {list(quantity.options)}.")
    table.notes.append(f"took {title} as {quantity.default.name}; set `unit` if it is not")
    return quantity.default
