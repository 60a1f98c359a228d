"""The `map` key: a bundled name, a file, a place to download, or roads that are already loaded."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from ..maps.load import BUNDLED_MAPS, load_network
from ..maps.network import Network
from .section import Name, Section, locate


class Download(Section):
    place: Name


def _source(value: Any) -> Any:
    if isinstance(value, str) and value in BUNDLED_MAPS:
        return value
    if isinstance(value, str | Path):
        return locate(value, Path.cwd())
    if isinstance(value, dict | Download):
        return Download.model_validate(value)
    if isinstance(value, Network) or hasattr(value, "edges"):
        return load_network(value)
    raise ValueError(f'give a bundled name, a file or {{ place = "Town, Country" }}, not {value!r}')


def _plain(source: Any) -> str | dict[str, str]:
    return source.model_dump() if isinstance(source, Download) else str(source)


MapSource = Annotated[str | Path | Download | Network, PlainValidator(_source), PlainSerializer(_plain)]


def open_map(source: MapSource) -> Network:
    try:
        if isinstance(source, Download):
            from ..maps.download.place import load_place  # slow to import

            return load_place(source.place)
        return load_network(source)
    except ValueError as error:
        raise ValueError(f"map: {error}") from None
