"""The user's trips and prices, cut into days that are dealt out to training, validation and evaluation."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Floats, Ints
from ..errors import InputError
from ..maps.junctions import nearest_junctions
from ..maps.network import Network
from ..tables.clock import DAY_S, HOUR_S, Series
from .day import Day, PricesFile, TripsFile
from .weeks import split_if_long_enough

_LEAST_SHARE = 0.25  # of the median day's trips; a day with fewer is taken to be incomplete
_STRAY_SHARE = 0.05  # of the busiest date's trips; a date with fewer is taken to be a mistake


class TripTable(NamedTuple):
    time_s: Floats  # (T,) ascending, on the wall clock
    junctions: Ints  # (T, 2) where each starts and ends
    starts: list[Ints]  # for each purpose, when its days begin
    kept_share: float  # of a day's trips, which an episode draws at random

    def between(self, start_s: float, end_s: float) -> slice:
        return slice(*np.searchsorted(self.time_s, [start_s, end_s]))


class PriceTable(NamedTuple):
    per_kwh: Series  # by the hour
    starts: list[Ints]


class DayTables(NamedTuple):
    trips: TripTable | None
    prices: PriceTable | None

    def content(self) -> bytes:
        """All that the files gave, for a scenario's fingerprint."""
        arrays = [self.trips.time_s, self.trips.junctions] if self.trips else []
        arrays += [self.prices.per_kwh.kw, *self.prices.starts] if self.prices else []
        return b"".join(array.tobytes() for array in arrays)


def read_day_tables(day: Day, network: Network, core: Ints, snap_km: float) -> DayTables:
    return DayTables(
        _trips(day, day.trips, network, core, snap_km) if day.trips else None,
        _prices(day, day.prices.electricity) if day.prices.electricity else None,
    )


def _trips(day: Day, source: TripsFile, network: Network, core: Ints, snap_km: float) -> TripTable:
    time_s, junctions = _on_map(source, network, core, snap_km)
    dates, on_date = np.unique((time_s // DAY_S).astype(np.int64), return_counts=True)
    by_date = dict(zip(dates.tolist(), on_date.tolist(), strict=True))
    if day.start_hour + day.hours > 24:  # it needs the next morning too
        if np.ptp(time_s) < DAY_S:
            _say(source.file, "the table covers one day, which is repeated to fill the episode")
            shifts_s = DAY_S * np.arange(-1, 2)[:, None]
            time_s, junctions, dates = (time_s + shifts_s).ravel(), np.tile(junctions, (3, 1)), dates[:1]
        elif (has_next := np.isin(dates + 1, dates)).any():
            dates = dates[has_next]
        else:
            _say(source.file, "no two of its days follow each other, so no episode has riders after midnight")
    starts = dates * DAY_S + day.start_hour * HOUR_S
    counts = np.searchsorted(time_s, starts + day.duration_s) - np.searchsorted(time_s, starts)
    if not counts.any():
        raise InputError(f"{source.file}: no trip falls in the {day.hours} hour(s) from {day.start_hour}:00.")
    is_whole = counts >= _LEAST_SHARE * np.median(counts[counts > 0])
    if not is_whole.all():
        _say(source.file, f"left out {(~is_whole).sum():,} day(s) with under a quarter of the usual trips")
    _refuse_stray_dates(source.file, by_date, dates[is_whole], counts[is_whole])
    usual = counts[is_whole].mean() * 24 / day.hours
    if day.rides is not None and day.rides > usual:
        raise InputError(
            f"day.rides is {day.rides:,.0f}, and {source.file.name} has {usual:,.0f} a day on this map. "
            "Lower it to draw that many of them."
        )
    limits.require_at_most("trips in one day of the table", counts.max(), limits.DAY_RIDES)
    kept_share = 1.0 if day.rides is None else day.rides / usual
    return TripTable(time_s, junctions, _dealt_out(day, source.file, starts[is_whole]), kept_share)


def _refuse_stray_dates(file: Path, by_date: dict[int, int], dates: Ints, counts: Ints) -> None:
    """Meters with a wrong clock leave dates with a trip or two, which could pass for the usual day."""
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
    junctions, is_on_map = junctions.reshape(-1, 2), (away_km <= snap_km).reshape(-1, 2).all(axis=1)
    if not is_on_map.any():
        is_swapped = nearest_junctions(network, places[:, ::-1], core)[1].min() <= snap_km
        raise InputError(
            f"{source.file}: none of its {len(trips):,} trips has both ends within snap_km ({snap_km:g}) of "
            "a junction. "
            + ("Latitude and longitude seem swapped." if is_swapped else "Give trips of this town.")
        )
    if off_map := len(trips) - is_on_map.sum():
        _say(
            source.file,
            f"kept {is_on_map.sum():,} trips, and left out {off_map:,} with an end off the map, "
            f"over {snap_km:g} km from a junction",
        )
    return trips["time"].to_numpy("datetime64[s]").astype(float)[is_on_map], junctions[is_on_map]


def _prices(day: Day, source: PricesFile) -> PriceTable:
    from ..tables.prices import read_prices

    series = read_prices(source.file, **source.model_dump(exclude={"file"}))
    first_s, end_s = -(-series.start_s // HOUR_S) * HOUR_S, series.end_s // HOUR_S * HOUR_S
    starts = np.arange(first_s, end_s - day.hours * HOUR_S + 1, HOUR_S)
    starts = starts[starts % DAY_S == day.start_hour * HOUR_S]
    if not starts.size:
        raise InputError(
            f"{source.file}: the prices cover {series.span()}, and no {day.hours} hour(s) from "
            f"{day.start_hour}:00. Give a longer series, or a tariff in electricity_per_kwh."
        )
    return PriceTable(series.cut(first_s, end_s, HOUR_S), _dealt_out(day, source.file, starts))


def _dealt_out(day: Day, file: Path, starts: Ints) -> list[Ints]:
    return split_if_long_enough(file.name, starts, day.duration_s, day.split_weeks, day.start_hour)


def _say(file: Path, note: str) -> None:
    logging.getLogger("caev_gym").warning("%s: %s", file.name, note)
