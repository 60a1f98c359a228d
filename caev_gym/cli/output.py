"""What the commands tell the terminal and the shell."""

import logging
import sys

from ..viz.text import printable

__all__ = ["BAD_INPUT", "INTERRUPTED", "POLICY_FAILED", "Notes", "printable", "say"]

POLICY_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # exit codes


def say(text: str) -> None:
    """Print progress or an error, on standard error."""
    print(printable(text), file=sys.stderr, flush=True)


class Notes(logging.Handler):
    """Says each logged message once, though a command may load the same map several times."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(message)
