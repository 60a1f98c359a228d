"""CSV and its relatives: the separator, the rows, and the comment lines among them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ..errors import InputError
from .table import DATA, Table

_COMMENT = re.compile(r'"?(#|//|% )')
_SAMPLE_LETTERS = 65_536
_SAMPLE_ROWS = 200
_MOST_FAULTS = 1000
_CELL_LETTERS = 10_000_000  # an outline in WKT passes the csv module's own limit
_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_QUOTED_LINE = re.compile(r'(?<![^\r\n]) *"((?:[^"\r\n]|"")*+)"[ ,;]*(?![^\r\n])')


class _Fit(NamedTuple):
    """How a separator splits the sample."""

    rows: int  # that have the most common width
    width: int
    is_valid: bool  # its quotes stand only around whole cells


def unquoted(text: str) -> str:
    """Undo what Excel saves after it has opened a file with each whole line in one cell."""
    sample = text[:_SAMPLE_LETTERS]
    is_quoted = 2 * len(_QUOTED_LINE.findall(sample)) >= len(re.findall(r"\w[^\r\n]*", sample))
    if is_quoted and re.search(r"[a-zA-Z]{2}.*[,;\t|].*\w", sample):  # and is no lone column of pairs
        return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)
    return text


def find_separator(text: str) -> str:
    """The separator that splits most rows alike. The comma comes last, since it also marks decimals."""
    if declared := re.match(r'"?sep=([\t;|,])"?[\r\n]', text, re.I):
        return declared[1]
    lines = _LINE.findall(text[:_SAMPLE_LETTERS])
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


def read_rows(table: Table, text: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line. The table gets the comments and the broken rows' faults."""
    csv.field_size_limit(max(csv.field_size_limit(), _CELL_LETTERS))
    lines = _LINE.findall(text)
    start = read = 0  # the line at which the present row starts, and how many lines have been read
    width = 0  # of the last row

    def without_comments() -> Iterator[str]:
        nonlocal start, read
        while read < len(lines):
            line = lines[read]
            read += 1
            is_marked = read == start + 1 and _COMMENT.match(line)
            if is_marked and not _is_row(lines[start : start + 2], table.separator, width):
                table.remarks.append(line.strip())
                start = read
            else:
                yield line

    while start < len(lines):
        rows = csv.reader(without_comments(), delimiter=table.separator, skipinitialspace=True, strict=True)
        try:
            for cells in rows:
                yield start + 1, cells
                start = read
                width = len(cells) or width
        except csv.Error as error:
            start = read = start + 1
            remedy = "Mend its quotes, or see if it is cut off."
            table.faults[start] = f"row {start} is not valid CSV ({error}). {remedy}"
            if len(table.faults) > _MOST_FAULTS:
                raise InputError(table.faults[min(table.faults)]) from None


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
