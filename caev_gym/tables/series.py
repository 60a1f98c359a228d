"""A series of load, generation or prices from a user's table."""

import os
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError
from .clock import Series
from .layout import open_table
from .quantities import POWER, PRICE
from .readings import read_series
from .times import TIME, TimeOptions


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
    where: Mapping[str, str | int] | None = None,
    cumulative: bool | None = None,
) -> "pd.Series[float]":
    """Read a table of load or generation as a scenario would, to see what it makes of the file.

    The options are the keys that a scenario takes beside a series' `file`. Most files need none.

    Args:
        path: A CSV, Excel, Parquet or JSON file with times and readings.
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
        where: The rows to keep, such as `{"Meter": "A7"}`, if each time has several.
        cumulative: Whether the readings are a meter's running total, if the header does not say.

    Returns:
        The mean power of each interval in kW, indexed by its start on the local clock, on which every day has
        24 hours. What was assumed or mended is logged, and is listed in `attrs["notes"]`.

    Raises:
        InputError: The file cannot be read, or leaves something in doubt that an option must settle.
    """
    if peak_kw is not None and not 0 < peak_kw < np.inf:
        raise InputError(f"`peak_kw` is a number above 0, not {peak_kw!r}.")
    options = TimeOptions(time_column, day_first, time_marks, timezone, file_timezone)
    names = [time_column, column]
    with open_table(path, [TIME, POWER.title], names, sheet, encoding, decimal, is_innermost=True) as table:
        series = read_series(table, POWER, options, column, unit, where, cumulative).with_peak(peak_kw)
    return _indexed(series, "kw", table.notes)


def load_prices(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    time_column: str | None = None,
    unit: Literal["per kWh", "cents per kWh", "per MWh"] | None = None,
    day_first: bool | None = None,
    time_marks: Literal["start", "end"] | None = None,
    timezone: str | None = None,
    file_timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    where: Mapping[str, str | int] | None = None,
) -> "pd.Series[float]":
    """Read a table of electricity prices as a scenario would, to see what it makes of the file.

    The options are the keys that a scenario takes beside the `file` of `day.prices.electricity`.

    Args:
        path: A CSV, Excel, Parquet or JSON file with times and prices.
        column: The column of prices, if several hold numbers.
        time_column: The column of dates, if several hold dates.
        unit: `"per kWh"`, `"cents per kWh"` or `"per MWh"`, if the file names none.
        day_first: Whether `01/02/2024` is the first of February, if the dates fit both orders.
        time_marks: Whether a row's time is the `"start"` or the `"end"` of its interval.
        timezone: The local clock to move the times to, such as `"Europe/Rome"`.
        file_timezone: The clock that the file's times are on, such as `"UTC"`, if the file does not say.
        decimal: The decimal mark, `"."` or `","`, if numbers such as `1.234` leave it in doubt.
        encoding: The code page of a file that is not Unicode, such as `"cp1252"`.
        sheet: The sheet of a workbook.
        where: The rows to keep, such as `{"Zone": "East"}`, if each time has several.

    Returns:
        The price of a kWh, indexed by the start of each interval on the local clock, at the file's finest
        step. It is NaN in a gap of over an hour. What was assumed is logged, and listed in `attrs["notes"]`.

    Raises:
        InputError: The file cannot be read, or leaves something in doubt that an option must settle.
    """
    options = TimeOptions(time_column, day_first, time_marks, timezone, file_timezone)
    names = [time_column, column]
    with open_table(path, [TIME, PRICE.title], names, sheet, encoding, decimal, is_innermost=True) as table:
        series = read_series(table, PRICE, options, column, unit, where)
    return _indexed(series, "per_kwh", table.notes)


def as_series(indexed: "pd.Series[float]") -> Series:
    """What `load_series` or `load_prices` returns, as the plain arrays that a scenario keeps."""
    first_s, second_s = indexed.index[:2].to_numpy("datetime64[s]").astype(np.int64).tolist()
    return Series(first_s, second_s - first_s, indexed.to_numpy())


def _indexed(series: Series, name: str, notes: list[str]) -> "pd.Series[float]":
    step = pd.Timedelta(seconds=series.interval_s)
    starts = pd.date_range(pd.Timestamp(series.start_s, unit="s"), periods=len(series.values), freq=step)
    indexed = pd.Series(series.values, starts.rename("time"), name=name)
    indexed.attrs["notes"] = notes
    return indexed
