"""Districts from the polygons of a GeoJSON file."""

import json
import re
from pathlib import Path
from typing import Any

import shapely

from ..arrays import Floats
from ..errors import InputError, suggest
from ..maps.readers.coordinates import Locate, from_crs, on_earth
from ..maps.readers.source import errors_named
from ..tables.table import as_text, plain
from ..tables.text import decode, read_bytes

FILE_BYTES = 50_000_000

_AREAS = ("Polygon", "MultiPolygon", "GeometryCollection")
# Properties that may hold the name, as `plain` spells them. The first kind that a file has wins.
_NAMES = (
    r"name|nome|nom|nombre|bezeichnung|denominazione",
    r"district|quartiere?|stadtteil|bezirk|barrio|distrito|neighbou?rhood|ward|borough|zon[ae]",
    r".*name\b.*|.*\b(nome|nom|nombre)\b.*",
)


def read_polygons(path: Path, name_key: str | None, notes: list[str]) -> dict[str, list[shapely.Geometry]]:
    """Each district's areas, in longitude and latitude. Features of one name are one district."""
    data, remarks = read_bytes(path, FILE_BYTES), list[str]()
    with errors_named(path):
        features, crs = _features(_text(data, remarks))
        locate = from_crs(crs or "epsg:4326")
        areas = {number: _area(feature, number, locate) for number, feature in enumerate(features, 1)}
        found = {number: area for number, area in areas.items() if not area.is_empty}
        if not found:
            raise InputError("it holds no polygon. Give the districts' outlines as GeoJSON.")
        if len(found) < len(areas):
            remarks.append(f"left out {len(areas) - len(found):,} feature(s) that are no polygons")
        names = _names([features[number - 1].get("properties") or {} for number in found], name_key, remarks)
    notes += [f"{path.name}: {remark}." for remark in remarks]
    districts: dict[str, list[shapely.Geometry]] = {}
    for name, (number, area) in zip(names, found.items(), strict=True):
        districts.setdefault(name or f"district {number}", []).append(area)
    return districts


def _text(data: bytes, remarks: list[str]) -> str:
    """`decode`, without its advice to set an encoding: GeoJSON should be UTF-8."""
    guesses: list[str] = []
    try:
        text = decode(data, None, guesses)
    except InputError:
        raise InputError("its text is damaged. Export it again, as UTF-8.") from None
    if guesses:
        remarks.append("guessed its encoding; save it as UTF-8 if names look wrong")
    return text


def _features(text: str) -> tuple[list[dict[str, Any]], str | None]:
    """The features, and the reference system that older files may state."""
    try:
        document = json.loads(text.strip("\ufeff\x1a"))
        features = document.get("features", [document]) if isinstance(document, dict) else document
        crs = (
            (document.get("crs") or {}).get("properties", {}).get("name")
            if isinstance(document, dict)
            else None
        )
        features = [
            {"geometry": item.get("geometry", item), "properties": {**(item.get("properties") or {})}}
            for item in features
        ]
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not valid JSON ({error}). Export the districts as GeoJSON, or fetch them again."
        ) from None
    except (TypeError, AttributeError):
        raise InputError("this JSON holds no GeoJSON features. Export the districts as GeoJSON.") from None
    return features, crs


def _area(feature: dict[str, Any], number: int, locate: Locate) -> shapely.Geometry:
    """Empty if the feature has none."""
    geometry = feature["geometry"]
    if not isinstance(geometry, dict) or geometry.get("type") not in _AREAS:
        return shapely.Polygon()
    try:
        shape = shapely.geometry.shape(geometry)
    except (
        shapely.errors.ShapelyError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ):
        raise InputError(f"feature {number}: its coordinates make no polygon. Mend or remove it.") from None
    shape = shapely.transform(shape, lambda xy: _lon_lat(locate(xy)))
    return shapely.make_valid(shape) if shape.area > 0 or not shape.is_valid else shapely.Polygon()


def _lon_lat(lat_lon: Floats) -> Floats:
    if not on_earth(lat_lon).all():
        raise InputError(
            "its coordinates are not [longitude, latitude] in degrees. Export it as WGS 84 (EPSG:4326)."
        )
    return lat_lon[:, ::-1]


def _names(properties: list[dict[str, Any]], key: str | None, remarks: list[str]) -> list[str]:
    keys = list(dict.fromkeys(key for each in properties for key in each))
    if key is not None and key not in keys:
        raise InputError(f"--district-name: no feature has a property {key!r}. {suggest(key, keys)}")
    key = key or next((key for kind in _NAMES for key in keys if re.fullmatch(kind, plain(key[:100]))), None)
    if key is None:
        remarks.append("numbered the districts; --district-name can give the property that names them")
        return [""] * len(properties)
    remarks.append(f"named the districts by {key!r}")
    return [as_text("" if each.get(key) is None else str(each[key])).strip() for each in properties]
