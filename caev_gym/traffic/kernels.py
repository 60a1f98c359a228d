"""One tick of each traffic model. Flows are in vehicles per tick."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type
from ..jit import allocating_kernel, kernel

INCIDENT = record_type(link=np.int64, start=np.int64, end=np.int64)  # active for start <= tick < end
CONDITIONS = record_type(tick=np.int64, demand=np.float64)


class Turns(NamedTuple):
    """The share of each link's outflow that is bound for each next link."""

    start: Ints  # (L + 1,) the turns onto link j are those from start[j] to start[j + 1]
    source: Ints  # (turns,)
    target: Ints  # (turns,)
    share: Floats  # (turns,) ξ


class Flows(NamedTuple):
    """All that is constant about the traffic. Arrays are (L,)."""

    spills_back: bool
    turns: Turns
    storage: Floats  # x̄
    per_vehicle: Floats  # 1 / x̄
    capacity: Floats  # the most that can leave in a tick
    starts: Floats  # d, at a demand of 1
    staying: Floats  # 1 − ε; store-and-forward only
    pace: Floats  # v_ff T / λ'; spillback only
    free_speed_kmh: Floats
    floor_kmh: Floats
    delay_h_per_km: Floats  # the wait at the link's end, spread over its length
    incident_capacity: float  # factors
    incident_speed: float


class TrafficState(NamedTuple):
    conditions: Records  # (1,)
    incidents: Records  # (as many as an episode may have,)
    vehicles: Floats  # (L,) x
    speed_kmh: Floats  # (L,) now


@allocating_kernel
def run_traffic(flows: Flows, state: TrafficState, speeds_kmh: Floats) -> None:
    """Run a tick for each row of `speeds_kmh` (ticks, L), and write the speeds during it there."""
    now, vehicles = state.conditions[0], state.vehicles
    sent, offered, refused = np.empty_like(vehicles), np.empty_like(vehicles), np.empty_like(vehicles)
    capacity, free_speed_kmh = flows.capacity.copy(), flows.free_speed_kmh.copy()
    _apply_incidents(flows, state.incidents, now.tick, capacity, free_speed_kmh)
    for row in range(len(speeds_kmh)):
        _link_speeds(flows, free_speed_kmh, vehicles, speeds_kmh[row])
        if flows.spills_back:
            _spillback(flows, capacity, now.demand, vehicles, sent, offered, refused)
        else:
            _store_and_forward(flows, capacity, now.demand, vehicles, sent, offered)
        now.tick += 1
        _apply_incidents(flows, state.incidents, now.tick, capacity, free_speed_kmh)
    _link_speeds(flows, free_speed_kmh, vehicles, state.speed_kmh)


@kernel
def _store_and_forward(
    flows: Flows, capacity: Floats, demand: float, vehicles: Floats, sent: Floats, inflow: Floats
) -> None:
    """x ← x + q − ε q + d − l, with l = min(x, capacity)."""
    for link in range(len(vehicles)):
        sent[link], inflow[link] = min(vehicles[link], capacity[link]), 0.0
    _add_turning_flows(flows.turns, sent, inflow)
    for link in range(len(vehicles)):
        vehicles[link] += flows.staying[link] * inflow[link] + demand * flows.starts[link] - sent[link]


@kernel
def _spillback(
    flows: Flows,
    capacity: Floats,
    demand: float,
    vehicles: Floats,
    sent: Floats,
    offered: Floats,
    refused: Floats,
) -> None:
    """A link sends min(f(min(x, x̄/2)), capacity) and receives up to f(max(x, x̄/2)).

    Where more is offered, every offer shrinks in proportion and the rest stays where it was.
    """
    for link in range(len(vehicles)):
        sending = _flow(flows, link, min(vehicles[link], 0.5 * flows.storage[link]))
        sent[link] = min(sending, capacity[link])
    for link in range(len(vehicles)):
        offered[link] = demand * flows.starts[link]
    _add_turning_flows(flows.turns, sent, offered)
    for link in range(len(vehicles)):
        received = min(offered[link], _flow(flows, link, max(vehicles[link], 0.5 * flows.storage[link])))
        refused[link] = offered[link] - received
        vehicles[link] += received - sent[link]
    turns = flows.turns
    for link in range(len(vehicles)):
        if refused[link] > 0.0:
            share_refused = refused[link] / offered[link]
            for turn in range(turns.start[link], turns.start[link + 1]):
                vehicles[turns.source[turn]] += share_refused * turns.share[turn] * sent[turns.source[turn]]


@kernel
def _flow(flows: Flows, link: int, vehicles: float) -> float:
    """f(x) = v_ff (1 − x / x̄) x / λ'."""
    return float(flows.pace[link] * vehicles * (1.0 - vehicles * flows.per_vehicle[link]))


@kernel
def _add_turning_flows(turns: Turns, sent: Floats, inflow: Floats) -> None:
    """q = Σ ξ l."""
    for turn in range(len(turns.share)):
        inflow[turns.target[turn]] += turns.share[turn] * sent[turns.source[turn]]


@kernel
def _link_speeds(flows: Flows, free_speed_kmh: Floats, vehicles: Floats, speed_kmh: Floats) -> None:
    """v = v_ff (1 − x / x̄), slowed by the wait at the link's end, and at least the floor."""
    for link in range(len(vehicles)):
        moving = free_speed_kmh[link] * max(0.0, 1.0 - vehicles[link] * flows.per_vehicle[link])
        speed_kmh[link] = max(flows.floor_kmh[link], moving / (1.0 + moving * flows.delay_h_per_km[link]))


@kernel
def _apply_incidents(
    flows: Flows, incidents: Records, tick: int, capacity: Floats, speed_kmh: Floats
) -> None:
    for incident in incidents:
        if incident.end == tick:
            capacity[incident.link] = flows.capacity[incident.link]
            speed_kmh[incident.link] = flows.free_speed_kmh[incident.link]
    for incident in incidents:
        if incident.start <= tick < incident.end:
            capacity[incident.link] = flows.capacity[incident.link] * flows.incident_capacity
            speed_kmh[incident.link] = flows.free_speed_kmh[incident.link] * flows.incident_speed
