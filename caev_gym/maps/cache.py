"""Networks that took long to parse or download, kept in the user's cache."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ..files import cache_dir
from . import store
from .network import Network


def cached(kind: str, key: str, name: str, make: Callable[[], Network]) -> Network:
    """The network stored under a key, or else a new one. An entry that is in any way wrong is replaced."""
    folder = cache_dir(kind)
    if folder is None:
        return replace(make(), name=name)
    path = folder / f"{_hash(key)}.npz"
    with suppress(Exception):  # a damaged archive fails in a dozen ways
        stored = store.load(path)
        if stored.name == _seal(key, stored):
            return replace(stored, name=name)
    network = make()
    with suppress(OSError):
        store.save(replace(network, name=_seal(key, network)), path)
    return replace(network, name=name)


def _seal(key: str, network: Network) -> str:
    """Stored in place of the name, it ties an entry's content to its key."""
    return _hash(key + network.digest)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]
