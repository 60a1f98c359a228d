"""Recording an episode as it is played."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Ints, Record, Records
from ..fleet.orders import Orders, accept_orders
from ..fleet.vehicles import DRIVING, NONE
from ..scenario.model import Scenario
from ..simulation.moment import moment_of
from ..simulation.protocol import Simulation
from ..viz.trace import PlannedRoute, Trace

_ROUNDING_KM = 1e-9


class Recorder:
    """Make one after the reset, and call `add` after each step.

    The simulation keeps no history. But a vehicle follows its route, and then the navigator's tree of
    the step's start, so the distance that it drove tells which links it took.
    """

    def __init__(self, scenario: Scenario, simulation: Simulation) -> None:
        # Equal scenarios are compiled once, so the simulation's own may go by another name.
        self._scenario, self._simulation = scenario, simulation
        network, steps = scenario.network, scenario.horizon_s / scenario.step_s
        limits.require_memory(
            "The trace of this episode", steps * (8 * network.link_count + 500 * scenario.fleet.size)
        )
        self._head, self._length_km = network.head.tolist(), network.length_km.tolist()
        self._station_nodes = scenario.places.stations.tolist()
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
        scenario, ordered = self._scenario, np.stack(self._ordered)
        planned = np.zeros(ordered.shape, bool)
        for event in events:
            if event.get("kind") == "plan":
                step, vehicle = round(event.get("time_s", -1e9) / scenario.step_s), event.get("vehicle", -1)
                if 0 <= step < len(planned) and 0 <= vehicle < scenario.fleet.size:
                    planned[step, vehicle] = True
        requests = self._simulation.world.requests.copy()
        return Trace(scenario, self._moments, ordered, self._ways, requests, planned)

    def _note_directions(self) -> None:
        world = self._simulation.world
        self._routes, self._next_links = world.routes.copy(), world.navigator.trees["link"].copy()

    def _way(self, vehicle: Record, route: Ints, after: Record) -> PlannedRoute:
        link, target = int(vehicle["link"]), int(vehicle["target"])
        links, behind_km = [], 0.0
        if link != NONE:
            links, behind_km = [link], self._length_km[link] - float(vehicle["link_left_km"])
        to_target_km = math.nan
        if target != NONE:
            given = route[vehicle["route_next"] : vehicle["route_end"]].tolist()
            onward, arrives = self._onward(int(vehicle["node"]), given, target)
            links += onward
            if arrives:
                to_target_km = sum(self._length_km[link] for link in links) - behind_km
        reach_km = behind_km + float(after["driven_km"] - vehicle["driven_km"])
        return PlannedRoute(
            links, behind_km, to_target_km, self._touched(links, reach_km, int(after["link"]))
        )

    def _onward(self, node: int, given: list[int], station: int) -> tuple[list[int], bool]:
        """The links from a junction to a station, and whether they get there."""
        links: list[int] = []
        while node != self._station_nodes[station]:
            link = given[len(links)] if len(links) < len(given) else self._next_links.item(station, node)
            if link == NONE:
                return links, False
            links.append(link)
            node = self._head[link]
        return links, True

    def _touched(self, links: list[int], reach_km: float, last_link: int) -> int:
        count = 0
        while count < len(links) and reach_km > _ROUNDING_KM:
            reach_km -= self._length_km[links[count]]
            count += 1
        # The last centimetres before a junction may be skipped, which leaves the distance a little short.
        return count + (links[count : count + 1] == [last_link])
