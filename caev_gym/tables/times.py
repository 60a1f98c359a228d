"""When each row of a table starts: which columns say so, which end of its interval, and on whose clock."""

import re
from collections.abc import Sequence
from datetime import timezone as fixed_zone
from datetime import tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..units import DAY_S, HOUR_S
from . import timezones
from .clock import interval_lengths_s, may_change, usual_step_s
from .dates import Stamps, read_stamps, typed_stamps
from .numbers import to_number
from .table import Column, Table, normalize_header, titles

TIME = (
    r"(.*\b)?(date|time|timestamp|datetime|day|hour|start|from|mtu|data|ora|orario|giorno|inizio|datum|zeit"
    r"|uhrzeit|zeitstempel|zeitpunkt|von|beginn|heure|horodate|horodatage|jour|debut|fecha|hora|inicio|unix)\b.*"
)
READING = (
    r"(.*\b)?([kmg]?wh?|load|power|value|carico|potenza|last|leistung|wert|charge|puissance|carga"
    r"|potencia|demand|forecast|ahead)\b.*"
)
NOT_A_TIME = "is not a date and time. Write it like 2024-03-31 18:15."

_END = (
    r"(.*\b)?((hour |interval |period |date |time )?end(ing|s|ed)?( date)?( time)?"
    r"|to|until|fine|\w*(interval|period|delivery)end|\w*ende|bis|fin|hasta|he)\b.*"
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
_MARKETS = ("Europe/Brussels", "America/New_York", "Australia/Sydney", "Pacific/Auckland")


class TimeOptions(NamedTuple):
    """The options of `load_series` that are about times."""

    time_column: str | None
    day_first: bool | None
    time_marks: str | None
    timezone: str | None
    file_timezone: str | None
    preferred: Sequence[str] = (_START,)  # patterns that choose among several columns, the best first


class Times(NamedTuple):
    starts_s: Floats  # of each row's interval on the local clock, or NaN where the row has no date
    columns: list[Column]  # those that were read, the date's first
    utc_s: Floats | float = np.nan  # the same moments, where their offset is known
    spans_s: Floats | float = np.nan  # the length of each interval that is written with both its ends
    were_ends: bool = False  # each time as written was the end of its interval
    moved_s: Floats | float = 0.0  # from the file's clock to the local one

    @property
    def written_s(self) -> Floats:
        """The starts on the file's own clock."""
        return self.starts_s - self.moved_s


def read_times(table: Table, options: TimeOptions) -> Times:
    """When each row's interval starts on the local clock."""
    name, day_first, time_marks, timezone, file_timezone, preferred = options
    if time_marks not in (None, "start", "end"):
        raise InputError(f"`time_marks` is 'start' or 'end', not {time_marks!r}.")
    local = None if timezone is None else timezones.named_zone("timezone", timezone)
    own = None if file_timezone is None else timezones.named_zone("file_timezone", file_timezone)
    named = table.named("time_column", name) if name else None
    columns = _dates(table, named, options)
    _remark_customs(table, columns[0])
    if columns[0].values.dtype.kind == "M":
        stamps = typed_stamps(pd.DatetimeIndex(columns[0].values))
    else:
        stamps = read_stamps(_date_texts(columns), day_first, table.notes)

    numbers = None  # the column of numbered periods
    length_s = None  # how far before its stamp such a period starts
    if named and is_clock(named):
        columns.append(named)
        stamps = _joined(stamps, named)
    elif not _has_time_of_day(stamps):
        if clocks := [column for column in table.columns if is_clock(column) and column not in columns]:
            columns.append(min(_preferred(clocks, preferred), key=is_end))
            stamps = _joined(stamps, columns[-1])
        elif numbers := next((c for c in table.columns if _is_period(c) and c not in columns), None):
            columns.append(numbers)
            stamps, length_s = _numbered(table, stamps, columns, own or local)

    times_s = stamps.days * DAY_S + stamps.seconds
    if not (dated := np.isfinite(times_s)).any():
        return Times(times_s, columns)
    if are_ends := _marks_ends(table, columns, stamps, time_marks, is_numbered=numbers is not None):
        times_s[dated] -= interval_lengths_s(-times_s[dated]) if length_s is None else length_s[dated]
    zone = _own_zone(table, columns, own, times_s[dated])
    offsets_s = _stated_offsets_s(table, stamps, times_s)[dated]
    if own and (local is None or np.isfinite(offsets_s).all()):
        reason = "every time states its own offset" if local else "`timezone` names no clock to move to"
        table.notes.append(f"`file_timezone` has no effect, since {reason}")
    utc_s = times_s.copy()
    utc_s[dated] -= _completed(offsets_s, times_s[dated], zone, local, table.notes)
    local_s = times_s.copy()
    if local:
        local_s[np.isfinite(utc_s)] = timezones.on_clock(local, utc_s[np.isfinite(utc_s)])
    spans_s = HOUR_S - (stamps.seconds - stamps.ends_s) % HOUR_S
    return Times(local_s, columns, utc_s, spans_s, are_ends, local_s - times_s)


def elapsed_s(starts: Times, end: Column, options: TimeOptions) -> Floats:
    """The time from each row's start to its end. A bare time of day may be on the next day."""
    if is_clock(end):
        return (clock_s(end) - starts.written_s) % DAY_S
    notes = end.table.notes.copy()
    ends = read_times(end.table, options._replace(time_column=end.title, time_marks="start"))
    end.table.notes = notes  # the ends would only repeat those on the starts
    true_s = ends.utc_s - starts.utc_s  # which no change of the clocks disturbs
    return np.where(np.isnan(true_s), ends.written_s - starts.written_s, true_s)


def _remark_customs(table: Table, dates: Column) -> None:
    """Add what two portals always mean, and do not always say, to the file's remarks."""
    is_pvgis = dates.mostly(_PVGIS_STAMP.fullmatch)
    if is_pvgis:
        table.remarks.insert(0, "P: W")
    if is_pvgis or any("renewables.ninja" in remark.lower() for remark in table.remarks):
        table.remarks.append("time zone: UTC")


def _dates(table: Table, named: Column | None, options: TimeOptions) -> list[Column]:
    """The column that gives the date, or those of its year, month and day."""
    columns = [named] if named and not (is_clock(named) or _is_period(named)) else date_columns(table)
    if len(columns) == 1:
        return columns
    if not columns:
        parts = [column for pattern in _DATE_PARTS for column in table.matching(pattern)[:1]]
        if len(parts) == len(_DATE_PARTS):
            return parts
        raise InputError(
            f"found no dates under {table}. Write them like 2024-03-31 18:15, or set `time_column`."
        )
    in_utc = [column for column in columns if _stated_zone(column) == timezones.UTC]
    columns = _preferred(columns, options.preferred) if len(in_utc) != 1 or len(columns) > 2 else columns
    columns = [column for column in columns if (column in in_utc) == bool(options.timezone)] or columns
    if len(columns) > 1:  # a day, or when the file was made, may stand beside each time
        variety = {column: column.values.nunique() for column in columns}
        columns = [column for column in columns if 2 * variety[column] > max(variety.values())]
    if len(columns) > 1:
        raise InputError(f"the columns {titles(columns)} each hold dates. Name one in `time_column`.")
    table.notes.append(f"read the times in {titles(columns)}; set `time_column` for others")
    return columns


def _preferred(columns: list[Column], patterns: Sequence[str]) -> list[Column]:
    """Those of the columns that fit the first pattern that any fits, or else all."""
    return next(filter(None, ([c for c in columns if c.is_called(pattern)] for pattern in patterns)), columns)


def _date_texts(columns: list[Column]) -> list[str]:
    rows = zip(*(column.texts() for column in columns), strict=True)
    return ["-".join(filter(None, row)).removesuffix("T00:00:00") for row in rows]  # Excel has no bare dates


def date_columns(table: Table, ends: bool = False) -> list[Column]:
    """The columns whose cells are dates: of intervals' starts if any are, or with `ends` of their ends."""
    columns = list(filter(_is_date, table.columns))
    written = [column for column in columns if not column.mostly(_BARE_NUMBER.fullmatch)]
    columns = written or [column for column in columns if not column.is_called(READING)] or columns
    return [column for column in columns if is_end(column) == ends] or ([] if ends else columns)


def _is_date(column: Column) -> bool:
    """Whether a column holds dates. A bare number, such as Excel's 45123, needs a header that says so."""
    if column.mostly(_BARE_NUMBER.fullmatch) and not column.is_called(f"{TIME}|{_END}"):
        return False
    readings = (read_stamps(column.sample(), day_first, []) for day_first in (True, False))
    return any(np.isfinite(stamps.days).mean() > 0.5 for stamps in readings)


def is_clock(column: Column) -> bool:
    """Whether a column holds a time of day, such as 18:15, without a date."""
    return column.mostly(_CLOCK.fullmatch)


def is_end(column: Column) -> bool:
    return column.is_called(_END) and not column.is_called(_START)


def clock_s(clock: Column) -> Floats:
    """The seconds since midnight in a column of times of day, or NaN where it has none."""
    stamps = _clock_stamps(clock)
    return np.where(clock.cells() == "", np.nan, stamps.days + stamps.seconds)


def _clock_stamps(clock: Column) -> Stamps:
    """Times of day as stamps of day 0. A span's dash gets spaces, or it would read as an offset from UTC."""
    return read_stamps([f"1970-01-01 {re.sub(' ?[-–] ?', ' - ', text)}" for text in clock.texts()], None, [])


def _has_time_of_day(stamps: Stamps) -> bool:
    return bool(stamps.seconds[np.isfinite(stamps.days)].any())


def _joined(dates: Stamps, clock: Column) -> Stamps:
    """The dates at these times of day. If they have times of their own, each takes the nearest day."""
    stamps = _clock_stamps(clock)
    later_days = np.round((dates.seconds - stamps.seconds) / DAY_S) if _has_time_of_day(dates) else 0
    return stamps._replace(days=dates.days + stamps.days + later_days)


def _is_period(column: Column) -> bool:
    """Whether a column numbers the hours, half-hours or quarter-hours of each day."""
    is_titled = column.is_called(_PERIOD_TITLE) and not column.is_called(READING)
    return is_titled and column.mostly(_period) and len(set(column.sample())) > 1


def _period(text: str) -> re.Match[str] | None:
    number = to_number(text)
    return _PERIOD.fullmatch(text if np.isnan(number) else f"{number:g}")


def _numbered(
    table: Table, dates: Stamps, columns: list[Column], zone: tzinfo | None
) -> tuple[Stamps, Floats | None]:
    """Read period n as n steps after midnight, and add any column of minutes to `columns`.

    The second result is how far back each interval starts if these are ends, or None for plain clock times.
    """
    matches = list(map(_period, columns[-1].texts()))
    numbers = np.array([int(match[1]) if match else np.nan for match in matches])
    days = np.where(numbers <= 100, dates.days, np.nan)
    highest = pd.Series(numbers).groupby(days).max().cummax().reindex(days).to_numpy()  # steps get finer
    steps_s = np.where(highest <= 25, HOUR_S, np.where(highest <= 50, HOUR_S / 2, HOUR_S / 4))
    seconds = numbers * steps_s
    first = int(not (numbers == 0).any())
    for day in np.unique(days[np.isfinite(days)]):  # where the clocks change, periods are counted straight on
        rows = np.flatnonzero(days == day)
        extra_s = len(rows) * steps_s[rows[0]] - DAY_S
        if abs(extra_s) != HOUR_S or not np.array_equal(np.sort(numbers[rows]), first + np.arange(len(rows))):
            continue
        if change_s := _change_s(day, extra_s, zone, is_last=day == np.nanmax(days)):
            seconds[rows[seconds[rows] >= change_s + first * steps_s[rows[0]]]] -= extra_s
            table.notes.append(f"took the clocks to change in the night of {np.datetime64(int(day), 'D')}")
    length_s: Floats | None = steps_s
    for column in table.matching(_MINUTE)[:1]:
        columns.append(column)
        minutes = np.array([int(text) if re.fullmatch(r"\d\d?", text) else np.nan for text in column.texts()])
        seconds += 60 * minutes
        if not (seconds > DAY_S).any():  # only hours that count from 1 reach a time such as 24:15
            length_s = None
        elif 60 in minutes:  # so the minutes are ends too
            length_s = steps_s + 60 * np.nanmin(minutes)
    ends_s = np.array([0 if match and match[2] else np.nan for match in matches])
    days[np.isnan(seconds)] = np.nan
    return Stamps(days, seconds, dates.offsets_s, ends_s), length_s


def _change_s(day: float, extra_s: float, zone: tzinfo | None, is_last: bool) -> int:
    """When the clocks change on a day with an hour more or less than others, or 0 if it only lacks one."""
    if zone and (change_s := timezones.change_s(zone, day, -extra_s)):
        return change_s
    if extra_s > 0:
        return 3 * HOUR_S
    in_a_market = not zone and any(timezones.change_s(ZoneInfo(name), day, HOUR_S) for name in _MARKETS)
    return 2 * HOUR_S if in_a_market or (may_change(day * DAY_S) and not is_last) else 0


def _marks_ends(
    table: Table, columns: list[Column], stamps: Stamps, option: str | None, is_numbered: bool
) -> bool:
    """Whether each time is the end of its interval."""
    if np.isfinite(stamps.ends_s).any():
        if option == "end":
            table.notes.append("`time_marks` has no effect, since each row gives both ends of its interval")
        return False
    if option is not None:
        return option == "end"
    dated = np.isfinite(stamps.days)
    seconds = stamps.seconds[dated]
    has_minutes = len(columns) > 1 and columns[-1].is_called(_MINUTE)
    is_from_one = (seconds >= (HOUR_S if has_minutes else 1)).all()
    if is_end(columns[-1]):
        reason = f"the header is {columns[-1]}"
    elif is_from_one and (seconds >= DAY_S).any():
        reason = "each day counts from 1" if is_numbered else "each day runs up to 24:00"
    elif columns[-1].is_called(_START):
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


def _stated_zone(column: Column) -> timezones.Zone | None:
    return timezones.zone_in(column.title) or timezones.zone_in(column.legend())


def _own_zone(table: Table, columns: list[Column], option: tzinfo | None, times_s: Floats) -> tzinfo | None:
    """The clock of the times that state no offset."""
    found = list(map(_stated_zone, columns))
    if "local" not in normalize_header(columns[0].title):
        found += [timezones.zone_in(match[1]) for match in map(_ZONE_REMARK.search, table.remarks) if match]
    zone = next(filter(None, found), None)
    if option is not None or zone is None:
        if zone and str(option) not in map(str, zone):
            table.notes.append(f"took the times to be in {option}, as `file_timezone` says, not {zone.rules}")
        return option
    rules = timezones.likelier_meaning(zone, times_s)
    if zone.other is not None:
        table.notes.append(f"took the file's zone to be that of {rules}; set `file_timezone` if it is not")
    return rules


def _stated_offsets_s(table: Table, stamps: Stamps, times_s: Floats) -> Floats:
    """Each row's offset from UTC, by its stamp or a column of zones, or NaN where it states none."""
    offsets_s = stamps.offsets_s.copy()
    for column in table.matching(_ZONE_TITLE):
        names = column.texts()
        for name in set(names):
            rows = (names == name) & np.isnan(offsets_s) & np.isfinite(times_s)
            if name.lower() in timezones.OFFSETS_H:
                offsets_s[rows] = timezones.OFFSETS_H[name.lower()] * HOUR_S
            elif zone := timezones.zone_in(name):
                offsets_s[rows] = timezones.offsets_s(zone.rules, times_s[rows])
    return offsets_s


def _completed(
    offsets_s: Floats, times_s: Floats, own: tzinfo | None, local: tzinfo | None, notes: list[str]
) -> Floats:
    """The stated offsets, and those of the file's zone if the times are to be moved to a local clock."""
    is_bare = np.isnan(offsets_s)
    if local is None:
        own = timezones.UTC.rules if (offsets_s == 0).all() else own
        if isinstance(own, fixed_zone):
            notes.append(f"the times are in {own}; set `timezone` to move them to the local clock")
    elif own is not None and is_bare.any():
        notes.append(f"moved the times from {own} to {local}")
        return np.where(is_bare, timezones.offsets_s(own, times_s), offsets_s)
    elif is_bare.any():
        notes.append(
            f"`timezone` has no effect on {is_bare.sum():,} time(s) that state no zone, which were taken as "
            "local; set `file_timezone` to the zone that they are in"
        )
    return offsets_s
