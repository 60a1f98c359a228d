"""Send a map file to the reader for its content, unless the result is cached."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...caches import cache_dir
from ...waits import waiting
from .. import store
from ..build import build
from ..network import Network
from . import source, xml_stream
from .graphml import GraphmlHandler
from .osm import OsmHandler, read_extract
from .sumo import SumoHandler

CACHED_FROM_BYTES = 100_000

_HANDLERS: dict[str, Any] = {"osm": OsmHandler, "graphml": GraphmlHandler, "net": SumoHandler}


def read_file(path: Path) -> Network:
    name = path.name.partition(".")[0] or "map"
    with source.errors_named(path):
        source.require_small_file(path)
        if path.stat().st_size < CACHED_FROM_BYTES:
            return replace(_parse(path), name=name)
        with path.open("rb") as file:
            key = hashlib.file_digest(file, "sha256").hexdigest()
        return replace(store.cached(cache_dir("maps"), key, lambda: _parse(path)), name=name)


@waiting("Reading the map")
def _parse(path: Path) -> Network:
    if source.is_pbf(path):
        from .osm_pbf import read_pbf

        return build(read_extract(read_pbf(path)))
    return build(xml_stream.parse(path, _HANDLERS).raw_network())
