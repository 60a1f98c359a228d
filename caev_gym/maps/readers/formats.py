"""Send a map file to the reader for its content, unless the result is cached."""

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path

from ...errors import InputError
from ..build import build
from ..cache import cached
from ..network import Network
from . import source, xml_stream
from .graphml import GraphmlHandler
from .osm import draft_roads
from .osm_xml import OsmHandler
from .sumo import SumoHandler

CACHED_FROM_BYTES = 100_000


def read_file(path: Path) -> Network:
    name = path.name.partition(".")[0] or "map"
    with source.blaming(path):
        source.require_small_file(path)
        if path.stat().st_size < CACHED_FROM_BYTES:
            return replace(_parse(path), name=name)
        with path.open("rb") as file:
            key = hashlib.file_digest(file, "sha256").hexdigest() + _readers_digest()
        return cached("maps", key, name, lambda: _parse(path))


def _parse(path: Path) -> Network:
    if source.is_pbf(path):
        from .osm_pbf import read_pbf

        return build(draft_roads(read_pbf(path)))
    return build(xml_stream.parse(path, _handler).draft())


def _handler(root: str) -> OsmHandler | GraphmlHandler | SumoHandler:
    match root:
        case "osm":
            return OsmHandler()
        case "graphml":
            return GraphmlHandler()
        case "net":
            return SumoHandler()
    raise InputError(f"it is not a map: its root element is {root[:40]!r}. {source.FORMATS}")


@cache
def _readers_digest() -> str:
    """So that a release which reads differently does not trust what an earlier one cached."""
    code = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(code).hexdigest()
