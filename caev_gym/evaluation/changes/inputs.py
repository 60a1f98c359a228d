"""Noting the files that the user's code reads while it plays, through Python's audit events."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any

from ...caches import cache_dir
from .software import is_installed, is_ours, our_folders

OUTSIDE = "another program or the network"  # an input that can never be shown to be the same
_READS = {"open", "os.listdir", "os.scandir", "sqlite3.connect"}
_REACHES_OUTSIDE = {"os.system", "os.posix_spawn", "subprocess.Popen", "socket.connect", "socket.sendto"}
_ONLY_WRITES = os.O_WRONLY | os.O_TRUNC | os.O_EXCL

Inputs = dict[str, str]  # each path as it was given, and its `signature` at that time

_watch = threading.local()


@contextmanager
def watching(homes: frozenset[str]) -> Iterator[Inputs]:
    """Collect what the user's code reads in this thread. The packages in `homes` count as theirs."""
    _listen()
    inputs: Inputs = {}
    ours = filter(None, [*our_folders(), cache_dir("kernels")])
    _watch.state = homes, ("/dev/", "/proc/", "/sys/", *(f"{folder}{os.sep}" for folder in ours)), inputs
    try:
        yield inputs
    finally:
        _watch.state = None


def signature(path: str) -> str:
    """Text that changes whenever the file is written, or the folder gains or loses a file."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return "missing"
    return f"{status.st_size} bytes at {status.st_mtime_ns}"


@cache
def _listen() -> None:
    sys.addaudithook(_note)  # a hook cannot be removed, so it is added only when it is first needed


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if (event not in _READS and event not in _REACHES_OUTSIDE) or not getattr(_watch, "state", None):
        return
    homes, not_data, inputs = _watch.state
    callers = _callers_up_to_the_user(sys._getframe(1), homes)
    if callers is None or (event != "open" and any(name.startswith("importlib") for name in callers)):
        return  # it is not the user's doing, or a library is only being found and loaded
    if event in _REACHES_OUTSIDE:
        if not any(map(is_ours, callers)):  # a simulator of ours may run as another program
            inputs[OUTSIDE] = "unknown"
    elif not isinstance(arguments[0], int) and not (event == "open" and arguments[2] & _ONLY_WRITES):
        path = os.fsdecode(arguments[0] or ".")
        with suppress(ValueError):
            path = source_from_cache(path)
        if not is_installed(path) and not path.startswith(not_data) and "__pycache__" not in path:
            inputs.setdefault(path, signature(path))


def _callers_up_to_the_user(frame: FrameType | None, homes: frozenset[str]) -> list[str] | None:
    """The modules through which the user's code led to this frame, or None if the job did so without it."""
    callers: list[str] = []
    while frame is not None:
        name = str(frame.f_globals.get("__name__"))
        if name.startswith("caev_gym.evaluation."):
            break
        is_theirs = name.partition(".")[0] in homes or not is_installed(frame.f_code.co_filename)
        if is_theirs and not is_ours(name):
            return callers
        callers.append(name)
        frame = frame.f_back
    return None
