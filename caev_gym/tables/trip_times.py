"""When trips start, and how long they take."""

import re

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..units import DAY_S, HOUR_S, MINUTE_S
from .dates import read_stamps
from .numbers import read_numbers, to_number, unit_in
from .places import count_points
from .table import Table
from .times import NOT_A_TIME, TimeOptions, Times, clock_columns, date_columns, elapsed_s, read_times

ENDS = {
    "from": r"from|o|orig\w*|pick ?up|pu|start\w*|source|src|begin|dep\w*|von|abfahrt|partenza|inicio|salida",
    "to": r"to|d|dest\w*|drop ?off|do|end\w*|target|dst|stop|arr\w*|nach|ziel|ankunft|fin|llegada",
}
_REQUEST = r"(.*\b)?(request\w*|order\w*|book\w*)\b.*"
_DURATION = r"(.*\b)?(\w*duration|\w*dauer|durata|duree|duracion|(travel|trip) (time|sec\w*|min\w*))\b.*"
_ENDING = rf"{ENDS['to']}|finish\w*|complet\w*"
_END_TIME = rf"(\w+\s)?({_ENDING}) (date time|time stamp|time|date|at|ts)\b.*|end|arrival|drop off"
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], MINUTE_S),
    **dict.fromkeys(["h", "hour", "hours"], HOUR_S),
    "ms": 0.001,
}
_USUAL_TRIP_S = 100, 6000  # the median trip lies between these in one unit only
_COUNT = r"( (in )?(s|secs?|seconds|min|minutes|h))?( (since|from|after) midnight| of day)?"
_COUNTED = (  # the titles of times that may count from midnight, the likeliest first
    rf"((request\w*|rq|req) (time|ts)|((trip )?({ENDS['from']}) )?(time|time stamp|zeit)|t|seconds){_COUNT}",
    rf"(?=dep|.* )(request|{ENDS['from']}){_COUNT}",
)
_DATE = r"(.*\b)?(date|datum|fecha)\b.*|data|day|tag|giorno|jour|dia"
_SERIAL_DAYS = 32_874, 55_000  # Excel's numbers for 1990 to 2050


def preferred_times(duration: bool | str) -> tuple[str, ...]:
    """The titles of a ride's request, and then of its start. A duration runs from the start."""
    start = rf"(.*\b)?({ENDS['from']})(\b.*|(date)?time)|.*pickup.*"
    return (start,) if duration else (_REQUEST, start)


def read_starts(table: Table, options: TimeOptions, unit: str | None) -> Times:
    """When each trip starts: at a date and time, or so long after a midnight."""
    if unit not in (None, "s", "min", "h"):
        raise InputError(f"`time_unit` is 's', 'min' or 'h', not {unit!r}.")
    named = [table.named("time_column", options.time_column)] if options.time_column else []
    titled = named or [column for pattern in _COUNTED for column in table.matching(pattern)]
    has_dates = table.matching(_DATE) or any(not _is_count(table, c, unit) for c in date_columns(table))
    clocks = [] if has_dates else clock_columns(table)
    counted = [column for column in titled if column in clocks or _is_count(table, column, unit)][:1]
    times = Times(np.zeros(len(table)), [], False)
    if has_dates or not counted:
        times = read_times(table, options._replace(time_column=None) if counted else options)
    if not np.nan_to_num(times.starts_s % DAY_S).any():
        if counted:
            starts_s = times.starts_s + _counted_s(table, counted[0], unit)
            times = Times(starts_s, times.columns + counted, False)
        elif len(table) > 1:
            raise InputError(f"{table.titles(times.columns[:1])} has dates without times of day. Add those.")
    is_bad = np.isnan(times.starts_s)
    is_bad[is_bad] = [bool(re.match(r"\d", str(cell))) for cell in table.frame[times.columns[0]][is_bad]]
    table.refuse_rows(is_bad, times.columns[0], NOT_A_TIME)
    if len(times.columns) > 1:
        table.notes.append(f"put the times together from {table.titles(times.columns)}")
    return times


def _is_count(table: Table, column: int, unit: str | None) -> bool:
    """Whether a column's numbers count from a midnight, and are neither Unix times nor Excel's dates."""
    numbers = np.array([to_number(text) for text in table.sample(column) if text])
    if not numbers.size or np.mean(numbers < 1e7) <= 0.5 or column in table.matching(_DATE):
        return False
    if unit or unit_in(table.header[column], _SECONDS):
        return True
    numbers = numbers[numbers < 1e7]
    widest_days = 3650 if (numbers != numbers.round(3)).any() else 400  # seconds have few decimals
    is_serial = _SERIAL_DAYS[0] < numbers.min() < _SERIAL_DAYS[1] and np.ptp(numbers) < widest_days
    is_whole_time = column in table.matching("(?!.*date).*(time|zeit|dep).*") and not (numbers % 1).any()
    return is_whole_time or not is_serial


def _counted_s(table: Table, column: int, unit: str | None) -> Floats:
    title = table.titles([column])
    if column in clock_columns(table):
        table.notes.append(f"took {title} to be times of one day")
        texts = [f"1970-01-01 {text}" if ":" in text else "" for text in table.texts(column)]
        stamps = read_stamps(texts, None)
        return stamps.days + stamps.seconds
    numbers = read_numbers(table, column)
    unit = unit or unit_in(table.header[column], _SECONDS) or ("s" if np.nanmax(numbers) > 2400 else None)
    if unit is None:
        raise InputError(f"{title} names no unit. Set `time_unit` to 's', 'min' or 'h'.")
    table.notes.append(f"took {title} to count from midnight, in {unit}")
    return np.where((numbers >= 0) & (numbers < 1e7), numbers * _SECONDS[unit], np.nan)


def read_durations_s(
    table: Table,
    name: bool | str,
    starts: Times,
    options: TimeOptions,
    time_unit: str | None,
    line: int | None,
    point_s: float | None,
) -> Floats:
    """Each trip's duration, or NaN. A column of durations goes before end times, which are often rounded."""
    if point_s is not None:
        if line is None or not 0 < point_s < np.inf:
            raise InputError("`point_s` is a number above 0, and needs trips that are polylines.")
        return table.mapped(line, lambda cell: (count_points(cell) - 1) * point_s)
    if isinstance(name, str):
        columns = [table.named("duration", name)]
    else:
        columns = table.matching(_DURATION) + table.matching(_END_TIME)
        columns = [column for column in columns if table.is_filled(column) and column not in starts.columns]
    if not columns:
        remedy = "Add a column `end_time` or `duration_s`, or name yours in `duration`."
        if line is not None:
            remedy = "Give the seconds between a polyline's points in `point_s`."
        raise InputError(f"none of {table.titles()} says when a trip ends or how long it takes. {remedy}")
    column = columns[0]
    title = table.titles([column])
    filled = [text for text in table.sample(column) if text]
    is_number = 2 * sum(np.isfinite(to_number(text, _SECONDS)) for text in filled) >= len(filled)
    if column not in table.matching(_DURATION) and (column in table.matching(_END_TIME) or not is_number):
        table.notes.append(f"took each trip to end at {title}")
        if _is_count(table, column, time_unit) or starts.columns[0] in clock_columns(table):
            return np.asarray((_counted_s(table, column, time_unit) - starts.starts_s) % DAY_S)
        return elapsed_s(table, starts, column, options)
    if not is_number:  # such as 00:12:30, or 12:30 in minutes and seconds
        spans = [f"00:{text}" if text.count(":") == 1 else text for text in table.texts(column)]
        return np.asarray(pd.to_timedelta(spans, errors="coerce").total_seconds())
    seconds = read_numbers(table, column, _SECONDS)
    if unit_in(table.header[column], _SECONDS) is None and np.isfinite(seconds).any():
        median = float(np.nanmedian(seconds))
        least_s, most_s = _USUAL_TRIP_S
        unit = next((u for u in ("minutes", "ms") if least_s <= median * _SECONDS[u] < most_s), "seconds")
        table.notes.append(f"took {title} to be in {unit}; put its unit in the header if not")
        seconds *= _SECONDS[unit]
    return seconds
