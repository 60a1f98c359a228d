"""JSON as a table: find its records, wherever they are nested, and give each value a column."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ..errors import InputError

GEOMETRY = ("geometry latitude", "geometry longitude")  # the columns made of a GeoJSON geometry
LINE = "geometry line"

_MAX_DEPTH = 5
_PLACE_KEY = re.compile(r"lat(itude)?|geometry|coordinates|addressinfo", re.I)


class Subject(NamedTuple):
    """What a table's rows are about, by which they are known among lists within lists."""

    is_key: Callable[[str], bool]  # whether a title is that of the column which every row needs
    is_innermost: bool  # a day has a date as its hours do, and the hours are the rows


def read_records(text: str, subject: Subject, remarks: list[str], notes: list[str]) -> list[dict[str, Any]]:
    """A flat record for each object. What stands beside them, such as their units, goes to `remarks`."""
    try:
        document = _parse(text)
        collections = list(_collections(document))
        if not collections:
            return _unnested(_transposed(document, remarks) or [dict(_fields(document))], subject)
        found = max(collections, key=len)
        others = [other for other in collections if other is not found and _are_alike(other, found)]
        if left_out := sum(map(len, others)):
            notes.append(
                f"read only the longest list, and left out {left_out:,} like record(s) in others; "
                "give a file with one list if they belong to the table"
            )
        records = [_fields(item) for item in (found.values() if isinstance(found, dict) else found)]
        if any(map(_has_several_points, records)):
            notes.append("some records hold several GeoJSON points, and only the last is read as their place")
        remarks += _metadata(document, found)
        if isinstance(found, dict):
            title = "time" if all(re.match(r"\d{9}|\d{4}-", key) for key in found) else "id"
            records = [[(title, key), *fields] for key, fields in zip(found, records, strict=True)]
        return _unnested([dict(fields) for fields in records], subject)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}). Fetch it again if it is cut off.") from None
    except (TypeError, AttributeError, LookupError, ArithmeticError):
        raise InputError("this JSON is neither GeoJSON features nor a list of objects.") from None


def flatten(item: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value under its dotted path. A list stays one value."""
    for key, value in item.items():
        if isinstance(value, dict) and value.get("type") == "Point" and value.get("coordinates"):
            yield from zip(GEOMETRY, _place(value), strict=True)
        elif isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _parse(text: str) -> Any:
    """Parse one JSON document, or one on each line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in text.split("\n") if line.strip()]


def _collections(value: Any, depth: int = 0) -> Iterator[Any]:
    """The lists of objects, and the objects of like objects, that could be the table."""
    if isinstance(value, list):
        if depth == 0 or (value and all(isinstance(item, dict) for item in value)):
            yield value
    elif isinstance(value, dict) and "features" in value:
        yield value["features"]
    elif isinstance(value, dict) and depth < _MAX_DEPTH:
        if depth == 0 and any(map(_PLACE_KEY.fullmatch, value)):  # one record, whose lists are its own
            return
        items = list(value.values())
        are_alike = all(isinstance(item, dict) and item.keys() == items[0].keys() for item in items)
        if len(items) > 1 and are_alike:
            yield value
        else:
            for item in items:
                yield from _collections(item, depth + 1)


def _unnested(records: list[dict[str, Any]], subject: Subject) -> list[dict[str, Any]]:
    """The records, or those of the lists in them if the rows are there, with their parents' texts."""
    keys = dict.fromkeys(key for record in records for key in record)
    has_key = any(map(subject.is_key, keys))
    found = records if has_key else []
    for key in keys if subject.is_innermost or not has_key else ():
        inner = [
            {name: value for name, value in record.items() if isinstance(value, str)} | dict(_fields(item))
            for record in records
            if isinstance(record.get(key), list)
            for item in record[key]
            if isinstance(item, dict)
        ]
        inner = _unnested(inner, subject)
        if len(inner) > len(found) and any(subject.is_key(name) for name in inner[0].keys() - keys):
            found = inner
    return found or records


def _transposed(document: dict[str, Any], remarks: list[str]) -> list[dict[str, Any]]:
    """The records of a document that has a list of values for each column."""
    lists = {key: value for key, value in flatten(document) if isinstance(value, list)}
    longest = max(map(len, lists.values()), default=0)
    columns = {key.rpartition(".")[2]: values for key, values in lists.items() if len(values) == longest}
    if len(columns) < 2 or any(map(_PLACE_KEY.fullmatch, document.keys() - columns.keys())):
        return []
    remarks += _metadata(document, None)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _are_alike(one: Any, other: Any) -> bool:
    """Whether two lists start with records that have the same keys."""
    return all(isinstance(each, list) and each for each in (one, other)) and set(one[0]) == set(other[0])


def _has_several_points(fields: list[tuple[str, Any]]) -> bool:
    places = [value for key, value in fields if key in GEOMETRY]
    return len(set(zip(places[::2], places[1::2], strict=False))) > 1


def _metadata(value: Any, records: Any, name: str = "") -> Iterator[str]:
    if isinstance(value, dict) and value is not records:
        for key, item in value.items():
            yield from _metadata(item, records, name or key if key in ("unit", "units") else key)
    elif isinstance(value, str):
        yield f"{name}: {value}"


def _fields(item: Any) -> list[tuple[str, Any]]:
    """The columns and values of an object, or of a GeoJSON feature."""
    if "geometry" not in item or "type" not in item:
        return list(flatten(item))
    lat, lon = _place(item["geometry"])
    # The row is kept even if it is blank, so that it is reported as having no place.
    place = zip(GEOMETRY, ("n/a" if lat == "" else lat, lon), strict=True)
    is_line = (item["geometry"] or {}).get("type") == "LineString"
    line = [(LINE, item["geometry"].get("coordinates"))] if is_line else []
    return [*flatten(item.get("properties") or {}), *place, *line]


def _place(geometry: Any) -> tuple[Any, Any]:
    """A geometry's latitude and longitude. A line or an area counts as the mean of its corners."""
    points = [(geometry or {}).get("coordinates") or ["", ""]]
    while isinstance(points[0][0], list):
        points = [point for part in points for point in part]
    lon, lat = points[0][:2]
    if len(points) > 1:
        corners = {tuple(point[:2]) for point in points}
        lon, lat = (sum(sorted(axis)) / len(corners) for axis in zip(*corners, strict=True))
    return lat, lon
