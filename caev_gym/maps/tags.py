"""What OpenStreetMap's tags say about a road: who may drive it, which way and how fast, and what bars it."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from statistics import fmean
from typing import Any, NamedTuple, TypeAlias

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
MAX_SPEED_KMH = 300.0

ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
OPPOSITE = {"forward": "backward", "backward": "forward"}

_PRIVATE = frozenset("agricultural bus emergency forestry military no private psv".split())  # noqa: SIM905
BARRED = _PRIVATE | {"delivery"}  # the values of an access tag that keep a passenger car out

_ONEWAY_KEYS = tuple(f"oneway:{mode}" for mode in ACCESS_KEYS[:-1])
_CONDITIONAL_KEYS = tuple(f"{key}:conditional" for key in (*ACCESS_KEYS, "oneway"))
_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1"), ("forward",)),
    **dict.fromkeys(("-1", "reverse"), ("backward",)),
    "reversible": (),  # it turns a few times a day, so neither direction can be counted on
}
_OPEN_BARRIERS = frozenset(
    """arch border_control bump_gate cattle_grid coupure entrance height_restrictor no sally_port
    toll_booth""".split()  # noqa: SIM905
)
_GATES = frozenset({"gate", "lift_gate", "sliding_gate", "swing_gate"})

# Every key that is read here, for a download to keep.
NODE_KEYS = ("highway", "traffic_signals:direction", "direction", "barrier", "locked", "kerb", *ACCESS_KEYS)
WAY_KEYS = (
    *("highway", "area", "junction", "oneway", *_ONEWAY_KEYS, *_CONDITIONAL_KEYS, *ZONE_KEYS),
    *(key + suffix for key in (*ACCESS_KEYS, "maxspeed") for suffix in ("", ":forward", ":backward")),
)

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
    **dict.fromkeys(("nsl_restricted", "gb:urban"), 48.28),
    "nsl_single": 96.56,
    **dict.fromkeys(("nsl_dual", "gb:motorway", "uk:motorway"), 112.65),
    "ru:motorway": 110.0,
    **dict.fromkeys(("be:motorway", "ch:motorway", "es:motorway", "pt:motorway"), 120.0),
    **dict.fromkeys(("at:rural", "de:rural"), 100.0),
    **dict.fromkeys(("ch:rural", "dk:rural", "fr:rural", "nl:rural"), 80.0),
    **dict.fromkeys(("by:urban", "ru:urban"), 60.0),
}


class Barrier(NamedTuple):
    """A node that stops cars."""

    tags: str  # those that say so, as they would be written
    is_untagged_gate: bool  # nothing says who may pass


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


def signal_direction(node: Tags) -> str:
    """Whether a signal is for `forward` or `backward` traffic on its way. Empty if it is for both."""
    stated = values(node.get("traffic_signals:direction")) or values(node.get("direction"))
    return stated[0] if len(stated) == 1 and stated[0] in OPPOSITE else ""


def barrier(node: Tags) -> Barrier | None:
    """What stops cars at a node. Access tags decide, and without them most kinds of barrier are closed."""
    kinds = values(node.get("barrier"))
    if not kinds:
        return None
    written = f"barrier={';'.join(kinds)[:40]}"
    locked = values(node.get("locked"))
    if locked == ("yes",):
        return Barrier(f"{written} with locked=yes", False)
    key, allowed = _most_specific(node, ACCESS_KEYS)
    if allowed and allowed != ("unknown",):
        is_barred = (BARRED | {"permit"}).issuperset(allowed)
        return Barrier(f"{written} with {key}={allowed[0]}", False) if is_barred else None
    is_gate = _GATES.issuperset(kinds)
    is_low_kerb = kinds == ("kerb",) and (
        values(node.get("kerb")) in (("lowered",), ("flush",), ("rolled",), ("no",))
        or "crossing" in values(node.get("highway"))  # it then edges the pavement
    )
    if _OPEN_BARRIERS.issuperset(kinds) or is_low_kerb or (is_gate and locked == ("no",)):
        return None
    return Barrier(written, is_gate)


def bars_cars(tags: Tags) -> bool:
    """Whether the most specific access tag makes a way private, or closes it in both directions."""
    found = [_most_specific(tags, _access_keys(direction))[1] for direction in OPPOSITE]
    return all(allowed and _PRIVATE.issuperset(allowed) for allowed in found)


def directions(way: Tags) -> tuple[str, ...]:
    """Whether a way carries traffic `forward`, `backward` or both, relative to the order of its nodes.

    `closure` tells whether that traffic includes cars.
    """
    oneway = values(way.get("oneway"))
    implied = way.get("junction") in ("roundabout", "circular") or way.get("highway") == "motorway"
    general = (_ONEWAY.get(oneway[0]) or OPPOSITE) if oneway else ("forward",) if implied else OPPOSITE
    for_cars = _most_specific(way, _ONEWAY_KEYS)[1]
    also = _ONEWAY.get(for_cars[0], OPPOSITE) if for_cars else ()
    return tuple(direction for direction in OPPOSITE if direction in general or direction in also)


def closure(way: Tags, direction: str) -> str:
    """The tag that keeps cars from driving a way in one of its `directions`. Empty if none does."""
    key, oneway = _most_specific(way, (*_ONEWAY_KEYS, "oneway"))
    is_for_cars = key != "oneway" or oneway == ("reversible",)
    if is_for_cars and len(oneway) == 1 and direction not in _ONEWAY.get(oneway[0], OPPOSITE):
        return f"{key}={oneway[0]}"
    key, allowed = _most_specific(way, _access_keys(direction))
    return f"{key}={allowed[0]}" if allowed and BARRED.issuperset(allowed) else ""


def depends_on_time(way: Tags) -> bool:
    return any(values(way.get(key)) for key in _CONDITIONAL_KEYS)


def restricts_turns(relation: Tags) -> bool:
    """Whether a relation is a turn restriction that applies to cars."""
    for_cars = ("restriction", *(f"restriction:{mode}" for mode in ACCESS_KEYS[:-1]))
    stated = any(key in relation or f"{key}:conditional" in relation for key in for_cars)
    return relation.get("type") in for_cars and stated and "motorcar" not in values(relation.get("except"))


def _access_keys(direction: str) -> list[str]:
    return [key for mode in ACCESS_KEYS for key in (f"{mode}:{direction}", mode)]


def _most_specific(tags: Tags, keys: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """The first of the keys that has a value, and its values."""
    for key in keys:
        if key in tags and (found := values(tags[key])):
            return key, found
    return "", ()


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
