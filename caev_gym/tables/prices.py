"""A series of electricity prices from a user's table."""

import re
from pathlib import Path
from typing import Any

from ..errors import InputError
from .clock import Series
from .numbers import read_numbers
from .series import on_regular_grid, value_column
from .times import open_timed_table

_PRICE = r"(.*\b)?(prices?|tariff\w*|lmp|preis\w*|prezzo|prix|precio|[km]wh)\b.*"
_FACTORS = {"per kWh": 1.0, "cents per kWh": 0.01, "per MWh": 0.001}
_CENTS = r"(euro?)?(cts?|cents?)|centimes?|c[eé]ntimos?|centesimi|ceur|pence|rappen|rp|snt|[øö]re"
_LETTER = r"(cs?|p|¢|c€)[ _]?(/|per|pro)[ _]?kwh"  # it means cents only before "per kWh"
_UNITS = {  # the first that fits a header
    "cents per kWh": rf"^(?=.*kwh).*(?<![a-z])(({_CENTS})( ?(per|pro)?kwh|(?![a-z]))|{_LETTER})",
    "per kWh": "kwh",
    "per MWh": "mwh",
}


def read_prices(path: Path, *, column: str | None, unit: str | None, **options: Any) -> Series:
    """The price of a kWh in each interval. The options are those of `load_series`, but for the units."""
    with open_timed_table(path, [_PRICE], [column], **options) as (table, times):
        found = value_column(table, times, column)
        title = " ".join(f"{table.header[found]} {table.legend(found)}".lower().split())
        stated = next((name for name, pattern in _UNITS.items() if re.search(pattern, title)), None)
        if not (unit := unit or stated):
            raise InputError(f"{table.titles([found])} names no unit. Set `unit` to one of {list(_FACTORS)}.")
        table.notes.append(f"took {table.titles([found])} as a price {unit.replace('cents', 'in cents')}")
        return on_regular_grid(table, times, found, _FACTORS[unit] * read_numbers(table, found))
