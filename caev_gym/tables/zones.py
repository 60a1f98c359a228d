"""Trips' ends from the numbers of their zones, and a table or polygons of those zones."""

import os
import re
from difflib import SequenceMatcher

import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats
from ..errors import InputError, suggest
from ..files import user_path
from ..maps.readers.areas import holds_areas, read_areas, repaired
from ..maps.readers.coordinates import on_earth
from . import places
from .layout import open_table
from .table import Cell, Column, Table, as_cell, as_text, normalize_header, titles
from .text import decode, warn_about

_NOWHERE = np.nan, np.nan
_ROW_COUNTER = r"(object ?|ogc ?|cartodb ?)?[fg]?id( \d)?|index|unnamed \d+|"


def zone_centres(
    starts: list[Column], ends: list[Column], path: str | os.PathLike[str], key: str | None
) -> Floats:
    """The centres of each trip's two zones, or NaN where the file of zones lacks one.

    Of several columns for an end, such as tracts and districts, the one that the file describes is read.
    """
    ids, shapes = _read_zones(path)
    if key is not None and key not in ids:
        raise InputError(f"`zone_id`: the zones have no {key!r}. {suggest(key, ids)}")
    used = {start: set(start.mapped(_zone_id, object)) - {""} for start in starts}
    fits = {
        (start, name): _fit(start.title, used[start], name, ids[name])
        for start in starts
        for name in ([key] if key else ids)
        if used[start].intersection(ids[name])
    }
    if not fits:
        found = f"{user_path(path).name}, which has {list(ids)[:30]}"
        raise InputError(f"no zone under {titles(starts)} is in {found}. Give the zones of these trips.")
    start, key = max(fits, key=fits.__getitem__)
    if rivals := [
        name for (_, name), fit in fits.items() if fit == fits[start, key] and ids[name] != ids[key]
    ]:
        raise InputError(f"the zones' {[key, *rivals]} could each be their number. Name one in `zone_id`.")
    end = max(ends, key=lambda end: SequenceMatcher(None, start.title[:100], end.title[:100]).ratio())
    centres = {str(zone): _centre(parts) for zone, parts in shapes.groupby(ids[key]) if zone}
    trips = start.table
    trips.notes.append(f"put each end at the centre of its zone, by {start}, {end} and the zones' {key!r}")
    return np.hstack([c.mapped(lambda cell: centres.get(_zone_id(cell), _NOWHERE)) for c in (start, end)])


def _fit(title: str, used: set[str], name: str, ids: list[str]) -> tuple[bool, int, bool, float]:
    """How well a column of the zones suits one of the trips: by variety, title, and the zones that it has."""
    letters, within = (normalize_header(text).replace(" ", "") for text in (name, title))
    share = len(used.intersection(ids)) / len(used)
    is_varied = 2 * len(set(ids)) > len(ids)
    shared_letters = len(letters) if letters in within and len(letters) > 2 else 0
    is_likely = share > 0.5 and not re.fullmatch(_ROW_COUNTER, normalize_header(name))
    return is_varied, shared_letters, is_likely, share


def _zone_id(cell: Cell) -> str:
    """One spelling for `007`, `7` and `7.0`. But `7,000` may be another zone."""
    return re.sub(r"^0*(\d+)(?!,000$)([.,]0*)?$", r"\1", as_text(cell)).casefold()


def _centre(parts: "pd.Series[shapely.Geometry]") -> tuple[float, float]:
    """A zone's centroid, or a point within it if that lies outside."""
    zone = shapely.union_all(parts.to_numpy())
    point = zone.centroid if not zone.area or zone.contains(zone.centroid) else zone.representative_point()
    return _NOWHERE if point.is_empty else (point.y, point.x)


def _read_zones(path: str | os.PathLike[str]) -> tuple[dict[str, list[str]], "pd.Series[shapely.Geometry]"]:
    """Each column that may number the zones, and the zones' outlines or points in longitude and latitude."""
    path = user_path(path)
    if holds_areas(path):
        remarks: list[str] = []
        areas = read_areas(path, None, decode, remarks).values()
        warn_about(path, *remarks)
        frame = pd.DataFrame([properties for properties, _ in areas], dtype=object)
        ids = {str(name): [_zone_id(as_cell(value)) for value in frame[name]] for name in frame}
        return ids, pd.Series([area for _, area in areas])
    with open_table(path, places.PATTERNS) as table:
        return {c.title: list(c.mapped(_zone_id, object)) for c in table.columns}, _shapes(table)


def _shapes(table: Table) -> "pd.Series[shapely.Geometry]":
    for column in table.columns:
        if re.match(r"(multi)?polygon\b", column.text(0), re.I):
            outlines = shapely.from_wkt(column.texts(), on_invalid="ignore")
            if on_earth(shapely.get_coordinates(outlines)[:, ::-1]).all():
                return pd.Series([outline and repaired(outline) for outline in outlines])
    if (points := places.read_places(table)) is None:
        raise InputError(
            f"none of {table} says in degrees where a zone lies. Give a table with the zones' "
            "latitudes and longitudes, or their outlines as a shapefile, a GeoPackage or GeoJSON."
        )
    return pd.Series(shapely.points(points[:, ::-1])).where(np.isfinite(points[:, 0]), None)
