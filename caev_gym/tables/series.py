"""A load or generation series from a user's table."""

import re
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .clock import HOUR_S, Series, regular
from .dates import read_times
from .numbers import KILO, KILO_HOURS, cell_unit, header_unit, read_numbers, to_number, unreadable
from .opening import open_table
from .table import Table, as_text, plain

_END = r"(.*\b)?(end|to|until|fine|ende|bis|fin|hasta)\b.*"
_TIME = (
    r"(.*\b)?(date|time|timestamp|datetime|day|hour|start|from|mtu|data|ora|orario|giorno|inizio|datum|zeit"
    r"|uhrzeit|zeitstempel|zeitpunkt|von|beginn|heure|horodate|horodatage|jour|debut|fecha|hora|inicio)\b.*"
)
_VALUE = (
    r"(.*\b)?([km]?wh?|load|power|value|carico|potenza|last|leistung|wert|charge|puissance|carga"
    r"|potencia)\b.*"
)
_COUNTER = r"(id|index|row|n|no|nr|unnamed \d+)?"
_CLOCK = re.compile(r"\d\d?([:h]\d\d(:\d\d)?( ?[ap]m| uhr)?)( ?[-–].*)?", re.I)
_UNITS = KILO | KILO_HOURS


def read_series(
    file: Path,
    *,
    column: str | None = None,
    time_column: str | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Series:
    """Power in kW on a regular grid. Each row's time is the start of the interval that it measures."""
    names = (column, time_column)
    with open_table(file, (_TIME, _VALUE), names, sheet=sheet, encoding=encoding, decimal=decimal) as table:
        dates = _date_column(table, time_column)
        times_s = _times_s(table, dates, day_first, timezone)
        readings = table.named("column", column) if column else _value_column(table, dates)
        values, is_energy = _values(table, readings, unit)
        if undated := np.flatnonzero(np.isnan(times_s)).tolist():
            _allow_only_margins(table, undated, dates)
        if wrong := [row for row in unreadable(table, readings, values) if not np.isnan(times_s[row])]:
            raise InputError(f"{table.where(wrong[0], readings)} is not a number. Mend or empty the cell.")
        table.note_rows("no reading", np.flatnonzero(np.isnan(values) & np.isfinite(times_s)).tolist())
        known = np.isfinite(times_s + values)
        series, notes = regular(times_s[known].astype(np.int64), values[known])
        table.notes += notes
    return Series(
        series.start_s, series.interval_s, series.kw * (HOUR_S / series.interval_s if is_energy else 1)
    )


def _sample(table: Table, column: int) -> list[str]:
    return [as_text(row[column]) for row in table.rows[:: max(1, len(table.rows) // 50)]]


def _date_column(table: Table, name: str | None) -> int:
    """The column of dates, known by its content. Of an interval's start and end, it is the start."""
    if name:
        return table.named("time_column", name)

    def holds_dates(column: int) -> bool:
        texts = _sample(table, column)
        if column not in named:  # under any other header, a bare number is a reading
            texts = ["" if re.fullmatch(r"\d+([.,]\d+)?", text) else text for text in texts]
        return any(
            np.isfinite(read_times(texts, order, None, False, [])).mean() > 0.5 for order in (True, False)
        )

    named = table.matching(_TIME)
    columns = [column for column in range(len(table.header)) if holds_dates(column)]
    columns = [column for column in columns if column not in table.matching(_END)] or columns
    if not columns:
        raise InputError(
            f"found no dates under {table.titles()}. Write them like 2024-03-31 18:15, or set `time_column`."
        )
    if len(columns) > 1:
        raise InputError(f"the columns {table.titles(columns)} each hold dates. Name one in `time_column`.")
    return columns[0]


def _times_s(table: Table, dates: int, day_first: bool | None, timezone: str | None) -> Floats:
    texts = [text.removesuffix("T00:00:00") for text in table.texts(dates)]  # Excel has no bare dates
    if not any(":" in text for text in texts):  # the time of day may have a column of its own
        for column in range(len(table.header)):
            if np.mean([bool(_CLOCK.fullmatch(text)) for text in _sample(table, column)]) > 0.5:
                texts = [f"{day} {clock}" for day, clock in zip(texts, table.texts(column), strict=True)]
                break
    in_utc = bool({"utc", "gmt"} & set(plain(table.header[dates]).split()))
    return read_times(texts, day_first, timezone, in_utc, table.notes)


def _value_column(table: Table, dates: int) -> int:
    others = {dates, *table.matching(_COUNTER), *table.matching(_TIME)} - set(table.matching(_VALUE))
    columns = [
        column
        for column in range(len(table.header))
        if column not in {dates, *others}
        and any(np.isfinite(to_number(row[column], None, {"": 1.0, **_UNITS})) for row in table.rows)
    ]
    if not columns:
        raise InputError(f"found no readings under {table.titles()}. Add a column of kW, or set `column`.")
    if len(columns) > 1:
        raise InputError(f"the columns {table.titles(columns)} each hold numbers. Name one in `column`.")
    return columns[0]


def _values(table: Table, column: int, unit: str | None) -> tuple[Floats, bool]:
    """The readings in kW or in kWh, and whether it is the latter."""
    in_header = header_unit(table, column, _UNITS)
    in_cells = next((own for cell in table.cells(column) if (own := cell_unit(cell)) in _UNITS), None)
    stated = in_header or in_cells
    if unit and stated and unit.lower() != stated:
        raise InputError(f"`unit` is {unit}, but {table.titles([column])} says otherwise. Remove the option.")
    if not unit and not stated:
        table.notes.append(f"took {table.titles([column])} as kW; set `unit` if it is not")
    unit = stated or (unit or "kW").lower()
    values = read_numbers(table, column, KILO_HOURS if unit in KILO_HOURS else KILO)
    return values * (1 if stated else _UNITS[unit]), unit in KILO_HOURS


def _allow_only_margins(table: Table, undated: list[int], dates: int) -> None:
    """Units under the header and remarks at the foot are left out. Any other bad date is an error."""
    dated = sorted(set(range(len(table.rows))) - set(undated))
    for row in undated:
        if not dated or dated[0] < row < dated[-1] or re.match(r"\d", str(table.rows[row][dates])):
            raise InputError(
                f"{table.where(row, dates)} is not a date and time. Write it like 2024-03-31 18:15."
            )
    table.note_rows("left out for having no date", undated)
