"""Many worlds along a first axis, stepped by the single environment's kernels."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..fleet.navigator import Navigator
from ..fleet.orders import Orders
from ..jit import allocating_kernel, batch_item, kernel
from ..simulation.world import Rules, World, advance_world
from ..traffic.conditions import LinkConditions
from ..traffic.flow.kernels import Flows, TrafficState, run_traffic
from ..traffic.queues.kernels import QueueState, run_queues
from ..traffic.queues.network import QueueNetwork
from .observation import Observation, ObservationCaps, observe


class Batch(NamedTuple):
    """One step of all worlds, apart from their traffic."""

    rules: Rules
    free_flow: Navigator
    caps: ObservationCaps
    worlds: World
    orders: Orders  # with a row of stations for each world
    ticks: int
    out: Observation


@allocating_kernel
def advance_in_flows(flows: Flows, traffics: TrafficState, batch: Batch, first: int, last: int) -> None:
    """Step and observe the worlds from `first` up to `last`, in a flow model."""
    speeds_kmh = np.empty((batch.ticks, len(flows.storage)), np.float32)
    for i in range(first, last):
        traffic = batch_item(traffics, i)
        run_traffic(flows, traffic, speeds_kmh)
        _advance(batch, i, LinkConditions(speeds_kmh, speeds_kmh[:0]), traffic.speed_kmh)


@allocating_kernel
def advance_in_queues(net: QueueNetwork, traffics: QueueState, batch: Batch, first: int, last: int) -> None:
    """Step and observe the worlds from `first` up to `last`, in `queues`."""
    rows = np.empty((2, batch.ticks, len(net.length_km)), np.float32)
    conditions = LinkConditions(rows[0], rows[1])
    for i in range(first, last):
        traffic = batch_item(traffics, i)
        if batch.ticks:
            run_queues(net, traffic, batch.ticks, conditions)
        _advance(batch, i, conditions, traffic.speed_kmh)


@kernel
def _advance(batch: Batch, i: int, conditions: LinkConditions, speed_after_kmh: Floats) -> None:
    world = batch_item(batch.worlds, i)
    advance_world(batch.rules, world, orders_at(batch, i), conditions, speed_after_kmh)
    observe(batch.rules.roads, batch.free_flow, batch.caps, world, batch_item(batch.out, i))


@kernel
def orders_at(batch: Batch, i: int) -> Orders:
    return Orders(batch.orders.station[i], batch.orders.speed, batch.orders.route)
