"""A graph with attributes, from NetworkX or GraphML, as roads."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from .. import tags
from ..raw_network import MAX_LENGTH_M, OSM_CREDIT, Link, Point, RawNetwork, lanes_and_closure, length_km
from ..tags import Tags
from . import coordinates

_DEGREE_KEYS = (("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat"))
_FOOTWAYS = frozenset({"footway", "pedestrian", "steps", "cycleway"})
_YES, _NO = {"true", "yes", "1", "1.0"}, {"false", "no", "0", "0.0"}


class Edge(NamedTuple):
    tail: Hashable
    head: Hashable
    tags: Tags
    directed: bool
    is_way: bool = False  # it runs along an OpenStreetMap way, whose own tags say how it is driven


@dataclass
class Graph:
    tags: dict[str, Any] = field(default_factory=dict)
    nodes: dict[Hashable, Tags] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)


def from_networkx(graph: Any) -> Graph:
    edges = [Edge(u, v, _lower(data), graph.is_directed()) for u, v, data in graph.edges(data=True)]
    return Graph(_lower(graph.graph), {node: _lower(data) for node, data in graph.nodes(data=True)}, edges)


def _lower(attributes: dict[Any, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in attributes.items()}


def read_graph(graph: Graph) -> RawNetwork:
    raw = RawNetwork(name=str(graph.tags.get("name") or "map"), has_shape_nodes=_is_unsimplified(graph))
    edges = _car_edges(graph.edges, raw)
    if not edges:
        return raw
    locate = _place_nodes(graph, edges, raw)
    for node in raw.nodes:
        raw.mark_node(node, graph.nodes[node])
    for edge in edges:
        raw.links.extend(_links(edge, raw, locate))
    note = "Links dropped, as they are reversible, for deliveries only, or closed to cars in that direction"
    raw.counts[note] = sum(bool(link.closed_by) for link in raw.links)
    attributes = (*graph.nodes.values(), *(edge.tags for edge in edges))
    raw.credit = OSM_CREDIT if any("osmid" in each for each in attributes) else ""
    return raw


def _is_unsimplified(graph: Graph) -> bool:
    """Whether a graph still has its shape nodes. Early OSMnx did not always mark or sign simplified ones."""
    if mark := tags.values(graph.tags.get("simplified")):
        return mark[0] in _NO
    signed = str(graph.tags.get("created_with")).startswith("OSMnx")
    return signed and not any("geometry" in edge.tags for edge in graph.edges)


def _car_edges(edges: list[Edge], raw: RawNetwork) -> list[Edge]:
    """The edges that cars may use.

    A simplified graph without footways was filtered by its author, who saw tags that it no longer has.
    So there a path or `access=no` gets the benefit of the doubt.
    """
    carless = tags.CARLESS_CLASSES
    kept = [edge for edge in edges if not _only(edge, carless) and not tags.bars_cars(edge.tags)]
    if not raw.has_shape_nodes and not any(_only(edge, _FOOTWAYS) for edge in edges):
        certain = len(kept)
        carless = carless - {"path"}
        kept = [edge for edge in edges if not _only(edge, carless) and not _is_private(edge.tags)]
        note = "Edges kept though tagged as paths or as restricted, since the graph was already filtered"
        raw.counts[note] = len(kept) - certain
    raw.counts["Edges dropped, as they are paths or closed to cars"] = len(edges) - len(kept)
    return kept


def _only(edge: Edge, classes: frozenset[str]) -> bool:
    own = tags.values(edge.tags.get("highway"))
    return bool(own) and classes.issuperset(own)


def _is_private(edge: Tags) -> bool:
    """Whether an edge is closed to cars by more than a general `access=no`, which often has exceptions."""
    general = tags.values(edge.get("access"))
    return tags.bars_cars(edge if "private" in general else {**edge, "access": None})


def _place_nodes(graph: Graph, edges: list[Edge], raw: RawNetwork) -> coordinates.Locate:
    """Fill in `raw.nodes`, and say how to place the shapes of links."""
    used = dict.fromkeys(node for edge in edges for node in edge[:2])
    for node in used:
        if node not in graph.nodes:
            raise InputError(f"an edge ends at node {node!r}, which is not listed. Add it, with x and y.")
    nodes = {node: attributes for node, attributes in graph.nodes.items() if node in used}
    crs = graph.tags.get("crs") if tags.values(graph.tags.get("crs")) not in ((), ("none",)) else None
    choices = (("x", "y"), *_DEGREE_KEYS) if crs else (*_DEGREE_KEYS, ("x", "y"))
    first = next(iter(nodes.values()))
    keys = next((pair for pair in choices if all(key in first for key in pair)), ("x", "y"))
    xy = np.array([_position(node, attributes, keys) for node, attributes in nodes.items()])
    if keys in _DEGREE_KEYS:
        locate: coordinates.Locate = coordinates.from_degrees
    elif crs:
        locate = coordinates.from_crs(crs)
    elif coordinates.on_earth(xy[:, ::-1]).all() and np.ptp(xy, axis=0).max() < 10:  # no town is 10° wide
        locate = coordinates.from_degrees
    else:
        locate = coordinates.from_metres(raw, xy)
    raw.nodes = dict(zip(nodes, coordinates.points(locate, xy), strict=True))
    return locate


def _position(node: Hashable, attributes: Tags, keys: tuple[str, str]) -> tuple[float, float]:
    x, y = (tags.number(attributes.get(key)) for key in keys)
    if x is None or y is None:
        raise InputError(
            f"node {node!r} has no number for {keys[x is not None]!r}. "
            "Give every node its coordinates, as x and y or as lon and lat."
        )
    return x, y


def _links(edge: Edge, raw: RawNetwork, locate: coordinates.Locate) -> Iterator[Link]:
    """The link of an edge, and its reverse if the edge is undirected and not marked as one-way."""
    tail, head, attributes, directed, is_way = edge
    oneway = set(tags.values(attributes.get("oneway")))
    both = not directed and not oneway & _YES
    if not directed and str(attributes.get("from")) == str(head):  # OSMnx keeps the direction there
        tail, head = head, tail
    shape = _shape(attributes.get("geometry"), raw.nodes[tail], raw.nodes[head], raw, locate)
    length = _length_km(edge, shape, raw)
    reversed_ = tags.values(attributes.get("reversed"))
    along, against = ("backward", "forward") if reversed_ == ("true",) else ("forward", "backward")
    runs = {along: (tail, head, shape), against: (head, tail, shape[::-1])}
    driven = tags.directions(attributes) if is_way else (along, against)[: 1 + both]
    two_way = len(driven) == 2 or (not is_way and bool(oneway & _NO))
    # OSMnx turns a one-way street without saying so, and a merged edge may run both along ways and against.
    is_oriented = is_way or both or (two_way and len(reversed_) == 1)
    for direction in driven:
        start, end, points = runs[direction]
        lanes, closure = lanes_and_closure(attributes, direction, two_way=two_way)
        may_be_open = not is_oriented and not tags.closure(attributes, tags.OPPOSITE[direction])
        if may_be_open or tags.bars_cars(attributes):  # barred, and yet `_car_edges` chose to keep it
            closure = ""
        road = tags.road_class(attributes), tags.speed_kmh(attributes, direction), lanes
        closed_by = closure and f"{closure} between nodes {tail} and {head}"
        yield Link(start, end, length, points, *road, direction if is_oriented else "", closed_by)


def _length_km(edge: Edge, shape: list[Point], raw: RawNetwork) -> float:
    stated = edge.tags.get("length")
    if not tags.values(stated):
        raw.counts["Edges without a length, measured along their shape"] += 1
        return length_km(shape)
    length_m = tags.number(stated)
    if length_m is None or not 0 <= length_m < MAX_LENGTH_M:
        raise InputError(
            f"the edge from {edge.tail!r} to {edge.head!r} has the length {str(stated)[:40]!r}. "
            "Give it in metres, or leave it out."
        )
    return length_m / 1000


def _shape(
    geometry: object, start: Point, end: Point, raw: RawNetwork, locate: coordinates.Locate
) -> list[Point]:
    """The bends of a Shapely line or its WKT, between the two junctions."""
    text = str(geometry).strip()
    if len(text) < len("LINESTRING"):  # one of the many ways to write that there is none
        return [start, end]
    try:
        pairs = re.sub(r"^LINESTRING[ ZM]*\(|\)$", "", text, flags=re.IGNORECASE).split(",")
        xy = [(float(x), float(y)) for x, y, *_ in map(str.split, pairs)]
        line = coordinates.points(locate, xy)
    except ValueError:
        raw.counts["Edges drawn straight, as their shape is unreadable"] += 1
        return [start, end]
    if length_km([line[0], start]) > length_km([line[-1], start]):
        line.reverse()
    return [start, *line[1:-1], end]
