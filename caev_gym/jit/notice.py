"""Explaining the wait, when kernels are not found in the cache."""

import logging
from contextlib import ExitStack
from functools import cache
from typing import Any

from numba.core import event

from ..caches import cache_dir
from ..waits import waiting

_log = logging.getLogger("caev_gym")


@cache
def listen() -> None:
    event.register("numba:compile", _Notice())


class _Notice(event.Listener):  # type: ignore[misc]
    """Makes a wait of each of our kernels that Numba compiles. It hears of the user's functions too."""

    def __init__(self) -> None:
        self._waits: list[ExitStack] = []  # one function is compiled inside another

    def on_start(self, compiling: Any) -> None:
        self._waits.append(wait := ExitStack())
        if str(compiling.data["dispatcher"].py_func.__module__).startswith(("caev_gym.", "caev_baselines.")):
            _announce()
            wait.enter_context(waiting("Compiling kernels"))

    def on_end(self, compiling: Any) -> None:
        if self._waits:  # Ctrl-C may have come before `on_start`
            self._waits.pop().close()


@cache
def _announce() -> None:
    later = "Later starts are quick." if cache_dir() else "Set CAEV_GYM_CACHE to a folder to keep them."
    _log.warning("Compiling kernels, which can take half a minute. %s", later)
