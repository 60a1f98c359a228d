"""The charging stations and car parks that a map file holds."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Literal

from ...errors import InputError
from .. import tags
from . import source, xml_stream
from .osm import Element, Extract
from .osm_xml import OsmHandler

_KW_PER_UNIT = {"w": 1e-3, "kw": 1.0, "kva": 1.0, "mw": 1e3}


@dataclass(frozen=True)
class Amenity:
    kind: Literal["charging_station", "parking"]
    name: str  # empty if the map gives none
    lat: float
    lon: float
    plugs: int | None = None  # these two only at charging stations
    power_kw: float | None = None


class _NotOsmError(InputError):
    pass


def find_amenities(path: str | os.PathLike[str]) -> list[Amenity]:
    """Every one in an OpenStreetMap file, private ones too, by id. Other formats hold none."""
    path = Path(path)
    with source.blaming(path):
        source.require_small_file(path)
        extract = _extract(path)
    found = (_amenity(element, extract) for element in sorted(extract.amenities, key=lambda each: each.id))
    return [amenity for amenity in found if amenity]


def _extract(path: Path) -> Extract:
    if source.is_pbf(path):
        from .osm_pbf import read_pbf

        return read_pbf(path)
    try:
        return xml_stream.parse(path, _osm_handler).extract
    except _NotOsmError:
        return Extract()


def _osm_handler(root: str) -> OsmHandler:
    if root != "osm":
        raise _NotOsmError
    return OsmHandler()


def _amenity(element: Element, extract: Extract) -> Amenity | None:
    """An area stands at the mean of its corners."""
    corners = [extract.points[node] for node in dict.fromkeys(element.nodes) if node in extract.points]
    if not corners:
        return None
    lat, lon = map(fmean, zip(*corners, strict=True))
    name = element.tags.get("name") or element.tags.get("operator", "")
    if element.tags["amenity"] == "parking":
        return Amenity("parking", name, lat, lon)
    return Amenity("charging_station", name, lat, lon, _plugs(element.tags), _power_kw(element.tags))


def _plugs(station: dict[str, str]) -> int | None:
    """`capacity` counts the vehicles served at once. Sockets can be more, so they come second."""
    sockets = sum(_count(value) for key, value in station.items() if re.fullmatch("socket:[^:]+", key))
    return _count(station.get("capacity")) or sockets or None


def _count(text: str | None) -> int:
    count = tags.number(text)
    return int(count) if count and 1 <= count <= 10_000 else 0


def _power_kw(station: dict[str, str]) -> float | None:
    """That of the strongest socket."""
    outputs = " ; ".join(
        value for key, value in station.items() if key.endswith(":output") or key == "maxpower"
    )
    powers_kw = [
        float(amount.replace(",", ".")) * _KW_PER_UNIT.get(unit, 1.0)
        for amount, unit in re.findall(r"(\d+(?:[.,]\d+)?) *([a-z]*)", outputs.lower())
        if unit in ("", *_KW_PER_UNIT)
    ]
    return max((power for power in powers_kw if 0 < power <= 5000), default=None)
