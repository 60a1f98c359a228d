"""A file's cells, before any of them has a meaning. The format is known from the content."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError
from ..maps.readers import signatures
from ..maps.readers.source import damaged, read_within
from . import delimited
from .records import read_records
from .table import Cell, Column, Table, as_cell
from .text import decode

FILE_BYTES = 250_000_000
_UNPACKED_BYTES = 300_000_000
_PACKING_RATIO = 100  # real workbooks shrink about tenfold
ROWS = 5_000_000
COLUMNS = 16_384
_CELLS = 20_000_000
_PARQUET_CELLS = 100_000_000
HOW_TO_CUT = (
    "Keep only the days and columns that you need, as with `head -n 500000 big.csv > part.csv` or "
    "`pandas.read_parquet(big, columns=[...], filters=[(column, '<', limit)]).to_parquet(part)`."
)

Row: TypeAlias = tuple[int, list[Cell]]  # its number in the file, and its cells

_FORMATS = "Give a CSV, Excel (.xlsx, without a password), Parquet, JSON or GeoJSON file."
_UNPACKERS: dict[str | None, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    "a gzip archive": lambda packed: gzip.GzipFile(fileobj=packed),
    "a bzip2 archive": bz2.BZ2File,
    "an xz archive": lzma.LZMAFile,
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".geojson", ".xlsx", ".parquet")
_ARCHIVE_MEMBERS = {
    r"xl/workbook\.bin": "a binary Excel workbook (.xlsb)",
    r"word/": "a Word document",
    r"Index/.*\.iwa": "an Apple Numbers file",
    r".*\.kml$": "a KMZ file",
    r".*\.shp$": signatures.SHAPEFILE,
}


def unpacked(data: bytes) -> bytes:
    """The table in a compressed file or a zip archive. Any other file is returned as it is."""
    binary = signatures.binary_format(data)
    try:
        if binary in _UNPACKERS:
            return read_within(_UNPACKERS[binary](io.BytesIO(data)), FILE_BYTES, HOW_TO_CUT)
        if binary != signatures.ZIP or not zipfile.is_zipfile(io.BytesIO(data)):
            return data
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = [
            name for name in archive.namelist() if not re.search(r"(?i)^xl/|__macosx|readme|licen", name)
        ]
        tables = [name for name in names if Path(name).suffix.lower() in _TABLE_SUFFIXES]
        if len(tables) > 1:
            raise InputError(f"the archive holds the tables {tables[:10]}. Unpack it, and give one of them.")
        if not tables:
            return data
        member = archive.getinfo(tables[0])
        return read_within(archive.open(member), FILE_BYTES, HOW_TO_CUT, member.file_size)
    except InputError:
        raise
    except (lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError) as error:
        raise damaged(error) from None


def read_parquet(table: Table, data: bytes) -> None:
    """Give the table its columns, in the types that the file gives them."""
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(
            'Parquet needs the parquet extra. In a clone of caev-gym, run: pip install ".[parquet]"'
        ) from None
    try:
        file = ParquetFile(pa.BufferReader(data))
        header = file.schema_arrow.names
        rows = file.metadata.num_rows
        require_small(rows, rows * len(header), len(header), _PARQUET_CELLS)
        table.rows = np.arange(1, rows + 1)
        for title in header:  # one at a time, or all would be in memory twice
            cells = file.read([title]).column(0)
            values = pd.Series(cells.to_pylist()) if pa.types.is_nested(cells.type) else cells.to_pandas()
            table.columns.append(Column(table, title, values))
    except (pa.ArrowException, UnicodeError) as error:
        raise damaged(str(error)[:100]) from None


def read_sheets(
    table: Table, data: bytes, encoding: str | None, key: str, is_innermost: bool
) -> dict[str, list[Row]]:
    """The filled rows of each sheet, of which only a workbook's have names. The table gets all else."""
    binary = signatures.binary_format(data)
    if binary == signatures.ZIP:
        if encoding:
            table.notes.append("`encoding` has no effect on a workbook")
        return _workbook(data)
    if binary:
        raise _unsupported(binary)
    text = decode(data, encoding, table.notes).strip("\ufeff\x1a")
    start = text[: signatures.START_BYTES].lstrip()
    other = signatures.text_format(start)
    if re.match(r"\{|\[\s*[{\[\]]", start) and other != signatures.TOPOJSON:
        require_small(0, text.count(","))
        return {"": _kept(_json_rows(read_records(table, text, key, is_innermost)))}
    if other:
        raise _unsupported(other)
    if control := re.search(r"[\x00-\x08]", start):
        raise InputError(f"it is not a table: it holds the control character {control[0]!r}. {_FORMATS}")
    if re.match(r"<[?!]", start):
        raise InputError(f"it is not a table in a format that can be read. {_FORMATS}")
    text = delimited.unquoted(text)
    table.separator = delimited.find_separator(text)
    require_small(text.count("\n"), text.count(table.separator))
    rows = _kept(delimited.read_rows(table, text))
    if text[-1:] not in "\r\n" and _stops_short(rows):
        last, _ = rows.pop()
        table.faults[last] = f"row {last} stops short, so the file seems cut off. Fetch or save it again."
    if comments := table.remarks:
        table.notes.append(f"took {len(comments):,} line(s) as comments, such as {comments[0][:40]!r}")
    return {"": rows}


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
        cells = [value.strip() if isinstance(value, str) else as_cell(value) for value in values]
        if cells.count("") < len(cells):
            kept.append((number, cells))
    return kept


def require_small(rows: int, cells: int, columns: int = 0, most_cells: int = _CELLS) -> None:
    if rows > ROWS or cells > most_cells or columns > COLUMNS:
        raise InputError(
            f"the table passes the limit of {ROWS:,} rows, {COLUMNS:,} columns or {most_cells:,} cells. "
            + HOW_TO_CUT
        )


def _json_rows(records: list[dict[str, Any]]) -> Iterator[tuple[int, list[Any]]]:
    """The records, under a header that is row 0."""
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
    limit_bytes = min(_UNPACKED_BYTES, max(_PACKING_RATIO * packed_bytes, 5_000_000))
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
