"""Power and prices: the units that a text may name, and which of them a column is in."""

import math
import re
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .numbers import cell_unit, read_numbers, unit_in
from .table import HUMP, Column
from .times import READING


class Unit(NamedTuple):
    name: str
    factor: float  # to kW, kWh, or money for a kWh; NaN if it is an unusual multiple
    is_energy: bool = False
    admits: tuple[str, ...] = ()  # other values of the option `unit` that do not contradict it


class Quantity(NamedTuple):
    """What a series measures."""

    title: str  # the pattern of its column
    lesser: str  # of columns that are read only if no other has numbers
    options: list[str]  # of `unit`
    read_unit: Callable[[str], Unit | None]
    suffix: str  # the pattern of a unit in a cell
    passing: re.Pattern[str]  # where a remark or another column mentions a unit that is not the readings'
    default: Unit | None = None


_POWER_UNITS = {
    f"{prefix}W{hours}".lower(): Unit(f"{prefix}W{hours}", factor, bool(hours))
    for hours in ("", "h")
    for prefix, factor in {"": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6}.items()
} | {"kva": Unit("kVA", 1.0, admits=("kW",))}
_CENTS = re.compile(
    r"(?<![a-z])((euro?)?(cts?|cents?)|centimes?|c[eé]nt(imos?|avos?|esimi)|ceur|pence|rappen|rp|snt|[øö]re"
    r"|gbx|grosz\w*|paise|bani|stotinki|kuru[sş])"
    r"( ?(per|pro)?kwh|(?![a-z]))|¢|c€|€c|(?-i:\b[A-Z]{2}[pc]\b)|[(\[][cp][ )\]]"
    r"|(?<![a-z])(cs?|p|gr|ore)[ _]?(/|per|pro)?[ _]?kwh",
    re.I,
)
_CURRENCY = re.compile(
    r"[$£¥₠-₿元円]|(?<![a-zà-ž])(euros?|eur|usd|gbp|chf|[ns][oe]k|dkk|pln|czk|huf|aud|cad|nzd|inr|jpy"
    r"|cny|kr|fr|z[łl]|kč|ft|lei|лв|rs?|(dollar|pound|franc|rupee|peso)s?|kron\w+|yen|won|yuan)(?![a-zà-ž])",
    re.I,
)
_NO_MONEY = "price|preis|prix|cost|rate|tarif|charge|energ|spot|net|brut|gross"
_NUMERATOR = re.compile(
    rf"(?:[(\[]| (?=\S+/))(?!\w*(?:{_NO_MONEY}))([^\s(\[]+?)\.? ?(?:/|per |pro ) ?[km]wh", re.I
)
_SCALED = re.compile(r"(/|per |pro ) ?10+ ?[km]wh|\b(10+|0[.,]0*1) ?[^\s/\d]+/[km]wh", re.I)  # EUR/100 kWh
_CURRENCY_TITLE = "currency|w[aä]hrung|valuta|devise|moneda"
_UNIT_TITLE = r"(\w+ )?(units?|uom|\w*einheit|unit[aeàé]|unidad|eenheid|enhe[dt])( (of|di|de) \w+| name)?"
# These keep a period from being taken for the amount of a unit beside it.
_DATE = re.compile(r"\d+([-./:]\d+){2}|\b(19|20)\d\d\b|\d+[ -]?min|\d/\d", re.I)
# A contract's 30 kW, the week KW 24, and the W of a street or a status say nothing of the readings.
_NO_UNIT = r"\d[\d.,]* ?[kmg]?wh?\b|\b[kmg]?wh?[\s:=]*\d|(?<![(\[])(?<!in )\bw\b"
_INITIALS = r"(?<![(\[])(?<!in )(?-i:\b([KMG]W|WH)\b)(?= +[^\W\d])"  # nor does the name MW Logistics
_RATE = r"(\b(per|pro) |((?-i:\b[A-Z]{3})|\b(ct?|p)|[$€£¢]) ?/ ?)[km]wh"  # nor a tariff
# Other words under `Unit` may name a generating unit or a flat.
_OTHER_UNIT = re.compile(r"therms?|[kmg]?j|\w*btu|[cm]cf|m[3³]|[km]?va(rh?|h)?|amps?|hp", re.I)


def _power_unit(text: str) -> Unit | None:
    return _POWER_UNITS.get(unit_in(text, _POWER_UNITS) or "")


def _price_unit(text: str) -> Unit | None:
    text = " ".join(text[:300].split())
    if not (energy := re.search("kwh", text, re.I) or re.search("mwh", text, re.I)):
        return None
    name, factor = ("per kWh", 1.0) if energy[0].lower() == "kwh" else ("per MWh", 0.001)
    if scaled := _SCALED.search(text):
        return Unit(f"a multiple ({scaled[0]})", math.nan, admits=(name, f"cents {name}"))
    numerator = "".join(_NUMERATOR.findall(text)[:1])
    is_money = _CURRENCY.search(numerator) or re.fullmatch("[A-Z]{3}", numerator)
    if _CENTS.search(numerator if is_money else f"{text} {HUMP.sub(' ', text)}") and name == "per kWh":
        return Unit("cents per kWh", 0.01)
    if _CENTS.search(numerator):
        return Unit(f"{numerator} {name}", math.nan, admits=(name, f"cents {name}"))
    return Unit(name, factor, admits=() if is_money or _CURRENCY.search(text) else (f"cents {name}",))


_FORECAST = r"forecast\w*|prognose\w*|prevision\w*"
_NO_POWER = r"costs?|kosten|price|standing|temp\w*|duration|id|number|mp[ar]n|kvarh?"
_NO_PRICE = r"volume|demand|load|consum|node|id$"
_PRICE_WORDS = r"\w*prices?|tariff\w*|lb?mp|rrp|\w*preis\w*|prezzo|prix|precio"
POWER = Quantity(
    title=READING,
    lesser=rf".*\b({_FORECAST}|day ahead)\b.*|(?!.*\b[km]?wh?\b).*\b({_NO_POWER})\b.*",
    options=["W", "kW", "MW", "Wh", "kWh", "MWh"],
    read_unit=_power_unit,
    suffix="[kmg]?wh?|kva",
    passing=re.compile(f"{_NO_UNIT}|{_INITIALS}|{_RATE}", re.I),
    default=_POWER_UNITS["kw"],
)
PRICE = Quantity(
    title=rf"(.*\b)?({_PRICE_WORDS}|[km]wh|value)\b.*",
    lesser=rf".*\b({_FORECAST}|intraday|marginal cost)\b.*|(?!.*({_PRICE_WORDS})).*({_NO_PRICE}).*",
    options=["per kWh", "cents per kWh", "per MWh"],
    read_unit=_price_unit,
    suffix=r"[$€£]|[a-z$€£]+/[km]wh",
    passing=re.compile(_NO_UNIT, re.I),
)


def read_values(column: Column, quantity: Quantity, option: str | None) -> tuple[Floats, Unit]:
    """A column's values in kW, kWh or money for a kWh, and the unit of the first.

    A row's unit is in its cell, the header or a column of units. Otherwise it is the option's, or the file's.
    """
    table = column.table
    chosen = None if option is None else quantity.read_unit(str(option))
    if option is not None and (chosen is None or chosen.name.lower() != option.lower()):
        raise InputError(f"`unit` is one of {quantity.options}, not {option!r}.")
    currencies = [other.text(0) for other in table.matching(_CURRENCY_TITLE)]
    currencies += [text for text in table.remarks_on(f"{_CURRENCY_TITLE}|prices") if not _power_unit(text)]
    title = " ".join([column.title, *currencies])
    own = _own_units(column, title, quantity, is_settled=chosen is not None)
    stated = next(filter(None, own), None)
    if chosen and stated and chosen.name not in (stated.name, *stated.admits):
        raise InputError(f"`unit` is {option}, but {column} says otherwise: {stated.name}. Remove `unit`.")
    unit = (chosen or stated) if stated else _file_unit(column, title, quantity, chosen)
    units = [unit if each is None or each == stated else each for each in own]
    if unknown := next((each for each in units if math.isnan(each.factor)), None):
        remedy = f"Set `unit` to one of {quantity.options}."
        raise InputError(f"{column} is in {unknown.name}, which is unknown. {remedy}")
    if any(each.is_energy != unit.is_energy for each in units):
        raise InputError(f"{column} mixes power and energy. Keep one of them, as the option `where` can.")
    suffixes = filter(re.compile(quantity.suffix).fullmatch, column.mapped(cell_unit, object))
    values = read_numbers(column, dict.fromkeys(suffixes, 1.0)) * [each.factor for each in units]
    if stated and not chosen:
        what = f"took the readings without a unit to be in that of the first under {column} that has one"
        table.note_rows(what, np.array([each is None for each in own]) & (np.abs(values) > 0))
    return values, unit


def _own_units(column: Column, title: str, quantity: Quantity, is_settled: bool) -> list[Unit | None]:
    """The unit that each row states, if any: in its cell, or else the title, or else another column."""
    read = cache(quantity.read_unit)
    others = [] if read(title) else [other for other in column.table.columns if other != column]
    titled = [other for other in others if other.is_called(_UNIT_TITLE) and other.is_filled()]
    labelled = [other for other in titled if any(read(f"{title} ({text})") for text in other.texts())]
    if not labelled:
        plain = partial(quantity.passing.sub, "")
        labelled = [other for other in others if other.mostly(lambda text: read(f"{title} ({plain(text)})"))]
        column.table.notes += [f"took the unit of {column} from {other}" for other in labelled[:1]]
    labels = labelled[0].texts() if labelled else [""] * len(column.table)
    cells = map(cell_unit, column.cells())
    units = [read(cell) or read(f"{title} ({label})") for cell, label in zip(cells, labels, strict=True)]
    if titled and not is_settled and (titled[0] in labelled or titled[0].mostly(_OTHER_UNIT.fullmatch)):
        is_strange = (titled[0].cells() != "") & [unit is None for unit in units]
        remedy = "Set `unit`, or keep other rows with `where`."
        titled[0].refuse(is_strange, f"is none of the units {quantity.options}. {remedy}")
    return units


def _file_unit(column: Column, title: str, quantity: Quantity, chosen: Unit | None) -> Unit:
    """The unit of readings that state none: the option's, or else the remarks', or else the usual one."""
    table = column.table
    has_legend = any(quantity.read_unit(other.legend()) for other in table.columns)
    loose = [quantity.passing.sub("", _DATE.sub("", text[:300])) for text in table.remarks if not has_legend]
    for texts in [column.legend()], table.remarks_on(_UNIT_TITLE), loose:  # the plainest source first
        if found := {unit.name: unit for text in texts if (unit := quantity.read_unit(f"{title} {text}"))}:
            break
    if chosen:
        if found.keys() - {chosen.name}:
            table.notes.append(f"took {column} as {chosen.name}, as `unit` says, though the file has another")
        return chosen
    unit = next(iter(found.values()), quantity.default)
    if unit is None or len(found) > 1:
        others = f", and the remarks name {list(found)}" if found else ""
        raise InputError(f"{column} names no unit{others}. Set `unit` to one of {quantity.options}.")
    reason = ", which a title or a remark names" if found else "; set `unit` if it is not"
    table.notes.append(f"took {column} as {unit.name}{reason}")
    return unit
