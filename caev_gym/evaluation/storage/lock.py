"""Keeping a second comparison out of a folder while the first is at work in it."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...errors import InputError

_log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder, and hold its lock. The system frees the lock if this process is killed."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
        except Timeout:
            raise InputError(
                f"{folder}: another evaluation is running in it. Wait for that, or choose another folder."
            ) from None
        except NotImplementedError:
            _log.warning("%s cannot be locked, so run only one evaluation in it at a time.", folder)
        except OSError as error:
            raise InputError(f"{folder}: cannot keep results here: {error.strerror}.") from None
        yield
