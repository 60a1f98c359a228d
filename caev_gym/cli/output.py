"""What the commands put out: messages, exit codes, and the one file that `--out` may name."""

import logging
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError
from ..files import whole_file
from ..viz.text import printable as printable

POLICY_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # exit codes


def say(text: str) -> None:
    """Print progress or an error, on standard error."""
    print(printable(text), file=sys.stderr, flush=True)


class Notes(logging.Handler):
    """A handler that says each logged message once, though a command may load the same map several times."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(message)


def require_free(out: Path, force: bool, reading: Iterable[str | Path | None]) -> None:
    """Refuse to overwrite a file without `force`, or one that the command is `reading` even with it."""
    # Path's own methods raise on a name that is too long.
    if os.path.isdir(out):  # noqa: PTH112
        raise InputError(f"--out: {out} is a folder. Name a file.")
    if not os.path.lexists(out):
        return
    if os.path.realpath(out) in [os.path.realpath(path) for path in reading if path]:
        raise InputError(f"--out: {out} is one of the files to read. Name another.")
    if not force:
        raise InputError(f"--out: {out} already exists. Name another file, or add --force to overwrite it.")


def save_text(out: Path, text: str) -> None:
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(out) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"--out: cannot write {out}: {error.strerror}.") from None
