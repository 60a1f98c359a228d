"""Decorators that compile a function with Numba and cache it on disk.

Numba drops a cached function when its own file changes, but not when a function that it calls
does. So the cache folder is named after all files that hold kernels.
"""

import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .files import cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that neither creates nor returns arrays.

    It does without reference counts, which would cost more than the physics.
    """
    return _compile(function, counts_references=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates or returns arrays."""
    return _compile(function, counts_references=True)


def for_fixed_types(function: Function) -> Function:
    """A kernel for a caller whose arguments always have the types, dtypes and layouts of its first call.

    Numba otherwise works them out at every call, which for our tuples of arrays takes as long as a step.
    """
    compiled = None

    def call(*args: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            types = tuple(map(numba.typeof, args))
            compiled = function.compile(types) if hasattr(function, "compile") else function
        return compiled(*args)

    return cast(Function, call)


def _compile(function: Function, counts_references: bool) -> Function:
    folder = _cache_folder(function.__module__.partition(".")[0])
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:  # no fastmath: results are the same on every processor
        jit = numba.njit(cache=bool(folder), nogil=True, error_model="numpy", _nrt=counts_references)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_folder(package: str) -> Path | None:
    digest = hashlib.sha256()
    for name in sorted({"caev_gym", package}):
        for folder in getattr(sys.modules[name], "__path__", []):
            for path in sorted(Path(folder).rglob("*.py")):
                if b"kernel\ndef " in (source := path.read_bytes().replace(b"\r", b"")):
                    digest.update(source)
    return cache_dir("kernels", digest.hexdigest()[:16])


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, when the first of our kernels is not found in the cache."""

    is_given = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if not self.is_given and module.startswith(("caev_gym.", "caev_baselines.")):
            self.is_given = True
            later = (
                "Later starts are quick." if cache_dir() else "Set CAEV_GYM_CACHE to a folder to keep them."
            )
            logging.getLogger("caev_gym").warning("Compiling kernels, which can take a minute. %s", later)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())
