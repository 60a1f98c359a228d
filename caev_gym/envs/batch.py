"""Many worlds along a first axis, stepped by the single environment's kernels."""

import numpy as np

from ..arrays import Ints
from ..fleet.navigator import Navigator
from ..fleet.orders import Orders
from ..jit import allocating_kernel
from ..simulation.world import Rules, World, advance_world
from ..traffic.flow.kernels import Flows, TrafficState, run_traffic
from .observation import Ceilings, Observation, observe


@allocating_kernel
def advance_worlds(
    constants: tuple[Flows, Rules, Navigator, Ceilings],
    traffics: TrafficState,
    worlds: World,
    stations: Ints,
    ticks: int,
    out: Observation,
    first: int,
    last: int,
) -> None:
    """Step and observe the worlds from `first` up to `last`, under the station orders (worlds, V)."""
    flows, rules, free_flow, ceilings = constants
    speeds_kmh = np.empty((ticks, len(flows.storage)), np.float32)
    full_speed, no_routes = np.ones(stations.shape[1]), np.empty((stations.shape[1], 0), np.int32)
    for index in range(first, last):
        traffic, world = _traffic_at(traffics, index), _world_at(worlds, index)
        run_traffic(flows, traffic, speeds_kmh)
        advance_world(
            rules, world, Orders(stations[index], full_speed, no_routes), speeds_kmh, traffic.speed_kmh
        )
        observe(rules.roads, free_flow, ceilings, world, observation_at(out, index))


def traffic_at(batch: TrafficState, i: int) -> TrafficState:
    return TrafficState(batch.conditions[i], batch.incidents[i], batch.vehicles[i], batch.speed_kmh[i])


def world_at(batch: World, i: int) -> World:
    trees, orders, link_s, link_kwh = batch.navigator
    return World(
        batch.clock[i],
        batch.metrics[i],
        batch.vehicles[i],
        batch.routes[i],
        Navigator(trees[i], orders[i], link_s[i], link_kwh[i]),
        batch.stations[i],
        batch.requests[i],
        batch.outlooks_kwh[i],
    )


_traffic_at, _world_at = allocating_kernel(traffic_at), allocating_kernel(world_at)


@allocating_kernel
def observation_at(o: Observation, i: int) -> Observation:
    """Spelt out, since Numba cannot loop over a tuple of arrays of different ranks."""
    return Observation(
        o[0][i], o[1][i], o[2][i], o[3][i], o[4][i], o[5][i], o[6][i], o[7][i], o[8][i], o[9][i],
        o[10][i], o[11][i], o[12][i], o[13][i], o[14][i], o[15][i], o[16][i], o[17][i], o[18][i], o[19][i],
    )  # fmt: skip
