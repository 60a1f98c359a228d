"""What OpenStreetMap's tags say about a road: who may drive it, which way, how fast, in how many lanes."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from statistics import fmean
from typing import Any, TypeAlias

Tags: TypeAlias = Mapping[str, Any]

# The classes that are read from OpenStreetMap files, with the speed assumed where a map states none.
CLASS_SPEED_KMH = {
    "motorway": 110.0,
    "motorway_link": 60.0,
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 50.0,
    "primary_link": 40.0,
    "secondary": 50.0,
    "secondary_link": 40.0,
    "tertiary": 40.0,
    "tertiary_link": 40.0,
    "unclassified": 40.0,
    "road": 30.0,
    "residential": 30.0,
    "living_street": 10.0,
}
MAJOR_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
CARLESS_CLASSES = frozenset(
    """abandoned bridleway bus_guideway bus_stop busway construction corridor cycleway elevator escalator
    escape footway no path pedestrian planned platform proposed raceway razed steps track
    via_ferrata""".split()  # noqa: SIM905
)
ZONE_KEYS = ("maxspeed:type", "zone:maxspeed", "source:maxspeed")
MAX_LANES = 20
MAX_SPEED_KMH = 300.0

_CLOSED = frozenset("agricultural bus emergency forestry military no private psv".split())  # noqa: SIM905
_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "km/hr": 1.0, "mph": 1.609344, "knots": 1.852}
_MPH_COUNTRIES = ("gb", "uk", "us")
_ZONE_KMH = {
    "walk": 7.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 110.0,
    "motorway": 130.0,
    "none": 130.0,
    "nsl_restricted": 48.28,
    "nsl_single": 96.56,
    "nsl_dual": 112.65,
    "gb:urban": 48.28,
    "gb:motorway": 112.65,
    "uk:motorway": 112.65,
    "at:rural": 100.0,
    "de:rural": 100.0,
    "ch:rural": 80.0,
    "dk:rural": 80.0,
    "fr:rural": 80.0,
    "nl:rural": 80.0,
    "be:motorway": 120.0,
    "ch:motorway": 120.0,
    "es:motorway": 120.0,
    "pt:motorway": 120.0,
    "ru:motorway": 110.0,
    "by:urban": 60.0,
    "ru:urban": 60.0,
}


def values(tag: object) -> tuple[str, ...]:
    """Each value of a tag, in lower case. It may be a list, a list's printed form, or `a;b`."""
    return () if tag is None else _split(str(tag))


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[str, ...]:
    text = re.sub(r"np\.\w+\(|^c\(", "(", text.strip().lower())  # as NumPy and R print their values
    separator = "[;|,]" if text.startswith(("[", "(", "{")) else r"[;|]|,(?!\d(?!\d))"  # 7,5 is one number
    parts = (part.strip("[](){}'\" \t\n") for part in re.split(separator, text))
    return tuple(part for part in parts if part not in ("", "nan", "na", "<na>"))


def number(value: Any) -> float | None:
    """A finite number, or None."""
    try:
        result = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        return None
    return result if math.isfinite(result) else None


def road_class(tags: Tags) -> str:
    """The highest class among those of a link, which may have been merged from several ways."""
    classes = values(tags.get("highway"))
    ranked = [name for name in CLASS_SPEED_KMH if name in classes]
    return ranked[0] if ranked else min(classes, default="")


def is_signal(tags: Tags) -> bool:
    return "traffic_signals" in values(tags.get("highway"))


def bars_cars(tags: Tags) -> bool:
    """Whether the most specific access tag keeps cars out."""
    for key in ("motorcar", "motor_vehicle", "vehicle", "access"):
        if allowed := values(tags.get(key)):
            return _CLOSED.issuperset(allowed)
    return False


def directions(tags: Tags) -> tuple[str, ...]:
    """Whether a way is driven `forward`, `backward` or both, relative to the order of its nodes."""
    oneway = tags.get("oneway", "").strip().lower()
    if oneway in ("-1", "reverse"):
        return ("backward",)
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    if oneway in ("yes", "true", "1") or (implied and not oneway):
        return ("forward",)
    return ("forward", "backward")


def speed_kmh(tags: Tags, direction: str) -> float | None:
    """The speed limit in one direction: the mean, if several are given."""
    for key in ("speed_kph", f"maxspeed:{direction}", "maxspeed", *ZONE_KEYS):
        speeds = [_one_speed_kmh(value) for value in values(tags.get(key))]
        if usable := [speed for speed in speeds if speed and 1 <= speed <= MAX_SPEED_KMH]:
            return fmean(usable)
    return None


def _one_speed_kmh(text: str) -> float | None:
    if match := re.fullmatch(r"(\d+(?:[.,]\d+)?) *([a-z/]*)", text):
        amount, unit = number(match[1]), _KMH_PER_UNIT.get(match[2])
        return amount * unit if amount and unit else None
    if match := re.fullmatch(r"([a-z-]+):(?:zone:?)?(\d{1,3})", text):
        return int(match[2]) * _KMH_PER_UNIT["mph" if match[1] in _MPH_COUNTRIES else ""]
    return _ZONE_KMH.get(text, _ZONE_KMH.get(text.rpartition(":")[2]))


def lanes(tags: Tags, direction: str, *, two_way: bool) -> int | None:
    """The lanes in one direction. The `lanes` tag counts both."""
    if own := _lane_count(tags.get(f"lanes:{direction}")):
        return own
    total = _lane_count(tags.get("lanes"))
    if total is None or not two_way:
        return total
    total -= _lane_count(tags.get("lanes:both_ways")) or 0
    opposite = _lane_count(tags.get("lanes:backward" if direction == "forward" else "lanes:forward"))
    return max(1, total - opposite if opposite else total // 2)


def _lane_count(tag: object) -> int | None:
    """The narrowest, if several are given."""
    counts = [number(value) for value in values(tag)]
    return min((int(count) for count in counts if count and 1 <= count <= MAX_LANES), default=None)
