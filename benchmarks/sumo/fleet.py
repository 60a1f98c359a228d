"""A simulation in which SUMO moves the vehicles. Orders, plugs, settlement and score are the usual ones."""

import itertools

import libsumo
import numpy as np

from caev_gym.fleet.energy import kwh_per_km
from caev_gym.fleet.orders import navigator_orders
from caev_gym.fleet.vehicles import DRIVING, NONE, PARKED, WAITING
from caev_gym.simulation.built_in import BuiltInSimulation
from caev_gym.simulation.world import advance_world

from .town import add_fleet_vehicle

_CREEP_KMH = 0.1  # SUMO takes no limit of 0


class SumoSimulation(BuiltInSimulation):
    """Use it inside `Town.running`, with ticks of a second, ample mobility energy and no bookings.

    Our traffic model still runs, as the navigator's and the policy's belief about the roads.
    """

    def reset(self, seed):
        super().reset(seed)
        self._start_s, self._serials = libsumo.simulation.getTime(), itertools.count()
        self._names, self._last_links = {}, {}  # of the vehicles on the road, by index

    def advance(self, orders):
        clock, ticks = self.world.clock[0], self.compiled.ticks_after(self.tick)
        no_orders = navigator_orders(np.zeros_like(orders.station))
        self._apply_rules(orders)
        for index in np.flatnonzero(self.world.vehicles["status"] == DRIVING):
            self._steer(index)
        for _ in range(ticks):
            self.tick += 1
            clock["tick"] = clock["now_s"] = self.tick
            if self._names:
                self._drive()
            self._apply_rules(no_orders)
        clock["step"] += 1
        self.traffic.advance(ticks)
        self._apply_rules(no_orders)

    def _apply_rules(self, orders):
        """A step of no ticks does everything but drive."""
        speed_kmh = self.traffic.link_speed_kmh
        advance_world(self.compiled.rules, self.world, orders, speed_kmh[None][:0], speed_kmh)

    def _steer(self, index):
        """Hand SUMO the vehicle's way from its next junction, and its commanded speed."""
        vehicle, onward = self.world.vehicles[index], list(self._way(index))
        top_speed_kmh = self.compiled.rules.roads.drivetrain.top_speed_kmh
        command_kmh = top_speed_kmh if vehicle["target"] == NONE else vehicle["command_kmh"]
        if index in self._names:
            name = self._names[index]
            edges, here, committed = _progress(name)
            if [int(edge) for edge in edges[committed + 1 :]] != onward:
                libsumo.vehicle.setRoute(name, [*edges[here : committed + 1], *map(str, onward)])
        elif command_kmh > 0 and onward:
            if libsumo.simulation.getTime() < self._start_s + self.tick:  # it idles while the fleet does
                libsumo.simulationStep(self._start_s + self.tick)
            self._names[index] = name = f"fleet{next(self._serials)}"
            add_fleet_vehicle(name, onward)
        else:
            return
        self._last_links[index] = int(libsumo.vehicle.getRoute(name)[-1])
        libsumo.vehicle.setMaxSpeed(name, max(command_kmh, _CREEP_KMH) / 3.6)

    def _way(self, index):
        """Yield the links to its station: those of its route, then the navigator's."""
        vehicle, roads = self.world.vehicles[index], self.compiled.rules.roads
        route = iter(self.world.routes[index, vehicle["route_next"] : vehicle["route_end"]])
        node, target = vehicle["node"], vehicle["target"]
        while target != NONE and node != roads.station_nodes[target]:
            link = next(route, self.world.navigator.trees[target, node]["link"])
            if link == NONE:
                return
            yield int(link)
            node = roads.graph.head[link]

    def _drive(self):
        """Run SUMO for a second, and copy what became of each vehicle."""
        libsumo.simulationStep()
        arrived, roads = set(libsumo.simulation.getArrivedIDList()), self.compiled.rules.roads
        for index, name in list(self._names.items()):
            vehicle = self.world.vehicles[index]
            if name in arrived:
                del self._names[index]
                self._stop(index, self._last_links.pop(index))
                continue
            edges, _, committed = _progress(name)
            self._enter(index, int(edges[committed]))
            on_link = libsumo.vehicle.getRoadID(name) == edges[committed]
            lane_m = libsumo.lane.getLength(f"{edges[committed]}_0")
            done = on_link * libsumo.vehicle.getLanePosition(name) / lane_m
            vehicle["link_left_km"] = (1 - done) * roads.length_km[vehicle["link"]]
            speed_kmh = 3.6 * max(0.0, libsumo.vehicle.getSpeed(name))  # negative off the road
            spent_kwh = kwh_per_km(roads.drivetrain, speed_kmh) * speed_kmh / 3600
            vehicle["driven_km"] += speed_kmh / 3600
            vehicle["used_kwh"] += spent_kwh
            vehicle["mobility_kwh"] -= spent_kwh

    def _enter(self, index, link):
        vehicle = self.world.vehicles[index]
        vehicle["link"], vehicle["node"] = link, self.compiled.rules.roads.graph.head[link]
        # It may have crossed several short links in one second.
        passed = np.flatnonzero(
            self.world.routes[index, vehicle["route_next"] : vehicle["route_end"]] == link
        )
        if len(passed):
            vehicle["route_next"] += passed[0] + 1

    def _stop(self, index, last_link):
        self._enter(index, last_link)
        vehicle, stations = self.world.vehicles[index], self.compiled.rules.roads.station_nodes
        vehicle["link"], vehicle["link_left_km"], vehicle["status"] = NONE, 0.0, PARKED
        if vehicle["target"] != NONE and vehicle["node"] == stations[vehicle["target"]]:
            vehicle["status"], vehicle["arrived_s"] = WAITING, self.tick


def _progress(name):
    """A vehicle's edges, with the index of the last that it entered and of the last that it cannot avoid."""
    here = max(0, libsumo.vehicle.getRouteIndex(name))  # negative until it finds a gap to start in
    in_junction = libsumo.vehicle.getRoadID(name).startswith(":")
    return libsumo.vehicle.getRoute(name), here, here + in_junction
