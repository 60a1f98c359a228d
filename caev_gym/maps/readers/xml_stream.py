"""Stream XML through a handler, in little memory whatever the file holds."""

import codecs
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Generic, TypeVar
from xml.parsers import expat

from ...errors import InputError
from . import signatures, source

_ROOTS = ("osm", "graphml", "net")  # the root elements of the formats that are read
_MAX_DEPTH = 100
_MAX_TAG_BYTES = 10_000_000


class OtherRootError(InputError):
    """A file's root element has no handler."""


class Handler:
    """Receives the elements of one kind of file."""

    def start(self, name: str, attributes: dict[str, str]) -> None: ...

    def end(self, name: str) -> None: ...

    def text(self, text: str) -> None: ...


H = TypeVar("H", bound=Handler)


def parse(path: Path, handlers: Mapping[str, Callable[[], H]]) -> H:
    """Feed the file to a new handler of the class that is listed for its root element."""
    stream = _Stream(handlers)
    fed_bytes = 0
    try:
        for data in map(str.encode, _decoded(source.chunks(path))):
            stream.parser.Parse(data)
            fed_bytes += len(data)
            if fed_bytes - stream.parser.CurrentByteIndex > _MAX_TAG_BYTES:
                raise source.damaged(f"one tag passes the limit of {_MAX_TAG_BYTES / 1e6:g} MB")
        stream.parser.Parse(b"", True)
    except InputError:
        raise
    except expat.ExpatError as error:
        raise source.damaged(error) from None
    except (LookupError, ValueError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)[:100]
        raise source.damaged(f"line {stream.parser.CurrentLineNumber}: {cause}") from None
    return stream.handler


def _decoded(chunks: Iterator[bytes]) -> Iterator[str]:
    """The file's text. Editors change the encoding but not its declaration, so a byte-order mark decides.

    Only names hold more than ASCII, so a wrong letter is no reason to refuse a map.
    """
    first = next(chunks, b"")
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.((?:iso-8859-|windows-125|cp125)\d+)", first, re.I)
    encoding = source.marked_encoding(first) or (declared[1].decode() if declared else "utf-8")
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    start = decoder.decode(first).lstrip("\ufeff \t\r\n")
    if not start and len(first) < 1000:
        raise InputError("the file is empty. Download or export it again.")
    format_name = signatures.text_format(start)
    if format_name and format_name not in map(signatures.xml_format, _ROOTS):
        raise source.unsupported(format_name)
    if start and not re.match(rf"<([?!]|(\w+:)?({'|'.join(_ROOTS)})\b)", start):
        raise InputError(f"it is not a map in a format that can be read. {source.FORMATS}")
    return chain([start], map(decoder.decode, chunks))


class _Stream(Generic[H]):
    handler: H

    def __init__(self, handlers: Mapping[str, Callable[[], H]]) -> None:
        self.handlers = handlers
        self.depth = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end

    def doctype(self, _name: str, _system: str | None, _public: str | None, has_declarations: int) -> None:
        if has_declarations:
            raise InputError(
                "it declares XML entities or defaults, which can expand past any size limit. "
                "Remove the <!DOCTYPE> block."
            )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if self.depth == 0:
            if name not in self.handlers:
                raise OtherRootError(source.unsupported(signatures.xml_format(name)))
            self.handler = self.handlers[name]()
            self.parser.CharacterDataHandler = self.handler.text
        elif self.depth > _MAX_DEPTH:
            raise source.damaged(f"its elements are nested past the limit of {_MAX_DEPTH}")
        self.depth += 1
        self.handler.start(name, attributes)

    def end(self, name: str) -> None:
        self.depth -= 1
        self.handler.end(name.rpartition(":")[2])
