"""The fleet in SUMO."""

from typing import Any, NoReturn

import numpy as np

from ...arrays import Record
from ...errors import InputError
from ...fleet.driving import cover, enter_link, reach_junction
from ...fleet.orders import Orders, accept_orders
from ...fleet.vehicles import DRIVING, NONE, PARKED, STRANDED
from ...jit import for_fixed_types
from ..compiled_scenario import CompiledScenario
from ..protocol import Simulation
from ..world import end_step, process_due_events
from .process import Progress
from .traffic import SumoTraffic

_process_due_events = for_fixed_types(process_due_events)


class SumoSimulation(Simulation):
    traffic: SumoTraffic

    def __init__(self, compiled: CompiledScenario) -> None:
        super().__init__(compiled)
        self.traffic = SumoTraffic(compiled)
        self._roads = compiled.rules.roads
        self._targets: dict[int, int] = {}  # of the vehicles that are on SUMO's roads

    def reset(self, seed: int) -> None:
        self.compiled.draw_episode(self.world, seed)
        self.compiled.reset_traffic(self.traffic, seed)
        self.tick = 0
        self._targets = {}
        _process_due_events(self.world, 0.0)
        end_step(self.compiled.rules, self.world, self.traffic.link_speed_kmh)

    def advance(self, orders: Orders) -> None:
        """Play a step as `advance_world` does, with SUMO in place of `drive`."""
        world = self.world
        ticks = self.compiled.ticks_after(self.tick)
        accept_orders(self._roads, world.vehicles, world.routes, orders, float(self.tick))
        _process_due_events(world, float(self.tick))
        for index in np.flatnonzero(world.vehicles["status"] == DRIVING).tolist():
            self._steer(index)
        for _ in range(ticks):
            self._follow_changes()
            self.tick += 1
            for index, progress in self.traffic.tick().items():
                self._move(index, progress)
            _process_due_events(world, float(self.tick))
        world.clock[0] = self.tick, world.clock["step"][0] + 1, self.tick
        self._follow_changes()
        self.traffic.measure(ticks)
        end_step(self.compiled.rules, world, self.traffic.link_speed_kmh)

    def copy(self) -> NoReturn:
        raise InputError(
            'An episode in SUMO cannot be copied, so it has no snapshots. traffic.model = "queues" has them.'
        )

    def close(self) -> None:
        self.traffic.close()

    def __getstate__(self) -> dict[str, Any]:
        return self.copy() if self.traffic.is_running else self.__dict__

    def _follow_changes(self) -> None:
        """Take stranded and booked vehicles off the road, and stop those whose order has lapsed."""
        for index, target in list(self._targets.items()):
            vehicle = self.world.vehicles[index]
            if vehicle["status"] != DRIVING:
                self.traffic.process.call("remove", index)
                del self._targets[index]
            elif vehicle["target"] != target:
                self._steer(index)

    def _steer(self, index: int) -> None:
        """Hand SUMO the vehicle's route from its next junction, and its commanded speed."""
        vehicle = self.world.vehicles[index]
        onward = self._route(index)
        top_speed_kmh = self._roads.drivetrain.top_speed_kmh
        command_kmh = top_speed_kmh if vehicle["target"] == NONE else float(vehicle["command_kmh"])
        if index in self._targets or (onward and command_kmh > 0):
            self.traffic.process.call("steer", index, onward, command_kmh)
            self._targets[index] = int(vehicle["target"])
        elif not onward:  # its route led down a one-way street with no way back
            vehicle["status"] = PARKED

    def _route(self, index: int) -> list[int]:
        """The links to its station: those of its route, and then the navigator's.

        At a turn that SUMO lacks, the vehicle gives up its route and takes the best other exit.
        """
        vehicle = self.world.vehicles[index]
        graph = self._roads.graph
        turns = self.traffic.town().network.turns
        route = iter(self.world.routes[index, vehicle["route_next"] : vehicle["route_end"]])
        node, target = vehicle["node"], vehicle["target"]
        links = [int(vehicle["link"])]
        tree = self.world.navigator.trees[target]
        most = 2 * len(graph.head)  # detours could go in circles
        while target != NONE and node != self._roads.station_nodes[target] and len(links) <= most:
            link = int(next(route, tree["link"][node]))
            if NONE not in (links[-1], link) and (links[-1], link) not in turns:
                exits = graph.out_links[graph.out_start[node] : graph.out_start[node + 1]].tolist()
                allowed = [each for each in exits if (links[-1], each) in turns]
                link = min(allowed, key=lambda each: tree["cost"][graph.head[each]], default=NONE)
                route = iter(())
                vehicle["route_end"] = 0
            if link == NONE:
                break
            links.append(link)
            node = graph.head[link]
        return links[1:]

    def _move(self, index: int, progress: Progress) -> None:
        """Cover on our map what the vehicle covered in SUMO, as far as its energy lasts."""
        vehicle = self.world.vehicles[index]
        if progress.has_arrived:
            del self._targets[index]
        for link in progress.entered:
            if not self._cover(vehicle, 0.0, progress.speed_kmh):
                return
            enter_link(self._roads, vehicle, link)
            vehicle["entered_s"] = self.tick
            vehicle["route_next"] += vehicle["route_next"] < vehicle["route_end"]
        left_km = progress.share_left * self._roads.length_km[vehicle["link"]]
        if self._cover(vehicle, left_km, progress.speed_kmh) and progress.has_arrived:
            reach_junction(self._roads, vehicle, float(self.tick))

    def _cover(self, vehicle: Record, left_km: float, speed_kmh: float) -> bool:
        """Drive until so much of the link is left, and say whether the energy lasted."""
        distance_km = max(0.0, vehicle["link_left_km"] - left_km)
        if cover(self._roads.drivetrain, vehicle, distance_km, speed_kmh) < distance_km:
            vehicle["status"] = STRANDED
        return bool(vehicle["status"] != STRANDED)
