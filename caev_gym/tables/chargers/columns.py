"""Reading one column of plug counts or of powers."""

import re

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...maps.readers import amenities
from ..numbers import KILO, cell_unit, read_numbers, to_number, unit_in, unreadable
from ..table import Cell, Column, Table

MOST_PLUGS = 10_000
_MOST_KW = 4_000  # of one plug


def ratings_kw(column: Column) -> Floats:
    column.values = pd.Series(column.mapped(_strongest, object), dtype=object)
    values_kw = positive_kw(column)
    mend_watts(column, values_kw)
    return values_kw


def _strongest(cell: Cell) -> Cell:
    """A plug with several cables lists them, as in '50; 43', and serves one."""
    parts = re.split(r"\s*[;/|]\s*", str(cell))
    if len(parts) > 1 and all(re.fullmatch(r"\d+([.,]\d+)?( ?k?w)?", part, re.I) for part in parts):
        return max(parts, key=lambda part: to_number(part, KILO))
    return cell


def positive_kw(column: Column) -> Floats:
    values_kw = read_numbers(column, KILO)
    return _usable(column, values_kw, values_kw > 0)


def mend_watts(column: Column, values_kw: Floats, rows: Ints | None = None) -> None:
    """Convert the watts that registers mix into a column of kW. `rows` says whose each value is."""
    rows = np.arange(len(values_kw)) if rows is None else rows
    is_watts = values_kw > amenities.MOST_BARE_KW
    if is_watts.any() and np.nanmin(values_kw) >= 1000:
        is_watts = np.isfinite(values_kw)
    if unit_in(column.title, KILO) in ("w", "mw"):
        is_watts[:] = False
    is_watts &= np.array([not cell_unit(cell) for cell in column.cells()])[rows]
    values_kw[is_watts] /= 1000
    column.table.note_rows(f"took {column} as watts, since no plug gives so many kW", rows[is_watts])
    column.table.note_rows(f"{column} is too high for a plug", rows[values_kw > _MOST_KW])
    column.table.note_rows(f"{column} is under 1 kW, so check its unit", rows[values_kw < 1])
    values_kw[values_kw > _MOST_KW] = np.nan


def holds_counts(column: Column, most: int = MOST_PLUGS) -> bool:
    values = column.mapped(to_number)[column.cells() != ""]
    return bool((values > 0).any() and np.mean((values >= 0) & (values <= most) & (values % 1 == 0)) > 0.7)


def whole_numbers(column: Column) -> Floats:
    values = read_numbers(column)
    return _usable(column, values, (values >= 0) & (values % 1 == 0) & (values <= MOST_PLUGS))


def _usable(column: Column, values: Floats, is_usable: Bools) -> Floats:
    column.is_used = True
    values = np.where(is_usable, values, np.nan)
    column.table.note_rows(f"{column} is no usable number", unreadable(column, values))
    return values


def unknown(table: Table) -> Floats:
    return np.full(len(table), np.nan)
