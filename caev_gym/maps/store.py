"""A `Network` as one compact `.npz` file, which runs no code when it is read."""

import json
from pathlib import Path

import numpy as np

from ..files import whole_file
from .network import Network

FORMAT = 1

_ARRAYS = (
    *("node_ids", "lat", "lon", "signalised", "tail", "head", "length_km", "free_speed_kmh"),
    *("lanes", "major", "shape_start", "shape_points"),
)


def save(network: Network, path: Path) -> None:
    about = {"format": FORMAT, "name": network.name, "credit": network.credit, "notes": network.notes}
    arrays = {name: getattr(network, name) for name in _ARRAYS}
    with whole_file(path) as scratch:
        np.savez_compressed(scratch, about=json.dumps(about), **arrays)


def load(path: Path) -> Network:
    """Raises if the file is of another format or damaged: each array has a checksum in the archive."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        about = json.loads(stored["about"].item())
        if about["format"] != FORMAT:
            raise ValueError(f"{path} has format {about['format']}, and this release reads {FORMAT}.")
        arrays = {name: stored[name] for name in _ARRAYS}
    return Network(**arrays, name=about["name"], credit=about["credit"], notes=tuple(about["notes"]))
