"""Riders' trips from a user's table: when each starts, and from where to where."""

import os
import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..units import DAY_S, HOUR_S, MINUTE_S
from .numbers import read_numbers, to_number, unit_in
from .places import places_in
from .table import Table, fits, normalize_header, open_table
from .times import NOT_A_TIME, TIME, Times, clock_columns, date_columns, read_times

_ENDS = {
    "from": r"from|o|orig\w*|pick ?up|pu|start\w*|source|src|begin|dep\w*|von|abfahrt|partenza|inicio|salida",
    "to": r"to|d|dest\w*|drop ?off|do|end\w*|target|dst|stop|arr\w*|nach|ziel|ankunft|fin|llegada",
}
_AXES = {
    "lat": r"lat|latitud(e|ine)?|breite\w*|y",
    "lon": r"long?|lng|longitud(e|ine)?|lae?nge\w*|x",
    "": r"(location|point|position|coord\w*|geom\w*)?",  # both in one column
}
_FILLER = r"( (station|centroid|point|location|wgs 84|deg|degrees))*"
_REQUEST = r"(.*\b)?(request\w*|order\w*|book\w*)\b.*"
_DURATION = r"(.*\b)?(\w*duration|\w*dauer|durata|duree|duracion|(travel|trip) (time|sec\w*|min\w*))\b.*"
_ENDING = rf"{_ENDS['to']}|finish\w*|complet\w*"
_END_TIME = rf"(\w+\s)?({_ENDING}) (date time|time stamp|time|date|at|ts)\b.*|end|arrival|drop off"
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], MINUTE_S),
    **dict.fromkeys(["h", "hour", "hours"], HOUR_S),
    "ms": 0.001,
}
_USUAL_TRIP_S = 100, 6000  # the median trip lies between these in one unit only


def _title(end: str, axis: str) -> str:
    return rf"(trip )?(({_ENDS[end]}){_FILLER} ({_AXES[axis]})|({_AXES[axis]}) ({_ENDS[end]})){_FILLER}"


def load_trips(
    path: str | os.PathLike[str],
    *,
    time_column: str | None = None,
    from_lat: str | None = None,
    from_lon: str | None = None,
    to_lat: str | None = None,
    to_lon: str | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    file_timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    duration: bool | str = False,
) -> pd.DataFrame:
    """Read a table of trips as a scenario would, to see what it makes of the file.

    The options are the keys that a scenario takes beside the `file` of `day.trips`. Most files need none.

    Args:
        path: A CSV, Excel or JSON file with a row for each trip.
        time_column: The column that says when a ride is asked for, or else when it starts.
        from_lat: The column of the start's latitude. For a column of pairs, give it as `from_lon` too.
        from_lon: The column of the start's longitude.
        to_lat: The column of the end's latitude.
        to_lon: The column of the end's longitude.
        day_first: Whether `01/02/2024` is the first of February, if the dates fit both orders.
        timezone: The local clock to move the times to, such as `"America/New_York"`.
        file_timezone: The clock that the file's times are on, such as `"UTC"`, if the file does not say.
        decimal: The decimal mark, `"."` or `","`, if numbers such as `1.234` leave it in doubt.
        encoding: The code page of a file that is not Unicode, such as `"cp1252"`.
        sheet: The sheet of a workbook.
        duration: Whether to add the column `duration_s`, from the table's durations or end times, as
            `caev-gym calibrate` does. It may also name that column. `time` is then never a request's.

    Returns:
        The columns `time`, `from_lat`, `from_lon`, `to_lat` and `to_lon`, in order of time on the local
        clock. Rows without a time or coordinates are left out. That is logged, with whatever was assumed,
        and is listed in `attrs["notes"]`.

    Raises:
        InputError: The file cannot be read, or leaves something in doubt that an option must settle.
    """
    patterns = [TIME, *(_title(end, axis) for end in _ENDS for axis in ("lat", "lon"))]
    names = [from_lat, from_lon, to_lat, to_lon, time_column]
    with open_table(path, patterns, names, sheet, encoding, decimal) as table:
        time_column = time_column or _start_column(table, may_be_request=not duration)
        times = read_times(table, time_column, day_first, "start", file_timezone, timezone)
        ends = np.hstack([_places(table, "from", from_lat, from_lon), _places(table, "to", to_lat, to_lon)])
        if len(times.columns) > 1:
            table.notes.append(f"put the times together from {table.titles(times.columns)}")
        has_time = np.isfinite(times.starts_s)
        has_ends = np.isfinite(ends).all(axis=1)
        _refuse_bad_times(table, times.starts_s, times.columns[0])
        table.note_rows("left out for having no time", ~has_time)
        table.note_rows("left out for having no coordinates", has_time & ~has_ends)
        if duration:
            read_ends = partial(read_times, table, day_first=day_first, time_marks="start", timezone=timezone)
            durations_s = _durations_s(
                table, duration, times, partial(read_ends, file_timezone=file_timezone)
            )
        if not (kept := np.flatnonzero(has_time & has_ends)).size:
            raise InputError("no row has a time and the coordinates of both its ends.")
    kept = kept[np.argsort(times.starts_s[kept], kind="stable")]
    trips = pd.DataFrame(ends[kept], columns=["from_lat", "from_lon", "to_lat", "to_lon"])
    trips.insert(0, "time", times.starts_s[kept].astype(np.int64).astype("datetime64[s]"))
    if duration:
        trips["duration_s"] = durations_s[kept]
    trips.attrs["notes"] = table.notes
    return trips


def _places(table: Table, end: str, lat_name: str | None, lon_name: str | None) -> Floats:
    lat = table.find(f"{end}_lat", lat_name, _title(end, "lat"))
    lon = table.find(f"{end}_lon", lon_name, _title(end, "lon"))
    if (places := places_in(table, lat, lon, _title(end, ""))) is not None:
        return places
    raise InputError(
        f"none of {table.titles()} says in degrees where a trip {'starts' if end == 'from' else 'ends'}. "
        f"Name the columns in `{end}_lat` and `{end}_lon`. Zone numbers and addresses cannot be placed."
    )


def _start_column(table: Table, may_be_request: bool) -> str | None:
    """The column of a ride's request, or else of its start, where several hold dates or times of day."""
    start = rf"(.*\b)?({_ENDS['from']})(\b.*|(date)?time)"
    patterns = (_REQUEST, start) if may_be_request else (start,)
    for columns in (date_columns(table), clock_columns(table)):
        for pattern in patterns if len(columns) > 1 else ():
            if len(fitting := [c for c in columns if fits(pattern, normalize_header(table.header[c]))]) == 1:
                table.notes.append(f"read the times in {table.titles(fitting)}; set `time_column` for others")
                return table.header[fitting[0]]
    return None


def _refuse_bad_times(table: Table, times_s: Floats, column: int) -> None:
    cells = table.cells(column)
    for row in np.flatnonzero(np.isnan(times_s)).tolist():
        if re.match(r"\d", str(cells[row])):
            raise InputError(f"{table.where(row, column)} {NOT_A_TIME}")
    if len(times_s) > 1 and not np.nan_to_num(times_s % DAY_S).any():
        raise InputError(f"{table.titles([column])} has dates without times of day. Add those.")


def _durations_s(table: Table, name: bool | str, starts: Times, read_ends: Callable[[str], Times]) -> Floats:
    """Each trip's duration, or NaN. A column of durations goes before end times, which are often rounded."""
    if isinstance(name, str):
        columns = [table.named("duration", name)]
    else:
        columns = table.matching(_DURATION) + table.matching(_END_TIME)
        columns = [column for column in columns if table.is_filled(column) and column not in starts.columns]
    if not columns:
        raise InputError(
            f"none of {table.titles()} says when a trip ends or how long it takes. "
            "Add a column `end_time` or `duration_s`, or name yours in `duration`."
        )
    column = columns[0]
    title, texts = table.header[column], table.texts(column)
    is_clock = column in clock_columns(table)
    is_number = np.mean([not text or np.isfinite(to_number(text, _SECONDS)) for text in texts]) > 0.5
    if column not in table.matching(_DURATION) and (column in table.matching(_END_TIME) or not is_number):
        notes = list(table.notes)
        elapsed_s = read_ends(title).starts_s - starts.starts_s
        table.notes[:] = [*notes, f"took each trip to end at {table.titles([column])}"]
        return np.asarray(elapsed_s % DAY_S if is_clock else elapsed_s)
    if not is_number:  # such as 00:12:30, or 12:30 in minutes and seconds
        spans = [f"00:{text}" if text.count(":") == 1 else text for text in texts]
        return np.asarray(pd.to_timedelta(spans, errors="coerce").total_seconds())
    seconds = read_numbers(table, column, _SECONDS)
    if unit_in(title, _SECONDS) is None and np.isfinite(seconds).any():
        median = float(np.nanmedian(seconds))
        fitting = (u for u in ("seconds", "minutes", "ms") if _is_usual(median * _SECONDS[u]))
        unit = next(fitting, "seconds")
        table.notes.append(
            f"took {table.titles([column])} to be in {unit}; put its unit in the header if not"
        )
        seconds *= _SECONDS[unit]
    return seconds


def _is_usual(median_s: float) -> bool:
    return _USUAL_TRIP_S[0] <= median_s < _USUAL_TRIP_S[1]
