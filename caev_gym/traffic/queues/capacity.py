"""The demand at which a town is busy but moving, and the one at which it locks."""

import logging

import numpy as np

from ...arrays import Ints
from ...units import HOUR_S
from ..conditions import no_ticks
from ..demand import poisson_departures
from ..trips import Trips
from .kernels import cars_of, empty_state, run_queues
from .network import QueueNetwork

_CROWDING = 1.4  # cars under way, over the number that there would be if nobody ever waited
_OVER_EMPTY_ROADS = 1.2  # where signals alone make cars wait nearly that much
_TRIAL_S = 2400
_CENSUS_S = range(1200, 2401, 300)
_HALVINGS = 6
_WIDEST_RATIO = 32.0
_SPREAD = 0.15
_LOCKED_SHARE = 2 / 3
_OVER_BUSY = 1.25
_MOST_TRIED_PER_HOUR = 500_000  # which bounds a trial's memory


def busy_trips_per_hour(net: QueueNetwork, trips: Trips) -> tuple[float, float]:
    """A range around the demand that reaches `_CROWDING`, found by playing the traffic at trial demands."""
    if not len(trips):
        return 0.0, 0.0

    def crowding(trips_per_hour: float) -> float:
        started, ended, due = _census(net, trips, trips_per_hour)
        return float((started - ended).sum() / max((started - due).sum(), 1))

    headway_s = net.links["headway_s"][: trips.link_count]
    high = HOUR_S / (headway_s * trips.share_on(trips.links)).max()  # that fills the busiest link
    low = high / _WIDEST_RATIO
    most = max(_CROWDING, _OVER_EMPTY_ROADS * crowding(low))
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if crowding(middle) > most else (middle, high)
    return float((1 - _SPREAD) * low), float((1 + _SPREAD) * low)


def warn_if_locked(net: QueueNetwork, trips: Trips, trips_per_hour: float) -> None:
    """Warn of a demand at which far fewer trips end than are due, and name one that the map can carry."""
    if not len(trips):
        return
    _, ended, due = _census(net, trips, min(trips_per_hour, _MOST_TRIED_PER_HOUR))
    share = (ended[-1] - ended[0] + 1) / (due[-1] - due[0] + 1)
    if share >= _LOCKED_SHARE:
        return
    low, high = busy_trips_per_hour(net, trips)
    if trips_per_hour > _OVER_BUSY * high:  # where trips are very long, few end at any demand
        logging.getLogger("caev_gym").warning(
            f"traffic.trips_per_hour: {trips_per_hour:,.0f} locks this town. Queues keep growing, and under "
            "two thirds of the trips get through, so trip times mean little. Lower it to about "
            f"[{low:.0f}, {high:.0f}], or leave it out. To slow the town down, use traffic.speed_factor."
        )


def _census(net: QueueNetwork, trips: Trips, trips_per_hour: float) -> Ints:
    """The trips that have started, that have ended, and that would have without waits, at each census."""
    count = round(1.2 * trips_per_hour * _TRIAL_S / HOUR_S) + 10
    departures = poisson_departures(np.random.default_rng(0), trips_per_hour, len(trips), 0.0, count)
    trip_s = np.add.reduceat(net.links["crossing_s"][trips.links], trips.start[:-1])
    due_s = departures.time_s + trip_s[departures.trip]
    state = empty_state(net, trips, cars_of(trips, departures))
    clock = state.clock[0]
    counts = []
    for now_s in _CENSUS_S:
        run_queues(net, state, int(now_s - clock["tick"]), no_ticks(trips.link_count))
        counts.append((clock["started"], clock["ended"], (due_s < now_s).sum()))
    return np.array(counts).T
