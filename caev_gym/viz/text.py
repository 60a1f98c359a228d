"""Users' text, kept as text in terminals, figures and CSV cells."""

import re
from bisect import bisect_left
from functools import cache
from itertools import accumulate

_FORMULA_STARTS = ("=", "+", "-", "@")
# Control characters but the line feed, halves of characters, and marks that reorder or break a line.
_OBEYED = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out what a terminal would obey."""
    return _OBEYED.sub(lambda match: ascii(match[0])[1:-1], text)


def printable_line(text: str) -> str:
    return printable(text).replace("\n", r"\n")


def figure_text(text: str, longest: int = 48) -> str:
    """Text for a figure: never mathematics, and with a code point for each character that no font has."""
    pieces = [char if _has_glyph(char) else f"<U+{ord(char):04X}>" for char in " ".join(text.split())]
    ends = list(accumulate(map(len, pieces)))
    if ends and ends[-1] > longest:
        pieces = [*pieces[: bisect_left(ends, longest)], "…"]
    shown = "".join(pieces)
    if shown.startswith("_"):  # a legend would leave it out
        shown = "\N{ZERO WIDTH SPACE}" + shown
    return shown.replace("$", r"\$")


def csv_text(text: str) -> str:
    """A cell that a spreadsheet will not run as a formula: it gets a leading apostrophe."""
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS) else text


@cache
def _has_glyph(char: str) -> bool:
    from matplotlib.font_manager import FontProperties, findfont, get_font  # tables do without matplotlib

    from .style import font_families

    def covers(family: str, weight: str) -> bool:
        font = get_font(findfont(FontProperties(family=[family], style="normal", weight=weight)))
        return bool(font.get_char_index(ord(char)))

    return all(any(covers(family, weight) for family in font_families()) for weight in ("normal", "bold"))
