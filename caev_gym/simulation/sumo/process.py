"""SUMO in a process of its own, since `libsumo` holds only one simulation in each."""

import os
import pickle
import subprocess
import sys
import weakref
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import SimulatorError

# SUMO splits a path at each comma, so it runs in the files' folder and is only given their names.
ROADS_FILE, ADDITIONS_FILE = "roads.net.xml", "additions.xml"


class Departure(NamedTuple):
    time_s: float
    car: int
    links: list[int]


@dataclass
class Driver:
    links: list[int]
    index: int = -1  # of the link that it is on, or −1 until it finds a gap to start in
    entered_s: float = 0.0


class SavedState(NamedTuple):
    file_name: str
    time_s: int
    drivers: dict[int, Driver]


class Progress(NamedTuple):
    """What a fleet vehicle did in one second."""

    entered: list[int]  # the links that it has become bound to take
    share_left: float  # of the last of them
    speed_kmh: float
    has_arrived: bool  # at the end of its route, where it leaves the road


class SumoProcess:
    """A child process that runs a `SumoEngine`. It ends when this object is dropped, or with our process."""

    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-S", Path(__file__).with_name("server.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.__stderr__ else subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._end = weakref.finalize(self, _end, self._child, os.getpid())

    @property
    def is_alive(self) -> bool:
        return self._end.alive and self._child.poll() is None

    def call(self, method: str, *args: Any) -> Any:
        requests, replies = self._child.stdin, self._child.stdout
        assert requests and replies
        try:
            with suppress(OSError):  # a child that has ended may have left its reason
                pickle.dump((method, args), requests)
                requests.flush()
            failure, result = pickle.load(replies)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            failure = (
                "its process crashed or was killed, perhaps for lack of memory. "
                "Run the command again, or in Python call reset()."
            )
        except BaseException:  # after an interruption, the next reply would be this one's
            self._end()
            raise
        if failure:
            self._end()
            raise SimulatorError(f"SUMO failed: {failure}")
        return result


_idle: dict[int, SumoProcess] = {}  # by our process id, since a forked child must not share its parent's


def borrow_process() -> SumoProcess:
    """The process of the last environment that was closed, or else a new one, which is slow to start."""
    idle = _idle.pop(os.getpid(), None)
    return idle if idle and idle.is_alive else SumoProcess()


def return_process(process: SumoProcess) -> None:
    if process.is_alive:
        _idle[os.getpid()] = process


def _end(child: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        with suppress(OSError), child:
            child.kill()
