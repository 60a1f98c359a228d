"""Dates and times of day, in their usual spellings, as seconds of the wall clock since 1970."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .clock import DAY_S, HOUR_S
from .table import plain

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
_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "bst": 1}
_ZONE = rf" ?\(?(?P<zone>{'|'.join(_ZONES_H)})?(?P<offset>[+-]\d\d?(?::?\d\d)?(?![:\d]))?\)?"
_STAMP = re.compile(
    r"(?P<day>.{5,40}?)"
    r"(?:[\st,_]+(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"
    rf" ?(?:(?P<half>[ap])\.? ?m\.?|uhr)?{_ZONE}"
    r"(?: ?(?:-|–|bis|to) ?\d.*:\d\d.*)?)?"  # a span counts by its start
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)[t :_]?(\d\d)(\d\d)(\d\d)?(?=$|[z+-])")
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569


def read_times(
    texts: Sequence[str], day_first: bool | None, timezone: str | None, in_utc: bool, notes: list[str]
) -> Floats:
    """NaN where a text is no date. Stamps keep their own clock, unless `timezone` moves them."""
    stamps = [_stamp(text) for text in texts]
    days = _days({day for day, _, _ in stamps}, day_first)
    times_s = np.array([days[day] * DAY_S + second for day, second, _ in stamps])
    offsets_s = np.array([offset for _, _, offset in stamps])
    if in_utc:
        offsets_s = np.nan_to_num(offsets_s)
    if timezone is not None:
        zone = _zone(timezone)
        for row in np.flatnonzero(np.isfinite(times_s + offsets_s)):
            utc_s = times_s[row] - offsets_s[row]
            shift = datetime.fromtimestamp(utc_s, zone).utcoffset()
            times_s[row] = utc_s + (shift.total_seconds() if shift else 0)
    elif (offsets_s[np.isfinite(times_s)] == 0).all():
        notes.append("the times are in UTC; set `timezone` to move them to the local clock")
    return times_s


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"`timezone`: {name!r} is unknown. Give a name such as 'Europe/Rome'.") from None


def _stamp(text: str) -> tuple[str, float, float]:
    """The day as written, the seconds since its start, and the offset from UTC or NaN."""
    text = " ".join(text[:100].lower().split())
    text = _COMPACT.sub(lambda parts: "{}-{}-{} {}:{}:{}".format(*parts.groups("00")), text)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # Excel's count of days
        return (
            "1970-01-01",
            round((float(text.replace(",", ".")) - _EXCEL_EPOCH_DAYS) * DAY_S / 60) * 60,
            np.nan,
        )
    if unix := re.fullmatch(r"(\d{9,10})(000)?", text):
        return "1970-01-01", int(unix[1]), 0
    match = _STAMP.fullmatch(text)
    if not match:
        return "", 0, np.nan
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    second = hour * HOUR_S + minute * 60 + round(float((match["second"] or "0").replace(",", ".")))
    offset_s = _ZONES_H.get(match["zone"], np.nan) * HOUR_S
    if offset := re.fullmatch(r"([+-])(\d\d?):?(\d\d)?", match["offset"] or ""):
        offset_s = (int(offset[2]) * HOUR_S + int(offset[3] or 0) * 60) * (-1 if offset[1] == "-" else 1)
    return match["day"] if second <= DAY_S and minute < 60 else "", second, offset_s


def _days(texts: set[str], day_first: bool | None) -> dict[str, float]:
    """Days since 1970. A series has no gaps, so of 01/02 and 02/02 the reading that spans less is right."""
    orders = (True, False) if day_first is None else (day_first,)
    readings = [{text: _day(text, order) for text in texts} for order in orders]

    def misfit(days: dict[str, float]) -> tuple[int, float]:
        known = [day for day in days.values() if not np.isnan(day)]
        return -len(known), max(known, default=0) - min(known, default=0)

    first, last = readings[0], readings[-1]
    doubtful = sorted(text for text in texts if abs(first[text] - last[text]) > 0)
    if doubtful and misfit(first) == misfit(last):
        raise InputError(
            f"{doubtful[0]!r} may have the day or the month first. Set `day_first` to true or false."
        )
    return min(readings, key=misfit)


def _day(text: str, day_first: bool) -> float:
    if re.fullmatch(r"\d{5}", text):
        return int(text) - _EXCEL_EPOCH_DAYS
    words = plain(text).split()
    numbers = [word for word in words if word.isdecimal()]
    months = [month for word in words if (month := _month(word))]  # the last, as "mar" is also a Tuesday
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    match numbers:
        case [year, month_number, day] if len(year) == 4:
            month = int(month_number)
        case [first, second, year]:
            day, month = (first, int(second)) if day_first else (second, int(first))
        case [first, second] if months:
            month, (year, day) = months[-1], (first, second) if len(first) == 4 else (second, first)
        case _:
            return np.nan
    century = {2: 2000 if int(year) < 70 else 1900, 4: 0}.get(len(year))
    if century is None or not 1970 <= century + int(year) < 2200:
        return np.nan
    try:
        return (date(century + int(year), month, int(day)) - _EPOCH).days
    except (ValueError, OverflowError):
        return np.nan


def _month(word: str) -> int | None:
    return next((month for month, starts in enumerate(_MONTHS, 1) if re.match(starts, word)), None)
