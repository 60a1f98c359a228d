"""Many worlds along a first axis, stepped by the single environment's kernels."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..fleet.navigator import Navigator
from ..fleet.orders import Orders
from ..jit import allocating_kernel, kernel
from ..simulation.world import Rules, World, advance_world
from ..traffic.conditions import LinkConditions
from ..traffic.flow.kernels import Flows, TrafficState, run_traffic
from ..traffic.queues.kernels import QueueState, run_queues
from ..traffic.queues.streets import Streets
from .observation import Ceilings, Observation, observe


class Batch(NamedTuple):
    """One step of all worlds, apart from their traffic."""

    rules: Rules
    free_flow: Navigator
    ceilings: Ceilings
    worlds: World
    orders: Orders  # with a row of stations for each world
    ticks: int
    out: Observation


@allocating_kernel
def advance_in_flows(flows: Flows, traffics: TrafficState, batch: Batch, first: int, last: int) -> None:
    """Step and observe the worlds from `first` up to `last`."""
    speeds_kmh = np.empty((batch.ticks, len(flows.storage)), np.float32)
    for i in range(first, last):
        traffic = TrafficState(traffics[0][i], traffics[1][i], traffics[2][i], traffics[3][i])
        run_traffic(flows, traffic, speeds_kmh)
        _advance(batch, i, LinkConditions(speeds_kmh, speeds_kmh[:0]), traffic.speed_kmh)


@allocating_kernel
def advance_in_queues(streets: Streets, t: QueueState, batch: Batch, first: int, last: int) -> None:
    """The same in `queues`, whose states are `t`."""
    rows = np.empty((2, batch.ticks, len(streets.length_km)), np.float32)
    conditions = LinkConditions(rows[0], rows[1])
    for i in range(first, last):
        traffic = QueueState(
            t[0][i], t[1][i], t[2][i], t[3][i], t[4][i], t[5][i], t[6][i], t[7][i], t[8][i], t[9][i]
        )
        if batch.ticks:
            run_queues(streets, traffic, batch.ticks, conditions)
        _advance(batch, i, conditions, traffic.speed_kmh)


@kernel
def _advance(batch: Batch, i: int, conditions: LinkConditions, speed_after_kmh: Floats) -> None:
    world, orders = _world_at(batch.worlds, i), orders_at(batch, i)
    advance_world(batch.rules, world, orders, conditions, speed_after_kmh)
    observe(batch.rules.roads, batch.free_flow, batch.ceilings, world, observation_at(batch.out, i))


@kernel
def orders_at(batch: Batch, i: int) -> Orders:
    return Orders(batch.orders.station[i], batch.orders.speed, batch.orders.route)


@kernel
def _world_at(batch: World, i: int) -> World:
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


@kernel
def observation_at(o: Observation, i: int) -> Observation:
    """Spelt out, since Numba cannot loop over a tuple of arrays of different ranks."""
    return Observation(
        o[0][i], o[1][i], o[2][i], o[3][i], o[4][i], o[5][i], o[6][i], o[7][i], o[8][i], o[9][i],
        o[10][i], o[11][i], o[12][i], o[13][i], o[14][i], o[15][i], o[16][i], o[17][i], o[18][i], o[19][i],
    )  # fmt: skip
