"""Reading one column of plug counts or of powers."""

import re

import numpy as np

from ...arrays import Floats, Ints
from ...maps.readers import amenities
from ..numbers import KILO, cell_unit, read_numbers, to_number, unit_in, unreadable
from ..sheets import Cell
from ..table import Table

MOST_PLUGS = 10_000
_MOST_KW = 4_000  # of one plug


def ratings_kw(table: Table, column: int) -> Floats:
    table.used.add(column)
    table.frame[column] = table.mapped(column, _strongest, object)
    values_kw = positive_kw(table, column)
    mend_watts(table, values_kw, column, np.arange(len(values_kw)))
    return values_kw


def _strongest(cell: Cell) -> Cell:
    """A plug with several cables lists them, as in '50; 43', and serves one."""
    parts = re.split(r"\s*[;/|]\s*", str(cell))
    if len(parts) > 1 and all(re.fullmatch(r"\d+([.,]\d+)?( ?k?w)?", part, re.I) for part in parts):
        return max(parts, key=lambda part: to_number(part, KILO))
    return cell


def positive_kw(table: Table, column: int) -> Floats:
    values_kw = read_numbers(table, column, KILO)
    values_kw[values_kw <= 0] = np.nan
    _note_unusable(table, column, values_kw)
    return values_kw


def mend_watts(table: Table, values_kw: Floats, column: int, rows: Ints) -> None:
    """Convert the watts that registers mix into a column of kW. Each value belongs to one of `rows`."""
    title = table.titles([column])
    is_watts = values_kw > amenities.MOST_BARE_KW
    if is_watts.any() and np.nanmin(values_kw) >= 1000:
        is_watts = np.isfinite(values_kw)
    if unit_in(table.header[column], KILO) in ("w", "mw"):
        is_watts[:] = False
    is_watts &= np.array([not cell_unit(cell) for cell in table.cells(column)])[rows]
    values_kw[is_watts] /= 1000
    table.note_rows(f"took {title} as watts, since no plug gives so many kW", rows[is_watts])
    table.note_rows(f"{title} is too high for a plug", rows[values_kw > _MOST_KW])
    table.note_rows(f"{title} is under 1 kW, so check its unit", rows[values_kw < 1])
    values_kw[values_kw > _MOST_KW] = np.nan


def holds_counts(table: Table, column: int, most: int = MOST_PLUGS) -> bool:
    values = table.mapped(column, to_number)[[cell != "" for cell in table.cells(column)]]
    return bool((values > 0).any() and np.mean((values >= 0) & (values <= most) & (values % 1 == 0)) > 0.7)


def whole_numbers(table: Table, column: int) -> Floats:
    values = read_numbers(table, column)
    values[(values < 0) | (values % 1 != 0) | (values > MOST_PLUGS)] = np.nan
    _note_unusable(table, column, values)
    return values


def _note_unusable(table: Table, column: int, values: Floats) -> None:
    table.note_rows(f"{table.titles([column])} is no usable number", unreadable(table, column, values))


def unknown(table: Table) -> Floats:
    return np.full(len(table), np.nan)
