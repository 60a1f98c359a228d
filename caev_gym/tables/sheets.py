"""A file's cells, before any of them has a meaning. The format is known from the content."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any, TypeAlias

from ..errors import InputError
from .text import decode

FILE_BYTES = 100_000_000
UNPACKED_BYTES = 300_000_000
PACKING_RATIO = 100  # real workbooks shrink about tenfold
ROWS = 1_100_000
COLUMNS = 16_384
CELLS = 10_000_000
GEOMETRY = ("geometry latitude", "geometry longitude")  # the columns made of a GeoJSON feature's place

Cell: TypeAlias = str | float  # a float where the format types its numbers; "" where empty
Row: TypeAlias = tuple[int, list[Cell]]  # its number in the file, and its cells

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "this is an old or a locked Excel file. Save it as .xlsx with no password.",
    b"\x1f\x8b": "this is a gzip archive. Unpack it first.",
    b"BZh91": "this is a bzip2 archive. Unpack it first.",
    b"%PDF": "this is a PDF, not a table. Give a CSV, Excel or GeoJSON file.",
}


def read_sheets(data: bytes, encoding: str | None, notes: list[str]) -> tuple[dict[str, list[Row]], str]:
    """The rows that are not empty, by sheet, and the separator if the file has one."""
    for magic, message in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(message)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data), ""
    text = decode(data, encoding, notes).strip("\ufeff\x1a")
    start = text[:4096].lstrip()
    if re.search(r"[\x00-\x08]", start) or re.match(r"<[?!]|<(html|kml|osm|gpx|graphml)\b", start, re.I):
        raise InputError("this is not a table. Give a CSV, Excel or GeoJSON file.")
    if re.match(r"\{|\[\s*[{\[\]]", start):
        return {"": _kept(_records(text))}, ""
    separator = _separator(text[:65_536])
    require_small(text.count("\n"), text.count(separator))
    rows = _kept(_delimited(text, separator))
    if len(rows) > 2 and text[-1] not in "\r\n" and len(rows[-1][1]) < min(len(r) for _, r in rows[-6:-1]):
        raise InputError(f"row {rows[-1][0]} stops short, so the file seems cut off. Fetch or save it again.")
    return {"": rows}, separator


def _kept(rows: Iterator[tuple[int, Any]]) -> list[Row]:
    kept, count = [], 0
    for number, values in rows:
        count += len(values)
        require_small(number, count, len(values))
        cells = [value.strip() if isinstance(value, str) else _cell(value) for value in values]
        if cells.count("") < len(cells):
            kept.append((number, cells))
    return kept


def require_small(rows: int, cells: int, columns: int = 0) -> None:
    if rows > ROWS or cells > CELLS or columns > COLUMNS:
        raise InputError(
            f"the table passes the limit of {ROWS:,} rows, {COLUMNS:,} columns or {CELLS:,} cells. "
            "Keep only the rows and columns that you need."
        )


def _cell(value: Any) -> Cell:
    match value:
        case None:
            return ""
        case int() | float() if not isinstance(value, bool) and abs(value) < 2**53:
            return float(value)
        case date() | time():
            return value.isoformat()
        case timedelta():  # how Excel's 24:00 arrives
            return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value)


def _separator(sample: str) -> str:
    """The separator that splits most rows alike. The comma comes last, since it also marks decimals."""
    if declared := re.match(r'"?sep=([\t;|,])"?[\r\n]', sample, re.I):
        return declared[1]

    def agreement(separator: str) -> int:
        rows = islice(csv.reader(io.StringIO(sample, newline=""), delimiter=separator), 200)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    counts = {separator: agreement(separator) for separator in "\t;|,"}
    return next(separator for separator, count in counts.items() if count >= 0.75 * max(counts.values()))


def _delimited(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"row {line} is not valid CSV ({error}). Mend its quotes, or fetch it again if it is cut off."
        ) from None


def _records(text: str) -> Iterator[tuple[int, list[Any]]]:
    """GeoJSON features, or a JSON list of objects, under a header that is row 0."""
    require_small(0, text.count(","))
    try:
        document = json.loads(text)
        items = document if isinstance(document, list) else document.get("features", [document])
        records = [_feature(item) if "geometry" in item and "type" in item else {**item} for item in items]
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}). Fetch it again if it is cut off.") from None
    except (TypeError, AttributeError, LookupError, ArithmeticError):
        raise InputError("this JSON is neither GeoJSON features nor a list of objects.") from None
    header = list(dict.fromkeys(key for record in records for key in record))
    require_small(len(records), len(records) * len(header))
    yield 0, header
    for number, record in enumerate(records, 1):
        yield number, [record.get(key) for key in header]


def _feature(feature: Any) -> dict[str, Any]:
    """Its properties and its point. A line or an area counts as the mean of its corners."""
    points = [(feature["geometry"] or {}).get("coordinates") or ["", ""]]
    while isinstance(points[0][0], list):
        points = [point for part in points for point in part]
    lon, lat = points[0][:2]
    if len(points) > 1:
        corners = {tuple(point[:2]) for point in points}
        lon, lat = (sum(sorted(axis)) / len(corners) for axis in zip(*corners, strict=True))
    # The row is kept even if it is blank, so that it is reported as having no place.
    return {**(feature.get("properties") or {}), GEOMETRY[0]: "n/a" if lat == "" else lat, GEOMETRY[1]: lon}


def _workbook(data: bytes) -> dict[str, list[Row]]:
    import openpyxl  # with defusedxml installed, it refuses XML entities

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            _check_archive(archive, len(data))
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets, cells = {}, 0
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # the stated ones are often wrong
                rows = sheets[sheet.title] = _kept(enumerate(sheet.iter_rows(values_only=True), 1))
                cells += sum(len(row) for _, row in rows)
                require_small(0, cells)
            return sheets
    except InputError:
        raise
    except Exception:  # zipfile, zlib, two XML parsers and openpyxl each have their own
        raise InputError("the workbook is damaged or cut off. Fetch or save it again.") from None


def _check_archive(archive: zipfile.ZipFile, packed_bytes: int) -> None:
    members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError("this archive is no Excel workbook. Unpack it, or save it as .xlsx or CSV.")
    limit_bytes = min(UNPACKED_BYTES, max(PACKING_RATIO * packed_bytes, 5_000_000))
    if sum(member.file_size for member in members) > limit_bytes:
        raise InputError(
            f"the workbook unpacks past its limit of {limit_bytes / 1e6:.0f} MB. Save it as CSV."
        )
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack unchecked
            raise InputError("the workbook is packed in a way that Excel never uses. Save it again.")
        with archive.open(member) as file:
            piece = b""
            while more := file.read(2**20):  # in pieces, so that a false size fails in little memory
                piece = piece[-8:] + more
                if b"<!ENTITY" in piece:
                    raise InputError(
                        "the workbook declares XML entities, as Excel never does. Save it again."
                    )
