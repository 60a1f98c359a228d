"""What a policy tells the vehicles in one step."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record, Records
from ..jit import kernel
from .navigator import Roads
from .vehicles import DRIVING, NONE, WAITING, stand_down, takes_orders

NO_ORDER = 0


class Orders(NamedTuple):
    station: Ints  # (V,) int64: 0 is no new order, k is station k − 1, and S + 1 stands down
    speed: Floats  # (V,) float64, as a share of the top speed
    route: Ints  # (V, R) int32, padded with −1; R may be 0


def navigator_orders(station: Ints) -> Orders:
    """Orders that leave speed and route to the navigator. A batch of stations shares the two."""
    return Orders(station, np.ones(station.shape[-1]), np.empty((station.shape[-1], 0), np.int32))


@kernel
def accept_orders(roads: Roads, vehicles: Records, routes: Ints, orders: Orders, now_s: float) -> None:
    """Give each vehicle that takes orders its new station, speed and route."""
    for index, vehicle in enumerate(vehicles):
        if not takes_orders(vehicle.status):
            continue
        station = orders.station[index] - 1
        if station == len(roads.station_nodes):
            vehicle.called_back |= vehicle.target != NONE
            stand_down(vehicle)
        elif station >= 0 and station != vehicle.target:
            _send(roads, vehicle, station, now_s)
        if vehicle.target != NONE:
            vehicle.command_kmh = orders.speed[index] * roads.drivetrain.top_speed_kmh
            _read_route(roads, vehicle, orders.route[index], routes[index])


@kernel
def _send(roads: Roads, vehicle: Record, station: int, now_s: float) -> None:
    if vehicle.target != NONE and roads.station_districts[vehicle.target] != roads.station_districts[station]:
        vehicle.called_back = True
    vehicle.target = station
    vehicle.route_end = 0
    vehicle.called_out = True
    vehicle.status = DRIVING
    if vehicle.link == NONE and vehicle.node == roads.station_nodes[station]:
        vehicle.status = WAITING
        vehicle.arrived_s = now_s


@kernel
def _read_route(roads: Roads, vehicle: Record, row: Ints, route: Ints) -> None:
    """Take the row from its first link that leaves the vehicle's next junction, as far as it connects."""
    node = vehicle.node
    count = 0
    for link in row:
        if link != NONE and roads.graph.tail[link] == node:
            route[count] = link
            node = roads.graph.head[link]
            count += 1
        elif count > 0:
            break
    if count > 0:
        vehicle.route_next, vehicle.route_end = 0, count
