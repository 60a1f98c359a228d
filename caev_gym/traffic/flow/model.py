"""The two flow models as the simulation uses them."""

import copy
from collections.abc import Iterable

import numpy as np

from ...arrays import Floats, aligned
from ...draws import Source
from ...jit import for_fixed_types
from ...scenario.model import Scenario
from ..conditions import LinkConditions, without_waits
from ..demand import ANY_OCCASION, Occasion
from ..incidents import INCIDENT, busy_links, draw_incidents, known_incidents, most_incidents
from ..kept import KeptTraffic, kept_model
from ..trips import sample_trips
from .kernels import CONDITIONS, TrafficState, run_traffic
from .spillback import spillback_flows, trips_per_hour_of
from .store_and_forward import store_and_forward_flows

_WARMED_LEVELS = 9
# One for each model, since their arguments' types differ.
_RUN_TRAFFIC = {spills_back: for_fixed_types(run_traffic) for spills_back in (False, True)}


class FlowModel:
    """A town's traffic as flows, which all scenarios with its map and traffic settings share."""

    def __init__(self, scenario: Scenario) -> None:
        traffic = scenario.traffic
        if traffic.model == "spillback" or traffic.incidents.per_hour:
            trips = sample_trips(scenario)
            self.busy_links = busy_links(scenario, trips)
        if traffic.model == "spillback":
            self.flows = spillback_flows(scenario, trips)
            self.demand = trips_per_hour_of(scenario, self.flows, trips)
            levels = np.unique(np.linspace(*self.demand, _WARMED_LEVELS))
            ticks = scenario.ticks(traffic.warm_up_s)
            self.starting_vehicles = np.array([self._warmed_up(level, ticks) for level in levels])
        else:
            self.flows = store_and_forward_flows(scenario)
            self.demand = (1.0, 1.0)
            self.starting_vehicles = traffic.initial_occupancy * self.flows.storage[None]

    def empty_state(self, incident_count: int) -> TrafficState:
        vehicles = aligned(np.zeros_like(self.flows.storage))
        incidents = np.zeros(incident_count, INCIDENT)
        return TrafficState(np.zeros(1, CONDITIONS), incidents, vehicles, vehicles.astype(np.float32))

    def run(self, state: TrafficState, ticks: int) -> Floats:
        speeds_kmh = np.empty((ticks, len(state.vehicles)), np.float32)
        _RUN_TRAFFIC[self.flows.pace is not None](self.flows, state, speeds_kmh)
        return speeds_kmh

    def _warmed_up(self, demand: float, ticks: int) -> Floats:
        state = self.empty_state(0)
        state.conditions["demand"] = demand
        for done in range(0, ticks, 60):  # in pieces, since nobody needs the speeds
            self.run(state, min(60, ticks - done))
        return state.vehicles


class FlowTraffic(KeptTraffic[TrafficState]):
    """One episode's traffic as flows."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._model = kept_model(FlowModel, scenario)
        self.flows = self._model.flows
        self.demand = self._model.demand
        self.state = self._model.empty_state(most_incidents(scenario))

    def reset(self, rng: np.random.Generator, _: Occasion = ANY_OCCASION) -> None:
        self.start(self.state, rng)
        self._model.run(self.state, 0)

    def start(self, state: TrafficState, rng: Source, _: Iterable[Occasion] = ()) -> None:
        """Draw an episode into `state`, or into each of a batch, apart from its speeds.

        Its queues lie between those of the two nearest warmed-up demands.
        """
        level = rng.random((1,))
        warmed_up = self._model.starting_vehicles
        state.conditions["tick"] = 0
        state.conditions["demand"] = self.demand[0] + level * (self.demand[1] - self.demand[0])
        below, weight = np.divmod(level * (len(warmed_up) - 1), 1)
        below = below[..., 0].astype(int)
        state.vehicles[:] = (1 - weight).astype(warmed_up.dtype) * warmed_up[below]
        if len(warmed_up) > 1:
            state.vehicles[:] += weight.astype(warmed_up.dtype) * warmed_up[below + 1]
        if state.incidents.size:
            draw_incidents(self._scenario, self._model.busy_links, rng, state.incidents)

    def run(self, ticks: int) -> LinkConditions:
        return without_waits(self._model.run(self.state, ticks))

    def forecast(self, ticks: int) -> Floats:
        now = self.state
        known = known_incidents(self._scenario, now.incidents, now.conditions["tick"][0])
        return self._model.run(copy.deepcopy(now)._replace(incidents=known), ticks)
