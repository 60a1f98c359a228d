"""Talking to SUMO in a process of its own, since `libsumo` holds only one simulation in each."""

import os
import pickle
import signal
import subprocess
import sys
import weakref
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple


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
    path: str
    time_s: int
    drivers: dict[int, Driver]


class Progress(NamedTuple):
    """What a fleet vehicle did in one second."""

    entered: list[int]  # the links that it has become bound to take
    share_left: float  # of the last of them
    speed_kmh: float
    has_arrived: bool  # at the end of its route, where it leaves the road


class SumoProcess:
    """Its methods are those of `Streets`. It ends when this object is dropped, or with our process."""

    def __init__(self) -> None:
        command = [sys.executable, "-P", "-m", f"{__package__}.streets"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self._child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
        )
        self._end = weakref.finalize(self, _end, self._child, os.getpid())

    @property
    def is_alive(self) -> bool:
        return self._end.alive

    def call(self, method: str, *args: Any) -> Any:
        requests, replies = self._child.stdin, self._child.stdout
        assert requests and replies
        try:
            pickle.dump((method, args), requests)
            requests.flush()
            failure, result = pickle.load(replies)
        except (EOFError, OSError, ValueError):
            failure = "its process has ended"
        except BaseException:  # after an interruption, the next reply would be this one's
            self._end()
            raise
        if failure:
            self._end()
            raise RuntimeError(f"SUMO failed: {failure}. Call reset() to start it again.")
        return result


_idle: dict[int, SumoProcess] = {}  # by our process id, since a forked child must not share its parent's


def borrow_process() -> SumoProcess:
    """An evaluation builds an environment for each episode, so one process is kept for the next."""
    return _idle.pop(os.getpid(), None) or SumoProcess()


def return_process(process: SumoProcess) -> None:
    if process.is_alive:
        _idle[os.getpid()] = process


def serve(streets: object) -> None:
    """The child's side: answer calls until the parent hangs up."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with open(os.dup(1), "wb") as replies, suppress(EOFError, BrokenPipeError):  # noqa: PTH123
        os.dup2(2, 1)  # whatever SUMO prints must not end up among the replies
        while True:
            method, args = pickle.load(sys.stdin.buffer)
            try:
                reply = None, getattr(streets, method)(*args)
            except Exception as error:
                reply = f"{type(error).__name__}: {error}", None  # type: ignore[assignment]
            pickle.dump(reply, replies)
            replies.flush()


def _end(child: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        with suppress(OSError), child:
            child.kill()
