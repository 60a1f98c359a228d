"""Open a map file: tell its kind from its content, unpack it, and refuse it if it is too large."""

import bz2
import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError

MAX_BYTES = 500_000_000  # unpacked
MAX_EXPANSION = 200  # real maps reach about 20
FORMATS = "Use OpenStreetMap XML or PBF, GraphML, or a SUMO network."

_CHUNK_BYTES = 2**18
_SMALL_BYTES = 20_000_000  # harmless however well it packs


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into one message that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
        raise InputError(f"{path}: {damaged(error)}") from None


def damaged(cause: object) -> InputError:
    return InputError(f"the file is damaged or cut short ({cause}). Download or export it again.")


def require_small_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{'it is a folder' if path.is_dir() else 'there is no such file'}. {FORMATS}")
    require_size(path, path.stat().st_size)


def require_size(path: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_BYTES:
        raise InputError(
            f"the map is larger than the limit of {MAX_BYTES / 1e6:g} MB, unpacked. "
            "Cut out the town first, for example with `osmium extract`."
        )
    if unpacked_bytes > _SMALL_BYTES and unpacked_bytes > MAX_EXPANSION * path.stat().st_size:
        raise InputError(
            f"the file unpacks to more than the limit of {MAX_EXPANSION} times its size, "
            "which no real map does. Download or export it again."
        )


def is_pbf(path: Path) -> bool:
    return b"\x0a\x09OSMHeader" in _start(path)


def chunks(path: Path) -> Iterator[bytes]:
    """The unpacked bytes. They are counted first, so that none is parsed if there are too many."""
    size = 0
    for chunk in _unpacked(path):
        size += len(chunk)
        require_size(path, size)
    return _unpacked(path)


def _unpacked(path: Path) -> Iterator[bytes]:
    start = _start(path)
    if start.startswith((b"PK\x03\x04", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")):
        raise InputError(f"it is an archive. Unpack it and give the map inside. {FORMATS}")
    opener = gzip.open if start.startswith(b"\x1f\x8b") else bz2.open if start.startswith(b"BZh") else open
    with opener(path, "rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)
