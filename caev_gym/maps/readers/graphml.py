"""Read GraphML as a stream. NetworkX would hold the whole document, and merge edges that share an id."""

from ... import limits
from .. import tags
from ..raw_network import RawNetwork
from .graph import Edge, Graph, read_graph
from .xml_stream import Handler

_MAX_KEYS = 10_000
_MAX_VALUE_LETTERS = 1_000_000
_MAX_DEFAULT_LETTERS = 2_000  # in all, since every node or edge gets a copy


class GraphmlHandler(Handler):
    def __init__(self) -> None:
        self.graph = Graph()
        self.directed = True
        self.names: dict[str, str] = {}  # of the attributes, by the id of their key
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}, "all": {}}
        self.last_key = ("all", "")  # what it is for, and its name
        self.owners: list[dict[str, str]] = [self.graph.tags]  # the attributes of each open element
        self.target: tuple[dict[str, str], str] | None = None  # where text goes

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "data":
            self._collect(self.owners[-1], self.names.get(attributes["key"], attributes["key"].lower()))
        elif name == "node":
            self.graph.nodes[attributes["id"]] = self._open("node")
            limits.require_at_most("nodes", len(self.graph.nodes), 2 * limits.LINKS)
        elif name == "edge":
            directed = attributes["directed"] in ("true", "1") if "directed" in attributes else self.directed
            edge = Edge(attributes["source"], attributes["target"], self._open("edge"), directed)
            self.graph.edges.append(edge)
            limits.require_at_most("links", len(self.graph.edges), limits.LINKS)
        elif name == "key":
            self.names[attributes["id"]] = attributes.get("attr.name", attributes["id"]).lower()
            self.last_key = (attributes.get("for", "all"), self.names[attributes["id"]])
            limits.require_at_most("attributes", len(self.names), _MAX_KEYS)
        elif name == "default":
            self._collect(self.defaults.setdefault(self.last_key[0], {}), self.last_key[1])
        elif name == "graph":
            self.directed = attributes.get("edgedefault") != "undirected"
        elif name == "Geometry" and (y := tags.number(attributes.get("y"))) is not None:
            self.owners[-1].setdefault("x", attributes["x"])  # yEd's drawing, whose y points down
            self.owners[-1].setdefault("y", str(-y))

    def _open(self, kind: str) -> dict[str, str]:
        self.owners.append(self.defaults["all"] | self.defaults[kind])
        return self.owners[-1]

    def _collect(self, owner: dict[str, str], name: str) -> None:
        owner[name] = ""
        self.target = (owner, name)

    def text(self, text: str) -> None:
        if self.target:
            owner, name = self.target
            if len(owner[name]) < _MAX_VALUE_LETTERS:
                owner[name] += text

    def end(self, name: str) -> None:
        self.target = None
        if name in ("node", "edge"):
            self.owners.pop()
        elif name == "default":
            letters = sum(len(key + value) for each in self.defaults.values() for key, value in each.items())
            limits.require_at_most("letters in default values", letters, _MAX_DEFAULT_LETTERS)

    def raw_network(self) -> RawNetwork:
        return read_graph(self.graph)
