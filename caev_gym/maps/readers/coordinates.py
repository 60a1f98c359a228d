"""Converting a file's own x and y to latitude and longitude."""

import ast
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bools, Floats
from ...errors import InputError
from ..network import KM_PER_DEGREE
from ..raw_network import Point, RawNetwork

Locate: TypeAlias = Callable[[Floats], Floats]  # (P, 2) x and y to (P, 2) lat and lon


def from_crs(crs: object) -> Locate:
    """A conversion to degrees from a reference system, as PROJ spells it or as OSMnx 0.x printed it."""
    text = str(crs).strip()
    if "epsg:4326" in text.lower():
        return from_degrees
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        is_dictionary = text.startswith("{") and len(text) < 1000
        source = CRS(ast.literal_eval(text) if is_dictionary else text)
        transformer = Transformer.from_crs(source, "EPSG:4326", always_xy=True)
    except (ProjError, SyntaxError, TypeError, ValueError):
        raise InputError(
            f"crs: {text[:80]!r} is no known reference system. Give one such as 'EPSG:4326'."
        ) from None
    return lambda xy: np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist())[::-1])


def from_degrees(xy: Floats) -> Floats:
    return xy[:, ::-1]


def from_metres(raw: RawNetwork, nodes_xy: Floats) -> Locate:
    """A conversion to degrees for a map that does not say where on Earth it lies."""
    raw.notes.append(
        "The map has no geographic reference: took its coordinates as metres and placed it at lat 0, lon 0."
    )
    corner = nodes_xy.min(axis=0)
    return lambda xy: (xy - corner)[:, ::-1] / (1000 * KM_PER_DEGREE)


def on_earth(lat_lon: Floats) -> Bools:
    """Which rows can be a latitude and a longitude."""
    return np.asarray((np.abs(lat_lon) <= (90, 180)).all(axis=1))


def points(locate: Locate, xy: ArrayLike) -> list[Point]:
    lat_lon = locate(np.array(xy, np.float64).reshape(-1, 2))
    if not on_earth(lat_lon).all():
        raise InputError(
            "some coordinates lie outside the range of latitude and longitude. "
            "Check that x is east and y is north, and that the map's reference system (crs) is right."
        )
    return [(lat, lon) for lat, lon in lat_lon.tolist()]
