"""Forecasts of `queues` that know where the cars are, but not where they are going, nor who will set out."""

from functools import cached_property

import numpy as np

from ... import limits
from ...arrays import Floats, Ints
from ...jit import allocating_kernel, kernel
from ...routing.shortest_paths import group
from ...units import HOUR_S
from ..conditions import LinkConditions
from ..demand import Demand
from ..trips import Trips
from .kernels import NOBODY, QueueState, cars_of, read_move, restrict, run_queues
from .network import END, QueueNetwork

FUTURES = 4
_OVERRUN_S = 120  # so that those who enter a link in the forecast's last tick also leave it


class Forecaster:
    def __init__(self, net: QueueNetwork, trips: Trips) -> None:
        self._net = net
        self._trips = trips

    def speeds_kmh(self, now: QueueState, demand: Demand, ticks: int) -> Floats:
        """Each link's length over the mean time of a vehicle that enters it at each tick, (ticks, L)."""
        clock = now.clock[0]
        links = len(now.vehicles)
        span = ticks + _OVERRUN_S
        count = demand.most_departures(span)
        limits.require_memory("A forecast this long", 16 * span * links + 64 * count)
        out = LinkConditions(*np.empty((2, span, links), np.float32))
        time_s = np.zeros((ticks, links), np.float32)
        started = now.cars[: clock["started"]]
        for future in range(FUTURES):
            rng = np.random.default_rng((future, clock["tick"]))
            departures = demand.departures(rng, clock["warm_up"], clock["tick"], count)
            cars = np.concatenate([started, cars_of(self._trips, departures)], dtype=started.dtype)
            state = QueueState._make(array.copy() for array in now._replace(cars=cars))
            _guess_routes(self._net, state, *self._moves_onto, rng.random(len(started)))
            run_queues(self._net, state, span, out)
            _add_link_times(self._net, out, clock["tick"] - clock["start_tick"], time_s)
        return np.asarray((FUTURES * HOUR_S * self._net.length_km).astype(np.float32) / time_s)

    @cached_property
    def _moves_onto(self) -> tuple[Ints, Ints]:
        """The moves that a car in each queue may have to make next."""
        links = self._net.moves["link"].astype(np.int64)
        count = len(self._net.length_km)
        before = np.append(END, links[:-1])[: len(links)]
        return group(np.where(before == END, count + links, before), 2 * count)


@kernel
def _guess_routes(net: QueueNetwork, state: QueueState, start: Ints, moves: Ints, draws: Floats) -> None:
    """Give each car the rest of any trip that passes where it is."""
    for index, queue in enumerate(state.queues):
        number = queue.first
        while number != NOBODY:
            car = state.cars[number]
            car.move = moves[start[index] + int(draws[number] * (start[index + 1] - start[index]))]
            read_move(net, car)
            number = car.behind
    for link in range(len(state.vehicles)):  # the known incidents are applied again in the first tick
        restrict(net, state, link, 1.0, 1.0)


@allocating_kernel
def _add_link_times(net: QueueNetwork, met: LinkConditions, start_s: int, time_s: Floats) -> None:
    """Add each link's time for each tick of entry. A later entry never leaves sooner, so one pass does."""
    ticks = len(met.released_s)
    last_exit = np.zeros(time_s.shape[1], np.int64)
    for enters in range(len(time_s)):
        for link in range(time_s.shape[1]):
            crossed_s = enters + HOUR_S * net.length_km[link] / met.speeds_kmh[enters, link]
            leaves = max(last_exit[link], int(min(crossed_s, ticks)))
            while leaves < ticks and met.released_s[leaves, link] < start_s + enters:
                leaves += 1
            last_exit[link] = leaves
            time_s[enters, link] += max(crossed_s, leaves) - enters
