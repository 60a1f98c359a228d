"""Time zones as tables name them, and moving times from one zone's clock to another's."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..units import DAY_S, HOUR_S


class _Region(NamedTuple):
    zone: str
    standard_h: float  # ahead of UTC
    standard: str  # the abbreviations of its winter time,
    summer: str  # of its summer time,
    prevailing: str = ""  # and of whichever is in force


_REGIONS = (
    _Region("Europe/London", 0, "utc gmt", "bst"),
    _Region("Europe/Lisbon", 0, "wet", "west"),
    _Region("Europe/Brussels", 1, "cet mez", "cest mesz"),
    _Region("Europe/Athens", 2, "eet oez", "eest oesz"),
    _Region("America/New_York", -5, "est", "edt", "ept (et) eastern"),
    _Region("America/Chicago", -6, "cst", "cdt", "cpt (ct)"),
    _Region("America/Denver", -7, "mst", "mdt", "mpt (mt)"),
    _Region("America/Los_Angeles", -8, "pst", "pdt", "ppt (pt) pacific"),
    _Region("Australia/Sydney", 10, "aest", "aedt"),
    _Region("Pacific/Auckland", 12, "nzst", "nzdt"),
    _Region("Asia/Tokyo", 9, "jst kst", ""),
)
OFFSETS_H = {
    name: region.standard_h + shift_h
    for region in _REGIONS
    for names, shift_h in ((region.standard, 0), (region.summer, 1))
    for name in names.split()
}

_OFFSET = re.compile(
    r"(?:(?:utc|gmt)[ _]?|(?<![^ (\[])(?=.\d\d:?\d\d))([+-]) ?(\d\d?)(?::?(\d\d)|[.,](5))?(?!\d)"
)
_ONLY_OFFSET = re.compile(r"(utc|gmt)? ?[+-] ?(0?\d|1[0-4])(:?[0-5]\d|[.,]5)?h?", re.I)


class Zone(NamedTuple):
    """A time zone. `other` is a second meaning of its name: CET may or may not include summer time."""

    rules: tzinfo
    other: tzinfo | None = None


UTC = Zone(timezone(timedelta(0)))


def named_zone(option: str, name: str) -> tzinfo:
    """The zone that the user gave in an option."""
    if _ONLY_OFFSET.fullmatch(name) and (zone := zone_in(name)):
        return zone.rules
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    if re.fullmatch(r"[A-Za-z]{3,4}(/[A-Za-z]{3,4})?", name) and (zone := zone_in(name)):
        return zone.rules
    raise InputError(f"`{option}`: {name!r} is unknown. Give a name such as 'Europe/Rome', or 'UTC+1'.")


def zone_in(text: str) -> Zone | None:
    """The zone that a header or a remark names, as in `Time (CET/CEST)`, `HourUTC` or `UTC+1`."""
    for name in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+){1,2}", text[:300]):
        with suppress(KeyError, ValueError, OSError):
            return Zone(ZoneInfo(name))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300]).lower().replace("−", "-")
    text = re.sub(r"[ _]?(plus|minus)[ _]?(?=\d)", lambda sign: "+" if sign[1] == "plus" else "-", text)
    if re.search("europ|austral|afric|asia", text):  # Eastern European Time is not New York's
        text = re.sub("eastern|pacific", "", text)
    text = re.sub(r"\b(?=eastern|pacific)(.)\w+ (?=standard|daylight)(.)\w+", r"\1\2t", text)  # as est or pdt
    words = {*re.findall(r"[a-z]+", text), *re.findall(r"\([a-z]+\)", text)}
    fixed = None
    for region in _REGIONS:
        standard, summer, prevailing = (not words.isdisjoint(names.split()) for names in region[2:])
        if prevailing or (standard and summer):
            return Zone(ZoneInfo(region.zone))
        if standard and region.standard != "utc gmt":
            meanings = [ZoneInfo(region.zone), _fixed(region.standard_h)]
            # In Europe the winter name is loosely used all year. Elsewhere markets keep to standard time.
            fixed = Zone(*(meanings if region.zone.startswith("Europe") else meanings[::-1]))
        elif standard or summer:
            fixed = Zone(_fixed(region.standard_h + summer))
    if (offset := _OFFSET.search(text)) and int(offset[2]) <= 14:
        hours = int(offset[2]) + int(offset[3] or 0) / 60 + (0.5 if offset[4] else 0)
        return Zone(_fixed(-hours if offset[1] == "-" else hours))
    return fixed


def _fixed(hours: float) -> tzinfo:
    return timezone(timedelta(hours=hours))


def likelier_meaning(zone: Zone, times_s: Floats) -> tzinfo:
    """The likelier meaning of a zone's name: times that run evenly through a change have no summer time."""
    if zone.other is None:
        return zone.rules
    changing, fixed = sorted((zone.rules, zone.other), key=lambda rules: isinstance(rules, timezone))
    if len(np.unique(offsets_s(changing, times_s))) < 2:
        return zone.rules
    return fixed if len(np.unique(np.diff(np.sort(times_s)))) == 1 else changing


def offsets_s(zone: tzinfo, times_s: Floats) -> Floats:
    """How far each time on the zone's clock is ahead of UTC. Order tells autumn's repeated times apart."""
    step = 1 if len(times_s) < 2 or times_s[0] <= times_s[-1] else -1
    clock = _moments(times_s[::step])
    moments = clock.tz_localize(zone, ambiguous=~clock.duplicated(), nonexistent=timedelta(hours=-1))
    return (times_s[::step] - seconds_of(moments.tz_convert(None)))[::step]


def change_s(zone: tzinfo, day: float, by_s: float) -> int:
    """How long after a day's midnight the zone's clocks move forward by so much, or 0 if they do not."""
    offsets = offsets_s(zone, day * DAY_S + HOUR_S * np.arange(25.0))
    return HOUR_S * int(np.argmax(offsets - offsets[0] == by_s))


def on_clock(zone: tzinfo, utc_s: Floats) -> Floats:
    """What the zone's clock shows at each of these moments."""
    return seconds_of(_moments(utc_s).tz_localize("UTC").tz_convert(zone))


def seconds_of(moments: pd.DatetimeIndex) -> Floats:
    """The seconds since 1970 on the moments' own clock, or NaN where one is missing."""
    seconds = moments.tz_localize(None).to_numpy("datetime64[s]").astype(float)
    return np.where(moments.isna(), np.nan, seconds)


def _moments(times_s: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times_s.astype(np.int64).astype("datetime64[s]"))
