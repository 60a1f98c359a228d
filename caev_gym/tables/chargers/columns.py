"""The headers under which registers give plugs and power, and reading one such column."""

import re

import numpy as np

from ...arrays import Floats, Ints
from ...maps.readers import amenities
from ..numbers import KILO, cell_unit, read_numbers, to_number, unit_in, unreadable
from ..table import Table

MOST_PLUGS = 10_000
_MOST_KW = 4_000  # of one plug

# Headers in English, Italian, German, French and Spanish, as `table.plain` spells them.
SITE = r"(station|site|location|stazione|sito|standort|ladestation|estacion|emplazamiento)"
OF = r"((of|di|de|del|della|der|du|de la) )?"
PLUG = (
    r"(plugs?|connectors?|connections?|sockets?|outlets?|ports?|evses?|chargers?|(charge|charging) points?"
    r"|stalls?|points|pres[ae]|connettor[ei]|punti( (di )?ricarica)?|pdr|ladepunkte?|stecker|anschlue?sse"
    r"|prises?|connecteurs?|pdc|points? de (re)?charge|conector(es)?|enchufes?|tomas?"
    r"|puntos( de (re)?carga)?)"
)
_COUNT = r"(number|num|no|nr|n|nb|nbre|count|total|numero|anzahl|nombre|cantidad|quantity|qty)"
_PLURAL = r"(?=.*(s|prese|ori|punt[ie].*|pdr|punkte|sse|s de .*)$)"  # "plug" alone is a type or an id
PLUGS = (rf"{_COUNT} {OF}{PLUG}|{PLUG} {_COUNT}", rf"{_PLURAL}{PLUG}", "capacity")
_CHARGING = rf"({PLUG}|charg(e|es|ing)|piles?|guns?|bays?|ricarica|recharge|recarga)"
LIKELY_PLUGS = (  # taken with a note, if nothing above is there
    rf"({SITE} |total )?"
    rf"({_COUNT} {OF}(ev |charging )?{_CHARGING}|(ev )?{_CHARGING} (count|total|quantity|qty))"
    rf"( (at|per|in|of))?( {SITE})?|{SITE} {_PLURAL}{PLUG}|{PLUG} (at|per) {SITE}"
    r"|count|quantity|qty|anzahl|cantidad|quantita"
)
_KIND = (
    r"(ac|dc|dc fast|dcfc|slow|fast|rapid|ultra( rapid| fast)?|normal|(level|l|type) \d|ccs( \d)?|chademo)"
)
PLUGS_BY_KIND = (
    r"ev (level \d evse num|dc fast (count|num))",
    rf"{_COUNT} {OF}{_KIND}( {PLUG})?|({_COUNT} {OF})?{PLUG} {_KIND}"
    rf"|{_KIND} ({PLUG}( {_COUNT})?|{_COUNT})",
)
EVSE_ID = r"evse u?id|id (evse|pdc.*)|ladepunkt id"  # unique in a whole country
PLUG_ID = rf"{EVSE_ID}|(connector|plug|socket|port|outlet) u?id|id (presa|connettore|conector)"
PLUG_NUMBER = r"(connector|plug|socket|port|outlet|evse) (number|num|no|nr)"  # a count, or an id
SITE_ID = rf"{SITE} (u?id|code)|id {SITE}.*"
DEVICE = r".*(charger|device|column|unit) id|.*\b(typ[eo]?|standard)\b.*|(connector|plug|socket)( type)?"
_UNIT = r"( (in |en )?(k?w|mw|kva|(kilo)?watts?))?"
_WATTS = r"(power|output|potenza|leistung|ladeleistung|puissance|puiss|potencia)"
_RATED = r"(max|maximum|rated|nominal|nominale|massima|maxima|maximale|erogabile|charging)"
POWER = rf"({_RATED} |{PLUG} )?({_WATTS}|kw)( {_RATED})?{_UNIT}( (per|pro|par|por|je) \w+)?{_UNIT}"
OWN_POWER = (
    rf"({_RATED} )?(electric |output )?({_WATTS}|kw|watts?|nennleistung)( output| rating| {_RATED})?{_UNIT}"
)
POWER_OF_ROW = (
    rf"(anschlussleistung|nennleistung( ladeeinrichtung)?|gesamtleistung|(total|site|station) {_WATTS}"
    rf"|{_WATTS} totale?){_UNIT}"
)
NUMBERED = re.compile(rf"(?P<before>(\D* )?{PLUG}\D*|{OWN_POWER}|p) (?P<number>\d\d?)(?P<after>( \D*)?)")
ITEM_COUNT = r"count|quantity|qty|anzahl|cantidad|number of \w+|ports|plugs|connectors|sockets"
_LOOKS_LIKE_COUNT = (
    r".*(count(?!r|y)|anzahl|quantit|cantidad).*|(.*\b)?(number of|num|nb|nbre|qty|total|numero)\b.*"
    rf"|{_PLURAL}.*{PLUG}"
)
_LOOKS_LIKE_POWER = rf".*({_WATTS}|watt|kw(?!h)|kva).*"
_NO_COUNT = r".*(id|code|zip|plz|year|house|haus|civico|street|phone|index|unnamed)\b.*"

PATTERNS = (*PLUGS, PLUGS_BY_KIND[0], PLUG_ID, POWER, POWER_OF_ROW)


def ratings_kw(table: Table, column: int) -> Floats:
    table.used.add(column)
    for row in table.rows:  # a plug with several cables lists them, as in '50; 43', and serves one
        parts = re.split(r"\s*[;/|]\s*", str(row[column]))
        if len(parts) > 1 and all(re.fullmatch(r"\d+([.,]\d+)?( ?k?w)?", part, re.I) for part in parts):
            row[column] = max(parts, key=lambda part: to_number(part, None, {"": 1.0, **KILO}))
    values_kw = positive(table, column)
    mend_watts(table, values_kw, column, np.arange(len(values_kw)))
    return values_kw


def positive(table: Table, column: int) -> Floats:
    values_kw = read_numbers(table, column, KILO)
    values_kw[values_kw <= 0] = np.nan
    _note_unusable(table, column, values_kw)
    return values_kw


def mend_watts(table: Table, values_kw: Floats, column: int, rows: Ints) -> None:
    """Convert the watts that registers mix into a column of kW. Each value belongs to one of `rows`."""
    title, cells = table.titles([column]), table.cells(column)
    is_watts = values_kw > amenities.MOST_BARE_KW
    if is_watts.any() and np.nanmin(values_kw) >= 1000:
        is_watts = np.isfinite(values_kw)
    if unit_in(table.header[column], KILO) in ("w", "mw"):
        is_watts[:] = False
    is_watts &= np.array([not cell_unit(cell) for cell in cells])[rows]
    values_kw[is_watts] /= 1000
    table.note_rows(
        f"took {title} as watts, since no plug gives so many kW", np.unique(rows[is_watts]).tolist()
    )
    table.note_rows(f"{title} is too high for a plug", np.unique(rows[values_kw > _MOST_KW]).tolist())
    table.note_rows(f"{title} is under 1 kW, so check its unit", np.unique(rows[values_kw < 1]).tolist())
    values_kw[values_kw > _MOST_KW] = np.nan


def name_unused(table: Table, lacks_count: bool) -> None:
    """Name the unused columns that may give a power or a count, in whatever language."""
    unused = [column for column in range(len(table.header)) if column not in table.used]
    powers = [
        c
        for c in table.matching(_LOOKS_LIKE_POWER)
        if c in unused and any(re.match(r"\d", text) for text in table.texts(c))
    ]
    named = unused if lacks_count else table.matching(_LOOKS_LIKE_COUNT)
    not_counts = {*powers, *table.matching(_NO_COUNT)}
    counts = [c for c in named if c in unused and c not in not_counts and holds_counts(table, c, most=500)]
    for columns, what, option in (counts, "count plugs", "plugs"), (powers, "give a power", "power_kw"):
        if columns:
            table.notes.append(
                f"did not use {table.titles(columns)}, which may {what}; "
                f"the option `{option}` names the column to use"
            )


def numbers(table: Table, column: int) -> Floats:
    cells = table.cells(column)
    values = {cell: to_number(cell, None, {"": 1.0}) for cell in set(cells)}
    return np.array([values[cell] for cell in cells])


def holds_counts(table: Table, column: int, most: int = MOST_PLUGS) -> bool:
    values = numbers(table, column)[[cell != "" for cell in table.cells(column)]]
    return bool((values > 0).any() and np.mean((values >= 0) & (values <= most) & (values % 1 == 0)) > 0.7)


def whole_numbers(table: Table, column: int) -> Floats:
    values = read_numbers(table, column)
    values[(values < 0) | (values % 1 != 0) | (values > MOST_PLUGS)] = np.nan
    _note_unusable(table, column, values)
    return values


def _note_unusable(table: Table, column: int, values: Floats) -> None:
    table.note_rows(f"{table.titles([column])} is no usable number", unreadable(table, column, values))


def unknown(table: Table) -> Floats:
    return np.full(len(table.rows), np.nan)
