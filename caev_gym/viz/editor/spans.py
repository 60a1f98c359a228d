"""Where each value stands in the text of a valid scenario file, which no TOML library tells."""

import re
import tomllib
from collections import Counter, deque
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

Key: TypeAlias = tuple[str | int, ...]  # such as ("stations", 0, "at")

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*\''''
_TOKEN = re.compile(rf"""#[^\n]*|{_STRING}|[\[\]{{}},=]|[^\s\[\]{{}},=#"']+""", re.DOTALL)


@dataclass
class Span:
    start: int
    end: int
    has_header: bool = False  # then it runs from the header to the table's last value


def find_spans(text: str) -> dict[Key, Span]:
    return _Walk(text).document()


def comments_in(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if token.startswith("#")]


class _Walk:
    def __init__(self, text: str) -> None:
        self._tokens = deque(token for token in _TOKEN.finditer(text) if not token[0].startswith("#"))
        self._spans: dict[Key, Span] = {}
        self._table_counts: Counter[Key] = Counter()
        self._end = 0  # of the last token taken

    def document(self) -> dict[Key, Span]:
        table: Key = ()
        while self._tokens:
            start = self._tokens[0].start()
            if self._take("["):
                table = self._header()
                self._spans[table] = Span(start, self._end, has_header=True)
            else:
                self._value(table + self._key_before("="))
                if table:
                    self._spans[table].end = self._end
        return self._spans

    def _header(self) -> Key:
        is_repeated = self._take("[")
        *parents, name = self._key_before("]")
        key: Key = ()
        for parent in parents:
            key += (parent,)
            if key in self._table_counts:
                key += (self._table_counts[key] - 1,)
        key += (name,)
        if not is_repeated:
            return key
        self._take("]")
        self._table_counts[key] += 1
        return (*key, self._table_counts[key] - 1)

    def _value(self, key: Key) -> None:
        start = self._tokens[0].start()
        if self._take("["):
            index = 0
            while not self._take("]"):
                self._value((*key, index))
                self._take(",")
                index += 1
        elif self._take("{"):
            while not self._take("}"):
                self._value(key + self._key_before("="))
                self._take(",")
        else:
            self._end = self._tokens.popleft().end()
        self._spans[key] = Span(start, self._end)

    def _key_before(self, closer: str) -> Key:
        spelling = ""
        while not self._take(closer):
            spelling += self._tokens.popleft()[0]
        return _key(spelling)

    def _take(self, sign: str) -> bool:
        if found := self._tokens[0][0] == sign:
            self._end = self._tokens.popleft().end()
        return found


@lru_cache
def _key(spelling: str) -> Key:
    """The parts of a key, which may be dotted or quoted."""
    key: Key = ()
    table = tomllib.loads(f"{spelling} = {{}}")
    while table:
        name, table = table.popitem()
        key += (name,)
    return key
