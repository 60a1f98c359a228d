"""When trips start, and how long they take."""

import re

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..units import DAY_S
from .dates import read_stamps
from .numbers import SECONDS, read_numbers, to_number, unit_in
from .places import points_of
from .table import Column, Table, titles
from .times import NOT_A_TIME, TimeOptions, Times, date_columns, elapsed_s, is_clock, read_times

ENDS = {
    "from": r"from|o|orig\w*|pick ?up|pu|start\w*|source|src|begin|dep\w*|von|abfahrt|partenza|inicio|salida",
    "to": r"to|d|dest\w*|drop ?off|do|end\w*|target|dst|stop|arr\w*|nach|ziel|ankunft|fin|llegada",
}
_REQUEST = r"(.*\b)?(request\w*|order\w*|book\w*)\b.*"
_DURATION = r"(.*\b)?(\w*duration|\w*dauer|durata|duree|duracion|(travel|trip) (time|sec\w*|min\w*))\b.*"
_ENDING = rf"{ENDS['to']}|finish\w*|complet\w*"
_END_TIME = rf"(\w+\s)?({_ENDING}) (date time|time stamp|time|date|at|ts)\b.*|end|arrival|drop off"
_USUAL_TRIP_S = 100, 6000  # the median trip lies between these in one unit only
_COUNT = r"( (in )?(s|secs?|seconds|ms|min|minutes|h))?( (since|from|after) midnight| of day)?"
_COUNTED = (  # the titles of times that may count from midnight, the likeliest first
    rf"((request\w*|rq|req) (time|ts)|((trip )?({ENDS['from']}) )?(time|time stamp|zeit)|t|seconds){_COUNT}",
    rf"(?=dep|.* )(request|{ENDS['from']}){_COUNT}",
)
_DATE = r"(.*\b)?(date|datum|fecha)\b.*|data|day|tag|giorno|jour|dia"
_MOST_COUNTED_S = 1e7  # more is a Unix time
_SERIAL_DAYS = 32_874, 55_000  # Excel's numbers for 1990 to 2050


def preferred_times(duration: bool | str) -> tuple[str, ...]:
    """The titles of a ride's request, and then of its start. A duration runs from the start."""
    start = rf"(.*\b)?({ENDS['from']})(\b.*|(date)?time)|.*pickup.*"
    return (start,) if duration else (_REQUEST, start)


def read_starts(table: Table, options: TimeOptions, unit: str | None) -> Times:
    """When each trip starts: at a date and time, or so long after a midnight."""
    if unit not in (None, "s", "min", "h"):
        raise InputError(f"`time_unit` is 's', 'min' or 'h', not {unit!r}.")
    name = options.time_column
    titled = [table.named("time_column", name)] if name else table.matching(*_COUNTED)
    has_dates = table.matching(_DATE) or any(not _is_count(column, unit) for column in date_columns(table))
    counted = [c for c in titled if _is_count(c, unit) or (is_clock(c) and not has_dates)][:1]
    times = Times(np.zeros(len(table)), [])
    if has_dates or not counted:
        times = read_times(table, options._replace(time_column=None) if counted else options)
    if not np.nan_to_num(times.starts_s % DAY_S).any():
        if counted:
            times = Times(times.starts_s + _counted_s(counted[0], unit), times.columns + counted)
        elif len(table) > 1:
            remedy = "Add those, or set `time_unit` if it counts from midnight."
            raise InputError(f"{times.columns[0]} has dates without times of day. {remedy}")
    first = times.columns[0]
    is_bad = np.isnan(times.starts_s)
    is_bad[is_bad] = [bool(re.match(r"\d", str(cell))) for cell in first.values[is_bad]]
    first.refuse(is_bad, NOT_A_TIME)
    if len(times.columns) > 1:
        table.notes.append(f"put the times together from {titles(times.columns)}")
    elif first.is_called(_END_TIME):
        table.notes.append(f"took each trip to start at {first}, though that seems to be its end")
    elif first in titled and not counted and first.mostly(lambda text: to_number(text) < DAY_S):
        table.notes.append(f"took {first} as Excel's dates; set `time_unit` if it counts from midnight")
    return times


def _is_count(column: Column, unit: str | None) -> bool:
    """Whether a column's numbers count from a midnight, and are neither Unix times nor Excel's dates."""
    numbers = np.array([to_number(text) for text in column.sample() if text])
    unit = unit or unit_in(column.title, SECONDS)
    is_count = numbers * SECONDS[unit or "s"] < _MOST_COUNTED_S
    if 2 * is_count.sum() <= len(numbers) or column.is_called(_DATE):
        return False
    numbers = numbers[is_count]
    widest_days = 3650 if (numbers != numbers.round(3)).any() else 400  # seconds have few decimals
    is_serial = _SERIAL_DAYS[0] < numbers.min() < _SERIAL_DAYS[1] and np.ptp(numbers) < widest_days
    is_whole_time = column.is_called("(?!.*date).*(time|zeit|dep).*|t") and not (numbers % 1).any()
    return bool(unit) or is_whole_time or not is_serial


def _counted_s(column: Column, unit: str | None) -> Floats:
    if is_clock(column):
        column.table.notes.append(f"took {column} to be times of one day")
        texts = [f"1970-01-01 {text}" if ":" in text else "" for text in column.texts()]
        stamps = read_stamps(texts, None, [])
        return stamps.days + stamps.seconds
    numbers = read_numbers(column)
    may_be_hhmmss = np.nanmax(numbers) > 110_000 and np.nanmax([numbers % 100, numbers // 100 % 100]) < 60
    is_in_seconds = np.nanmax(numbers) > 2 * 24 * 60 and not may_be_hhmmss  # fewer may be minutes, or HHMM
    if (unit := unit or unit_in(column.title, SECONDS) or ("s" if is_in_seconds else None)) is None:
        raise InputError(f"{column} names no unit. Set `time_unit` to 's', 'min' or 'h', or write 18:15.")
    column.table.notes.append(f"took {column} to count from midnight, in {unit}")
    seconds = numbers * SECONDS[unit]
    return np.where((seconds >= 0) & (seconds < _MOST_COUNTED_S), seconds, np.nan)


def polyline_durations_s(line: Column | None, point_s: float) -> Floats:
    if line is None or not 0 < point_s < np.inf:
        raise InputError("`point_s` is a number above 0, and needs trips that are polylines.")
    return line.mapped(lambda cell: (len(points_of(cell)) - 1) * point_s)


def read_durations_s(
    table: Table, name: bool | str, starts: Times, options: TimeOptions, unit: str | None
) -> Floats:
    """Each trip's duration, or NaN. A column of durations goes before end times, which are often rounded."""
    titled = [c for c in table.matching(_DURATION, _END_TIME) if c.is_filled() and c not in starts.columns]
    if not titled and not isinstance(name, str):
        raise InputError(
            f"none of {table} says when a trip ends or how long it takes. Add a column `end_time` or "
            "`duration_s`, name yours in `duration`, or give a polyline's seconds per point in `point_s`."
        )
    column = table.named("duration", name) if isinstance(name, str) else titled[0]
    filled = [text for text in column.sample() if text]
    is_number = 2 * sum(np.isfinite(to_number(text, SECONDS)) for text in filled) >= len(filled)
    if not column.is_called(_DURATION) and (column.is_called(_END_TIME) or not is_number):
        table.notes.append(f"took each trip to end at {column}")
        if _is_count(column, unit) or is_clock(starts.columns[0]):
            return np.asarray((_counted_s(column, unit) - starts.starts_s) % DAY_S)
        return elapsed_s(starts, column, options)
    if not is_number:  # such as 00:12:30, or 12:30 in minutes and seconds
        spans = [f"00:{text}" if text.count(":") == 1 else text for text in column.texts()]
        return np.asarray(pd.to_timedelta(spans, errors="coerce").total_seconds())
    seconds = read_numbers(column, SECONDS)
    if unit_in(column.title, SECONDS) is None and np.isfinite(seconds).any():
        median = float(np.nanmedian(seconds))
        least_s, most_s = _USUAL_TRIP_S
        guess = next((u for u in ("minutes", "ms") if least_s <= median * SECONDS[u] < most_s), "seconds")
        table.notes.append(f"took {column} to be in {guess}; put its unit in the header if not")
        seconds *= SECONDS[guess]
    return seconds
