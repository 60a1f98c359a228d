"""Reading a user's file as text, and logging notes on it."""

import logging
import re
from pathlib import Path

from ..errors import InputError
from ..maps.readers.source import marked_encoding, read_bytes

_WESTERN = ("cp1252", "cp850", "mac_roman")  # what Excel writes on Windows, for DOS and on older Macs
_WESTERN_SIGNS = frozenset("àáâäçèéêëìíîïñòóôöùúûüßœÀÄÇÈÉÑÖÜ°ºª®€–’\xa0")
_ASCII = bytes(range(128))


def read_text(path: Path, limit_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    data = read_bytes(path, limit_bytes)
    try:
        return data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8 text. Save the file as UTF-8.") from None


def warn_about(path: Path, *notes: str) -> None:
    for note in notes:
        logging.getLogger("caev_gym").warning("%s: %s", path.name, note)


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text in any usual encoding. A legacy code page cannot be known for sure, so a guess is noted."""
    marked = marked_encoding(data)
    if marked and encoding and not encoding.lower().startswith("utf"):
        notes.append("`encoding` has no effect, since the file marks itself as Unicode")
    encoding = marked or encoding
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"`encoding`: {encoding!r} is unknown. Give a name such as 'cp1252'.") from None
    except UnicodeError as error:
        # Accents that are valid UTF-8 are no accident: the file is damaged, and no code page would mend it.
        accents = len(re.findall(rb"[\xc2\xc3][\x80-\xbf]", data))
        if encoding or accents > max(2, len(data.translate(None, _ASCII)) / 4):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            name = (encoding or "utf-8").removesuffix("-sig").upper()
            raise InputError(
                f"line {line} is not {name} text. Save the file as UTF-8, or set `encoding`."
            ) from None
    guess = _code_page(data)
    notes.append(f"the file is not UTF-8 and was read as {guess}; set `encoding` if names look wrong")
    return data.decode(guess, errors="replace")


def _code_page(data: bytes) -> str:
    """Guess a code page, Western ones first, since detectors mistake a few accents for other alphabets."""
    sample = data[:2_000_000]
    high = sample.translate(None, _ASCII)
    fits = {name: sum(c in _WESTERN_SIGNS for c in high.decode(name, "replace")) for name in _WESTERN}
    best = max(_WESTERN, key=fits.__getitem__)
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))  # other alphabets fill whole words
    if fits[best] >= 0.8 * len(high) and in_words <= 0.2 * len(high):
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(b"\n".join(line for line in sample.splitlines() if not line.isascii())).best()
    return match.encoding if match and not match.encoding.startswith("utf") else best
