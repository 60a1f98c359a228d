"""CSV and its relatives: the separator, the rows, and the comment lines among them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ..errors import InputError

DATA = re.compile(r"[-+−]?\d[\d\s.,:/T+Z-]*")  # a cell that holds a number or a date, and so is no title

_COMMENT = re.compile(r'"?(#|//|% )')
_SAMPLE_LETTERS = 65_536
_SAMPLE_ROWS = 200


class _Fit(NamedTuple):
    """How a separator splits the sample."""

    rows: int  # that have the most common width
    width: int
    is_valid: bool  # its quotes stand only around whole cells


def find_separator(text: str) -> str:
    """The separator that splits most rows alike. The comma comes last, since it also marks decimals."""
    if declared := re.match(r'"?sep=([\t;|,])"?[\r\n]', text, re.I):
        return declared[1]
    lines = list(io.StringIO(text[:_SAMPLE_LETTERS], newline=""))
    lines = [line for line in lines if not _COMMENT.match(line)] or lines
    fits = {separator: _fit(lines, separator) for separator in "\t;|,"}
    likely = [separator for separator, fit in fits.items() if fit.rows >= 0.75 * max(fits.values()).rows]
    best = next((separator for separator in likely if fits[separator].is_valid), likely[0])
    # Cells may hold another separator, as ENTSO-E's `BZN|CH` does.
    return "," if fits[","].rows > fits[best].rows and fits[","].width > fits[best].width else best


def _fit(lines: list[str], separator: str) -> _Fit:
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        rows = islice(csv.reader(lines, delimiter=separator), _SAMPLE_ROWS)
        widths.update(len(row) for row in rows if len(row) > 1)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    try:
        list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), _SAMPLE_ROWS))
    except csv.Error as error:
        return _Fit(count, width, "end of data" in str(error))  # the sample may stop inside a cell
    return _Fit(count, width, True)


def read_rows(text: str, separator: str, comments: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line. Comment lines go to `comments`."""
    lines = list(io.StringIO(text, newline=""))
    start = read = 0  # the line at which the present row starts, and how many lines have been read
    width = 0  # of the last row

    def without_comments() -> Iterator[str]:
        nonlocal start, read
        for line in lines:
            read += 1
            is_marked = read == start + 1 and _COMMENT.match(line)
            if is_marked and not _is_row(lines[start : start + 2], separator, width):
                comments.append(line.strip())
                start = read
            else:
                yield line

    try:
        for cells in csv.reader(without_comments(), delimiter=separator, skipinitialspace=True, strict=True):
            yield start + 1, cells
            start = read
            width = len(cells) or width
    except csv.Error as error:
        raise InputError(
            f"row {start + 1} is not valid CSV ({error}). "
            "Mend its quotes, or fetch it again if it is cut off."
        ) from None


def _is_row(line_and_next: list[str], separator: str, width: int) -> bool:
    """Whether a line that starts like a comment is a row after all, or the header of the row after it."""
    lines = [*line_and_next, ""][:2]
    own, following = (next(csv.reader([line[:100_000]], delimiter=separator), []) for line in lines)
    if len(own) == width > 1 and _has_data(own):
        return True
    is_title = sum(bool(cell.strip()) for cell in own) < 2
    return len(own) == len(following) != width and not is_title and _has_data(following)


def _has_data(cells: list[str]) -> bool:
    return any(DATA.fullmatch(cell.strip()) for cell in cells)
