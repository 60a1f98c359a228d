"""Riders' trips from a user's table: when each starts, and from where to where."""

import os
from typing import Literal

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..waits import waiting
from .layout import open_table
from .places import ends_of_lines, places_in
from .records import LINE
from .table import Column, Table
from .times import TIME, TimeOptions
from .trip_times import ENDS, polyline_durations_s, preferred_times, read_durations_s, read_starts
from .zones import zone_centres

_AXES = {
    "lat": r"lat|latitud(e|ine)?|breite\w*|y",
    "lon": r"long?|lng|longitud(e|ine)?|lae?nge\w*|x",
    "": r"(location|point|position|coord\w*|geom\w*)?",  # both in one column
}
_FILLER = r"( (station|centroid|point|location|wgs 84|deg|degrees))*"
_ZONE = r"(\w+ )?(location|zone|zona|taz|area|tract|district|station|stand)( (id|no|nr|number|code))?|id"
_LINE = rf"{LINE}|\w*line|line string|(the )?geom\w*|wkt|path|route|track|traj\w*|points|coordinates"


def _title(end: str, axis: str) -> str:
    return rf"(trip )?(({ENDS[end]}){_FILLER} ({axis})|({axis}) ({ENDS[end]})){_FILLER}"


@waiting("Reading the trips")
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
    zones: str | os.PathLike[str] | None = None,
    zone_id: str | None = None,
    from_zone: str | None = None,
    to_zone: str | None = None,
    time_unit: Literal["s", "min", "h"] | None = None,
    point_s: float | None = None,
) -> pd.DataFrame:
    """Read a table of trips as a scenario would, to see what it makes of the file.

    Most files need no option. All but `duration` and `point_s` are also keys of a scenario's `day.trips`.

    Args:
        path: A CSV, Excel, Parquet or JSON file with a row for each trip. It may be compressed.
        time_column: The column that says when a ride is asked for, or else when it starts.
        from_lat: The column of the start's latitude. A column of pairs is also `from_lon`, and one of
            polylines needs only this option.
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
        zones: For trips that give the numbers of zones: a table of the zones' coordinates, or their polygons
            as a shapefile, a GeoPackage, GeoJSON or WKT. Each end is put at the centre of its zone.
        zone_id: The column or property of `zones` that has their numbers.
        from_zone: The column of the start's zone.
        to_zone: The column of the end's zone.
        time_unit: The unit of times that count from midnight, such as 28800. Without a date, that is the
            midnight of 1970-01-01.
        point_s: The seconds between two points of a polyline, from which `duration_s` then follows.

    Returns:
        The columns `time`, `from_lat`, `from_lon`, `to_lat` and `to_lon`, in order of time on the local
        clock. Rows without a time or coordinates are left out, and so are a few bad ones. That is logged,
        with whatever was assumed, and is listed in `attrs["notes"]`.

    Raises:
        InputError: The file cannot be read, or leaves something in doubt that an option must settle.
    """
    if zones is None and (zone_id or from_zone or to_zone):
        raise InputError("`zone_id`, `from_zone` and `to_zone` describe zones. Give their file in `zones`.")
    options = TimeOptions(time_column, day_first, "start", timezone, file_timezone, preferred_times(duration))
    patterns = [TIME, _LINE, *(_title(end, axis) for end in ENDS for axis in (*_AXES.values(), _ZONE))]
    names = [time_column, from_lat, from_lon, to_lat, to_lon, from_zone, to_zone]
    with open_table(path, patterns, names, sheet, encoding, decimal, is_lenient=True) as table:
        starts = read_starts(table, options, time_unit)
        line = None
        if zones is not None:
            numbers = _zone_columns(table, "from", from_zone), _zone_columns(table, "to", to_zone)
            ends = zone_centres(*numbers, zones, zone_id)
        else:
            line, ends = _ends(table, {"from": (from_lat, from_lon), "to": (to_lat, to_lon)})
        has_time = np.isfinite(starts.starts_s)
        has_ends = np.isfinite(ends).all(axis=1)
        table.note_rows("left out for having no time", ~has_time)
        place = "known zone" if zones else "coordinates"
        table.note_rows(f"left out for having no {place}", has_time & ~has_ends)
        if duration and point_s is not None:
            durations_s = polyline_durations_s(line, point_s)
        elif duration:
            durations_s = read_durations_s(table, duration, starts, options, time_unit)
        if not (kept := np.flatnonzero(has_time & has_ends)).size:
            raise InputError("no row has a time and the coordinates of both its ends.")
    kept = kept[np.argsort(starts.starts_s[kept], kind="stable")]
    trips = pd.DataFrame(ends[kept], columns=["from_lat", "from_lon", "to_lat", "to_lon"])
    trips.insert(0, "time", starts.starts_s[kept].astype(np.int64).astype("datetime64[s]"))
    if duration:
        trips["duration_s"] = durations_s[kept]
    trips.attrs["notes"] = table.notes
    return trips


def _ends(table: Table, names: dict[str, tuple[str | None, str | None]]) -> tuple[Column | None, Floats]:
    """Any column of polylines, and each trip's two places: from their own columns, or else the lines."""
    places = {end: _places(table, end, *pair) for end, pair in names.items()}
    if len(found := [each for each in places.values() if each is not None]) == len(ENDS):
        return None, np.hstack(found)
    for column in [table.named("from_lat", name)] if (name := names["from"][0]) else table.matching(_LINE):
        if (ends := ends_of_lines(column)) is not None:
            return column, ends
    end, verb = ("from", "starts") if places["from"] is None else ("to", "ends")
    raise InputError(
        f"none of {table} says in degrees where a trip {verb}. "
        f"Name the columns in `{end}_lat` and `{end}_lon`. If they are numbers of zones, give the zones' "
        "coordinates or polygons in `zones`, which is --zones in a command. Addresses cannot be placed."
    )


def _places(table: Table, end: str, lat_name: str | None, lon_name: str | None) -> Floats | None:
    lat = table.find(f"{end}_lat", lat_name, _title(end, _AXES["lat"]))
    lon = table.find(f"{end}_lon", lon_name, _title(end, _AXES["lon"]))
    return places_in(table, lat, lon, _title(end, _AXES[""]))


def _zone_columns(table: Table, end: str, name: str | None) -> list[Column]:
    """The columns that may number the zone of one end."""
    if columns := [table.named(f"{end}_zone", name)] if name else table.matching(_title(end, f"({_ZONE})?")):
        return columns
    raise InputError(f"which of {table} number a trip's two zones? Name them in `from_zone` and `to_zone`.")
