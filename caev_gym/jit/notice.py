"""Explaining the wait, when kernels are not found in the cache."""

import logging
from functools import cache
from typing import Any

from numba.core import event

from ..caches import cache_dir

_log = logging.getLogger("caev_gym")


@cache
def listen() -> None:
    event.register("numba:compile", _Notice())


class _Notice(event.Listener):  # type: ignore[misc]
    """Warns once, and then names each folder whose kernels are begun."""

    def __init__(self) -> None:
        self._depth = 0
        self._named: set[str] = set()

    def on_start(self, compiling: Any) -> None:
        self._depth += 1
        package, folder, *_ = f"{compiling.data['dispatcher'].py_func.__module__}.".split(".")
        if self._depth > 1 or package not in ("caev_gym", "caev_baselines") or folder in self._named:
            return
        if not self._named:
            later = (
                "Later starts are quick." if cache_dir() else "Set CAEV_GYM_CACHE to a folder to keep them."
            )
            _log.warning("Compiling kernels, which can take half a minute. %s", later)
        self._named.add(folder)
        _log.info("Compiling %s.", folder)

    def on_end(self, compiling: Any) -> None:
        self._depth -= 1
