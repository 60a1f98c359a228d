"""A scenario file, cut into the text that stays and the slots that the page may fill anew.

Each slot holds its present `text`, so a file saved without changes is the file that was opened.
`file.js` fills the slots.
"""

import tomllib
from bisect import bisect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...files import user_path
from ...maps.load import BUNDLED_MAPS
from ...scenario.load import built_in_scenarios
from ...scenario.section import holds_path, locate
from ...scenario.writing import toml_value
from .spans import Key, comments_in, find_spans

MARKS = ("terminals", "entries", "sinks")


class _Slot(NamedTuple):
    start: int
    end: int
    details: dict[str, Any]


class Template:
    def __init__(self, text: str, folder: Path) -> None:
        self._text = text.replace("\r\n", "\n").removesuffix("\n") + "\n"
        self._folder = folder
        self._spans = find_spans(self._text)
        self._ends = sorted(span.end for span in self._spans.values())

    def pieces(self) -> list[str | dict[str, Any]]:
        slots = [*self._paths(), *self._marks(), *self._list("stations"), *self._list("requests")]
        pieces: list[str | dict[str, Any]] = []
        done = 0
        for start, end, details in sorted(slots, key=lambda slot: slot[:2]):
            pieces += [self._text[done:start], {**details, "text": self._text[start:end]}]
            done = end
        return [*pieces, self._text[done:]]

    def _paths(self) -> Iterator[_Slot]:
        """A slot for each relative path, which would break in another folder."""
        names: dict[Key, Any] = {
            ("map",): BUNDLED_MAPS,
            ("extends",): built_in_scenarios(),
            ("fleet", "vehicles"): (),
        }
        for key, span in self._spans.items():
            if (key in names or holds_path(key)) and self._text[span.start] in "\"'":
                path = tomllib.loads(f"path = {self._text[span.start : span.end]}")["path"]
                if path not in names.get(key, ()) and not user_path(path).is_absolute():
                    absolute = toml_value(locate(path, self._folder).as_posix())
                    yield _Slot(span.start, span.end, {"slot": "path", "absolute": absolute})

    def _marks(self) -> Iterator[_Slot]:
        for kind in MARKS:
            if span := self._spans.get(("traffic", kind)):
                yield _Slot(span.start, span.end, {"slot": "marks", "kind": kind})
        at, before, between, after = self._room_in_traffic()
        absent = [kind for kind in MARKS if ("traffic", kind) not in self._spans]
        joints = {"before": before, "between": between, "after": after}
        yield _Slot(at, at, {"slot": "newMarks", "kinds": absent, **joints})

    def _room_in_traffic(self) -> tuple[int, str, str, str]:
        """Where more keys can go, and what stands before, between and after them."""
        table = self._spans.get(("traffic",))
        if table and table.has_header:
            return self._line_end(table.end), "\n", "\n", ""
        inside = [span for key, span in self._spans.items() if key[0] == "traffic" and len(key) > 1]
        if table:
            return table.start + 1, " ", ", ", "," if inside else " "
        first_header = min((s.start for s in self._spans.values() if s.has_header), default=len(self._text))
        if dotted := [span.end for span in inside if span.start < first_header]:
            return self._line_end(max(dotted)), "\ntraffic.", "\ntraffic.", ""
        return len(self._text), "\n[traffic]\n", "\n", "\n"

    def _list(self, name: str) -> Iterator[_Slot]:
        """The slots of a list. A changed one goes whole into the first, with each entry's comments."""
        spans = [span for key, span in self._spans.items() if key[0] == name and len(key) == 2]
        slot = {"slot": "list", "name": name}
        if whole := self._spans.get((name,)):
            entries = []
            done = whole.start
            for span, limit in zip(spans, [*(span.start for span in spans[1:]), whole.end], strict=True):
                line_end = min(self._line_end(span.end), limit)
                entries.append(self._entry(done, span.start, span.end, line_end))
                done = line_end
            below = comments_in(self._text[done : whole.end])
            yield _Slot(whole.start, whole.end, slot | {"inline": True, "entries": entries, "below": below})
        elif spans:
            ends = [self._line_end(span.end) for span in spans]
            starts = [spans[0].start, *(self._above(span.start) for span in spans[1:])]
            entries = [self._entry(a, s.start, b, b) for a, s, b in zip(starts, spans, ends, strict=True)]
            yield _Slot(starts[0], ends[0], slot | {"entries": entries})
            yield from (_Slot(start, end, slot) for start, end in zip(starts[1:], ends[1:], strict=True))
        else:  # it comes from the scenario that this one extends
            yield _Slot(len(self._text), len(self._text), slot | {"entries": [], "inherited": True})

    def _entry(self, above: int, start: int, end: int, line_end: int) -> dict[str, Any]:
        return {
            "above": comments_in(self._text[above:start]),
            "text": self._text[start:end],
            "inside": comments_in(self._text[start:end]),
            "beside": comments_in(self._text[end:line_end]),
        }

    def _above(self, start: int) -> int:
        """The end of the last line before `start` that is neither blank nor a comment."""
        return self._line_end(self._ends[bisect(self._ends, start) - 1])

    def _line_end(self, at: int) -> int:
        return self._text.index("\n", at)
