"""Read `.osm.pbf` through osmium."""

from pathlib import Path

import osmium
from osmium.filter import KeyFilter
from osmium.osm import NODE, RELATION, WAY

from ...errors import InputError
from . import source
from .osm import Element, Extract

_DATA_SIZE_FIELD, _RAW_SIZE_FIELD = 3, 2  # of the format's BlobHeader and Blob
_MAX_HEADER_BYTES = 2**16


def read_pbf(path: Path) -> Extract:
    _check_blocks(path)
    try:
        # Osmium would fetch a relative name that begins like a URL.
        return _read(osmium.io.File(str(path.absolute()), "pbf"))
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise source.damaged(error) from None


def _read(file: osmium.io.File) -> Extract:
    extract = Extract()
    wanted = KeyFilter("highway", "amenity", "barrier", "type")
    for item in osmium.FileProcessor(file, NODE | WAY | RELATION).with_filter(wanted):
        if isinstance(item, osmium.osm.Way) and item.visible:
            extract.add_way(Element(item.id, [node.ref for node in item.nodes], dict(item.tags)))
        elif isinstance(item, osmium.osm.Node) and item.visible:
            extract.add_node(Element(item.id, [item.id], dict(item.tags)))
        elif isinstance(item, osmium.osm.Relation) and item.visible:
            extract.add_relation(Element(item.id, [], dict(item.tags)))
    # Osmium's own lookups take no negative ids, and its id filter takes a gigabyte.
    needed = extract.needed_nodes()
    for node in osmium.FileProcessor(file, NODE):
        if node.id in needed and isinstance(node, osmium.osm.Node) and node.location.valid():
            extract.points[node.id] = (node.lat, node.lon)
    return extract


def _check_blocks(path: Path) -> None:
    """Add up the unpacked sizes that the blocks declare, and that osmium holds them to."""
    unpacked_bytes = 0
    with path.open("rb") as file:
        while prefix := file.read(4):
            header = file.read(min(int.from_bytes(prefix), _MAX_HEADER_BYTES))
            size = _integer_field(header, _DATA_SIZE_FIELD)
            if not size or file.tell() + size > path.stat().st_size:
                raise source.damaged("a block is incomplete")
            unpacked_bytes += max(size, _integer_field(file.read(size), _RAW_SIZE_FIELD))
            source.require_size(path, unpacked_bytes)


def _integer_field(message: bytes, field: int) -> int:
    """An integer of a Protocol Buffers message of integers and byte strings, or 0 if it is not there."""
    found = at = 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key & 7:  # a byte string, of that length
            at += value
        elif key >> 3 == field:
            found = value
        elif key == 0:
            raise source.damaged("a block is unreadable")
    return found


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = 0
    for i, byte in enumerate(message[at : at + 10]):
        value |= (byte & 0x7F) << 7 * i
        if byte < 0x80:
            return value, at + i + 1
    raise source.damaged("a block is unreadable")
