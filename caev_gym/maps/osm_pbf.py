"""Read `.osm.pbf` through osmium."""

import os
from pathlib import Path

import osmium
from osmium.filter import KeyFilter
from osmium.osm import NODE, WAY

from ..errors import InputError
from .osm import Element, Extract


def read_pbf(path: Path) -> Extract:
    try:
        # A relative name that begins with "http:" would make osmium fetch it.
        return _read(osmium.io.File(os.fspath(path.absolute()), "pbf"))
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"the file is damaged or cut short ({error}). Download it again.") from None


def _read(file: osmium.io.File) -> Extract:
    extract = Extract()
    for item in osmium.FileProcessor(file, NODE | WAY).with_filter(KeyFilter("highway", "amenity")):
        if isinstance(item, osmium.osm.Way) and item.visible:
            extract.add_way(Element(item.id, [node.ref for node in item.nodes], dict(item.tags)))
        elif isinstance(item, osmium.osm.Node) and item.visible:
            extract.add_node(Element(item.id, [item.id], dict(item.tags)))
    _place_nodes(file, extract)
    return extract


def _place_nodes(file: osmium.io.File, extract: Extract) -> None:
    needed = extract.needed_nodes()
    for node in osmium.FileProcessor(file, NODE):
        if node.id in needed and isinstance(node, osmium.osm.Node) and node.location.valid():
            extract.points[node.id] = (node.lat, node.lon)
