"""Keeping HiGHS off standard output. Some releases print a line of debugging that no option turns off."""

import ctypes
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_STDOUT = 1
_HIGHS_LINE = re.compile(rb"Highs\w+::.*\n")
_lock = threading.Lock()


@contextmanager
def without_highs_output() -> Iterator[None]:
    """Hold back what the process prints, and afterwards pass on all that is not from HiGHS."""
    with _lock, ExitStack() as stack:
        try:
            stdout = stack.enter_context(os.fdopen(os.dup(_STDOUT), "wb"))
            held = stack.enter_context(tempfile.TemporaryFile())
        except OSError:  # no standard output, or nowhere to hold it
            held = None
        if held is None:
            yield
            return
        os.dup2(held.fileno(), _STDOUT)
        try:
            yield
        finally:
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
            os.dup2(stdout.fileno(), _STDOUT)
            held.seek(0)
            stdout.write(_HIGHS_LINE.sub(b"", held.read()))
