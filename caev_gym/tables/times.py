"""When each row of a table starts: which columns say so, which end of its interval, and on whose clock."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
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
from .clock import interval_lengths_s, usual_step_s
from .dates import Stamps, read_stamps, typed_stamps
from .numbers import to_number
from .table import Table, normalize_header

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
    r"(.*\b)?((hour |interval |period |date |time )?end(ing)?( date)?( time)?"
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

_SPRING_ZONES = ("Europe/Brussels", "America/New_York", "Australia/Sydney", "Pacific/Auckland")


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
    columns: list[int]  # those that were read, the date's first
    is_pvgis: bool  # the stamps are spelt as only PVGIS spells them
    were_ends: bool = False  # each time as written was the end of its interval


def read_times(table: Table, options: TimeOptions) -> Times:
    """When each row's interval starts on the local clock."""
    _, day_first, time_marks, timezone, file_timezone, _ = options
    if time_marks not in (None, "start", "end"):
        raise InputError(f"`time_marks` is 'start' or 'end', not {time_marks!r}.")
    local = None if timezone is None else timezones.named_zone("timezone", timezone)
    own = None if file_timezone is None else timezones.named_zone("file_timezone", file_timezone)
    columns = _dates(table, options)
    is_pvgis = _most(_PVGIS_STAMP.fullmatch, table.sample(columns[0]))
    if table.frame[columns[0]].dtype.kind == "M":
        stamps = typed_stamps(pd.DatetimeIndex(table.frame[columns[0]]))
    else:
        stamps = read_stamps(_date_texts(table, columns), day_first)
    if day_first is not None and not stamps.order_matters:
        table.notes.append("`day_first` has no effect, since these dates can be read in only one way")

    is_numbered = False
    length_s = None  # how far before its stamp a numbered period starts
    if not stamps.seconds[np.isfinite(stamps.days)].any():  # the time of day may have a column of its own
        if (clock := _clock_column(table, columns, options)) is not None:
            stamps = read_stamps(_joined(_date_texts(table, columns), table.texts(clock)), day_first)
            columns.append(clock)
        elif (numbers := _period_column(table, columns)) is not None:
            columns.append(numbers)
            stamps, length_s = _numbered(table, stamps, columns, own or local)
            is_numbered = True

    times_s = stamps.days * DAY_S + stamps.seconds
    dated = np.isfinite(times_s)
    are_ends = bool(dated.any()) and _marks_ends(table, columns, stamps, time_marks, is_numbered)
    if are_ends:
        times_s[dated] -= interval_lengths_s(-times_s[dated]) if length_s is None else length_s[dated]
    if dated.any():
        zone = _own_zone(table, columns, own, is_pvgis, times_s[dated])
        offsets_s = _stated_offsets_s(table, stamps, times_s)[dated]
        if own and (local is None or np.isfinite(offsets_s).all()):
            reason = "every time states its own offset" if local else "`timezone` names no clock to move to"
            table.notes.append(f"`file_timezone` has no effect, since {reason}")
        times_s[dated] = _moved(times_s[dated], offsets_s, zone, local, table.notes)
    return Times(times_s, columns, is_pvgis, are_ends)


def elapsed_s(table: Table, starts: Times, end_column: int, options: TimeOptions) -> Floats:
    """The time from each row's start to its end. A bare time of day may be on the next day."""
    options = options._replace(time_column=table.header[end_column], time_marks="start")
    seconds = read_times(replace(table, notes=[]), options).starts_s - starts.starts_s
    return seconds % DAY_S if end_column in clock_columns(table) else seconds


def _most(holds: Callable[[str], object], texts: list[str]) -> bool:
    return sum(bool(holds(text)) for text in texts) > len(texts) / 2


def _dates(table: Table, options: TimeOptions) -> list[int]:
    """The column that gives the date, or those of its year, month and day."""
    name = options.time_column
    columns = [table.named("time_column", name)] if name else date_columns(table)
    if name and columns[0] in (*clock_columns(table), _period_column(table, [])):  # only the time of day
        columns = date_columns(table)
    parts = [column for pattern in _DATE_PARTS for column in table.matching(pattern)[:1]]
    if not columns and len(parts) == len(_DATE_PARTS):
        return parts
    if not columns:
        raise InputError(
            f"found no dates under {table.titles()}. Write them like 2024-03-31 18:15, or set `time_column`."
        )
    if len(columns) == 1:
        return columns
    in_utc = [column for column in columns if _stated_zone(table, column) == timezones.UTC]
    columns = _preferred(table, columns, options) if len(in_utc) != 1 or len(columns) > 2 else columns
    columns = [column for column in columns if (column in in_utc) == bool(options.timezone)] or columns
    if len(columns) > 1:  # a day, or when the file was made, may stand beside each time
        variety = {column: table.frame[column].nunique() for column in columns}
        columns = [column for column in columns if 2 * variety[column] > max(variety.values())]
    if len(columns) > 1:
        raise InputError(f"the columns {table.titles(columns)} each hold dates. Name one in `time_column`.")
    table.notes.append(f"read the times in {table.titles(columns)}; set `time_column` for others")
    return columns


def _preferred(table: Table, columns: list[int], options: TimeOptions) -> list[int]:
    """Those of the columns that fit the first preferred pattern that any fits, or else all."""
    fitting = ([c for c in table.matching(pattern) if c in columns] for pattern in options.preferred)
    return next(filter(None, fitting), columns)


def _date_texts(table: Table, columns: list[int]) -> list[str]:
    rows = zip(*map(table.texts, columns), strict=True)
    return ["-".join(filter(None, row)).removesuffix("T00:00:00") for row in rows]  # Excel has no bare dates


def date_columns(table: Table, ends: bool = False) -> list[int]:
    """The columns whose cells are dates: of intervals' starts if any are, or with `ends` of their ends."""
    written, numeric = list[int](), list[int]()
    for column in range(len(table.header)):
        texts = table.sample(column)
        if any(np.isfinite(read_stamps(texts, order).days).mean() > 0.5 for order in (True, False)):
            (numeric if _most(_BARE_NUMBER.fullmatch, texts) else written).append(column)
    # A bare number, such as Excel's 45123, is a date only under a header that says so.
    numeric = [column for column in numeric if column in table.matching(f"{TIME}|{_END}")]
    columns = written or [column for column in numeric if column not in table.matching(READING)] or numeric
    ending = end_columns(table)
    return [column for column in columns if (column in ending) == ends] or ([] if ends else columns)


def end_columns(table: Table) -> list[int]:
    """The columns whose titles speak of an interval's end."""
    return [column for column in table.matching(_END) if column not in table.matching(_START)]


def clock_columns(table: Table) -> list[int]:
    """The columns that hold a time of day, such as 18:15, without a date."""
    return [column for column in range(len(table.header)) if _most(_CLOCK.fullmatch, table.sample(column))]


def _clock_column(table: Table, used: list[int], options: TimeOptions) -> int | None:
    columns = [column for column in clock_columns(table) if column not in used]
    if options.time_column and (named := table.named("time_column", options.time_column)) in columns:
        return named
    return min(_preferred(table, columns, options), key=end_columns(table).__contains__, default=None)


def _joined(days: list[str], clocks: list[str]) -> list[str]:
    """Join days to times of day. A span's dash gets spaces, or it would read as an offset from UTC."""
    days = [re.sub(r"[ T]0?0:00(:00)?$", "", day) for day in days]
    clocks = [re.sub(" ?[-–] ?", " - ", clock) for clock in clocks]
    return [f"{day} {clock}".strip() for day, clock in zip(days, clocks, strict=True)]


def _period_column(table: Table, used: list[int]) -> int | None:
    """The column that numbers the hours, half-hours or quarter-hours of each day."""
    for column in table.matching(_PERIOD_TITLE):
        texts = table.sample(column)
        if _most(_period, texts) and len(set(texts)) > 1 and column not in (*used, *table.matching(READING)):
            return column
    return None


def _period(text: str) -> re.Match[str] | None:
    number = to_number(text)
    return _PERIOD.fullmatch(text if np.isnan(number) else f"{number:g}")


def _numbered(
    table: Table, dates: Stamps, columns: list[int], zone: tzinfo | None
) -> tuple[Stamps, Floats | None]:
    """Read period n as n steps after midnight, and add any column of minutes to `columns`.

    The second result is how far back each interval starts if these are ends, or None for plain clock times.
    """
    matches = list(map(_period, table.texts(columns[-1])))
    numbers = np.array([int(match[1]) if match else np.nan for match in matches])
    days = np.where(numbers <= 100, dates.days, np.nan)
    highest = pd.Series(numbers).groupby(days).max().cummax().reindex(days).to_numpy()  # steps get finer
    steps_s = np.where(highest <= 25, HOUR_S, np.where(highest <= 50, HOUR_S / 2, HOUR_S / 4))
    seconds = numbers * steps_s
    first = int(not (numbers == 0).any())
    for day in np.unique(days[np.isfinite(days)]):  # where the clocks change, periods are counted straight on
        rows = np.flatnonzero(days == day)
        step_s = steps_s[rows[0]]
        extra_s = len(rows) * step_s - DAY_S
        is_short = extra_s == -HOUR_S and (day < np.nanmax(days) or _springs(day, zone))  # and not cut off
        is_whole = extra_s == HOUR_S or is_short
        if is_whole and np.array_equal(np.sort(numbers[rows]), first + np.arange(len(rows))):
            change_s = (3 if extra_s > 0 else 2) * HOUR_S + first * step_s
            seconds[rows[seconds[rows] >= change_s]] -= extra_s
            table.notes.append(f"took the clocks to change in the night of {np.datetime64(int(day), 'D')}")
    length_s: Floats | None = steps_s
    for column in table.matching(_MINUTE)[:1]:
        columns.append(column)
        texts = table.texts(column)
        minutes = np.array([int(text) if re.fullmatch(r"\d\d?", text) else np.nan for text in texts])
        seconds += 60 * minutes
        if not (seconds > DAY_S).any():  # only hours that count from 1 reach a time such as 24:15
            length_s = None
        elif 60 in minutes:  # so the minutes are ends too
            length_s = steps_s + 60 * np.nanmin(minutes)
    is_span = any(match and match[2] for match in matches)
    days[np.isnan(seconds)] = np.nan
    return dates._replace(days=days, seconds=seconds, is_span=is_span), length_s


def _springs(day: float, zone: tzinfo | None) -> bool:
    """Whether the clocks go forward on a day: in the zone, or if none is known, in a large market."""
    ends_s = DAY_S * np.array([day, day + 1])
    zones = [zone] if zone else map(ZoneInfo, _SPRING_ZONES)
    return any(np.diff(timezones.offsets_s(rules, ends_s))[0] > 0 for rules in zones)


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
    if columns[-1] in end_columns(table):
        reason = f"the header is {title[:40]!r}"
    elif is_from_one and (seconds >= DAY_S).any():
        reason = "each day counts from 1" if is_numbered else "each day runs up to 24:00"
    elif columns[-1] in table.matching(_START):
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


def _stated_zone(table: Table, column: int) -> timezones.Zone | None:
    return timezones.zone_in(table.header[column]) or timezones.zone_in(table.legend(column))


def _own_zone(
    table: Table, columns: list[int], option: tzinfo | None, is_pvgis: bool, times_s: Floats
) -> tzinfo | None:
    """The clock of the times that state no offset."""
    remarks = [match[1] for remark in table.remarks if (match := _ZONE_REMARK.search(remark))]
    is_local = "local" in normalize_header(table.header[columns[0]])
    found = [_stated_zone(table, column) for column in columns]
    found += [timezones.zone_in(text) for text in remarks if not is_local]
    is_ninja = not is_local and any("renewables.ninja" in remark.lower() for remark in table.remarks)
    zone = next(filter(None, found), timezones.UTC if is_pvgis or is_ninja else None)  # both always write UTC
    if option is not None or zone is None:
        if zone and str(option) not in map(str, zone):
            table.notes.append(
                f"took the times to be in {option}, as `file_timezone` says, and not in {zone.rules}"
            )
        return option
    rules = timezones.likelier_meaning(zone, times_s)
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
            if name.lower() in timezones.OFFSETS_H:
                offsets_s[rows] = timezones.OFFSETS_H[name.lower()] * HOUR_S
            elif zone := timezones.zone_in(name):
                offsets_s[rows] = timezones.offsets_s(zone.rules, times_s[rows])
    return offsets_s


def _moved(
    times_s: Floats, offsets_s: Floats, own: tzinfo | None, local: tzinfo | None, notes: list[str]
) -> Floats:
    """The times on the local clock. Without one they stay as they are written."""
    is_bare = np.isnan(offsets_s)
    if local is None:
        if (offsets_s == 0).all():
            own = timezones.UTC.rules
        if isinstance(own, fixed_zone):
            notes.append(f"the times are in {own}; set `timezone` to move them to the local clock")
        return times_s
    if own is not None and is_bare.any():
        offsets_s = np.where(is_bare, timezones.offsets_s(own, times_s), offsets_s)
        notes.append(f"moved the times from {own} to {local}")
    elif is_bare.any():
        notes.append(
            f"`timezone` has no effect on {is_bare.sum():,} time(s) that state no zone, which were taken as "
            "local; set `file_timezone` to the zone that they are in"
        )
    known = np.isfinite(offsets_s)
    times_s[known] = timezones.on_clock(local, times_s[known] - offsets_s[known])
    return times_s
