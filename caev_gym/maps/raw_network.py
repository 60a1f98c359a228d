"""What every reader fills in: roads as the source has them, before they become a `Network`."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

from . import tags
from .lanes import car_lanes
from .network import KM_PER_DEGREE
from .tags import Tags

Point: TypeAlias = tuple[float, float]  # lat, lon

OSM_CREDIT = "© OpenStreetMap contributors"
LEFT_HAND_NOTE = 'Traffic keeps to the left on this map. A scenario needs traffic.drives_on = "left".'
MAX_LENGTH_M = 4e7  # of a link: once around the Earth


@dataclass(slots=True)
class Link:
    """One direction of a road. What the source does not state is None."""

    tail: Hashable
    head: Hashable
    length_km: float
    shape: list[Point]  # from tail to head, both included
    road_class: str = ""
    speed_kmh: float | None = None
    lanes: int | None = None
    direction: str = ""  # `forward` or `backward` along its OpenStreetMap way
    closed_by: str = ""  # what keeps cars off it, though other traffic may pass

    @property
    def is_major(self) -> bool:
        return self.road_class.startswith(tags.MAJOR_CLASSES)


@dataclass
class RawNetwork:
    name: str = "map"
    credit: str = ""
    nodes: dict[Hashable, Point] = field(default_factory=dict)
    signals: dict[Hashable, str] = field(default_factory=dict)  # the direction that each is for, if only one
    barriers: dict[Hashable, tags.Barrier] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    has_shape_nodes: bool = False  # most nodes only shape a road, so the junctions are still to be found
    notes: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # each becomes a note, unless it is 0

    def mark_node(self, node: Hashable, node_tags: Tags) -> None:
        """Record the signal or the barrier that stands on a node."""
        if tags.is_signal(node_tags):
            self.signals[node] = tags.signal_direction(node_tags)
        if barrier := tags.barrier(node_tags):
            self.barriers[node] = barrier


def lanes_and_closure(way: Tags, direction: str, *, two_way: bool) -> tuple[int | None, str]:
    """A link's `lanes` and `closed_by`, from the tags of its way."""
    two_way = two_way and not tags.closure(way, tags.OPPOSITE[direction]).startswith("oneway")
    lanes = car_lanes(way, direction, two_way=two_way)
    no_lanes = "lanes that are not for cars" if lanes == 0 else ""
    return lanes or None, tags.closure(way, direction) or no_lanes


def length_km(shape: list[Point]) -> float:
    """The length of a line of points, along great circles."""
    return sum(_haversine_degrees(*a, *b) for a, b in pairwise(shape)) * KM_PER_DEGREE


def _haversine_degrees(lat0: float, lon0: float, lat1: float, lon1: float) -> float:
    north, east = math.sin(math.radians(lat1 - lat0) / 2), math.sin(math.radians(lon1 - lon0) / 2)
    chord = north**2 + math.cos(math.radians(lat0)) * math.cos(math.radians(lat1)) * east**2
    return math.degrees(2 * math.asin(math.sqrt(min(1.0, chord))))
