"""Where a day's vehicles are drawn. The day itself knows only which places they drive between."""

import numpy as np

from ..arrays import Floats, Ints, Records
from ..fleet.vehicles import NONE
from ..routing.shortest_paths import graph_of, grow_tree, trace_paths
from ..simulation.moment import Moment, requests_at
from .compiled_day import CompiledDay
from .state import DayWorld
from .vehicles import ON_THE_ROAD


class FreeFlowRoutes:
    """The fastest route at free flow between the junctions that stand for two places."""

    def __init__(self, compiled: CompiledDay) -> None:
        self._network = compiled.scenario.network
        self.junctions = compiled.travel_times.junctions
        self._graph = graph_of(self._network)
        self._time_h = self._network.length_km / self._network.free_speed_kmh
        self._trees: dict[int, Records] = {}
        self._links: dict[tuple[int, int], Ints] = {}

    def links(self, origin: int, destination: int) -> Ints:
        start, end = self.junctions[[origin]], self.junctions[[destination]]
        if destination not in self._trees:
            self._trees[destination], _ = grow_tree(self._graph, self._time_h, self._time_h, end)
        if (origin, destination) not in self._links:
            self._links[origin, destination] = trace_paths(self._trees[destination], start)[0]
        return self._links[origin, destination]

    def place_on_map(self, vehicles: Records, now_s: float) -> None:
        """Set each vehicle's junction and link, as in `Dispatch-v0`, with an even pace along its route."""
        shares = share_left(vehicles, now_s)
        vehicles["node"] = self.junctions[vehicles["place"]]
        vehicles["link"] = NONE
        for index in np.flatnonzero(shares).tolist():
            vehicle = vehicles[index]
            if (links := self.links(int(vehicle["origin"]), int(vehicle["place"]))).size:
                ends_km = self._network.length_km[links].cumsum()
                left_km = ends_km - (1 - shares[index]) * ends_km[-1]
                on = int(np.searchsorted(left_km, 0.0))
                vehicle["link"] = links[on]
                vehicle["link_left_km"] = left_km[on]


def share_left(vehicles: Records, now_s: float | Floats) -> Floats:
    """The share of each vehicle's drive that is left, or 0 if it stands."""
    share = (vehicles["free_s"] - now_s) / np.maximum(vehicles["free_s"] - vehicles["left_s"], 1e-9)
    return np.where(vehicles["link"] == ON_THE_ROAD, share.clip(0, 1), 0.0)


def day_moment(world: DayWorld, routes: FreeFlowRoutes) -> Moment:
    now_s = float(world.clock["now_s"][0])
    vehicles = world.vehicles.copy()
    no_links = np.empty(0)
    routes.place_on_map(vehicles, now_s)
    return Moment(now_s, vehicles, no_links, no_links, *requests_at(world))
