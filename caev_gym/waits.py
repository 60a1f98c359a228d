"""Telling the user what is being done, once a wait has become long.

A thread logs the lines, so a job need only give its name. One that ends within seconds says nothing.
"""

import logging
import multiprocessing
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Job = str | Callable[[], str] | None

_SHORTEST_GAP_S, _LONGEST_GAP_S = 4.0, 60.0  # between lines
_GAP_SHARE = 1 / 75  # of the wait so far, so that hours of work do not flood a log
_PAUSE_S = 1.0  # jobs that follow each other this closely are one wait
_log = logging.getLogger("caev_gym")


@contextmanager
def waiting(job: Job) -> Iterator[None]:
    """Name a job that may take seconds. It also decorates a function.

    The job is a text, or a function that gives the present one. Of nested jobs, the innermost is named.
    `None` holds all lines back, for a job that shows its own progress.
    """
    _wait.add(job)
    try:
        yield
    finally:
        _wait.remove(job)


class _Wait:
    """The jobs under way, and the thread that reports them."""

    def __init__(self) -> None:
        self._jobs: list[Job] = []  # the innermost last
        self._lock = threading.Lock()
        self._over = threading.Event()
        self._started_s = self._said_s = self._ended_s = -_PAUSE_S

    def add(self, job: Job) -> None:
        with self._lock:
            self._jobs.append(job)
            if len(self._jobs) == 1:
                self._begin()

    def remove(self, job: Job) -> None:
        with self._lock:
            self._jobs.remove(job)
            if not self._jobs:
                self._over.set()
                self._ended_s = time.monotonic()

    def _begin(self) -> None:
        if time.monotonic() - self._ended_s > _PAUSE_S:
            self._started_s = self._said_s = time.monotonic()
        self._over = threading.Event()
        if multiprocessing.parent_process() is None:  # workers would all say the same
            threading.Thread(target=self._report, args=[self._over], daemon=True).start()

    def _report(self, over: threading.Event) -> None:
        while not over.wait(self._next_line_s() - time.monotonic()):
            self._said_s = time.monotonic()
            jobs = self._jobs.copy()
            if jobs and None not in jobs and not _is_in_debugger():
                text = jobs[-1]() if callable(jobs[-1]) else jobs[-1]
                _log.warning("%s (%.0f s)", text, self._said_s - self._started_s)

    def _next_line_s(self) -> float:
        gap_s = _GAP_SHARE * (self._said_s - self._started_s)
        return self._said_s + max(_SHORTEST_GAP_S, min(gap_s, _LONGEST_GAP_S))


def _is_in_debugger() -> bool:
    """Whether the user stands at a breakpoint, say in a policy, where a line would spoil the prompt."""
    frames = traceback.walk_stack(sys._current_frames().get(threading.main_thread().ident or 0))
    return any(frame.f_globals.get("__name__") == "bdb" for frame, _ in frames)


_wait = _Wait()
