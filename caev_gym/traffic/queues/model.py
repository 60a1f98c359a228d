"""The `queues` model as the simulation uses it: warming up, starting an episode, moving on."""

import copy
from typing import Any, Self

import numpy as np

from ... import limits
from ...arrays import Floats, Records, copy_bytes
from ...generators import Generators
from ...jit import for_fixed_types
from ...scenario.model import Scenario
from ..conditions import LinkConditions, no_ticks
from ..demand import Demand, Departures, Start
from ..incidents import INCIDENT, busy_links, draw_incidents, known_incidents, most_incidents
from ..trips import sample_trips
from .capacity import busy_trips_per_hour
from .forecast import Forecaster
from .kernels import CALENDAR_S, CAR, CLOCK, NOBODY, QUEUE, QueueState, run_queues
from .streets import Habits, first_move, streets_of

_KEPT_BYTES = 110 * 10**6  # of warmed-up states, which holds all those of an hour on Monaco

_run_queues = for_fixed_types(run_queues)


class QueueTraffic:
    """Slow to build and quick to copy: copies share everything but `state`."""

    def __init__(self, scenario: Scenario, habits: Habits | None = None) -> None:
        self._scenario, self.trips = scenario, sample_trips(scenario)
        self.streets = streets_of(scenario, self.trips, habits or Habits())
        span = scenario.traffic.trips_per_hour or busy_trips_per_hour(
            self.streets, self.trips, self.cars_of, self.empty_state
        )
        self.demand = Demand(scenario, span, len(self.trips))
        self._cars = self.demand.most_in_warm_up + self.demand.most_in_episode
        limits.require_at_most("trips in an episode, with its warm-up", self._cars, limits.TRIPS)
        self._busy_links = busy_links(scenario, self.trips)
        self._forecaster = Forecaster(self.streets, self.demand, self.cars_of)
        self._warmed_up: dict[int, QueueState] = {}
        self.state = self.empty_state()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__ | {"state": copy.deepcopy(self.state, memo)}
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_warmed_up": {}}  # quicker to make again than to send

    @property
    def link_vehicles(self) -> Floats:
        return self.state.vehicles

    @property
    def link_speed_kmh(self) -> Floats:
        return self.state.speed_kmh

    def reset(self, rng: np.random.Generator) -> None:
        self.begin(self.state, *self.draw(rng))

    def start(self, states: QueueState, rngs: Generators) -> None:
        """Draw an episode into each of a batch of states."""
        for index, rng in enumerate(rngs.each):
            self.begin(QueueState._make(array[index] for array in states), *self.draw(rng))

    def draw(self, rng: np.random.Generator) -> tuple[Start, Records]:
        """All that is random about an episode's traffic."""
        start, incidents = self.demand.draw_start(rng), np.zeros_like(self.state.incidents)
        if len(incidents):
            draw_incidents(self._scenario, self._busy_links, rng, incidents)
        return start, incidents

    def begin(self, state: QueueState, start: Start, incidents: Records) -> None:
        for source, destination in zip(self._after_warm_up(start.warm_up), state, strict=True):
            copy_bytes(source, destination)
        first, cars = state.clock["started"][0], self.cars_of(start.departures)
        copy_bytes(cars, state.cars[first : first + len(cars)])
        state.incidents[:], state.clock["start_tick"] = incidents, start.time_s
        self._run_until(state, start.time_s)

    def run(self, ticks: int) -> LinkConditions:
        shape = ticks, len(self.state.vehicles)
        out = LinkConditions(np.empty(shape, np.float32), np.empty(shape, np.float32))
        _run_queues(self.streets, self.state, ticks, out)
        return out

    def forecast(self, ticks: int) -> Floats:
        now, clock = self.state, self.state.clock[0]
        known = known_incidents(self._scenario, now.incidents, clock["tick"] - clock["start_tick"])
        return self._forecaster.speeds_kmh(now._replace(incidents=known), ticks)

    def cars_of(self, departures: Departures) -> Records:
        cars = np.zeros(len(departures.trip), CAR)
        cars["move"], cars["entered_s"] = first_move(self.trips, departures.trip), departures.time_s
        return cars

    def empty_state(self, car_count: int | None = None) -> QueueState:
        """With room for an episode's cars, or for so many."""
        links, count = self.streets.links, self._scenario.network.link_count
        cars, queues = np.zeros(car_count or self._cars, CAR), np.zeros(len(links), QUEUE)
        cars["entered_s"], queues["first"], queues["blocked_s"] = np.inf, NOBODY, np.inf
        queues["crossing_s"], queues["headway_s"] = links["crossing_s"], links["headway_s"]
        incidents = np.zeros(most_incidents(self._scenario), INCIDENT)
        cruise_kmh = (3600 * self.streets.length_km / links["crossing_s"][:count]).astype(np.float32)
        return QueueState(
            clock=np.zeros(1, CLOCK),
            incidents=incidents,
            cars=cars,
            queues=queues,
            calendar=np.full(CALENDAR_S, NOBODY, np.uint32),
            first_entered_s=np.full(count, np.inf, np.float32),
            closed_s=np.full(count + len(self.trips.turns.trips), -np.inf, np.float32),
            cruise_kmh=cruise_kmh,
            vehicles=np.zeros(count, np.float32),
            speed_kmh=cruise_kmh.copy(),
        )

    def _after_warm_up(self, warm_up: int) -> QueueState:
        """Those that fit in `_KEPT_BYTES` are kept, since a warm-up is longer than most episodes."""
        if (state := self._warmed_up.get(warm_up)) is None:
            state, cars = self.empty_state(), self.cars_of(self.demand.warm_up_departures(warm_up))
            state.cars[: len(cars)], state.clock["warm_up"] = cars, warm_up
            self._run_until(state, self.demand.warm_up_s)
            if (len(self._warmed_up) + 1) * sum(array.nbytes for array in state) <= _KEPT_BYTES:
                self._warmed_up[warm_up] = state
        return state

    def _run_until(self, state: QueueState, tick: int) -> None:
        """Without the fleet, in steps, after each of which the links are measured."""
        nowhere, step = no_ticks(len(state.vehicles)), self._scenario.ticks(self._scenario.step_s)
        for now in range(state.clock["tick"][0], tick, step):
            _run_queues(self.streets, state, min(step, tick - now), nowhere)
