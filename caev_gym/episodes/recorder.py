"""Recording an episode as it is played. A recorder is made after the reset, and told of each step."""

from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from .. import limits
from ..arrays import Floats, Ints, Record, Records
from ..day.moment import FreeFlowRoutes
from ..day.simulation import DaySimulation
from ..day.state import TERMS
from ..envs.base import view_of
from ..envs.single import simulation_of
from ..fleet.orders import Orders, accept_orders
from ..fleet.vehicles import DRIVING, NONE
from ..scenario.model import Kind, Scenario
from ..simulation.moment import moment_of, requests_at
from ..simulation.protocol import Simulation
from ..units import MINUTE_S
from ..viz.day.trace import DayTrace
from ..viz.trace import PlannedRoute, Trace

_ROUNDING_KM = 1e-9


class Recording(gym.Wrapper[Any, Any, Any, Any]):
    """Records an episode from inside the user's wrappers, where actions are the environment's own."""

    def reset(self, **arguments: Any) -> Any:
        start = self.env.reset(**arguments)
        # Equal scenarios are compiled once, so the simulation's own may go by another name.
        scenario = view_of(self).scenario
        self.recorder = _RECORDERS[scenario.kind](scenario, simulation_of(self))
        return start

    def step(self, action: Any) -> Any:
        outcome = self.env.step(action)
        self.recorder.add(view_of(self)._orders(action))
        return outcome


class _DispatchRecorder:
    """Records an episode of dispatch, with the links that each vehicle took.

    The simulation keeps no history. But a vehicle follows its route, and then the navigator's tree of
    the step's start, so the distance that it drove tells which links it took.
    """

    def __init__(self, scenario: Scenario, simulation: Simulation) -> None:
        step_bytes = 8 * scenario.network.link_count + 500 * scenario.fleet.size
        limits.require_memory("The trace of this episode", step_bytes * scenario.horizon_s / scenario.step_s)
        self._scenario = scenario
        self._simulation = simulation
        self._moments = [moment_of(simulation)]
        self._ordered: list[Records] = []
        self._ways: list[dict[int, PlannedRoute]] = []
        self._note_directions()

    def add(self, orders: Orders) -> None:
        before, after = self._moments[-1], moment_of(self._simulation)
        ordered = before.vehicles.copy()
        accept_orders(self._simulation.compiled.rules.roads, ordered, self._routes, orders, before.time_s)
        driving = np.flatnonzero(ordered["status"] == DRIVING).tolist()
        self._ways.append({v: self._way(ordered[v], self._routes[v], after.vehicles[v]) for v in driving})
        self._ordered.append(ordered)
        self._moments.append(after)
        self._note_directions()

    def trace(self, events: Iterable[Mapping[str, Any]]) -> Trace:
        """The whole record, with the plans among a policy's events."""
        ordered = np.stack(self._ordered)
        planned = np.zeros(ordered.shape, bool)
        for plan in (event for event in events if event.get("kind") == "plan"):
            step = round(plan.get("time_s", -1e9) / self._scenario.step_s)
            if 0 <= step < len(planned) and 0 <= plan.get("vehicle", NONE) < self._scenario.fleet.size:
                planned[step, plan["vehicle"]] = True
        requests = self._simulation.world.requests.copy()
        return Trace(self._scenario, self._moments, ordered, self._ways, requests, planned)

    def _note_directions(self) -> None:
        self._routes = self._simulation.world.routes.copy()
        self._next_links = self._simulation.world.navigator.trees["link"].copy()

    def _way(self, vehicle: Record, route: Ints, after: Record) -> PlannedRoute:
        current = [] if vehicle["link"] == NONE else [int(vehicle["link"])]
        onward, arrives = self._onward(vehicle, route[vehicle["route_next"] : vehicle["route_end"]].tolist())
        links = current + onward
        marks_km = np.append(0.0, self._scenario.network.length_km[links].cumsum())
        behind_km = float(marks_km[1] - vehicle["link_left_km"]) if current else 0.0
        reach_km = behind_km + after["driven_km"] - vehicle["driven_km"]
        touched = int(np.searchsorted(marks_km[:-1], reach_km - _ROUNDING_KM))
        # The last centimetres before a junction may be skipped, which leaves the distance a little short.
        touched += links[touched : touched + 1] == [int(after["link"])]
        return PlannedRoute(links, behind_km, marks_km[-1] - behind_km if arrives else np.nan, touched)

    def _onward(self, vehicle: Record, given: list[int]) -> tuple[list[int], bool]:
        """The links from a vehicle's next junction to its station, and whether they get there."""
        node = vehicle["node"]
        station = vehicle["target"]
        links: list[int] = []
        while station != NONE and node != self._scenario.places.stations[station]:
            link = given[len(links)] if len(links) < len(given) else self._next_links.item(station, node)
            if link == NONE:
                return links, False
            links.append(link)
            node = self._scenario.network.head[link]
        return links, station != NONE


class _DayRecorder:
    """Records a working day, with the vehicles after each step's orders and after each minute."""

    def __init__(self, scenario: Scenario, simulation: DaySimulation) -> None:
        vehicles = simulation.world.vehicles
        limits.require_memory("The trace of this day", 4 * scenario.horizon_s / MINUTE_S * vehicles.nbytes)
        self._scenario = scenario
        self._simulation = simulation
        self._minutes = [vehicles.copy()]
        self._ordered: list[Records] = []
        self._metrics: list[Record] = []
        self._outlooks_kwh: list[Floats] = []
        self._secured_kwh: list[Floats] = []
        self._headroom_kw: list[Floats] = []
        self._note_amounts()
        self.add(None)
        simulation.each_minute = self._add_minute
        simulation.after_orders = self._add_orders

    def _add_minute(self) -> None:
        self._minutes.append(self._simulation.world.vehicles.copy())
        self._note_amounts()

    def _add_orders(self) -> None:
        self._ordered.append(self._simulation.world.vehicles.copy())
        # An order may plug a vehicle in at once.
        _, self._secured_kwh[-1] = requests_at(self._simulation.world)

    def _note_amounts(self) -> None:
        _, secured_kwh = requests_at(self._simulation.world)
        self._secured_kwh.append(secured_kwh)
        if self._scenario.limits_charging:
            self._headroom_kw.append(self._simulation.headroom_kw())

    def add(self, orders: object) -> None:
        world = self._simulation.world
        outlook_kwh, _ = requests_at(world)
        self._metrics.append(world.metrics[0].copy())
        self._outlooks_kwh.append(outlook_kwh)

    def trace(self, events: Iterable[Mapping[str, Any]]) -> DayTrace:
        world = self._simulation.world
        accounts = {term: float(world.accounts[term][0]) for term in TERMS}
        minutes = np.stack(self._minutes)
        ordered = minutes[:-1].copy()
        ordered[:: len(ordered) // len(self._ordered)] = self._ordered
        return DayTrace(
            self._scenario,
            FreeFlowRoutes(self._simulation.compiled),
            minutes,
            ordered,
            np.array(self._metrics),
            np.array(self._outlooks_kwh),
            secured_kwh=np.array(self._secured_kwh),
            requests=world.requests.copy(),
            accounts=accounts,
            headroom_kw=np.array(self._headroom_kw),
            drawn_kwh=world.drawn_kwh.copy(),
        )


_RECORDERS: dict[Kind, Any] = {"dispatch": _DispatchRecorder, "day": _DayRecorder}
