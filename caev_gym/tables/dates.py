"""Dates and times of day, in their usual spellings, as numbers."""

import re
from collections.abc import Collection
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..units import DAY_S, HOUR_S
from .table import normalize_header
from .timezones import OFFSETS_H, seconds_of

_MONTHS = (  # how their names begin in English, Italian, German, French and Spanish
    "jan|gen|ene",
    "feb|fev",
    "mar|maer|mrz",
    "apr|avr|abr",
    "may|mag|mai",
    "jun|giu|juin",
    "jul|lug|juil",
    "aug|ago|aou",
    "sep|set",
    "oct|ott|okt",
    "nov",
    "dec|dic|dez",
)
_ZONES_H = OFFSETS_H | {"z": 0}
_ZONE = rf" ?\(?(?P<zone>{'|'.join(_ZONES_H)})?(?P<offset>[+-]\d\d?(?::?\d\d)?(?![:\d]))?\)?"
_STAMP = re.compile(
    r"(?P<day>.{5,40}?)"
    r"(?:[\st,_]+(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"
    rf" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|dst)?{_ZONE}"
    r"(?: ?(?:-|–|/|bis|to) ?\d.*?:(?P<end_minute>\d\d).*)?)?"
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[t :_]?(\d\d)(\d\d)(\d\d)?(?=$|[z+-])")
_TO_THE_HOUR = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])")
_SERIAL = re.compile(r"\d{5}(?:[.,](\d+))?")  # Excel's count of days
_UNIX = re.compile(r"(\d{9,10})(?:000|\.\d+)?|(1\d{9})(?:\d{3}){1,3}")  # in s, ms, µs or ns
_WITHIN_HOUR = re.compile(r"([^:]*[\sT]\d\d):([0-5]\d):([0-5]\d(?:\.\d+)?)(.*)")
_LAST_YEAR = 2199
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569


class Stamps(NamedTuple):
    days: Floats  # since 1970, or NaN where a text is no date
    seconds: Floats  # since the start of that day, so 24:00 is 86,400
    offsets_s: Floats  # ahead of UTC, or NaN where a text states none
    ends_s: Floats  # how far past an hour a span of two times ends, or NaN where a text is no span


def read_stamps(texts: Collection[str], day_first: bool | None, notes: list[str]) -> Stamps:
    """Each date and time as it is written, on whatever clock. A span counts by its start."""
    serial_step_s = _serial_step_s(texts)
    fields = [("day", object), ("seconds", float), ("offset_s", float), ("end_s", float)]
    stamps = np.fromiter((_stamp(text, serial_step_s) for text in _with_minutes(texts)), fields, len(texts))
    numbers = _days(set(stamps["day"]), day_first, notes)
    days = np.where(stamps["seconds"] > DAY_S, np.nan, [numbers[day] for day in stamps["day"]])
    offsets_s = stamps["offset_s"]
    if len(np.unique(offsets_s[offsets_s <= 0])) > 3:  # 01:00-02:00 is a span, and no offset from UTC
        return Stamps(days, stamps["seconds"], offsets_s * np.nan, -offsets_s % HOUR_S)
    return Stamps(days, stamps["seconds"], offsets_s, stamps["end_s"])


def typed_stamps(moments: pd.DatetimeIndex) -> Stamps:
    """The stamps of a column that has the type of a time, as in Parquet."""
    times_s = seconds_of(moments)
    times_s[(moments.year < _EPOCH.year) | (moments.year > _LAST_YEAR)] = np.nan
    utc_s = seconds_of(moments.tz_convert(None)) if moments.tz else np.nan
    return Stamps(times_s // DAY_S, times_s % DAY_S, times_s - utc_s, times_s * np.nan)


def _with_minutes(texts: Collection[str]) -> Collection[str]:
    """Add the minutes to stamps such as 2024033118. Unix times do not look like that in every row."""
    ten_digits = {text for text in texts if len(text) == 10 and text.isdecimal()}
    if ten_digits and all(map(_TO_THE_HOUR.fullmatch, ten_digits)):
        return [f"{text}00" if text in ten_digits else text for text in texts]
    return texts


def _serial_step_s(texts: Collection[str]) -> int:
    """What to round Excel's serial times to: the minute if all are meant to be on one, or else the second.

    A time misses its minute by what its decimals cannot hold. A long column that was filled down also drifts.
    """
    serials = [match for text in texts if (match := _SERIAL.fullmatch(text[:100].strip()))]
    decimals = max((len(match[1] or "") for match in serials), default=0)
    slack_s = max(DAY_S / 10**decimals, 5 if len(serials) > 100 else 0.5)
    seconds = DAY_S * np.array([float(match[0].replace(",", ".")) for match in serials])
    return 60 if (np.abs((seconds + 30) % 60 - 30) < slack_s).all() else 1


def _stamp(text: str, serial_step_s: int) -> tuple[str, float, float, float]:
    """The day as written, the seconds since its start, the offset from UTC, and the end of a span."""
    if (unix := _UNIX.fullmatch(text)) and not _COMPACT.match(text):
        day, second = divmod(int(unix[1] or unix[2]), DAY_S)
        return str(day + _EXCEL_EPOCH_DAYS), second, 0, np.nan
    if not (within := _WITHIN_HOUR.fullmatch(text[:100])):
        return _spelt_stamp(text[:100], serial_step_s)
    # A million trips start in a few hundred hours, so it pays to read each hour once.
    written, hour_s, offset_s, end_s = _spelt_stamp(f"{within[1]}:00:00{within[4]}", serial_step_s)
    return written, hour_s + 60 * int(within[2]) + round(float(within[3])), offset_s, end_s


@lru_cache(maxsize=10_000)
def _spelt_stamp(text: str, serial_step_s: int) -> tuple[str, float, float, float]:
    text = " ".join(text.lower().split())
    text = _COMPACT.sub(lambda parts: "{}-{}-{} {}:{}:{}".format(*parts.groups("00")), text)
    if _SERIAL.fullmatch(text):
        steps = round(float(text.replace(",", ".")) * DAY_S / serial_step_s)
        day, second = divmod(steps * serial_step_s, DAY_S)
        return str(day), second, np.nan, np.nan
    match = _STAMP.fullmatch(text)
    if not match:
        return "", 0, np.nan, np.nan
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    second = hour * HOUR_S + minute * 60 + round(float((match["second"] or "0").replace(",", ".")))
    offset_s = _ZONES_H.get(match["zone"], np.nan) * HOUR_S
    if offset := re.fullmatch(r"([+-])(\d\d?):?(\d\d)?", match["offset"] or ""):
        offset_s = (int(offset[2]) * HOUR_S + int(offset[3] or 0) * 60) * (-1 if offset[1] == "-" else 1)
    return match["day"] if minute < 60 else "", second, offset_s, 60 * float(match["end_minute"] or "nan")


def _days(texts: set[str], day_first: bool | None, notes: list[str]) -> dict[str, float]:
    """Days since 1970. A series has no gaps, so of 01/02 and 02/02 the reading that spans less is right."""
    first, last = ({text: _day(text, order) for text in texts} for order in (True, False))
    if day_first is not None:
        if np.array_equal([*first.values()], [*last.values()], equal_nan=True):
            notes.append("`day_first` has no effect, since these dates can be read in only one way")
        return first if day_first else last

    def misfit(days: dict[str, float]) -> tuple[int, float]:
        known = [day for day in days.values() if not np.isnan(day)]
        return -len(known), max(known, default=0) - min(known, default=0)

    best = min(first, last, key=misfit)
    if doubtful := sorted(text for text in texts if abs(first[text] - last[text]) > 0):
        doubt = f"{doubtful[0]!r} may have the day or the month first"
        if misfit(first) == misfit(last):
            raise InputError(f"{doubt}. Set `day_first` to true or false.")
        if abs(misfit(first)[0] - misfit(last)[0]) < 2:  # one date, which may be mistyped, proves little
            order = "day" if best is first else "month"
            notes.append(f"{doubt}; took the {order} first, and `day_first` can change that")
    return best


def _day(text: str, day_first: bool) -> float:
    if re.fullmatch(r"\d{5}", text):
        return int(text) - _EXCEL_EPOCH_DAYS
    words = [] if re.match(r"\d\d?:", text) else normalize_header(text).split()  # 08:01:00 is no day in 2000
    numbers = [word for word in words if word.isdecimal()]
    months = [month for word in words for month, starts in enumerate(_MONTHS, 1) if re.match(starts, word)]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    match numbers:
        case [year, month_number, day] if len(year) == 4:
            month = int(month_number)
        case [first, second, year]:
            day, month = (first, int(second)) if day_first else (second, int(first))
        case [first, second] if months:
            month = months[-1]  # the last, as "mar" is also a Tuesday
            year, day = (first, second) if len(first) == 4 else (second, first)
        case _:
            return np.nan
    century = {2: 2000 if int(year) < 70 else 1900, 4: 0}.get(len(year))
    if century is None or not _EPOCH.year <= century + int(year) <= _LAST_YEAR:
        return np.nan
    try:
        return (date(century + int(year), month, int(day)) - _EPOCH).days
    except (ValueError, OverflowError):
        return np.nan
