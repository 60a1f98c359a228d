"""Latitudes and longitudes from a table: two columns, or both in one."""

import math
import re

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..maps.readers.coordinates import on_earth
from .numbers import to_number, unreadable
from .records import GEOMETRY
from .sheets import Cell
from .table import Table, are_few, as_text, normalize_header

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
_POINT = re.compile(r"(-?\d+(?:\.\d+)?)(?:,\s*|\s+)(-?\d+(?:\.\d+)?)(?:,? ?[-\d.]+(?=[\])]))?")
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([-NSEW]?) ?{_PART} ?(?:[°º] ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:[\"″”]|'') ?)?)?)?([NSEW]?)", re.I
)


def read_places(table: Table, lat: str | None = None, lon: str | None = None) -> Floats | None:
    """Each row's latitude and longitude, NaN where it has none, or None if no column holds places."""
    return places_in(table, table.find("lat", lat, *_LAT), table.find("lon", lon, *_LON), _BOTH)


def places_in(table: Table, lat: int | None, lon: int | None, pairs_pattern: str) -> Floats | None:
    """The places in two columns, or in one given as both, or else in the pairs under a fitting header."""
    if lat is not None and lon is not None and lat != lon:
        table.used |= {lat, lon}
        places = np.column_stack([_column_of_degrees(table, lat), _column_of_degrees(table, lon)])
        return _checked(table, places, lat)
    columns = [lat] if lat is not None and lat == lon else table.matching(pairs_pattern)
    return next((pairs for column in columns if (pairs := _pairs_in(table, column)) is not None), None)


def ends_of_lines(table: Table, column: int) -> Floats | None:
    """Where the lines in a column start and end, as in WKT or `[[lon, lat], ...]`, or None if it has none."""
    if not any(map(_LINE.match, table.sample(column))):
        return None
    lon_lat = table.mapped(column, _line_ends).reshape(-1, 2, 2)
    table.notes.append(f"took the points in {table.titles([column])} as longitude, then latitude")
    return np.hstack([_checked(table, lon_lat[:, end, ::-1], column) for end in (0, 1)])


def count_points(line: Cell) -> int:
    return len(_POINT.findall(str(line)))


def _line_ends(cell: Cell) -> list[float]:
    """The first point and the last. A line that is cut off, or has a single point, has neither."""
    text = str(cell)
    first, last = _POINT.search(text), _POINT.findall(text[-200:])
    if not (first and last and _LINE.match(text) and text[-1] in "])" and _POINT.search(text, first.end())):
        return [math.nan] * 4
    return [float(number) for number in (*first.groups(), *last[-1])]


def _column_of_degrees(table: Table, column: int) -> Floats:
    if table.frame[column].dtype.kind == "f":
        return table.frame[column].to_numpy(float)
    degrees = table.mapped(column, _degrees)
    if np.isnan(degrees).all() and (wrong := unreadable(table, column, degrees)):
        raise InputError(f"{table.where(wrong[0], column)} is no number of degrees. Write it like -73.9857.")
    return degrees


def _pairs_in(table: Table, column: int) -> Floats | None:
    """The places in a column that holds both coordinates, or None if it holds none."""
    lon_first = re.search(r"x ?y$|^(lon|lng)", normalize_header(table.header[column])) is not None
    places = table.mapped(column, lambda cell: _pair(as_text(cell), lon_first))
    if not np.isfinite(places).all(axis=1).any():
        return None
    says_order = lon_first or re.match(r"lat|at$", normalize_header(table.header[column]))
    if not says_order and not any("point" in text.lower() for text in table.texts(column)):
        table.notes.append(f"took the pairs in {table.titles([column])} as latitude, then longitude")
    return _checked(table, places, column)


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


def _checked(table: Table, places: Floats, lat_column: int) -> Floats:
    """Take a few impossible places as missing, but refuse many, which show a misread table."""
    given = np.isfinite(places).all(axis=1) & places.any(axis=1)  # 0, 0 stands for unknown
    impossible = given & ~on_earth(places)
    is_stray = table.is_lenient and are_few(impossible.sum(), given.sum())
    if impossible.sum() > 0.1 * given.sum() and not is_stray:
        cell = table.where(int(impossible.argmax()), lat_column)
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
    is_swapped = _is_swapped(places)
    fault = "lies far from the other rows: its latitude and longitude seem swapped. Mend or remove the row."
    table.refuse_rows(is_swapped, lat_column, fault)
    table.note_rows(f"latitude and longitude seem swapped in {table.titles([lat_column])}", is_swapped)
    places[is_swapped] = math.nan
    return places


def _is_swapped(places: Floats) -> Bools:
    """The rows far from the others that would lie among them with their two numbers exchanged."""
    if np.isfinite(places[:, 0]).sum() < 3:
        return np.zeros(len(places), bool)
    centre = np.nanmedian(places, axis=0)
    away, mirrored = (np.hypot(*(points - centre).T) for points in (places, places[:, ::-1]))
    return np.asarray((away > 10) & (mirrored < 1) & (np.nanmedian(away) < 1))
