"""Loading a `Network` from a name, a file or a graph."""

import logging
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..caches import cache_dir
from ..errors import InputError, suggest
from ..files import user_path
from . import store
from .network import Network
from .readers.source import errors_named

if TYPE_CHECKING:
    import networkx as nx

BUNDLED_MAPS = {
    "monaco": "Monaco, a coastal town, from OpenStreetMap.",
    "coquimbo": "Coquimbo and La Serena in Chile, a whole city, from OpenStreetMap through AequilibraE.",
    "berlin": "Adlershof, a part of Berlin, from OpenStreetMap through SUMO.",
    "brunswick": "A northern part of Brunswick in Germany, from OpenStreetMap through SUMO.",
    "denver": "Downtown Denver, from OpenStreetMap through HIVE.",
    "helsinki": "The centre of Helsinki, from OpenStreetMap.",
    "kotka": "A suburb of Kotka in Finland, from OpenStreetMap.",
    "manhattan": "All of Manhattan, from OpenStreetMap through HIVE.",
    "nauru": "The island of Nauru, from OpenStreetMap through AequilibraE.",
}

_log = logging.getLogger("caev_gym")


def load_network(source: "str | os.PathLike[str] | nx.Graph[Any] | Network") -> Network:
    """Read the roads of a bundled map, a map file, or a NetworkX or OSMnx graph.

    Args:
        source: A bundled name such as `"monaco"`, a path, a graph or a `Network`. A file may be OpenStreetMap
            XML or PBF, GraphML or a SUMO network, and is known by its content.

    Returns:
        The roads that cars may use. Its `notes` say what was dropped or assumed.

    Raises:
        InputError: The file is missing, damaged, too large or of another format, or holds no road for cars.
    """
    if isinstance(source, Network):
        return source
    if isinstance(source, str) and source in BUNDLED_MAPS:
        return _bundled(source)
    if isinstance(source, str | os.PathLike):
        network = _from_file(user_path(source))
        log_new_notes(network, "maps")
    else:
        network = _from_graph(source)
        log_notes(network)
    return network


def log_notes(network: Network) -> None:
    for note in network.notes:
        _log.info("%s: %s", network.name, note)


def log_new_notes(network: Network, cache_kind: str) -> None:
    """Log a map's notes, unless a mark in the cache says that the user has been shown them."""
    if not network.notes or not _log.isEnabledFor(logging.INFO):
        return
    if folder := cache_dir(cache_kind):
        mark = folder / f"{store.short_hash(network.digest + repr(network.notes))}.noted"
        if mark.exists():
            return
        with suppress(OSError):
            mark.touch()
    log_notes(network)
    _log.info("%s: Later runs leave these notes out. In Python they are in `network.notes`.", network.name)


@cache
def _bundled(name: str) -> Network:
    return store.load(Path(__file__).with_name("data") / f"{name}.npz")


def _from_file(path: Path) -> Network:
    if not os.path.exists(path):  # noqa: PTH110 (the method raises on a name that is too long)
        hint = "Check the path." if path.suffix else suggest(path.name, BUNDLED_MAPS)
        raise InputError(f"{path}: there is no such file or bundled map. {hint}")
    from .readers.formats import read_file

    return read_file(path)


def _from_graph(source: object) -> Network:
    import networkx as nx

    from .build import build
    from .readers import graph

    if not isinstance(source, nx.Graph):
        raise InputError(f"a map is a bundled name, a path or a NetworkX graph, not {type(source).__name__}.")
    with errors_named("the graph"):
        return build(graph.read_graph(graph.from_networkx(source)))
