"""Latitudes and longitudes from a table: two columns, or both in one."""

import math
import re

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..maps.readers.coordinates import on_earth
from .numbers import to_number, unreadable
from .records import GEOMETRY
from .table import Cell, Column, Table, as_text, normalize_header

_BEFORE = r"((geo|gps|coord\w*|pos\w*|location|station|site|start|wgs 84|[xy]) )?"
_AFTER = r"( ([xyne]|deg|degrees|dd|dec|decimal|wgs|epsg|\d{1,4})){0,4}"
_LAT = (
    GEOMETRY[0],
    rf"(?!.*long)(.*latitud(e|ine)?\b.*|.*breitengrad.*|(geogr\w* )?breite{_AFTER}|{_BEFORE}lat{_AFTER})",
    rf"{_BEFORE}y( coord\w*)?{_AFTER}",
)
_LON = (
    GEOMETRY[1],
    rf"(?!.*lat)(.*longitud(e|ine)?\b.*|.*lae?ngengrad.*|(geogr\w* )?lae?nge{_AFTER}"
    rf"|{_BEFORE}(long?|lng){_AFTER})",
    rf"{_BEFORE}x( coord\w*)?{_AFTER}",
)
_BOTH = (
    r"(geo |gps )?([ck]oord\w*|point|position|posizione|location|ubicacion|standort)"
    r"( (xy|2 d|gps|geo\w*|google))?"
    r"|(the )?geom(etry)?|wkt|gps|at|lat\w* (lon\w*|lng)|(lon\w*|lng) lat\w*"
)
PATTERNS = ("|".join([*_LAT, _BOTH]), *_LON)

_PAIR = re.compile(r"(point\s*)?[(\[]?\s*([^\s;]+?)(?:\s*;\s*|,\s+|\s+|,(?=[^,]*$))([^\s;]+?)\s*[)\]]?", re.I)
_LINE = re.compile(r"(srid=4326; *)?linestring|\[\s*[\[(]", re.I)
_COORDINATE = re.compile(r"-?[\d.]*\d(?:e[-+]?\d+)?", re.I)
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([-NSEW]?) ?{_PART} ?(?:[°º] ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:[\"″”]|'') ?)?)?)?([NSEW]?)", re.I
)


def read_places(table: Table, lat: str | None = None, lon: str | None = None) -> Floats | None:
    """Each row's latitude and longitude, NaN where it has none, or None if no column holds places."""
    return places_in(table, table.find("lat", lat, *_LAT), table.find("lon", lon, *_LON), _BOTH)


def places_in(table: Table, lat: Column | None, lon: Column | None, pairs_pattern: str) -> Floats | None:
    """The places in two columns, or in one given as both, or else in the pairs under a fitting header."""
    if lat and lon and lat != lon:
        lat.is_used = lon.is_used = True
        return _checked(np.column_stack([_column_of_degrees(lat), _column_of_degrees(lon)]), lat)
    columns = [lat] if lat and lat == lon else table.matching(pairs_pattern)
    return next((pairs for pairs in map(_pairs_in, columns) if pairs is not None), None)


def ends_of_lines(column: Column) -> Floats | None:
    """Where the lines in a column start and end, as in WKT or `[[lon, lat], ...]`, or None if it has none."""
    if not any(map(_LINE.match, column.sample())):
        return None
    ends = column.mapped(_line_ends)
    if not column.is_called(r".*\blat\w* (lon|lng).*"):
        column.table.notes.append(f"took the points in {column} as longitude, then latitude")
        ends = ends[:, :, ::-1]
    return np.hstack([_checked(ends[:, end], column) for end in (0, 1)])


def points_of(line: Cell) -> list[str]:
    """The text of each point of a line, or none if it is cut off."""
    if not isinstance(line, str) or not _LINE.match(line) or line[-1] not in "])":
        return []
    return re.split(r"[\])]\s*,", line) if line[0] == "[" else line.partition("(")[2].split(",")


def _line_ends(line: Cell) -> list[list[float]]:
    """The first point and the last. A line of a single point has neither."""
    points = points_of(line)
    ends = [_COORDINATE.findall(points[at])[:2] for at in (0, -1) if len(points) > 1]
    if [*map(len, ends)] != [2, 2]:
        return [[math.nan] * 2] * 2
    return [[to_number(number) for number in end] for end in ends]


def _column_of_degrees(column: Column) -> Floats:
    degrees = column.values.to_numpy(float) if column.values.dtype.kind == "f" else column.mapped(_degrees)
    if np.isnan(degrees).all():
        column.refuse(unreadable(column, degrees), "is no number of degrees. Write it like -73.9857.")
    return degrees


def _pairs_in(column: Column) -> Floats | None:
    """The places in a column that holds both coordinates, or None if it holds none."""
    title = normalize_header(column.title)
    lon_first = re.search(r"x ?y$|^(lon|lng)", title) is not None
    places = column.mapped(lambda cell: _pair(as_text(cell), lon_first))
    if not np.isfinite(places).all(axis=1).any():
        return None
    says_order = lon_first or re.match(r"lat|at$", title)
    if not says_order and not any("point" in text.lower() for text in column.texts()):
        column.table.notes.append(f"took the pairs in {column} as latitude, then longitude")
    return _checked(places, column)


def _degrees(cell: Cell) -> float:
    value = to_number(cell)
    if not math.isnan(value) or not (match := _DEGREES.fullmatch(str(cell)[:60])):
        return value
    before, *parts, after = match.groups("0")
    degrees = sum(float(part.replace(",", ".")) / 60**k for k, part in enumerate(parts))
    return -degrees if set((before + after).upper()) & set("-SW") else degrees


def _pair(text: str, lon_first: bool) -> tuple[float, float]:
    text = re.sub(r"^srid=4326; *|\s+(?=[NSEW]\b)", "", text[:100], flags=re.I)
    match = _PAIR.fullmatch(re.sub(r"\s+,", ", ", text))
    if not match or not re.search(r"[.;\s]", text):  # 45,1 is one number
        return math.nan, math.nan
    first, second = _degrees(match[2]), _degrees(match[3])
    return (second, first) if lon_first or match[1] else (first, second)


def _checked(places: Floats, lat: Column) -> Floats:
    """Take a few impossible places as missing, but refuse many, which show a misread table."""
    given = np.isfinite(places).all(axis=1) & places.any(axis=1)  # 0, 0 stands for unknown
    impossible = given & ~on_earth(places)
    if impossible.sum() > 0.1 * given.sum() and not lat.table.forgives(impossible.sum(), given.sum()):
        cell = lat.where(int(impossible.argmax()))
        if on_earth(places[impossible, ::-1]).all():
            raise InputError(
                f"{cell} is no latitude: latitude and longitude seem swapped. "
                "Swap the headers, or name the columns in the options for them."
            )
        raise InputError(
            f"{cell} is not part of a place in degrees. The coordinates may be projected, or have lost their "
            "decimal mark. Export them as WGS 84 (EPSG:4326)."
        )
    places[~given | impossible] = math.nan
    if np.isfinite(places[:, 0]).sum() >= 3:
        _drop_swapped(places, lat)
    return places


def _drop_swapped(places: Floats, lat: Column) -> None:
    """Drop the rows far from the others that would lie among them with their two numbers exchanged.

    Nearer ones are only noted, since they may be right: Alexandria is the mirror image of Cairo.
    """
    centre = np.nanmedian(places, axis=0)
    away, mirrored = (np.hypot(*(points - centre).T) for points in (places, places[:, ::-1]))
    usual = np.nanmedian(away)
    is_swapped = (away > 10) & (mirrored < 1) & (usual < 1)
    fault = "lies far from the other rows: its latitude and longitude seem swapped. Mend or remove the row."
    lat.refuse(is_swapped, fault)
    is_doubtful = (away > 5 * np.maximum(mirrored, usual)) & ~is_swapped
    lat.table.note_rows(f"kept as they are, though the coordinates at {lat} may be swapped", is_doubtful)
    lat.table.note_rows(f"latitude and longitude seem swapped in {lat}", is_swapped)
    places[is_swapped] = math.nan
