"""Open a user's file: tell its encoding, unpack it, refuse it if it is too large, and name it in errors."""

import bz2
import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...errors import InputError
from . import signatures

_MAX_BYTES = 500_000_000  # unpacked
_MAX_EXPANSION = 200  # real maps reach about 20
FORMATS = "Use OpenStreetMap XML or PBF, GraphML, or a SUMO network."

_CHUNK_BYTES = 2**18
_SMALL_BYTES = 20_000_000  # harmless however well it packs
_MARKS = {  # UTF-32 comes first: its little-endian mark begins like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}


@contextmanager
def errors_named(path: Path | str) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into one message that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
        raise InputError(f"{path}: {damaged(error)}") from None


def read_bytes(path: Path, limit_bytes: int, advice: str = "") -> bytes:
    with errors_named(path), path.open("rb") as file:
        return read_within(file, limit_bytes, advice, path.stat().st_size)


def read_within(file: io.BufferedIOBase | IO[bytes], limit_bytes: int, advice: str, size: int = 0) -> bytes:
    """All of a stream, unless it passes the limit. A pipe or an archive states no `size` to go by."""
    data = bytearray()
    while size <= limit_bytes:
        if not (more := file.read(2**20)):
            return bytes(data)
        data += more
        size = len(data)
    raise InputError(f"the file is larger than the limit of {limit_bytes / 1e6:g} MB. {advice}".strip())


def damaged(cause: object) -> InputError:
    return InputError(f"the file is damaged or cut short ({cause}). Download or export it again.")


def unsupported(format_name: str) -> InputError:
    return InputError(signatures.unsupported(format_name, "a map", FORMATS))


def marked_encoding(data: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark shows, or else the zeros among the first bytes."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    return _ZEROS.get("".join("x" if byte else "0" for byte in data[:4]))


def require_small_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{'it is a folder' if path.is_dir() else 'there is no such file'}. {FORMATS}")
    require_size(path, path.stat().st_size)


def require_size(path: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > _MAX_BYTES:
        raise InputError(
            f"the map is larger than the limit of {_MAX_BYTES / 1e6:g} MB, unpacked. "
            "Cut out the town first, for example with `osmium extract`."
        )
    if unpacked_bytes > _SMALL_BYTES and unpacked_bytes > _MAX_EXPANSION * path.stat().st_size:
        raise InputError(
            f"the file unpacks to more than the limit of {_MAX_EXPANSION} times its size, "
            "which no real map does. Download or export it again."
        )


def is_pbf(path: Path) -> bool:
    return b"\x0a\x09OSMHeader" in _start(path)


def chunks(path: Path) -> Iterator[bytes]:
    """The unpacked bytes. They are counted first, so that none is parsed if there are too many."""
    size = 0
    for chunk in _unpacked(path):
        if not size and (format_name := signatures.binary_format(chunk)):
            is_packed = not chunk.startswith(_start(path))
            raise unsupported(f"{format_name} inside an archive" if is_packed else format_name)
        size += len(chunk)
        require_size(path, size)
    return _unpacked(path)


def _unpacked(path: Path) -> Iterator[bytes]:
    start = _start(path)
    opener = gzip.open if start.startswith(b"\x1f\x8b") else bz2.open if start.startswith(b"BZh") else open
    with opener(path, "rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)
