"""A `Network` as one `.npz` file, which runs no code when it is read, and the user's cache of such files."""

import hashlib
import json
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..caches import cache_key
from ..files import whole_file
from .network import Network

FORMAT = 1


def save(network: Network, path: Path) -> None:
    about = {key: getattr(network, key) for key in ("name", "credit", "notes", "cut_off")}
    with whole_file(path) as scratch:
        np.savez_compressed(scratch, about=json.dumps({"format": FORMAT} | about), **network._arrays())


def load(path: Path) -> Network:
    """Read a stored network. It raises if the file is of another format, or an array fails its checksum."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        about = json.loads(stored["about"].item())
        if (stored_format := about.pop("format")) != FORMAT:
            raise ValueError(f"{path} has format {stored_format}, and this release reads {FORMAT}.")
        arrays = {name: stored[name] for name in stored if name != "about"}
    return Network(**arrays, **about | {"notes": tuple(about["notes"])})


def cached(
    folder: Path | None,
    key: str,
    make: Callable[[], Network],
    lock: AbstractContextManager[None] | None = None,
) -> Network:
    """The network that this release stored under a key, or else a new one, which is then stored.

    Of the callers that share a `lock`, only the first makes it.
    """
    key = cache_key(make.__module__, key)
    if folder is None:
        return make()
    if network := look_up(folder, key):
        return network
    with lock or nullcontext():
        if (network := look_up(folder, key)) is None:
            network = make()
            with suppress(OSError):
                save(replace(network, name=_seal(key, network)), folder / f"{short_hash(key)}.npz")
    return network


def look_up(folder: Path, key: str) -> Network | None:
    """The entry under exactly this key, unless it is missing or in any way wrong."""
    with suppress(Exception):  # a damaged archive fails in a dozen ways
        stored = load(folder / f"{short_hash(key)}.npz")
        if stored.name == _seal(key, stored):
            return stored
    return None


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def _seal(key: str, network: Network) -> str:
    """A hash that ties an entry's content to its key. It is stored in place of the name."""
    return short_hash(key + network.digest)
