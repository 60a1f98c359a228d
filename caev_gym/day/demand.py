"""Who asks for a ride, when, and from which zone to which: from a profile, or from the user's table."""

import numpy as np

from ..arrays import Floats, Ints, Records, record_type
from ..grid.calendar import Calendar
from ..scenario.day import Day
from ..scenario.day_tables import TripTable
from ..seeds import TRAINING
from ..traffic.demand import most_events
from ..units import HOUR_S
from .travel_times import TravelTimeMatrix

RIDER = record_type(
    time_s=np.float64,  # of the request; the list ends at one of inf
    origin=np.int16,
    destination=np.int16,
    is_taken=np.bool_,  # a vehicle has been sent
)

_REACH_KM = 5.0  # a destination this much further away is e times less likely
_BINS = 2**14  # a power of two, so that a draw's bin is exact
_INWARD_HOUR = 8
_TIDE = 0.3  # at that hour half plus this share of rides go into town, and 12 h later out


def demand_of(day: Day, table: TripTable | None, travel_times: TravelTimeMatrix) -> "_Profile | _Table":
    """A day's riders. `draw` fills an episode's list, and its `which_day` in [0, 1) picks a table's day.

    `most` is the length of that list, and `usual` (H, Z) the mean rides that start in each hour and zone.
    """
    return _Profile(day, travel_times) if table is None else _Table(day, table, travel_times)


class _Profile:
    """A Poisson stream of rides between homes and the town's centre.

    Homes are in proportion to a zone's junctions. A zone draws riders in proportion to its homes, times the
    square of the homes within reach of it.
    """

    def __init__(self, day: Day, travel_times: TravelTimeMatrix) -> None:
        homes = np.bincount(travel_times.zone_of_junction[travel_times.zone_of_junction >= 0]).astype(float)
        km = travel_times.length_km[: len(homes), : len(homes)]
        nearness = np.exp(-km / _REACH_KM)
        pull = nearness * homes * np.square((nearness * homes).sum(axis=1))
        inward = homes[:, None] / homes.sum() * pull / pull.sum(axis=1, keepdims=True)  # (from, to)
        hours = np.array(day.clock_hours)
        rides = (day.rides or 0) * np.take(day.rides_by_hour, hours) / sum(day.rides_by_hour)
        self._inward_share = share = 0.5 + _TIDE * np.cos(np.pi * (hours - _INWARD_HOUR) / 12)
        self._pairs = inward.cumsum()[:-1]
        self._pair_at = np.searchsorted(self._pairs, np.arange(_BINS + 1) / _BINS)
        self._rides_by = np.append(0.0, rides.cumsum())
        inward_rides = rides * share
        self.usual = np.outer(inward_rides, inward.sum(1)) + np.outer(rides - inward_rides, inward.sum(0))
        self.most = most_events(rides.sum()) + 1

    def draw(self, rng: np.random.Generator, purpose: int, which_day: float, riders: Records) -> None:
        gap, pair, direction = rng.random((3, self.most))
        hours = len(self._inward_share)
        hour = np.interp(-np.log1p(-gap).cumsum(), self._rides_by, np.arange(hours + 1), right=np.inf)
        hour[-1] = np.inf
        home, centre = np.divmod(self._pairs_of(pair), self.usual.shape[1])
        is_inward = direction < self._inward_share[np.minimum(hour, hours - 1).astype(int)]
        riders["time_s"] = hour * HOUR_S
        riders["is_taken"] = False
        riders["origin"], riders["destination"] = np.where(is_inward, (home, centre), (centre, home))

    def _pairs_of(self, draws: Floats) -> Ints:
        """The pair of zones for each draw. A search is slow, and most draws fall in a bin of one pair."""
        bins = (draws * _BINS).astype(int)
        pairs: Ints = self._pair_at[bins]
        is_open = pairs != self._pair_at[bins + 1]
        pairs[is_open] = np.searchsorted(self._pairs, draws[is_open])
        return pairs


class _Table:
    """The riders of one of a table's days. What is usual comes from its training days alone."""

    def __init__(self, day: Day, table: TripTable, travel_times: TravelTimeMatrix) -> None:
        self._table = table
        self._duration_s = day.duration_s
        self._zones = travel_times.zone_of_junction[table.junctions]
        self.most = 1 + max(len(self._day(start)[0]) for start in np.concatenate(table.starts))
        self.usual = np.zeros((day.hours, travel_times.zone_of_junction.max() + 1))
        for start in table.starts[TRAINING]:
            time_s, zones = self._day(start)
            np.add.at(self.usual, ((time_s // HOUR_S).astype(int), zones[:, 0]), 1)
        self.usual *= table.kept_share / len(table.starts[TRAINING])

    def draw(self, rng: np.random.Generator, purpose: int, which_day: float, riders: Records) -> None:
        time_s, zones = self._day(Calendar(self._table.starts).start(which_day, purpose))
        is_kept = rng.random(len(time_s)) < self._table.kept_share
        riders["time_s"] = np.inf
        riders["is_taken"] = False
        kept = riders[: is_kept.sum()]
        kept["time_s"] = time_s[is_kept]
        kept["origin"], kept["destination"] = zones[is_kept].T

    def _day(self, start_s: int) -> tuple[Floats, Ints]:
        rows = slice(*np.searchsorted(self._table.time_s, [start_s, start_s + self._duration_s]))
        return self._table.time_s[rows] - start_s, self._zones[rows]
