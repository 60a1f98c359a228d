"""The `queues` model as the simulation uses it: warming up, starting an episode, moving on."""

import uuid
from collections.abc import Iterable

import numpy as np

from ... import limits
from ...arrays import Floats, Records, copy_bytes
from ...caches import MemoryCache
from ...draws import Generators
from ...jit import batch_item, for_fixed_types
from ...scenario.model import Scenario
from ..conditions import LinkConditions, no_ticks
from ..demand import ANY_OCCASION, NO_DEPARTURES, Demand, Occasion, Start
from ..incidents import INCIDENT, busy_links, draw_incidents, known_incidents, most_incidents
from ..kept import KeptTraffic, kept_model
from ..speeds import local_factors
from ..trips import Trips, sample_trips
from .capacity import busy_trips_per_hour, warn_if_locked
from .forecast import Forecaster
from .kernels import QueueState, cars_of, empty_state, run_queues
from .network import DriverParameters, QueueNetwork, queue_network_of

WARM_UP_STATES = MemoryCache(250 * 10**6)  # since a warm-up is longer than most episodes

_run_queues = for_fixed_types(run_queues)


class QueueModel:
    """A town's traffic in `queues`, which all scenarios with its map and traffic settings share."""

    def __init__(self, scenario: Scenario, trips: Trips, net: QueueNetwork) -> None:
        self.trips = trips
        self.net = net
        self.trips_per_hour = scenario.traffic.trips_per_hour or busy_trips_per_hour(net, trips)
        self.busy_links = busy_links(scenario, trips)
        self.forecaster = Forecaster(net, trips)
        self.key = uuid.uuid4()  # of its warm-ups, in any process that it is sent to


def build_queue_model(scenario: Scenario, drivers: DriverParameters | None = None) -> QueueModel:
    trips = sample_trips(scenario)
    net = queue_network_of(scenario, trips, drivers or DriverParameters())
    if scenario.traffic.trips_per_hour:
        warn_if_locked(net, trips, scenario.traffic.trips_per_hour[1])
    return QueueModel(scenario, trips, net)


class QueueTraffic(KeptTraffic[QueueState]):
    """One episode's traffic in `queues`."""

    def __init__(self, scenario: Scenario, model: QueueModel | None = None) -> None:
        self._scenario = scenario
        self._model = model or kept_model(build_queue_model, scenario)
        self.trips = self._model.trips
        self.net = self._model.net
        self.demand = Demand(scenario, self._model.trips_per_hour, len(self.trips))
        self._cars = self.demand.most_in_warm_up + self.demand.most_in_episode
        limits.require_at_most("trips in an episode, with its warm-up", self._cars, limits.TRIPS)
        self.state = self.empty_state()

    def reset(self, rng: np.random.Generator, occasion: Occasion = ANY_OCCASION) -> None:
        self.begin(self.state, *self.draw(rng, occasion))

    def start(self, states: QueueState, rngs: Generators, occasions: Iterable[Occasion]) -> None:
        """Draw an episode into each of a batch of states."""
        for index, (rng, occasion) in enumerate(zip(rngs.each, occasions, strict=True)):
            self.begin(batch_item(states, index), *self.draw(rng, occasion))

    def draw(
        self, rng: np.random.Generator, occasion: Occasion = ANY_OCCASION, warm_up: int | None = None
    ) -> tuple[Start, Records]:
        """All that is random about an episode's traffic."""
        start = self.demand.draw_start(rng, occasion, warm_up)
        incidents = np.zeros_like(self.state.incidents)
        if len(incidents):
            draw_incidents(self._scenario, self._model.busy_links, rng, incidents)
        return start, incidents

    def begin(self, state: QueueState, start: Start, incidents: Records) -> None:
        """Put the start of an episode into `state`."""
        key = self._model.key, self._scenario.step_s, start.warm_up, start.speed_factor
        warmed_up = WARM_UP_STATES.get(key, lambda: self._warm_up(start))
        for source, destination in zip(warmed_up, state, strict=True):
            copy_bytes(source, destination[: len(source)])
        first = state.clock["started"][0]
        cars = cars_of(self.trips, start.departures, room=len(state.cars) - first)
        copy_bytes(cars, state.cars[first:])
        state.incidents[:] = incidents
        state.clock["start_tick"] = start.time_s
        self._run_until(state, start.time_s)

    def run(self, ticks: int) -> LinkConditions:
        links = len(self.state.vehicles)
        speed_rows = ticks if len(self.state.incidents) else min(ticks, 1)  # only incidents change a speed
        out = LinkConditions(np.empty((speed_rows, links), np.float32), np.empty((ticks, links), np.float32))
        _run_queues(self.net, self.state, ticks, out)
        return out

    def forecast(self, ticks: int) -> Floats:
        clock = self.state.clock[0]
        known = known_incidents(self._scenario, self.state.incidents, clock["tick"] - clock["start_tick"])
        return self._model.forecaster.speeds_kmh(self.state._replace(incidents=known), self.demand, ticks)

    def empty_state(self, speed_factors: Floats | float = 1.0) -> QueueState:
        """Empty roads, with room for an episode's cars and incidents."""
        cars = cars_of(self.trips, NO_DEPARTURES, room=self._cars)
        incidents = np.zeros(most_incidents(self._scenario), INCIDENT)
        return empty_state(self.net, self.trips, cars, speed_factors)._replace(incidents=incidents)

    def speed_factors(self, start: Start) -> Floats:
        """The factor on each link's speed, in an episode with this start."""
        return start.speed_factor * local_factors(self._scenario, start.warm_up)

    def _warm_up(self, start: Start) -> QueueState:
        """The state after a warm-up, with only the cars that have started, so that it suits any episode."""
        cars = cars_of(self.trips, self.demand.warm_up_departures(start.warm_up))
        state = empty_state(self.net, self.trips, cars, self.speed_factors(start))
        state.clock["warm_up"] = start.warm_up
        self._run_until(state, self.demand.warm_up_s)
        return state._replace(cars=cars[: state.clock["started"][0]].copy())

    def _run_until(self, state: QueueState, tick: int) -> None:
        """Run without the fleet, in steps, after each of which the links are measured."""
        step = self._scenario.ticks(self._scenario.step_s)
        for now in range(state.clock["tick"][0], tick, step):
            self._run_alone(state, min(step, tick - now))

    def _run_alone(self, state: QueueState, ticks: int) -> None:
        _run_queues(self.net, state, ticks, no_ticks(len(state.vehicles)))
