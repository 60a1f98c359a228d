"""JSON as a table: find its records, wherever they are nested, and give each value a column."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from .table import DATA, Table, is_called

GEOMETRY = ("geometry latitude", "geometry longitude")  # the columns made of a GeoJSON geometry
LINE = "geometry line"

_MAX_DEPTH = 5
_PLACE_KEY = re.compile(r"lat(itude)?|geometry|coordinates|addressinfo", re.I)


def read_records(table: Table, text: str, key: str, is_innermost: bool) -> list[dict[str, Any]]:
    """A flat record for each object. What stands beside them, such as their units, becomes remarks."""
    try:
        document = _parse(text)
        collections = list(_collections(document))
        found = max(collections, key=len) if collections else _transposed(document)
        table.remarks += _metadata(document, found)
        if left_out := sum(len(other) for other in collections if _are_alike(other, found)):
            table.notes.append(
                f"read only the longest list, and left out {left_out:,} like record(s) in others; "
                "give a file with one list if they belong to the table"
            )
        records = [_fields(item) for item in (found.values() if isinstance(found, dict) else found)]
        if any(map(_has_several_points, records)):
            table.notes.append("some records hold several GeoJSON points, and only the last is their place")
        if isinstance(found, dict):
            title = "time" if all(re.match(r"\d{9}|\d{4}-", name) for name in found) else "id"
            records = [[(title, name), *fields] for name, fields in zip(found, records, strict=True)]
        return _unnested([dict(fields) for fields in records], key, is_innermost)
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


def _unnested(records: list[dict[str, Any]], key: str, is_innermost: bool) -> list[dict[str, Any]]:
    """The records, or those of the lists in them if the rows are there, with their parents' labels.

    Rows have a title that fits `key`, and records without any number or date are only wrappers.
    """
    titles = dict.fromkeys(title for record in records for title in record)
    has_key = any(is_called(key, title) for title in titles)
    is_wrapper = not any(DATA.fullmatch(str(value)) for record in records for value in record.values())
    found = records if has_key else []
    for title in titles if is_innermost or not has_key else ():
        inner = [
            {name: value for name, value in record.items() if _is_label(value)} | dict(_fields(item))
            for record in records
            if isinstance(record.get(title), list)
            for item in record[title]
            if isinstance(item, dict)
        ]
        inner = _unnested(inner, key, is_innermost)
        if len(inner) > len(found):
            is_keyed = any(is_called(key, name) for name in inner[0].keys() - titles)
            found = inner if is_keyed or (is_wrapper and is_innermost) else found
    return found or records


def _is_label(value: Any) -> bool:
    """Whether a parent's value holds for each of its rows, as its count of them does not."""
    return isinstance(value, str) and not re.fullmatch(r"\d{1,5}", value)


def _transposed(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The records of a document that has a list of values for each column, or else is one record."""
    lists = {key: value for key, value in flatten(document) if isinstance(value, list)}
    longest = max(map(len, lists.values()), default=0)
    columns = {key.rpartition(".")[2]: values for key, values in lists.items() if len(values) == longest}
    if len(columns) < 2 or any(map(_PLACE_KEY.fullmatch, document.keys() - columns.keys())):
        return [document]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _are_alike(one: Any, other: Any) -> bool:
    """Whether two different lists start with records that have the same keys."""
    are_lists = all(isinstance(each, list) and each for each in (one, other))
    return one is not other and are_lists and set(one[0]) == set(other[0])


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
