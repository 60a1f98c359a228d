"""What every reader fills in: roads as the source has them, before they become a `Network`."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

from .network import KM_PER_DEGREE

Point: TypeAlias = tuple[float, float]  # lat, lon

OSM_CREDIT = "© OpenStreetMap contributors"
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


@dataclass
class RawNetwork:
    name: str = "map"
    credit: str = ""
    nodes: dict[Hashable, Point] = field(default_factory=dict)
    signals: set[Hashable] = field(default_factory=set)
    links: list[Link] = field(default_factory=list)
    raw: bool = False  # most nodes only shape a road, so the junctions are still to be found
    notes: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # of each note that has a `{}` for its number

    def all_notes(self) -> tuple[str, ...]:
        counted = (note.format(f"{count:,}") for note, count in self.counts.items() if count)
        return (*self.notes, *counted)


def length_km(shape: list[Point]) -> float:
    """Along great circles."""
    return sum(_haversine_degrees(*a, *b) for a, b in pairwise(shape)) * KM_PER_DEGREE


def _haversine_degrees(lat0: float, lon0: float, lat1: float, lon1: float) -> float:
    north, east = math.sin(math.radians(lat1 - lat0) / 2), math.sin(math.radians(lon1 - lon0) / 2)
    chord = north**2 + math.cos(math.radians(lat0)) * math.cos(math.radians(lat1)) * east**2
    return math.degrees(2 * math.asin(math.sqrt(min(1.0, chord))))
