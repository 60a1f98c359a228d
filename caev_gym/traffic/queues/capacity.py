"""The demand at which a town is busy but moving, for a scenario that names none."""

import numpy as np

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


def busy_trips_per_hour(net: QueueNetwork, trips: Trips) -> tuple[float, float]:
    """A range around the demand that reaches `_CROWDING`, found by playing the traffic at trial demands."""
    if not len(trips):
        return 0.0, 0.0
    links = net.links[: trips.link_count]
    trip_s = np.add.reduceat(links["crossing_s"][trips.links], trips.start[:-1])

    def crowding(trips_per_hour: float) -> float:
        count = round(1.2 * trips_per_hour * _TRIAL_S / HOUR_S) + 10
        departures = poisson_departures(np.random.default_rng(0), trips_per_hour, len(trips), 0.0, count)
        state = empty_state(net, trips, cars_of(trips, departures))
        clock = state.clock[0]
        under_way = unhindered = 0
        for now_s in _CENSUS_S:
            run_queues(net, state, int(now_s - clock["tick"]), no_ticks(trips.link_count))
            under_way += clock["started"] - clock["ended"]
            unhindered += clock["started"] - (departures.time_s + trip_s[departures.trip] < now_s).sum()
        return float(under_way / max(unhindered, 1))

    high = HOUR_S / (links["headway_s"] * trips.share_on(trips.links)).max()  # that fills the busiest link
    low = high / _WIDEST_RATIO
    most = max(_CROWDING, _OVER_EMPTY_ROADS * crowding(low))
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if crowding(middle) > most else (middle, high)
    return float((1 - _SPREAD) * low), float((1 + _SPREAD) * low)
