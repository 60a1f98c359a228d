"""Read a SUMO network through sumolib."""

import math
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from .. import tags
from ..raw_network import LEFT_HAND_NOTE, MAX_LENGTH_M, OSM_CREDIT, Link, RawNetwork
from . import coordinates
from .xml_stream import Handler

_READ = ("net", "location", "edge", "lane", "junction")


class SumoHandler(Handler):
    def __init__(self) -> None:
        try:
            from sumolib.net import NetReader
        except ImportError:
            raise InputError(
                'reading a SUMO network needs sumolib. In a clone of caev-gym, run: pip install ".[sumo]"'
            ) from None
        self.reader = NetReader(withConnections=False, withFoes=False)
        self.net = self.reader.getNet()
        self.location: dict[str, str] = {}
        self.is_left_hand = False
        self.connections: set[tuple[str | None, str | None]] = set()  # from edge to edge
        self.has_internal_lanes = False
        self.custom_lengths: set[str] = set()  # the edges that state their own

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "net":
            self.is_left_hand = attributes.get("lefthand", "").lower() in ("true", "1")
        if name == "location":
            self.location = attributes
        if name == "connection":
            self.connections.add((attributes.get("from"), attributes.get("to")))
        if name == "edge" and not attributes.get("function") and not {"from", "to"} <= attributes.keys():
            raise InputError(
                f"edge {attributes['id']!r} lacks its `from` or `to`. Build it again with netconvert."
            )
        if name == "edge" and attributes.get("function") == "internal":
            self.has_internal_lanes = True
        if name == "edge" and "length" in attributes:
            self.custom_lengths.add(attributes["id"])
        if name in _READ:
            self.reader.startElement(name, attributes)
        if name == "edge":
            limits.require_at_most("links", len(self.net.getEdges()), limits.LINKS)

    def end(self, name: str) -> None:
        if name == "edge":
            self.reader.endElement(name)

    def raw_network(self) -> RawNetwork:
        raw = RawNetwork(notes=[LEFT_HAND_NOTE] if self.is_left_hand else [])
        edges = [edge for edge in self.net.getEdges() if _car_lanes(edge)]
        raw.counts["Edges dropped, as no lane is open to cars"] = len(self.net.getEdges()) - len(edges)
        if not edges:
            return raw
        nodes = self.net.getNodes()
        for node in nodes:
            if node.getType() is None:
                raise InputError(f"junction {node.getID()!r} is not listed. Build it again with netconvert.")
        xy = np.array([node.getCoord() for node in nodes])
        locate = self._locator(raw, xy)
        raw.nodes = dict(zip((node.getID() for node in nodes), coordinates.points(locate, xy), strict=True))
        raw.signals = {node.getID(): "" for node in nodes if node.getType().startswith("traffic_light")}
        raw.links = [_link(edge, self._length_m(edge), raw, locate) for edge in edges]
        if any(edge.getType().startswith("highway.") for edge in edges):
            raw.credit = OSM_CREDIT
        note = "Turn restrictions ignored, so that vehicles may turn where SUMO has no connection"
        raw.counts[note] = self._missing_turns(edges) if self.connections else 0
        return raw

    def _length_m(self, edge: Any) -> float:
        """An edge's length from the centre of one junction to the centre of the next.

        Lanes stop at a junction's rim, and internal lanes lead across. A custom length already
        covers the whole way, as does every length in a network without internal lanes.
        """
        length_m: float = _car_lanes(edge)[0].getLength()
        if not 0 <= length_m < MAX_LENGTH_M:
            raise InputError(f"edge {edge.getID()!r} has the length {length_m}. Give it in metres.")
        if not self.has_internal_lanes or edge.getID() in self.custom_lengths:
            return length_m
        whole_m = _drawn_m([edge.getFromNode().getCoord(), *_bends(edge), edge.getToNode().getCoord()])
        between_rims_m = fmean(_drawn_m(lane.getShape()) for lane in edge.getLanes())
        return max(0.0, round(length_m + whole_m - between_rims_m, 2))

    def _missing_turns(self, edges: list[Any]) -> int:
        """How many turns the network forbids. U-turns are not counted, since many networks have none."""
        for_cars = set(edges)
        return sum(
            (edge.getID(), onward.getID()) not in self.connections
            for edge in edges
            for onward in edge.getToNode().getOutgoing()
            if onward in for_cars and onward.getToNode() is not edge.getFromNode()
        )

    def _locator(self, raw: RawNetwork, xy: Any) -> coordinates.Locate:
        projection = self.location.get("projParameter", "!")
        if projection in ("!", "-", ".", ""):
            return coordinates.from_metres(raw, xy)
        offset = [tags.number(part) for part in self.location["netOffset"].split(",")[:2]]
        if len(offset) < 2 or None in offset:
            raise InputError("netOffset: expected two numbers. Build it again with netconvert.")
        locate = coordinates.from_crs(projection)
        return lambda points: locate(points - np.array(offset))


def _car_lanes(edge: Any) -> list[Any]:
    return [lane for lane in edge.getLanes() if lane.allows("passenger")]


def _bends(edge: Any) -> list[tuple[float, float]]:
    """The inner points of an edge's middle lane, in the network's metres."""
    lanes = _car_lanes(edge)
    return [point[:2] for point in lanes[len(lanes) // 2].getShape()[1:-1]]


def _drawn_m(points: list[tuple[float, float]]) -> float:
    return sum(math.dist(start, end) for start, end in pairwise(points))


def _link(edge: Any, length_m: float, raw: RawNetwork, locate: coordinates.Locate) -> Link:
    lanes = _car_lanes(edge)
    tail, head = edge.getFromNode().getID(), edge.getToNode().getID()
    speed_kmh = round(3.6 * max(lane.getSpeed() for lane in lanes), 1)
    bends = coordinates.points(locate, _bends(edge))
    kind, _, road_class = edge.getType().partition("|")[0].partition(".")
    if kind != "highway":
        raw.counts["Edges without a road class, taken as main roads if they have two lanes"] += 1
        road_class = "tertiary" if len(lanes) > 1 else "residential"
    shape = [raw.nodes[tail], *bends, raw.nodes[head]]
    usable_kmh = speed_kmh if 1 <= speed_kmh <= tags.MAX_SPEED_KMH else None
    return Link(tail, head, length_m / 1000, shape, road_class, usable_kmh, len(lanes))
