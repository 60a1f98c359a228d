"""OpenStreetMap's nodes and ways as roads, whichever format they came in."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ... import limits
from .. import tags
from ..raw_network import OSM_CREDIT, Link, Point, RawNetwork, length_km

AMENITIES = ("charging_station", "parking")
MAX_ROAD_NODES = 4 * limits.LINKS  # counted before the pieces between them are merged into links


class Element(NamedTuple):
    """A way, or a node taken as a way of one node."""

    id: int
    nodes: list[int]
    tags: dict[str, str]


@dataclass
class Extract:
    """The part of a file that we use. Readers offer it each element, then place the nodes that it needs."""

    roads: dict[int, Element] = field(default_factory=dict)
    signals: set[int] = field(default_factory=set)
    amenities: list[Element] = field(default_factory=list)
    points: dict[int, Point] = field(default_factory=dict)
    other_ways: int = 0
    closed_ways: int = 0
    road_nodes: int = 0

    def add_node(self, node: Element) -> None:
        if tags.is_signal(node.tags):
            self.signals.add(node.id)
        if node.tags.get("amenity") in AMENITIES:
            self.amenities.append(node)

    def add_way(self, way: Element) -> None:
        if way.tags.get("amenity") in AMENITIES:
            self.amenities.append(way)
        if "highway" not in way.tags:
            return
        if way.tags["highway"] not in tags.CLASS_SPEED_KMH or way.tags.get("area") == "yes":
            self.other_ways += 1
        elif tags.bars_cars(way.tags):
            self.closed_ways += 1
        else:
            self.roads[way.id] = way
            self.road_nodes += len(way.nodes)
            limits.require_at_most("nodes on roads", self.road_nodes, MAX_ROAD_NODES)

    def needed_nodes(self) -> set[int]:
        return {node for element in (*self.roads.values(), *self.amenities) for node in element.nodes}


def draft_roads(extract: Extract) -> RawNetwork:
    """A link for each step from node to node, in the order of the ids, so that the format does not matter."""
    draft = RawNetwork(credit=OSM_CREDIT, signals={*extract.signals}, raw=True)
    draft.nodes.update(sorted(extract.points.items()))
    draft.counts["Ways dropped, as they are paths, tracks, service roads or the like: {}."] = (
        extract.other_ways
    )
    draft.counts["Ways dropped, as they are private or closed to cars: {}."] = extract.closed_ways
    for _, way in sorted(extract.roads.items()):
        clipped = any(node not in extract.points for node in way.nodes)
        draft.counts["Ways cut short, as the file lacks some of their nodes: {}."] += clipped
        draft.links.extend(_pieces(way, extract.points))
    return draft


def _pieces(way: Element, points: dict[int, Point]) -> Iterator[Link]:
    directions = tags.directions(way.tags)
    for direction in directions:
        speed_kmh = tags.speed_kmh(way.tags, direction)
        lanes = tags.lanes(way.tags, direction, two_way=len(directions) == 2)
        for tail, head in pairwise(way.nodes if direction == "forward" else way.nodes[::-1]):
            if tail != head and tail in points and head in points:
                shape = [points[tail], points[head]]
                yield Link(tail, head, length_km(shape), shape, way.tags["highway"], speed_kmh, lanes)
