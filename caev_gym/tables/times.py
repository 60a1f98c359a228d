"""When each row of a series starts: which columns say so, which end of its interval, and on whose clock."""

import re
from collections.abc import Callable
from datetime import timezone as fixed_zone
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..units import DAY_S, HOUR_S
from . import zones
from .clock import usual_step_s
from .dates import Stamps, read_stamps
from .numbers import to_number
from .table import Table, as_text, fits, normalize_header

TIME = (
    r"(.*\b)?(date|time|timestamp|datetime|day|hour|start|from|mtu|data|ora|orario|giorno|inizio|datum|zeit"
    r"|uhrzeit|zeitstempel|zeitpunkt|von|beginn|heure|horodate|horodatage|jour|debut|fecha|hora|inicio)\b.*"
)
READING = (
    r"(.*\b)?([kmg]?wh?|load|power|value|carico|potenza|last|leistung|wert|charge|puissance|carga"
    r"|potencia|demand|forecast|ahead)\b.*"
)
NOT_A_TIME = "is not a date and time. Write it like 2024-03-31 18:15."

_END = (
    r"(.*\b)?((hour |interval |period |date |time )?end(ing)?( date)?( time)?"
    r"|to|until|fine|\w*ende|bis|fin|hasta|he)\b.*"
)
_START = r"(.*\b)?(start\w*|begin\w*|from|inizio|von|debut|inicio|desde)\b.*"
_ENDING_REMARK = re.compile(
    r"(hour|interval|period)[ -]ending|end of (the|each) (hour|interval|period)", re.I
)
_ZONE_TITLE = r"time zone|tz|zeitzone|fuso( orario)?|fuseau( horaire)?|zona horaria"
_ZONE_REMARK = re.compile(
    r"(?:time ?zone|zeitzone|fuso|fuseau|zona horaria|time(?:s|stamps?)? (?:are |is )?in )(.*)", re.I
)
_CLOCK = re.compile(r"(\d\d?[:h]\d\d(?::\d\d)?(?: ?[ap]m| uhr| dst)?)(?: ?[-–] ?(.*))?", re.I)
_PERIOD_TITLE = (
    r"(.*\b)?(hours?|hr|he|h|hour ending|hour beginning|ora|stunde|heure|hora"
    r"|time|\w* period[eo]?|interval\w*)\b.*"
)
_PERIOD = re.compile(r"(?:he?|hour)? ?(\d{1,3})( ?[-–] ?\d\d?)?", re.I)
_DATE_PARTS = ("year|anno|jahr|annee|ano", "month|mese|monat|mois|mes", "day|giorno|tag|jour|dia")
_MINUTE = "min|minutes?|minuto"
_BARE_NUMBER = re.compile(r"\d+([.,]\d+)?([eE][-+]?\d+)?")
_PVGIS_STAMP = re.compile(r"\d{8}:\d{4}")


class Times(NamedTuple):
    starts_s: Floats  # of each row's interval on the local clock, or NaN where the row has no date
    columns: list[int]  # those that were read, the date's first
    is_pvgis: bool  # the stamps are spelt as only PVGIS spells them


def read_times(
    table: Table,
    time_column: str | None,
    day_first: bool | None,
    time_marks: str | None,
    file_timezone: str | None,
    timezone: str | None,
) -> Times:
    """When each row's interval starts on the local clock. The options are those of `load_series`."""
    local = None if timezone is None else zones.named_zone("timezone", timezone)
    own = None if file_timezone is None else zones.named_zone("file_timezone", file_timezone)
    columns, texts = _dates(table, time_column, prefer_utc=local is not None)
    is_pvgis = _most(_PVGIS_STAMP.fullmatch, texts[:50])
    stamps = read_stamps(texts, day_first)
    if day_first is not None and not stamps.order_matters:
        table.notes.append("`day_first` has no effect, since these dates can be read in only one way")

    is_numbered = False
    length_s = None  # how far before its stamp a numbered period starts
    if not stamps.seconds[np.isfinite(stamps.days)].any():  # the time of day may have a column of its own
        if (clock := _clock_column(table, columns, time_column)) is not None:
            columns.append(clock)
            stamps = read_stamps(_joined(texts, table.texts(clock)), day_first)
        elif (numbers := _period_column(table, columns)) is not None:
            columns.append(numbers)
            stamps, length_s = _numbered(table, stamps, columns)
            is_numbered = True

    times_s = stamps.days * DAY_S + stamps.seconds
    dated = np.isfinite(times_s)
    if dated.any():
        if _marks_ends(table, columns, stamps, time_marks, is_numbered):
            times_s -= length_s or usual_step_s(times_s[dated])
        zone = _own_zone(table, columns, own, is_pvgis, times_s[dated])
        offsets_s = _stated_offsets_s(table, stamps, times_s)[dated]
        if own and (local is None or np.isfinite(offsets_s).all()):
            reason = "every time states its own offset" if local else "`timezone` names no clock to move to"
            table.notes.append(f"`file_timezone` has no effect, since {reason}")
        times_s[dated] = _moved(times_s[dated], offsets_s, zone, local, table.notes)
    return Times(times_s, columns, is_pvgis)


def _sample(table: Table, column: int) -> list[str]:
    return [as_text(row[column]) for row in table.rows[:: max(1, len(table.rows) // 50)]]


def _most(holds: Callable[[str], object], texts: list[str]) -> bool:
    return sum(bool(holds(text)) for text in texts) > len(texts) / 2


def _dates(table: Table, name: str | None, prefer_utc: bool) -> tuple[list[int], list[str]]:
    """The columns that give the date, and each row's date as text."""
    columns = [table.named("time_column", name)] if name else date_columns(table)
    if name and columns[0] in (*clock_columns(table), _period_column(table, [])):  # only the time of day
        columns = date_columns(table)
    parts = [column for pattern in _DATE_PARTS for column in table.matching(pattern)[:1]]
    if not columns and len(parts) == len(_DATE_PARTS):
        return parts, ["-".join(row).strip("-") for row in zip(*map(table.texts, parts), strict=True)]
    if not columns:
        raise InputError(
            f"found no dates under {table.titles()}. Write them like 2024-03-31 18:15, or set `time_column`."
        )
    if len(columns) == 2 and len(in_utc := [c for c in columns if _stated_zone(table, c) == zones.UTC]) == 1:
        columns = in_utc if prefer_utc else [column for column in columns if column not in in_utc]
        table.notes.append(f"read the times in {table.titles(columns)}; set `time_column` for others")
    if len(columns) > 1:
        raise InputError(f"the columns {table.titles(columns)} each hold dates. Name one in `time_column`.")
    # Excel has no bare dates.
    return columns, [text.removesuffix("T00:00:00") for text in table.texts(columns[0])]


def date_columns(table: Table) -> list[int]:
    """The columns whose cells are dates. Of an interval's start and end, only the start counts."""
    written, numeric = list[int](), list[int]()
    for column in range(len(table.header)):
        texts = _sample(table, column)
        if any(np.isfinite(read_stamps(texts, order).days).mean() > 0.5 for order in (True, False)):
            (numeric if _most(_BARE_NUMBER.fullmatch, texts) else written).append(column)
    # A bare number, such as Excel's 45123, is a date only under a header that says so.
    numeric = [column for column in numeric if column in table.matching(f"{TIME}|{_END}")]
    columns = written or [column for column in numeric if column not in table.matching(READING)] or numeric
    return [column for column in columns if not _names_end(table.header[column])] or columns


def _names_end(title: str) -> bool:
    return fits(_END, normalize_header(title)) and not fits(_START, normalize_header(title))


def clock_columns(table: Table) -> list[int]:
    """The columns that hold a time of day, such as 18:15, without a date."""
    return [column for column in range(len(table.header)) if _most(_CLOCK.fullmatch, _sample(table, column))]


def _clock_column(table: Table, used: list[int], name: str | None) -> int | None:
    columns = [column for column in clock_columns(table) if column not in used]
    if name and (named := table.named("time_column", name)) in columns:
        return named
    return min(columns, key=lambda column: _names_end(table.header[column]), default=None)


def _joined(days: list[str], clocks: list[str]) -> list[str]:
    """Join days to times of day. A span's dash gets spaces, or it would read as an offset from UTC."""
    days = [re.sub(r"[ T]0?0:00(:00)?$", "", day) for day in days]
    clocks = [re.sub(" ?[-–] ?", " - ", clock) for clock in clocks]
    return [f"{day} {clock}".strip() for day, clock in zip(days, clocks, strict=True)]


def _period_column(table: Table, used: list[int]) -> int | None:
    """The column that numbers the hours, half-hours or quarter-hours of each day."""
    for column in table.matching(_PERIOD_TITLE):
        texts = _sample(table, column)
        if _most(_period, texts) and len(set(texts)) > 1 and column not in (*used, *table.matching(READING)):
            return column
    return None


def _period(text: str) -> re.Match[str] | None:
    number = to_number(text)
    return _PERIOD.fullmatch(text if np.isnan(number) else f"{number:g}")


def _numbered(table: Table, dates: Stamps, columns: list[int]) -> tuple[Stamps, float | None]:
    """Read period n as n steps after midnight, and add any column of minutes to `columns`.

    The second result is how far back each interval starts if these are ends, or None for plain clock times.
    """
    matches = list(map(_period, table.texts(columns[-1])))
    numbers = np.array([int(match[1]) if match else np.nan for match in matches])
    days = np.where(numbers <= 100, dates.days, np.nan)
    highest = numbers[np.isfinite(days)].max(initial=0)
    step_s = HOUR_S if highest <= 25 else HOUR_S // 2 if highest <= 50 else HOUR_S // 4
    seconds = numbers * step_s
    first = int(not (numbers == 0).any())
    for day in np.unique(days[np.isfinite(days)]):  # where the clocks change, periods are counted straight on
        rows = np.flatnonzero(days == day)
        extra_s = len(rows) * step_s - DAY_S
        is_whole = extra_s == HOUR_S or (extra_s == -HOUR_S and day < np.nanmax(days))
        if is_whole and np.array_equal(np.sort(numbers[rows]), first + np.arange(len(rows))):
            change_s = (3 if extra_s > 0 else 2) * HOUR_S + first * step_s
            seconds[rows[seconds[rows] >= change_s]] -= extra_s
            table.notes.append(f"took the clocks to change in the night of {np.datetime64(int(day), 'D')}")
    length_s: float | None = step_s
    for column in table.matching(_MINUTE)[:1]:
        columns.append(column)
        texts = table.texts(column)
        minutes = np.array([int(text) if re.fullmatch(r"\d\d?", text) else np.nan for text in texts])
        seconds += 60 * minutes
        if not (seconds > DAY_S).any():  # only hours that count from 1 reach a time such as 24:15
            length_s = None
        elif 60 in minutes:  # so the minutes are ends too
            length_s = step_s + 60 * np.nanmin(minutes)
    is_span = any(match and match[2] for match in matches)
    days[np.isnan(seconds)] = np.nan
    return dates._replace(days=days, seconds=seconds, is_span=is_span), length_s


def _marks_ends(
    table: Table, columns: list[int], stamps: Stamps, option: str | None, is_numbered: bool
) -> bool:
    """Whether each time is the end of its interval."""
    if stamps.is_span:
        if option == "end":
            table.notes.append("`time_marks` has no effect, since each row gives both ends of its interval")
        return False
    if option is not None:
        return option == "end"
    dated = np.isfinite(stamps.days)
    seconds = stamps.seconds[dated]
    title = table.header[columns[-1]]
    has_minutes = len(columns) > 1 and columns[-1] in table.matching(_MINUTE)
    is_from_one = (seconds >= (HOUR_S if has_minutes else 1)).all()
    if _names_end(title):
        reason = f"the header is {title[:40]!r}"
    elif is_from_one and (seconds >= DAY_S).any():
        reason = "each day counts from 1" if is_numbered else "each day runs up to 24:00"
    elif fits(_START, normalize_header(title)):
        return False
    elif any(map(_ENDING_REMARK.search, table.remarks)):
        reason = "a remark in the file says so"
    else:
        times_s = np.sort(stamps.days[dated] * DAY_S + seconds)
        ends_at_midnight = times_s[-1] % DAY_S == 0
        starts_one_step_late = 0 < times_s[0] % DAY_S == usual_step_s(times_s)
        if (is_numbered and is_from_one) or (ends_at_midnight and starts_one_step_late):
            table.notes.append(
                "took each time as the start of its interval, though none is at the first midnight; "
                'set `time_marks` to "end" if they are ends'
            )
        return False
    table.notes.append(
        f'took each time as the end of its interval, since {reason}; set `time_marks` to "start" if not'
    )
    return True


def _stated_zone(table: Table, column: int) -> zones.Zone | None:
    return zones.zone_in(table.header[column]) or zones.zone_in(table.legend(column))


def _own_zone(
    table: Table, columns: list[int], option: tzinfo | None, is_pvgis: bool, times_s: Floats
) -> tzinfo | None:
    """The clock of the times that state no offset."""
    remarks = [match[1] for remark in table.remarks if (match := _ZONE_REMARK.search(remark))]
    is_local = "local" in normalize_header(table.header[columns[0]])
    found = [_stated_zone(table, column) for column in columns]
    found += [zones.zone_in(text) for text in remarks if not is_local]
    is_ninja = not is_local and any("renewables.ninja" in remark.lower() for remark in table.remarks)
    zone = next(filter(None, found), zones.UTC if is_pvgis or is_ninja else None)  # both always write UTC
    if option is not None or zone is None:
        if zone and str(option) not in map(str, zone):
            table.notes.append(
                f"took the times to be in {option}, as `file_timezone` says, and not in {zone.rules}"
            )
        return option
    rules = zones.likelier_meaning(zone, times_s)
    if zone.other is not None:
        table.notes.append(f"took the file's zone to be that of {rules}; set `file_timezone` if it is not")
    return rules


def _stated_offsets_s(table: Table, stamps: Stamps, times_s: Floats) -> Floats:
    """Each row's offset from UTC, by its stamp or a column of zones, or NaN where it states none."""
    offsets_s = stamps.offsets_s.copy()
    for column in table.matching(_ZONE_TITLE):
        names = np.array(table.texts(column))
        for name in np.unique(names).tolist():
            rows = (names == name) & np.isnan(offsets_s) & np.isfinite(times_s)
            if name.lower() in zones.OFFSETS_H:
                offsets_s[rows] = zones.OFFSETS_H[name.lower()] * HOUR_S
            elif zone := zones.zone_in(name):
                offsets_s[rows] = zones.offsets_s(zone.rules, times_s[rows])
    return offsets_s


def _moved(
    times_s: Floats, offsets_s: Floats, own: tzinfo | None, local: tzinfo | None, notes: list[str]
) -> Floats:
    """The times on the local clock. Without one they stay as they are written."""
    is_bare = np.isnan(offsets_s)
    if local is None:
        if (offsets_s == 0).all():
            own = zones.UTC.rules
        if isinstance(own, fixed_zone):
            notes.append(f"the times are in {own}; set `timezone` to move them to the local clock")
        return times_s
    if own is not None and is_bare.any():
        offsets_s = np.where(is_bare, zones.offsets_s(own, times_s), offsets_s)
        notes.append(f"moved the times from {own} to {local}")
    elif is_bare.any():
        notes.append(
            f"`timezone` has no effect on {is_bare.sum():,} time(s) that state no zone, which were taken as "
            "local; set `file_timezone` to the zone that they are in"
        )
    known = np.isfinite(offsets_s)
    times_s[known] = zones.on_clock(local, times_s[known] - offsets_s[known])
    return times_s
