"""A file's cells, before any of them has a meaning. The format is known from the content."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any, NamedTuple, TypeAlias

from ..errors import InputError
from ..maps.readers import signatures
from . import delimited
from .records import read_records
from .text import decode

FILE_BYTES = 100_000_000
UNPACKED_BYTES = 300_000_000
PACKING_RATIO = 100  # real workbooks shrink about tenfold
ROWS = 1_100_000
COLUMNS = 16_384
CELLS = 10_000_000

Cell: TypeAlias = str | float  # a float where the format types its numbers; "" where empty
Row: TypeAlias = tuple[int, list[Cell]]  # its number in the file, and its cells

_FORMATS = "Give a CSV, Excel (.xlsx, without a password), JSON or GeoJSON file."
_ARCHIVE_MEMBERS = {
    r"xl/workbook\.bin": "a binary Excel workbook (.xlsb)",
    r"word/": "a Word document",
    r"Index/.*\.iwa": "an Apple Numbers file",
    r".*\.kml$": "a KMZ file",
    r".*\.shp$": signatures.SHAPEFILE,
}


class Sheets(NamedTuple):
    rows: dict[str, list[Row]]  # those that are not empty, by sheet. Only a workbook's sheets have names.
    separator: str  # empty unless the file is CSV
    remarks: list[str]  # comment lines, and the metadata of JSON


def read_sheets(data: bytes, encoding: str | None, notes: list[str]) -> Sheets:
    binary = signatures.binary_format(data[: signatures.START_BYTES])
    if binary == signatures.ZIP:
        if encoding:
            notes.append("`encoding` has no effect on a workbook")
        return Sheets(_workbook(data), "", [])
    if binary:
        raise _unsupported(binary)
    text = decode(data, encoding, notes).strip("\ufeff\x1a")
    remarks = list[str]()
    start = text[: signatures.START_BYTES].lstrip()
    other = signatures.text_format(start)
    if re.match(r"\{|\[\s*[{\[\]]", start) and other != signatures.TOPOJSON:
        return Sheets({"": _kept(_json_rows(text, remarks, notes))}, "", remarks)
    if other:
        raise _unsupported(other)
    if control := re.search(r"[\x00-\x08]", start):
        raise InputError(f"it is not a table: it holds the control character {control[0]!r}. {_FORMATS}")
    if re.match(r"<[?!]", start):
        raise InputError(f"it is not a table in a format that can be read. {_FORMATS}")
    separator = delimited.find_separator(text)
    require_small(text.count("\n"), text.count(separator))
    rows = _kept(delimited.read_rows(text, separator, remarks))
    if text[-1:] not in "\r\n" and _stops_short(rows):
        raise InputError(f"row {rows[-1][0]} stops short, so the file seems cut off. Fetch or save it again.")
    if remarks:
        notes.append(f"took {len(remarks):,} line(s) as comments, such as {remarks[0][:40]!r}")
    return Sheets({"": rows}, separator, remarks)


def _unsupported(format_name: str) -> InputError:
    return InputError(signatures.unsupported(format_name, "a table", _FORMATS))


def _stops_short(rows: list[Row]) -> bool:
    """Whether the last row has lost cells. A footnote stands apart from rows that follow closely."""
    if len(rows) < 3 or rows[-1][0] - rows[-2][0] > rows[-2][0] - rows[-3][0]:
        return False
    return len(rows[-1][1]) < min(len(cells) for _, cells in rows[-6:-1])


def _kept(rows: Iterator[tuple[int, Any]]) -> list[Row]:
    kept = []
    count = 0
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
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _json_rows(text: str, remarks: list[str], notes: list[str]) -> Iterator[tuple[int, list[Any]]]:
    """The records, under a header that is row 0."""
    require_small(0, text.count(","))
    records = read_records(text, remarks, notes)
    header = list(dict.fromkeys(key for record in records for key in record))
    require_small(len(records), len(records) * len(header))
    yield 0, header
    for number, record in enumerate(records, 1):
        yield number, [record.get(key) for key in header]


def _workbook(data: bytes) -> dict[str, list[Row]]:
    import openpyxl  # with defusedxml installed, it refuses XML entities

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            _check_archive(archive, len(data))
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = {}
            cells = 0
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # the stated ones are often wrong
                sheets[sheet.title] = _kept(enumerate(sheet.iter_rows(values_only=True), 1))
                cells += sum(len(row) for _, row in sheets[sheet.title])
                require_small(0, cells)
            return sheets
    except InputError:
        raise
    except Exception:  # zipfile, zlib, two XML parsers and openpyxl each have their own
        raise InputError("the workbook is damaged or cut off. Fetch or save it again.") from None


def _check_archive(archive: zipfile.ZipFile, packed_bytes: int) -> None:
    members = archive.infolist()
    for pattern, format_name in _ARCHIVE_MEMBERS.items():
        if any(re.match(pattern, member.filename) for member in members):
            raise _unsupported(format_name)
    if not any(member.filename.startswith("xl/") for member in members):
        raise _unsupported(signatures.ZIP)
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
