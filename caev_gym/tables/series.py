"""A series of load, generation or prices from a user's table."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..units import HOUR_S
from .clock import Series, regular
from .numbers import KILO, KILO_HOURS, cell_unit, read_numbers, to_number, unit_in, unreadable
from .table import Table, open_table
from .times import NOT_A_TIME, READING, TIME, Times, read_times

_COUNTER = r"(id|index|row|n|no|nr|unnamed \d+)?"
_FORECAST = r"(.*\b)?(forecast\w*|day ahead|prognose\w*|prevision\w*)\b.*"
_UNIT_REMARK = re.compile(r"\W*(?:units?|einheit|unit[àé]|unidad)\W+(\w+)\W*", re.I)
_POWER, _ENERGY = KILO | {"gw": 1e6}, KILO_HOURS | {"gwh": 1e6}
_UNITS = _POWER | _ENERGY

_PRICE = r"(.*\b)?(prices?|tariff\w*|lmp|preis\w*|prezzo|prix|precio|[km]wh)\b.*"
_PRICE_FACTORS = {"per kWh": 1.0, "cents per kWh": 0.01, "per MWh": 0.001}
_CENTS = r"(euro?)?(cts?|cents?)|centimes?|c[eé]ntimos?|centesimi|ceur|pence|rappen|rp|snt|[øö]re"
_LETTER = r"(cs?|p|¢|c€)[ _]?(/|per|pro)[ _]?kwh"  # it means cents only before "per kWh"
_PRICE_UNITS = {  # the first that fits a header
    "cents per kWh": rf"^(?=.*kwh).*(?<![a-z])(({_CENTS})( ?(per|pro)?kwh|(?![a-z]))|{_LETTER})",
    "per kWh": "kwh",
    "per MWh": "mwh",
}


def load_series(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    time_column: str | None = None,
    unit: str | None = None,
    peak_kw: float | None = None,
    day_first: bool | None = None,
    time_marks: Literal["start", "end"] | None = None,
    timezone: str | None = None,
    file_timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> "pd.Series[float]":
    """Read a table of load or generation as a scenario would, to see what it makes of the file.

    The options are the keys that a scenario takes beside a series' `file`. Most files need none.

    Args:
        path: A CSV, Excel or JSON file with times and readings.
        column: The column of readings, if several hold numbers.
        time_column: The column of dates, if several hold dates.
        unit: `W`, `kW` or `MW`, or the energy of an interval in `Wh`, `kWh` or `MWh`, if the file names none.
        peak_kw: Scale the series so that this is its highest power.
        day_first: Whether `01/02/2024` is the first of February, if the dates fit both orders.
        time_marks: Whether a row's time is the `"start"` or the `"end"` of its interval.
        timezone: The local clock to move the times to, such as `"Europe/Rome"`.
        file_timezone: The clock that the file's times are on, such as `"UTC"`, if the file does not say.
        decimal: The decimal mark, `"."` or `","`, if numbers such as `1.234` leave it in doubt.
        encoding: The code page of a file that is not Unicode, such as `"cp1252"`.
        sheet: The sheet of a workbook.

    Returns:
        The mean power of each interval in kW, indexed by its start on the local clock, on which every day has
        24 hours. What was assumed or mended is logged, and is listed in `attrs["notes"]`.

    Raises:
        InputError: The file cannot be read, or leaves something in doubt that an option must settle.
    """
    if unit is not None and str(unit).lower() not in _UNITS:
        raise InputError(f"`unit` is one of W, kW, MW, Wh, kWh and MWh, not {unit!r}.")
    if time_marks not in (None, "start", "end"):
        raise InputError(f"`time_marks` is 'start' or 'end', not {time_marks!r}.")
    if peak_kw is not None and not 0 < peak_kw < np.inf:
        raise InputError(f"`peak_kw` is a number above 0, not {peak_kw!r}.")
    with open_table(path, [TIME, READING], [column, time_column], sheet, encoding, decimal) as table:
        times = read_times(table, time_column, day_first, time_marks, file_timezone, timezone)
        series = _power_kw(table, times, column, unit).with_peak(peak_kw)
    step = pd.Timedelta(seconds=series.interval_s)
    starts = pd.date_range(pd.Timestamp(series.start_s, unit="s"), periods=len(series.values), freq=step)
    kw = pd.Series(series.values, starts.rename("time"), name="kw")
    kw.attrs["notes"] = table.notes
    return kw


def as_series(kw: "pd.Series[float]") -> Series:
    """What `load_series` returns, as the plain arrays that a scenario keeps."""
    first_s, second_s = kw.index[:2].to_numpy("datetime64[s]").astype(np.int64).tolist()
    return Series(first_s, second_s - first_s, kw.to_numpy())


def read_prices(
    path: Path, *, column: str | None, unit: str | None, time_column: str | None, **options: Any
) -> Series:
    """The price of a kWh in each interval. The options are those of `load_series`, but for the units."""
    file_options = {key: options.pop(key) for key in ("sheet", "encoding", "decimal")}
    with open_table(path, [TIME, _PRICE], [column, time_column], **file_options) as table:
        times = read_times(table, time_column, **options)
        found = _value_column(table, times, column)
        title = table.titles([found])
        described = " ".join(f"{table.header[found]} {table.legend(found)}".lower().split())
        stated = next((name for name, pattern in _PRICE_UNITS.items() if re.search(pattern, described)), None)
        if not (unit := unit or stated):
            raise InputError(f"{title} names no unit. Set `unit` to one of {list(_PRICE_FACTORS)}.")
        table.notes.append(f"took {title} as a price {unit.replace('cents', 'in cents')}")
        return _on_regular_grid(table, times, found, _PRICE_FACTORS[unit] * read_numbers(table, found))


def _power_kw(table: Table, times: Times, name: str | None, unit: str | None) -> Series:
    column = _value_column(table, times, name)
    values, is_energy = _readings(table, times, column, unit)
    series = _on_regular_grid(table, times, column, values)
    return replace(series, values=series.values * (HOUR_S / series.interval_s)) if is_energy else series


def _on_regular_grid(table: Table, times: Times, column: int, values: Floats) -> Series:
    dated = np.isfinite(times.starts_s)
    if wrong := [row for row in unreadable(table, column, values) if dated[row]]:
        raise InputError(f"{table.where(wrong[0], column)} is not a number. Mend or empty the cell.")
    table.note_rows("left out for having no reading", np.isnan(values) & dated)
    known = dated & np.isfinite(values)
    series, notes = regular(times.starts_s[known].astype(np.int64), values[known])
    table.notes += notes
    return series


def _allow_only_margins(table: Table, times: Times) -> None:
    """Take undated rows under the header or at the foot as remarks, and refuse any others."""
    dated = np.flatnonzero(np.isfinite(times.starts_s)).tolist()
    undated = np.flatnonzero(~np.isfinite(times.starts_s)).tolist()
    for row in undated:
        cells = table.rows[row]
        if not dated or dated[0] < row < dated[-1] or re.match(r"\d", str(cells[times.columns[0]])):
            also = "".join(f" with {str(cells[column])[:20]!r}" for column in times.columns[1:])
            raise InputError(f"{table.where(row, times.columns[0])}{also} {NOT_A_TIME}")
        if row < dated[0]:
            table.remarks += [f"{title}: {cell}" for title, cell in zip(table.header, cells, strict=True)]
        else:
            table.remarks.append(str(cells[0]))
    table.note_rows("left out for having no date", undated)


def _value_column(table: Table, times: Times, name: str | None) -> int:
    """The column that the user named, or else the only one with readings."""
    _allow_only_margins(table, times)
    if name:
        return table.named("column", name)
    others = {*table.matching(_COUNTER), *table.matching(TIME)} - set(table.matching(READING))
    columns = [c for c in range(len(table.header)) if c not in others and c not in times.columns]
    columns = [c for c in columns if any(np.isfinite(to_number(row[c], _UNITS)) for row in table.rows)]
    if not columns:
        raise InputError(f"found no readings under {table.titles()}. Add a column of them, or set `column`.")
    titles = table.titles(columns)
    measured = [column for column in columns if column not in table.matching(_FORECAST)]
    if len(columns) == 1:
        if not measured:
            table.notes.append(f"read {titles}, which is a forecast, as no other column has readings")
        return columns[0]
    explained = [column for column in columns if _legend_unit(table, times, column)]
    for chosen in (measured, explained):
        if len(chosen) == 1:
            table.notes.append(f"read {table.titles(chosen)} of {titles}; set `column` for another")
            return chosen[0]
    raise InputError(f"the columns {titles} each hold numbers. Name one in `column`.")


def _legend_unit(table: Table, times: Times, column: int) -> str | None:
    by_custom = "w" if times.is_pvgis and table.header[column] in ("P", "p") else None
    of_file = " ".join(match[1] for match in map(_UNIT_REMARK.fullmatch, table.remarks) if match)
    return unit_in(table.legend(column), _UNITS) or unit_in(of_file, _UNITS) or by_custom


def _readings(table: Table, times: Times, column: int, option: str | None) -> tuple[Floats, bool]:
    """The readings in kW or in kWh, and whether it is the latter."""
    title = table.titles([column])
    in_cells = next((own for cell in table.cells(column) if (own := cell_unit(cell)) in _UNITS), None)
    in_header = unit_in(table.header[column], _UNITS)
    in_legend = _legend_unit(table, times, column)
    stated = in_header or in_cells
    if option and stated and option.lower() != stated:
        raise InputError(f"`unit` is {option}, but {title} says otherwise. Remove the option.")
    if option and not stated and in_legend not in (None, option.lower()):
        table.notes.append(f"took {title} as {option}, as `unit` says, though the file gives another unit")
    if not (option or stated or in_legend):
        table.notes.append(f"took {title} as kW; set `unit` if it is not")
    unit = stated or (option or in_legend or "kW").lower()
    values = read_numbers(table, column, _ENERGY if unit in _ENERGY else _POWER)
    if not in_header:
        is_bare = np.array([not cell_unit(cell) for cell in table.cells(column)])
        values[is_bare] *= _UNITS[unit]
        if in_cells:
            what = f"took the readings without a unit to be in that of the first under {title} that has one"
            table.note_rows(what, is_bare & (np.abs(values) > 0))
    return values, unit in _ENERGY
