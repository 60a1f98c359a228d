"""How many of a road's lanes are for cars, by OpenStreetMap's tags. Its `lanes` tag includes bus lanes."""

from .tags import ACCESS_KEYS, BARRED, OPPOSITE, Tags, number, values

_MAX_LANES = 20

_BUSES = ("bus", "psv")
_BUSWAY_KEYS = ("busway", "busway:both", "busway:left", "busway:right")
_DIRECTED_KEYS = (
    "lanes",
    *(f"lanes:{mode}" for mode in _BUSES),
    *(f"{mode}:lanes" for mode in (*ACCESS_KEYS, *_BUSES, "bicycle")),
)
KEYS = (
    *_BUSWAY_KEYS,
    *(f"oneway:{mode}" for mode in _BUSES),
    "lanes:both_ways",
    *(key + suffix for key in _DIRECTED_KEYS for suffix in ("", ":forward", ":backward")),
)


def car_lanes(tags: Tags, direction: str, *, two_way: bool) -> int | None:
    """The lanes for cars in one direction, or None if the tags do not say. It is 0 if they leave none."""
    counted = _counted(tags, direction, two_way)
    listed = _listed(tags, direction, two_way)
    return counted if listed is None else min(listed, counted or listed)


def _counted(tags: Tags, direction: str, two_way: bool) -> int | None:
    """Car lanes by the tags that count them. Many mappers leave bus lanes out of the total, so one stays."""
    own, opposite = (_count(tags.get(f"lanes:{way}")) for way in (direction, OPPOSITE[direction]))
    own_bus, opposite_bus = (_bus_lanes(tags, f":{way}") for way in (direction, OPPOSITE[direction]))
    unplaced_bus = max(0, (_bus_lanes(tags, "") or _busways(tags, two_way)) - own_bus - opposite_bus)
    if two_way and own and own == own_bus and opposite > opposite_bus:
        return 0
    total = _count(tags.get("lanes"))
    if not own and not total:
        return None
    if not two_way:
        has_contraflow = any(values(tags.get(f"oneway:{mode}")) == ("no",) for mode in _BUSES)
        has_contraflow |= any(values(tags.get(key)) == ("opposite_lane",) for key in _BUSWAY_KEYS)
        contraflow = opposite or opposite_bus or int(has_contraflow)
        with_flow_bus = own_bus + max(0, unplaced_bus - (0 if opposite_bus else contraflow))
        return max(1, (own or total - contraflow) - with_flow_bus)
    total -= _count(tags.get("lanes:both_ways"))
    if not own and not opposite:
        if total % 2 == 0:  # the same width each way
            return max(1, total // 2 - own_bus - (unplaced_bus + 1) // 2)
        return max(1, (total - own_bus - opposite_bus - unplaced_bus) // 2)
    own = own or total - opposite
    is_wider = own > (opposite or total - own)  # an odd bus lane is on the wider side
    return max(1, own - own_bus - (unplaced_bus + is_wider) // 2)


def _listed(tags: Tags, direction: str, two_way: bool) -> int | None:
    """Car lanes by the tags that describe each lane, cycle lanes too, such as `bus:lanes=yes|designated`."""

    def per_lane(mode: str) -> dict[int, str]:
        text = tags.get(f"{mode}:lanes:{direction}") or (None if two_way else tags.get(f"{mode}:lanes"))
        is_list = isinstance(text, str) and not text.startswith("[")  # not those of several merged ways
        return dict(enumerate(part.strip() for part in str(text).lower().split("|"))) if is_list else {}

    access = [per_lane(mode) for mode in ACCESS_KEYS]
    buses = [per_lane(mode) for mode in _BUSES]
    if not (count := min(max(map(len, access + buses)), _MAX_LANES)):
        return None
    stated = [next((each[lane] for each in access if each.get(lane)), "") for lane in range(count)]
    allowed = [lane for lane in range(count) if stated[lane] not in BARRED]
    others = (*buses, per_lane("bicycle"))
    reserved = [k for k in allowed if not stated[k] and any(each.get(k) == "designated" for each in others)]
    return max(1, len(allowed) - len(reserved)) if allowed else 0


def _bus_lanes(tags: Tags, suffix: str) -> int:
    return max(_count(tags.get(f"lanes:{mode}{suffix}")) for mode in _BUSES)


def _busways(tags: Tags, two_way: bool) -> int:
    """The lanes that the older `busway` scheme reserves, in both directions together."""
    sides = {key for key in _BUSWAY_KEYS if values(tags.get(key)) in (("lane",), ("opposite_lane",))}
    if "busway:both" in sides or (two_way and values(tags.get("busway")) == ("lane",)):
        return 2
    return len(sides - {"busway"}) or len(sides)


def _count(tag: object) -> int:
    """The count in a tag: the least if several are given, and 0 if none is."""
    counts = [number(value) for value in values(tag)]
    return min((int(count) for count in counts if count and 1 <= count <= _MAX_LANES), default=0)
