"""OpenStreetMap's nodes and ways as roads, whichever format they came in, and the reader of its XML."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError
from .. import tags
from ..raw_network import OSM_CREDIT, Link, Point, RawNetwork, lanes_and_closure, length_km
from .xml_stream import Handler

_AMENITIES = ("charging_station", "parking")
_MAX_ROAD_NODES = 4 * limits.LINKS  # counted before the pieces between them are merged into links


class Element(NamedTuple):
    """A way, a node taken as a way of one node, or a relation without its members."""

    id: int
    nodes: list[int]
    tags: dict[str, str]


@dataclass
class Extract:
    """The part of a file that we use. Readers offer it each element, then place the nodes that it needs."""

    roads: dict[int, Element] = field(default_factory=dict)
    tagged_nodes: dict[int, dict[str, str]] = field(default_factory=dict)  # signals and barriers
    amenities: list[Element] = field(default_factory=list)
    points: dict[int, Point] = field(default_factory=dict)
    other_ways: int = 0
    closed_ways: int = 0
    road_nodes: int = 0
    turn_restrictions: int = 0

    def add_node(self, node: Element) -> None:
        if tags.is_signal(node.tags) or "barrier" in node.tags:
            self.tagged_nodes[node.id] = node.tags
        if node.tags.get("amenity") in _AMENITIES:
            self.amenities.append(node)

    def add_way(self, way: Element) -> None:
        if way.tags.get("amenity") in _AMENITIES:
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
            limits.require_at_most("nodes on roads", self.road_nodes, _MAX_ROAD_NODES)

    def add_relation(self, relation: Element) -> None:
        self.turn_restrictions += tags.restricts_turns(relation.tags)

    def needed_nodes(self) -> set[int]:
        return {node for element in (*self.roads.values(), *self.amenities) for node in element.nodes}


def read_extract(extract: Extract) -> RawNetwork:
    """A link for each step from node to node, in the order of the ids, so that the format does not matter."""
    raw = RawNetwork(credit=OSM_CREDIT, has_shape_nodes=True)
    raw.nodes.update(sorted(extract.points.items()))
    for node, node_tags in extract.tagged_nodes.items():
        raw.mark_node(node, node_tags)
    raw.counts["Ways dropped, as they are paths, tracks, service roads or the like"] = extract.other_ways
    raw.counts["Ways dropped, as they are private or closed to cars"] = extract.closed_ways
    closed = "Ways that are reversible, for deliveries only, or closed to cars in one direction"
    for _, way in sorted(extract.roads.items()):
        clipped = any(node not in extract.points for node in way.nodes)
        raw.counts["Ways cut short, as the file lacks some of their nodes"] += clipped
        pieces = list(_pieces(way, extract.points))
        raw.counts[closed] += any(piece.closed_by for piece in pieces)
        raw.counts["Ways whose rules for certain times were ignored"] += tags.depends_on_time(way.tags)
        raw.links += pieces
    raw.counts["Turn restrictions ignored, so that vehicles may turn anywhere"] = extract.turn_restrictions
    return raw


def _pieces(way: Element, points: dict[int, Point]) -> Iterator[Link]:
    directions = tags.directions(way.tags)
    for direction in directions:
        speed_kmh = tags.speed_kmh(way.tags, direction)
        lanes, closure = lanes_and_closure(way.tags, direction, two_way=len(directions) == 2)
        road = way.tags["highway"], speed_kmh, lanes, direction, closure and f"{closure} on way {way.id}"
        for tail, head in pairwise(way.nodes if direction == "forward" else way.nodes[::-1]):
            if tail != head and tail in points and head in points:
                shape = [points[tail], points[head]]
                yield Link(tail, head, length_km(shape), shape, *road)


_ELEMENTS = {"node": Extract.add_node, "way": Extract.add_way, "relation": Extract.add_relation}


class OsmHandler(Handler):
    """Reads OpenStreetMap XML. Osmium would keep what JOSM marks as deleted."""

    def __init__(self) -> None:
        self.extract = Extract()
        self.element: Element | None = None  # the one that is open
        self.remark: str | None = None
        self.ids = array("q")  # of every node, since the ways come later
        self.lat_lon = array("d")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _ELEMENTS:
            deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
            self.element = None if deleted else Element(int(attributes["id"]), [], {})
            if self.element and name == "node":
                self._add_node(self.element, self.element.id, attributes)
        elif self.element and name == "nd" and "ref" in attributes:
            self._add_node(self.element, int(attributes["ref"]), attributes)
        elif self.element and name == "tag":
            self.element.tags[attributes["k"]] = attributes.get("v", "")
        elif name == "remark":
            self.remark = ""

    def _add_node(self, element: Element, node: int, attributes: dict[str, str]) -> None:
        if abs(node) >= 2**63:
            raise ValueError("a node's id is too long")
        element.nodes.append(node)
        if "lat" in attributes:  # also on a way's nodes, after Overpass's `out geom`
            lat, lon = float(attributes["lat"]), float(attributes["lon"])
            if not (abs(lat) <= 90 and abs(lon) <= 180):
                raise ValueError(f"node {node} has latitude {lat} and longitude {lon}")
            self.ids.append(node)
            self.lat_lon.extend((lat, lon))

    def text(self, text: str) -> None:
        if self.remark is not None:
            self.remark = (self.remark + text)[:200]

    def end(self, name: str) -> None:
        if name in _ELEMENTS:
            if self.element and self.element.tags:
                _ELEMENTS[name](self.extract, self.element)
            self.element = None
        elif name == "remark":
            if self.remark and "error" in self.remark:
                raise InputError(f"Overpass stopped early: {self.remark.strip()!r}. Download it again.")
            self.remark = None
        elif name == "osm":
            ids, lat_lon = np.asarray(self.ids), np.asarray(self.lat_lon).reshape(-1, 2)
            needed = np.isin(ids, np.fromiter(self.extract.needed_nodes(), np.int64))
            points = map(tuple, lat_lon[needed].tolist())
            self.extract.points = dict(zip(ids[needed].tolist(), points, strict=True))

    def raw_network(self) -> RawNetwork:
        return read_extract(self.extract)
