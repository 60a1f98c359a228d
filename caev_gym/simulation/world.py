"""The state of one episode, and the compiled step that moves it on."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record, Records, record_type
from ..fleet.driving import drive
from ..fleet.navigator import Navigator, Roads, refresh
from ..fleet.orders import Orders, accept_orders
from ..fleet.vehicles import STRANDED, serve_customers
from ..grid.settlement import count_requests, serve_requests, unplug
from ..jit import kernel
from ..traffic.conditions import LinkConditions, tick_count

CLOCK = record_type(tick=np.int64, step=np.int64, now_s=np.float64)

METRICS = record_type(
    requested_kwh=np.float64,
    delivered_kwh=np.float64,
    mobility_used_kwh=np.float64,
    dispatched=np.int64,
    on_time=np.int64,
    late=np.int64,
    called_back=np.int64,
    punctual=np.int64,
    plugged=np.int64,
    stranded=np.int64,
    missed=np.int64,
    is_success=np.bool_,
    score=np.float64,
    episode_seed=np.int64,
)


class Weights(NamedTuple):
    delivered: float
    mobility: float
    dispatched: float
    missed: float
    stranded: float


class Rules(NamedTuple):
    """All that is constant about the fleet and the grid."""

    roads: Roads
    tick_s: float
    weights: Weights


class World(NamedTuple):
    """All that changes in an episode, besides the traffic."""

    clock: Records  # (1,)
    metrics: Records  # (1,) totals so far
    vehicles: Records  # (V,)
    routes: Ints  # (V, R)
    navigator: Navigator
    stations: Records  # (S,)
    requests: Records  # (Q,)
    outlooks_kwh: Floats  # (Q, steps + 1)


def metrics_of(world: Any) -> dict[str, Any]:
    """The totals so far, as `info` holds them. A working day's world will do too."""
    return dict(zip(world.metrics.dtype.names, world.metrics.item(0)))  # noqa: B905 (a keyword doubles the cost)


@kernel
def advance_world(
    rules: Rules, world: World, orders: Orders, conditions: LinkConditions, speed_after_kmh: Floats
) -> None:
    """Run a step through the ticks of `conditions`. With no ticks, it readies a new world."""
    run_ticks(rules, world, world.navigator.trees, orders, conditions)
    end_step(rules, world, speed_after_kmh)


@kernel
def run_ticks(rules: Rules, world: World, trees: Records, orders: Orders, conditions: LinkConditions) -> None:
    """Take the orders, and drive. Only an arrival or a set time brings an event, so most ticks have none."""
    roads = rules.roads
    clock = world.clock[0]
    accept_orders(roads, world.vehicles, world.routes, orders, clock.now_s)
    process_due_events(world, clock.now_s)
    event_s = _next_event_s(world, clock.now_s)
    for tick in range(tick_count(conditions)):
        clock.tick += 1
        start_s = clock.now_s
        clock.now_s = clock.tick * rules.tick_s
        has_arrival = drive(
            roads, trees, world.vehicles, world.routes, conditions, tick, start_s, clock.now_s
        )
        if has_arrival or event_s < clock.now_s + rules.tick_s / 2:  # the half is against rounding
            process_due_events(world, clock.now_s)
            event_s = _next_event_s(world, clock.now_s)
    clock.step += tick_count(conditions) > 0


@kernel
def end_step(rules: Rules, world: World, speed_kmh: Floats) -> None:
    """Let the navigator take in the link speeds, and bring the metrics up to date."""
    refresh(rules.roads, speed_kmh, world.navigator)
    update_metrics(rules, world)


@kernel
def update_metrics(rules: Rules, world: World) -> None:
    _count_fleet(world.vehicles, world.metrics[0])
    count_requests(world.requests, world.clock[0].now_s, world.metrics[0])
    world.metrics[0].score = _score(rules.weights, world.metrics[0])


@kernel
def process_due_events(world: World, now_s: float) -> None:
    unplug(world.stations, world.vehicles, now_s)
    serve_customers(world.vehicles, now_s)
    serve_requests(world.stations, world.requests, world.vehicles, now_s)


@kernel
def _next_event_s(world: World, after_s: float) -> float:
    """The first time after this one at which `process_due_events` may have work, if nobody arrives."""
    first_s = np.inf
    for vehicle in world.vehicles:
        for time_s in (vehicle.free_s, vehicle.booked_s):
            first_s = min(first_s, time_s if time_s > after_s else np.inf)
    for request in world.requests:
        for time_s in (request.firm_s, request.deadline_s):
            first_s = min(first_s, time_s if time_s > after_s else np.inf)
    return first_s


@kernel
def _count_fleet(vehicles: Records, totals: Record) -> None:
    totals.mobility_used_kwh = 0.0
    totals.dispatched = totals.called_back = totals.punctual = totals.stranded = 0
    for vehicle in vehicles:
        totals.mobility_used_kwh += vehicle.used_kwh
        totals.dispatched += vehicle.called_out
        totals.called_back += vehicle.called_back
        totals.punctual += vehicle.was_on_time and not (vehicle.was_late or vehicle.called_back)
        totals.stranded += vehicle.status == STRANDED


@kernel
def _score(weights: Weights, totals: Record) -> float:
    return float(
        weights.delivered * totals.delivered_kwh
        - weights.mobility * totals.mobility_used_kwh
        - weights.dispatched * totals.dispatched
        - weights.missed * totals.missed
        - weights.stranded * totals.stranded
    )
