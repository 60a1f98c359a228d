"""When trips start, and how long they take."""

import re

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..units import DAY_S, HOUR_S, MINUTE_S
from .numbers import SECONDS, cell_unit, read_numbers, to_number, unit_in
from .places import points_of
from .table import Cell, Column, Table, titles
from .times import NOT_A_TIME, TimeOptions, Times, clock_s, date_columns, elapsed_s, is_clock, read_times

ENDS = {
    "from": r"from|o|orig\w*|pick ?up|pu|start\w*|source|src|begin|dep\w*|von|abfahrt|partenza|inicio|salida",
    "to": r"to|d|dest\w*|drop ?off|do|end\w*|target|dst|stop|arr\w*|nach|ziel|ankunft|fin|llegada",
}
_REQUEST = r"(.*\b)?(request\w*|order\w*|book\w*)\b.*"
_DURATION = r"(duration|dauer|durata|duree|duracion|(travel|trip) (time|sec\w*|min\w*))\b.*"
_ANY_DURATION = f".*{_DURATION}"
_ENDING = rf"{ENDS['to']}|finish\w*|complet\w*"
_END = rf"(({_ENDING}) (date time|time stamp|time|date|at|ts|s?zeit)\b.*|end|arrival|drop off|ankunft)"
_ANY_END = rf"(\w+\s)?{_END}"
_OF_THE_RIDE = "((trip|ride|travel|journey|total|actual|fahrt?|reise) )*"  # and not of a wait, or a plan
_USUAL_TRIP_S = 100, 6000  # a median trip lies between these
_GUESSED_UNITS = {"seconds": 1.0, "minutes": MINUTE_S, "ms": 0.001, "hours": HOUR_S, "days": DAY_S}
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
    if not np.nan_to_num(times.written_s % DAY_S).any():
        if counted:
            starts_s = times.starts_s + _counted_s(counted[0], unit)
            times = Times(starts_s, times.columns + counted, moved_s=times.moved_s)
        elif len(table) > 1:
            remedy = "Add those, or set `time_unit` if it counts from midnight."
            raise InputError(f"{times.columns[0]} has dates without times of day. {remedy}")
    first = times.columns[0]
    is_bad = np.isnan(times.starts_s)
    is_bad[is_bad] = [bool(re.match(r"\d", str(cell))) for cell in first.values[is_bad]]
    first.refuse(is_bad, NOT_A_TIME)
    if len(times.columns) > 1:
        times.starts_s[times.columns[-1].cells() == ""] = np.nan  # which is no trip at midnight
        table.notes.append(f"put the times together from {titles(times.columns)}")
    elif first.is_called(_ANY_END):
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
        return clock_s(column)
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
    """Each trip's duration, or NaN."""
    column = table.named("duration", name) if isinstance(name, str) else _duration_column(table, starts)
    filled = [text for text in column.sample() if text]
    is_number = 2 * sum(np.isfinite(to_number(text, SECONDS)) for text in filled) >= len(filled)
    if column.is_called(_ANY_DURATION) or (is_number and not column.is_called(_ANY_END)):
        return _stated_durations_s(column, is_number)
    table.notes.append(f"took each trip to last from {starts.columns[-1]} to {column}")
    if _is_count(column, unit):
        return (_counted_s(column, unit) - starts.written_s) % DAY_S
    return elapsed_s(starts, column, options._replace(preferred=[_OF_THE_RIDE + _END, _ANY_END]))


def _duration_column(table: Table, starts: Times) -> Column:
    """The column of the rides' durations, or else of their ends, which are often rounded."""
    ends = table.matching(_ANY_END)
    clocks = [] if all(map(is_clock, ends)) else list(filter(is_clock, ends))  # they go with an end's date
    patterns = _OF_THE_RIDE + _DURATION, _OF_THE_RIDE + _END, _ANY_END, _ANY_DURATION
    if (column := table.find("duration", None, *patterns, but=[*starts.columns, *clocks])) is None:
        raise InputError(
            f"none of {table} says when a trip ends or how long it takes. Add a column `end_time` or "
            "`duration_s`, name yours in `duration`, or give a polyline's seconds per point in `point_s`."
        )
    return column


def _stated_durations_s(column: Column, is_number: bool) -> Floats:
    """A column's durations. Bare numbers, and spans such as 12:30, are in the unit that suits a trip."""
    if is_number:
        seconds = read_numbers(column, SECONDS)
        has_unit = bool(unit_in(column.title, SECONDS)) or column.mostly(cell_unit)
    else:
        seconds = column.mapped(_span_s)
        has_unit = not column.mostly(lambda text: text.count(":") == 1)
    if has_unit or np.isnan(seconds).all():
        column.table.notes.append(f"read the durations in {column}")
        return seconds
    median = float(np.nanmedian(seconds))
    least_s, most_s = _USUAL_TRIP_S
    likely = (name for name, unit_s in _GUESSED_UNITS.items() if least_s <= median * unit_s < most_s)
    guess = next(likely, "seconds")
    remedy = "put its unit in the header if not" if is_number else "write it like 0:12:30 if not"
    column.table.notes.append(f"took {column} to count {guess}; {remedy}")
    return seconds * _GUESSED_UNITS[guess]


def _span_s(cell: Cell) -> float:
    """The seconds of a span such as 0:12:30, 12:30 or PT12M30S. A bare number is none."""
    text = "" if np.isfinite(to_number(cell)) else str(cell)
    return pd.to_timedelta(f"00:{text}" if text.count(":") == 1 else text, errors="coerce").total_seconds()
