"""Keeping what is slow to work out, in the user's cache folder or in memory."""

import gc
import hashlib
import os
import re
import sys
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import nullcontext, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from platformdirs import user_cache_path

from .files import whole_file
from .waits import waiting

Value = TypeVar("Value")

_FROM_IMPORT = re.compile(rb"^ *from (\.*)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_dir(*parts: str) -> Path | None:
    """A writable folder in the user's cache (or under `CAEV_GYM_CACHE`), or None if there is none."""
    folder = Path(os.environ.get("CAEV_GYM_CACHE") or user_cache_path("caev-gym"), *parts)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def cache_key(module: str, *inputs: object) -> str:
    """The key of what a module works out from these inputs, each of which is hashed by its `repr`.

    It changes with the module's source and with that of all that it imports from our packages.
    """
    return digest([_code_digest(module), repr(inputs).encode()])[:32]


def digest(contents: Iterable[bytes]) -> str:
    """A hash of files' contents, which is the same whichever way their lines end."""
    return hashlib.sha256(b"\0".join(contents).replace(b"\r\n", b"\n")).hexdigest()


@cache
def _code_digest(module: str) -> bytes:
    return digest(map(_file_digest, sorted(_source_files(module)))).encode()


@cache
def _file_digest(file: Path) -> bytes:
    return digest([_source(file)]).encode()


def _source_files(module: str) -> set[Path]:
    """The files of a loaded module and of all that it imports, in turn, from its own package or ours."""
    found: set[Path] = set()
    waiting = [Path(str(sys.modules[module].__file__))]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imports_of(file)
    return found


@cache
def _imports_of(file: Path) -> list[Path]:
    """The files that this one names in `from` statements. `ast` would take a fifth of a second for all."""
    paths = []
    for dots, module, names in _FROM_IMPORT.findall(_source(file)):
        parts = module.decode().split(".")
        if dots:
            path = file.parents[len(dots) - 1].joinpath(*parts)
        elif parts[0] == __package__:
            path = Path(__file__).parent.joinpath(*parts[1:])
        else:
            continue
        paths.append(path)
        if path.is_dir():
            paths += [path / name for name in re.findall(r"\w+", names.decode())]
    files = [file for path in paths for file in (path / "__init__.py", path.with_suffix(".py"))]
    return [file for file in files if file.is_file()]


@cache
def _source(file: Path) -> bytes:
    """A file as it was when first asked for, which for a kernel is when it was imported."""
    return file.read_bytes()


def cached_arrays(
    kind: str, key: str, names: Sequence[str], compute: Callable[[], Sequence[Any]]
) -> list[Any]:
    """The arrays of these names from the user's cache, or else from `compute`, which are then kept there."""
    folder = cache_dir(kind)
    if folder is None:
        return list(compute())
    path = folder / f"{key}.npz"
    with suppress(Exception), np.load(path) as stored:  # it may be missing, or damaged in any way
        return [stored[name] for name in names]
    arrays = list(compute())
    with suppress(OSError), whole_file(path) as scratch:
        np.savez(scratch, **dict(zip(names, arrays, strict=True)))
    return arrays


class MemoryCache:
    """Keeps the values that were used last, up to a number of bytes. The very last is kept at any size.

    If a value can take seconds to build, `job` names that wait.
    """

    def __init__(self, most_bytes: int, job: str = "") -> None:
        self.most_bytes = most_bytes
        self._job = job
        self._entries: dict[Hashable, tuple[Any, int]] = {}  # each with its bytes, the last used last
        self._bytes = 0
        self._lock = threading.RLock()

    def get(self, key: Hashable, build: Callable[[], Value]) -> Value:
        with self._lock:
            entry = self._entries.pop(key, None)
            if entry is None:
                with waiting(self._job) if self._job else nullcontext():
                    built = build()
                entry = built, _size_bytes(built)
                self._bytes += entry[1]
            while self._entries and self._bytes > self.most_bytes:
                self._bytes -= self._entries.pop(next(iter(self._entries)))[1]
            self._entries[key] = entry
        value: Value = entry[0]
        return value

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._bytes = 0


def _size_bytes(value: object) -> int:
    """The memory of a value and of all the data that it refers to."""
    sizes: dict[int, int] = {}
    waiting = [value]
    while waiting:
        item = waiting.pop()
        if id(item) not in sizes and not callable(item) and not isinstance(item, ModuleType):
            sizes[id(item)] = item.nbytes if isinstance(item, np.ndarray) else sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return sum(sizes.values())
