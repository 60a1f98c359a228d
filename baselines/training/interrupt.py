"""Ctrl-C as a request to stop at the next checkpoint."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_pressed = threading.Event()


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Make the first Ctrl-C in this block only set the event. A second one raises. Blocks may nest."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is _note:
        yield _pressed
        return
    previous = signal.signal(signal.SIGINT, _note)
    try:
        yield _pressed
    finally:
        signal.signal(signal.SIGINT, previous)
        _pressed.clear()


def _note(number: int, frame: object) -> None:
    if _pressed.is_set():
        raise KeyboardInterrupt
    _pressed.set()
