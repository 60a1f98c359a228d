"""The charging stations and car parks that a map file holds, and what a charger's tags mean."""

import re
from pathlib import Path
from statistics import fmean
from typing import Literal, NamedTuple

from .. import tags
from ..tags import Tags
from . import source, xml_stream
from .osm import Element, Extract, OsmHandler

MOST_BARE_KW = 1_300  # a plug's power above this, with no unit, is in watts: the weakest give 1,400 W

_KW_PER_UNIT = {"w": 1e-3, "kw": 1.0, "kva": 1.0, "mw": 1e3}
_CAR_KEYS = ("motorcar", "car", "motor_vehicle", "vehicle")  # the most specific first
_OTHER_VEHICLES = ("bicycle", "scooter", "moped", "motorcycle", "bus", "hgv", "truck", "boat", "ship")
_CAR_SOCKET = re.compile("socket:(type[123]|chademo|tesla|nacs|gb|mcs|ccs)")
_BICYCLE_SOCKET = re.compile("socket:(bosch|shimano|xlr|ropd|bike|usb)")


class Amenity(NamedTuple):
    kind: Literal["charging_station", "parking"]
    name: str  # empty if the map gives none
    lat: float
    lon: float
    plugs: int | None = None  # these two only at charging stations
    power_kw: float | None = None
    is_for_cars: bool = True


def find_amenities(path: Path) -> list[Amenity]:
    """The chargers and car parks of an OpenStreetMap file, private ones too, by id. Others hold none."""
    with source.errors_named(path):
        source.require_small_file(path)
        extract = _extract(path)
    found = (_amenity(element, extract) for element in sorted(extract.amenities, key=lambda each: each.id))
    return [amenity for amenity in found if amenity]


def _extract(path: Path) -> Extract:
    if source.is_pbf(path):
        from .osm_pbf import read_pbf

        return read_pbf(path)
    try:
        return xml_stream.parse(path, {"osm": OsmHandler}).extract
    except xml_stream.OtherRootError:
        return Extract()


def _amenity(element: Element, extract: Extract) -> Amenity | None:
    """An element as an amenity. An area stands at the mean of its corners."""
    corners = [extract.points[node] for node in dict.fromkeys(element.nodes) if node in extract.points]
    if not corners:
        return None
    lat, lon = map(fmean, zip(*corners, strict=True))
    name = element.tags.get("name") or element.tags.get("operator", "")
    for_cars = serves_cars(element.tags)
    if element.tags["amenity"] == "parking":
        return Amenity("parking", name, lat, lon, is_for_cars=for_cars)
    return Amenity("charging_station", name, lat, lon, plugs(element.tags), power_kw(element.tags), for_cars)


def serves_cars(amenity: Tags) -> bool:
    """Whether cars may use it. Where no tag says so, a charger that names only other vehicles is theirs."""
    for key in _CAR_KEYS:
        if allowed := tags.values(amenity.get(key)):
            return allowed != ("no",)
    if tags.number(amenity.get("capacity:motorcar")) == 0:
        return False
    if amenity.get("amenity") == "parking":
        return True
    stated = {key: tags.values(value) for key, value in amenity.items()}
    present = [key for key, value in stated.items() if value not in ((), ("no",), ("0",))]
    if any(stated.get(key) == ("designated",) for key in ("bus", "hgv", "truck", "boat", "ship")):
        return False
    if "capacity:motorcar" in present or any(map(_CAR_SOCKET.match, present)):
        return True
    return not any(key in _OTHER_VEHICLES or _BICYCLE_SOCKET.match(key) for key in present)


def plugs(charger: Tags) -> int | None:
    """The number of plugs, by `capacity`. Sockets can outnumber the vehicles served, so they come second."""
    kinds = [key for key in charger if re.fullmatch("socket:[^:]+", key) and not _BICYCLE_SOCKET.match(key)]
    sockets = sum(_count(charger[key]) for key in kinds)
    for_cars = _count(charger.get("capacity:motorcar")) or _count(charger.get("capacity:car"))
    return for_cars or _count(charger.get("capacity")) or sockets or None


def _count(text: str | None) -> int:
    count = tags.number(text)
    return int(count) if count and 1 <= count <= 10_000 else 0


def power_kw(charger: Tags) -> float | None:
    """The power of the strongest socket. The whole station's output counts only if no socket states one."""
    outputs = {key: value for key, value in charger.items() if key.endswith(":output") or key == "maxpower"}
    of_sockets = [value for key, value in outputs.items() if key.startswith("socket:")]
    return _highest_kw(of_sockets) or _highest_kw(list(outputs.values()))


def _highest_kw(outputs: list[str]) -> float | None:
    powers_kw = []
    for digits, unit in re.findall(r"(\d+(?:[.,]\d+)?) *([a-z]*)", " ; ".join(outputs).lower()):
        is_grouped = unit == "w" and re.fullmatch(r"\d{1,3}[.,]\d{3}", digits)  # no plug gives 22.000 watts
        amount = float(re.sub("[.,]", "" if is_grouped else ".", digits))
        unit = unit or ("w" if amount > MOST_BARE_KW else "kw")
        powers_kw.append(amount * _KW_PER_UNIT.get(unit, 0))
    return max((power for power in powers_kw if 0 < power <= 5000), default=None)
