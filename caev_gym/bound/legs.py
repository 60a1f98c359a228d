"""What hindsight knows of an episode: who could be at which plug in time, and for how little energy."""

import math
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Floats, Ints
from ..errors import InputError
from ..fleet.energy import kwh_per_km
from ..grid.settlement import offers_kwh
from ..routing.shortest_paths import trace_chains
from ..scenario.model import Scenario
from ..simulation.built_in import BuiltInSimulation
from ..simulation.compiled_scenario import compile_scenario
from ..simulation.world import Weights
from ..units import HOUR_S
from .routes import Future, slowest_pace, timely_routes
from .solver import require_room


class Problem(NamedTuple):
    """An episode as choices. A stop is a station for one request, and requests are in order of deadline."""

    weights: Weights
    request_kwh: Floats  # (Q,)
    mobility_kwh: Floats  # (V,)
    grid_kwh: Floats  # (V,)
    stop_request: Ints  # (K,) ascending
    plugs: Floats  # (K,)
    offer_kwh: Floats  # (V, K) with the battery as it starts
    leg_kwh: Floats  # (V + K, K) from a vehicle's start or from a stop; inf if it cannot be in time


class Legs:
    """The drives from each origin to each stop. The origins are the vehicles' starts, and then the stops."""

    def __init__(self, simulation: BuiltInSimulation) -> None:
        """Find the legs of a simulation that stands at the start of its episode."""
        compiled = simulation.compiled
        scenario = compiled.scenario
        world = simulation.world
        vehicles = world.vehicles
        self.request_order = np.argsort(world.requests["deadline_s"], kind="stable")
        requests = world.requests[self.request_order]
        serves = requests["district"][:, None] == world.stations["district"]
        stop_request, self.stop_station = np.nonzero(serves & (requests["energy_kwh"] > 0)[:, None])
        stops = requests[stop_request]
        stations = world.stations[self.stop_station]
        self.deadline_s = stops["deadline_s"]

        # A leg has a few numbers here and in the program, and half the legs have a route of about √N links.
        leg_bytes = 64 + 2 * math.sqrt(scenario.network.node_count)
        require_room(leg_bytes * (len(vehicles) + len(stops)) * len(stops))
        limits.require_memory(
            "The traffic that the bound looks at", 8 * compiled.last_tick * scenario.network.link_count
        )
        self.roads = compiled.rules.roads
        self.future = Future(simulation.future(), scenario.tick_s)

        self.leave_s = _next_step_s(scenario, np.r_[vehicles["free_s"], stops["window_end_s"]])
        # An earlier deadline in its district cancels the order of a vehicle that leaves before `calm_from_s`.
        is_earlier = serves[:, self.stop_station].T & (requests["deadline_s"] < self.deadline_s[:, None])
        self.calm_from_s = _next_step_s(scenario, (requests["deadline_s"] * is_earlier).max(axis=1))
        self._nodes = np.r_[vehicles["node"], self.roads.station_nodes[self.stop_station]].astype(np.int64)
        self._routes: list[tuple[Ints, Ints]] = []
        leg_kwh = np.empty((len(self._nodes), len(stops)))
        for index in range(len(stops)):
            leg_kwh[:, index] = self._search(index)
        terms = stations["power_kw"], stops["deadline_s"], stops["window_end_s"]
        self.problem = Problem(
            weights=compiled.rules.weights,
            request_kwh=requests["energy_kwh"].copy(),
            mobility_kwh=(vehicles["mobility_kwh"] - vehicles["trip_kwh"] * (vehicles["free_s"] > 0)).clip(0),
            grid_kwh=vehicles["grid_kwh"].copy(),
            stop_request=np.ascontiguousarray(stop_request),
            plugs=stations["plugs"].copy(),
            offer_kwh=offers_kwh(vehicles["grid_kwh"][:, None], *terms, vehicles["booked_s"][:, None]),
            leg_kwh=leg_kwh,
        )

    def route(self, origin: int, stop: int) -> Ints:
        """The shortest route that is in time."""
        links, starts = self._routes[stop]
        return links[starts[origin] : starts[origin + 1]]

    def pace(self, origin: int, stop: int) -> tuple[float, float, float]:
        """When to leave, the lowest steady speed on that route, and the kWh that it really takes.

        A vehicle leaves after the earlier deadlines in the district if it can.
        """
        route = self.route(origin, stop)
        deadline_s = self.deadline_s[stop]
        for leave_s in (max(self.leave_s[origin], self.calm_from_s[stop]), self.leave_s[origin]):
            speed_kmh, kwh = slowest_pace(self.roads, self.future, route, (0.0, leave_s), leave_s, deadline_s)
            if kwh < np.inf and leave_s < deadline_s:
                break
        return float(leave_s), speed_kmh, kwh

    def _search(self, stop: int) -> Floats:
        """The least kWh from each origin: over a distance d in a time t, no drive beats a steady d / t."""
        deadline_s = self.deadline_s[stop]
        node = self._nodes[stop - len(self.deadline_s)]
        early = np.flatnonzero(self.leave_s < deadline_s)
        found = np.full(len(self._nodes), -1)
        labels, found[early] = timely_routes(
            self.roads, self.future, node, deadline_s, self._nodes[early], self.leave_s[early]
        )
        links, counts = trace_chains(labels["link"], labels["onward"], found)
        self._routes.append((links, np.append(0, counts.cumsum())))
        timely = found >= 0
        km = labels["km"][found[timely]]
        hours = (deadline_s - self.leave_s[timely]) / HOUR_S
        kwh = np.full(len(self._nodes), np.inf)
        kwh[timely] = km * kwh_per_km(self.roads.drivetrain, km / hours)
        return kwh


def foreseeable_simulation(scenario: Scenario, seed: int) -> BuiltInSimulation:
    """A simulation at the start of an episode. It raises `InputError` if hindsight cannot know that one."""
    if scenario.traffic.model == "sumo":
        raise InputError(
            "There is no bound in SUMO, and so no `oracle`: the fleet changes the traffic there, so it "
            'cannot be known in advance. Use traffic.model = "queues" for those.'
        )
    simulation = BuiltInSimulation(compile_scenario(scenario))
    simulation.reset(seed)
    return simulation


def _next_step_s(scenario: Scenario, times_s: Floats) -> Floats:
    """The first start of a step from each time on, since orders are given only then."""
    ticks = np.ceil(times_s / scenario.tick_s - 1e-6).astype(int)
    step_ticks = scenario.ticks(scenario.step_s)
    return np.asarray(-(-ticks // step_ticks) * step_ticks * scenario.tick_s)
