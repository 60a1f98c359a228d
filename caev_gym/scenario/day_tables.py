"""The user's trips and prices, cut into days that are dealt out to training, validation and evaluation."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..maps.junctions import nearest_junctions
from ..maps.network import Network
from ..seeds import TRAINING
from ..tables.clock import Series
from ..tables.text import warn_about
from ..units import DAY_S, HOUR_S
from .day import Day, PricesFile, TripsFile
from .weeks import split_if_long_enough

_LEAST_SHARE = 0.25  # of the median day's trips; a day with fewer is taken to be incomplete
_STRAY_SHARE = 0.05  # of the busiest date's trips; a date with fewer is taken to be a mistake
_WORKING_WEEK_DAYS = 5
_log = logging.getLogger("caev_gym")


class TripTable(NamedTuple):
    time_s: Floats  # (T,) ascending, on the wall clock
    junctions: Ints  # (T, 2) where each starts and ends
    starts: list[Ints]  # for each purpose, when its days begin
    kept_share: float  # of a day's trips, which an episode draws at random


class PriceTable(NamedTuple):
    per_kwh: Series  # by the hour
    starts: list[Ints]


class DayTables(NamedTuple):
    """A day's tables. If they share any days, both have the same `starts`."""

    trips: TripTable | None
    prices: PriceTable | None

    def content(self) -> bytes:
        """The values that the files gave, for a scenario's fingerprint."""
        arrays = [self.trips.time_s, self.trips.junctions] if self.trips else []
        if self.prices:
            arrays += [self.prices.per_kwh.values, *self.prices.starts]
        return b"".join(array.tobytes() for array in arrays)

    def price_shift_s(self) -> int:
        """How long after the midnight of their first training day the prices begin."""
        if not self.prices:
            return 0
        return int(self.prices.per_kwh.start_s - self.prices.starts[TRAINING][0] // DAY_S * DAY_S)


def read_day_tables(day: Day, network: Network, core: Ints, snap_km: float) -> DayTables:
    """Read a day's trips and prices. Where both have some of the same days, only those are played."""
    starts: dict[str, Ints] = {}
    if day.trips:
        time_s, junctions = _on_map(day.trips, network, core, snap_km)
        time_s, junctions, starts["day.trips"] = _trip_days(day, day.trips.file, time_s, junctions)
    if day.prices.electricity:
        per_kwh, starts["day.prices.electricity"] = _price_days(day, day.prices.electricity)
    splits = _split_weeks(day, starts)
    trips = prices = None
    if day.trips:
        kept_share = _kept_share(day, day.trips.file, time_s, np.unique(np.concatenate(splits[0])))
        trips = TripTable(time_s, junctions, splits[0], kept_share)
    if day.prices.electricity:
        prices = PriceTable(per_kwh, splits[-1])
    return DayTables(trips, prices)


def _split_weeks(day: Day, starts: dict[str, Ints]) -> list[list[Ints]]:
    """Each table's starts for each purpose, or one split for both tables if they share any days."""
    if len(starts) == 2:
        trips, prices = starts.values()
        if (shared := np.intersect1d(trips, prices)).size:
            starts = {" with ".join(starts): shared}
        if not shared.size:
            _log.warning("day: the trips and the prices share no day, so an episode takes a date from each")
        elif unpriced := len(trips) - len(shared):
            _log.warning("day: left out %d of %d days of trips, which have no prices", unpriced, len(trips))
    return [
        split_if_long_enough(name, each, day.duration_s, day.split_weeks, day.start_hour)
        for name, each in starts.items()
    ]


def _trip_days(day: Day, file: Path, time_s: Floats, junctions: Ints) -> tuple[Floats, Ints, Ints]:
    """The trips' times and junctions, and the starts of the days that can be played."""
    dates, on_date = np.unique((time_s // DAY_S).astype(np.int64), return_counts=True)
    by_date = dict(zip(dates.tolist(), on_date.tolist(), strict=True))
    passes_midnight = day.start_hour + day.hours > 24
    lacks_morning = passes_midnight & ~np.isin(dates + 1, dates)
    if passes_midnight and np.ptp(time_s) < DAY_S:
        warn_about(file, "the table covers one day, which is repeated to fill the episode")
        time_s = (time_s + DAY_S * np.arange(-1, 2)[:, None]).ravel()
        junctions = np.tile(junctions, (3, 1))
        dates = dates[:1]
        lacks_morning = np.array([False])
    starts = dates * DAY_S + day.start_hour * HOUR_S
    counts = _count_trips(time_s, starts, day.duration_s)
    if not counts.any():
        raise InputError(f"{file}: no trip falls in the {day.hours} hour(s) from {day.start_hour}:00.")
    is_played = _choose_days(file, dates, counts, lacks_morning)
    _refuse_stray_dates(file, by_date, dates[is_played], counts[is_played])
    limits.require_at_most("trips in one day of the table", counts[is_played].max(), limits.DAY_RIDES)
    return time_s, junctions, starts[is_played]


def _choose_days(file: Path, dates: Ints, counts: Ints, lacks_morning: Bools) -> Bools:
    """Which dates to play, given the trips in each one's episode and whether its next morning is missing.

    The last date's night is cut off by the table's end, so it is left out. But a table of weekdays lacks
    every Saturday morning, and its last Friday is as good as the others.
    """
    complete = counts[~lacks_morning & (counts > 0)]
    is_played = counts >= _LEAST_SHARE * np.median(complete if complete.size else counts[counts > 0])
    if sparse := (~is_played).sum():
        warn_about(file, f"left out {sparse:,} day(s) with under a quarter of the usual trips")
    last = np.flatnonzero(is_played)[-1]
    has_next_weekday = (dates[last] + 1) % 7 in dates[is_played] % 7
    skips_next_weekday = len(dates) >= _WORKING_WEEK_DAYS and not has_next_weekday
    if lacks_morning[last] and complete.size and not skips_next_weekday:
        is_played[last] = False
    if nights := (is_played & lacks_morning).sum():
        note = f"{nights:,} day(s) have no next morning, and on those no episode has riders after midnight"
        warn_about(file, note)
    return is_played


def _kept_share(day: Day, file: Path, time_s: Floats, starts: Ints) -> float:
    """The share of the trips that makes `day.rides` in the 24 hours around an episode, on average."""
    if day.rides is None:
        return 1.0
    midnights = starts - day.start_hour * HOUR_S
    usual = _count_trips(time_s, np.maximum(midnights, starts + day.duration_s - DAY_S), DAY_S).mean()
    if day.rides > usual:
        raise InputError(
            f"day.rides is {day.rides:,.0f}, and {file.name} has {usual:,.0f} a day on this map. "
            "Lower it to draw that many of them."
        )
    return float(day.rides / usual)


def _count_trips(time_s: Floats, starts: Ints | Floats, duration_s: float) -> Ints:
    return np.searchsorted(time_s, starts + duration_s) - np.searchsorted(time_s, starts)


def _refuse_stray_dates(file: Path, by_date: dict[int, int], dates: Ints, counts: Ints) -> None:
    """Refuse a table whose usual day has a trip or two, as meters with a wrong clock leave behind."""
    sizes = np.maximum([by_date[date] for date in dates.tolist()], counts)  # an episode may pass midnight
    busiest = max(by_date, key=by_date.__getitem__)
    if np.median(sizes) < _STRAY_SHARE * by_date[busiest]:
        stray, real = (np.datetime64(int(date), "D") for date in (dates[sizes.argmin()], busiest))
        raise InputError(
            f"{file}: most episodes would play a date such as {stray}, with {sizes.min():,} trip(s), though "
            f"{real} has {by_date[busiest]:,}. Remove the rows with stray dates."
        )


def _on_map(source: TripsFile, network: Network, core: Ints, snap_km: float) -> tuple[Floats, Ints]:
    from ..tables.trips import load_trips  # only users' files need the table reader

    trips = load_trips(source.file, **source.model_dump(exclude={"file"}))
    places = trips[["from_lat", "from_lon", "to_lat", "to_lon"]].to_numpy().reshape(-1, 2)
    junctions, away_km = nearest_junctions(network, places, core)
    junctions = junctions.reshape(-1, 2)
    is_on_map = (away_km <= snap_km).reshape(-1, 2).all(axis=1)
    if not is_on_map.any():
        is_swapped = nearest_junctions(network, places[:, ::-1], core)[1].min() <= snap_km
        raise InputError(
            f"{source.file}: none of its {len(trips):,} trips has both ends within snap_km ({snap_km:g}) of "
            "a junction. "
            + ("Latitude and longitude seem swapped." if is_swapped else "Give trips of this town.")
        )
    if off_map := len(trips) - is_on_map.sum():
        kept = f"kept {is_on_map.sum():,} trips, and left out {off_map:,} with an end off the map"
        warn_about(source.file, f"{kept}, over {snap_km:g} km from a junction")
    return trips["time"].to_numpy("datetime64[s]").astype(float)[is_on_map], junctions[is_on_map]


def _price_days(day: Day, source: PricesFile) -> tuple[Series, Ints]:
    """The prices by the hour, and the starts of the days that they cover."""
    from ..tables.series import as_series, load_prices

    series = as_series(load_prices(source.file, **source.model_dump(exclude={"file"})))
    first_s, end_s = -(-series.start_s // HOUR_S) * HOUR_S, series.end_s // HOUR_S * HOUR_S
    starts = np.arange(first_s, end_s - day.hours * HOUR_S + 1, HOUR_S)
    starts = starts[starts % DAY_S == day.start_hour * HOUR_S]
    days = (series.cut(start, start + day.hours * HOUR_S, HOUR_S) for start in starts.tolist())
    is_whole = np.array([np.isfinite(prices.values).all() for prices in days], bool)
    if not is_whole.all():
        warn_about(source.file, f"left out {(~is_whole).sum():,} day(s) in which prices are missing")
    starts = starts[is_whole]
    if not starts.size:
        raise InputError(
            f"{source.file}: the prices cover {series.span()}, and no {day.hours} hour(s) from "
            f"{day.start_hour}:00 without a gap. Give a longer series, or a tariff in electricity_per_kwh."
        )
    hourly = series.cut(first_s, end_s, HOUR_S).values
    filled = np.nan_to_num(hourly, nan=float(np.nanmin(hourly)))  # never played, and within the same bounds
    return Series(first_s, HOUR_S, filled), starts
