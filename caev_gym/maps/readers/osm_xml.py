"""Read OpenStreetMap XML. Osmium would keep what JOSM marks as deleted."""

from array import array

import numpy as np

from ...errors import InputError
from ..raw_network import RawNetwork
from .osm import Element, Extract, read_extract
from .xml_stream import Handler

_ELEMENTS = {"node": Extract.add_node, "way": Extract.add_way, "relation": Extract.add_relation}


class OsmHandler(Handler):
    def __init__(self) -> None:
        self.extract = Extract()
        self.element: Element | None = None  # the one that is open
        self.remark: str | None = None
        self.ids, self.lat_lon = array("q"), array("d")  # of every node, since the ways come later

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
            self.extract.points = dict(
                zip(ids[needed].tolist(), map(tuple, lat_lon[needed].tolist()), strict=True)
            )

    def raw_network(self) -> RawNetwork:
        return read_extract(self.extract)
