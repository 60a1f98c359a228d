"""The constants and the tick of each flow model. Flows are in vehicles per tick.

The kernels work in the precision of their arrays, so their constants are float32.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import CACHE_LINE_BYTES, Bools, Floats, Records, aligned, record_type
from ...jit import allocating_kernel, kernel, unsigned
from ...scenario.model import Scenario
from ...units import HOUR_S
from ..incidents import begun_by
from .turns import TILE, Turns, add_turning_flows

CONDITIONS = record_type(tick=np.int64, demand=np.float64)

_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


class Flows(NamedTuple):
    """All that is constant about the traffic. Arrays are (L,)."""

    turns: Turns
    storage: Floats  # x̄
    capacity: Floats  # the most that can leave in a tick
    starts: Floats  # d, at a demand of 1
    staying: Floats  # 1 − ε; empty in spillback
    pace: Any  # v_ff T / (λ' x̄); None in store-and-forward
    kmh_per_gap: Floats  # v_ff / x̄
    floor_kmh: Floats
    delay_h_per_km: Floats  # the wait at the link's end, spread over its length
    incident_capacity: float  # factors
    incident_speed: float


class TrafficState(NamedTuple):
    conditions: Records  # (1,)
    incidents: Records  # (as many as an episode may have,)
    vehicles: Floats  # (L,) x
    speed_kmh: Floats  # (L,) now


class _Step(NamedTuple):
    """What one call works with: the constants under this demand and these incidents, and scratch space."""

    capacity: Floats
    kmh_per_gap: Floats
    starts: Floats
    sent: Floats
    offered: Floats
    received: Floats
    is_full: Bools  # padded to whole words of 8


def lane_capacity(scenario: Scenario, at_signal: Bools) -> Floats:
    """The vehicles that one lane can discharge in a tick: Φ, times g / C into a signal."""
    traffic = scenario.traffic
    green_share = np.where(at_signal, traffic.green_s / traffic.cycle_s, 1.0)
    return traffic.saturation_flow_vph * green_share * scenario.tick_s / HOUR_S


def make_flows(
    scenario: Scenario,
    turns: Turns,
    storage: Floats,
    capacity: Floats,
    starts: Floats,
    *,
    staying: Floats | None = None,
    pace: Floats | None = None,
    delay_s: Floats | float = 0.0,
) -> Flows:
    """The constants of `store-and-forward` if `staying` is given, and of `spillback` if `pace` is.

    They take the precision of the turning shares.
    """
    network, traffic = scenario.network, scenario.traffic
    per_link = {
        "storage": storage,
        "capacity": capacity,
        "starts": starts,
        "staying": np.empty(0) if staying is None else staying,
        "kmh_per_gap": network.free_speed_kmh / storage,
        "floor_kmh": np.minimum(traffic.speed_floor_kmh, network.free_speed_kmh),
        "delay_h_per_km": delay_s / HOUR_S / network.length_km,
    }
    return Flows(
        pace=None if pace is None else aligned((pace / storage).astype(turns.share.dtype)),
        turns=turns,
        incident_capacity=traffic.incidents.capacity_factor,
        incident_speed=traffic.incidents.speed_factor,
        **{name: aligned(values.astype(turns.share.dtype)) for name, values in per_link.items()},
    )


@kernel
def run_traffic(flows: Flows, state: TrafficState, speeds_kmh: Floats) -> None:
    """Run a tick for each row of `speeds_kmh` (ticks, L), and write the speeds during it there."""
    _run_ticks(flows, flows.pace, state, speeds_kmh)


@allocating_kernel
def _run_ticks(flows: Flows, pace: Floats | None, state: TrafficState, speeds_kmh: Floats) -> None:
    """Run the ticks. Numba compiles only the model that is needed, since it sees whether `pace` is None."""
    now = state.conditions[0]
    vehicles = state.vehicles
    step = _new_step(flows, vehicles.dtype.type(now.demand))
    incidents = state.incidents[: begun_by(state.incidents, now.tick + len(speeds_kmh))]
    _apply_incidents(flows, incidents, now.tick, step)
    for row in range(len(speeds_kmh)):
        _link_speeds(flows, step, vehicles, speeds_kmh[row])
        if pace is None:
            _store_and_forward(flows, step, vehicles)
        else:
            _spillback(flows, step, vehicles)
        now.tick += 1
        _apply_incidents(flows, incidents, now.tick, step)
    _link_speeds(flows, step, vehicles, state.speed_kmh)


@allocating_kernel
def _new_step(flows: Flows, demand: np.floating) -> _Step:
    links = len(flows.storage)
    line = CACHE_LINE_BYTES // flows.storage.itemsize
    rows = np.empty((6, line * ((links + TILE) // line + 2)), flows.storage.dtype)
    at = line - np.int64(rows.ctypes.data) // flows.storage.itemsize % line  # as `aligned` does
    is_full = np.empty(8 * (links // 8 + 1), np.bool_)
    step = _Step(rows[0, at:], rows[1, at:], rows[2, at:], rows[3, at:], rows[4, at:], rows[5, at:], is_full)
    for link in range(links):
        step.capacity[link], step.kmh_per_gap[link] = flows.capacity[link], flows.kmh_per_gap[link]
        step.starts[link] = flows.starts[link] * demand
    step.offered[links:], step.is_full[links:] = 0, False
    return step


@kernel
def _store_and_forward(flows: Flows, step: _Step, vehicles: Floats) -> None:
    """x ← x + q − ε q + d − l, with l = min(x, capacity)."""
    sent, inflow = step.sent, step.offered
    for link in range(len(vehicles)):
        sent[link] = min(vehicles[link], step.capacity[link])
        inflow[link] = _ZERO
    add_turning_flows(flows.turns, sent, inflow)
    for link in range(len(vehicles)):
        vehicles[link] += flows.staying[link] * inflow[link] + step.starts[link] - sent[link]


@kernel
def _spillback(flows: Flows, step: _Step, vehicles: Floats) -> None:
    """A link sends min(f(min(x, x̄/2)), capacity) and receives up to f(max(x, x̄/2))."""
    sent, offered, received = step.sent, step.offered, step.received
    for link in range(len(vehicles)):
        sending = _flow(flows, link, min(vehicles[link], _HALF * flows.storage[link]))
        sent[link] = min(sending, step.capacity[link])
        offered[link] = step.starts[link]
    add_turning_flows(flows.turns, sent, offered)
    for link in range(len(vehicles)):
        receiving = _flow(flows, link, max(vehicles[link], _HALF * flows.storage[link]))
        received[link] = min(offered[link], receiving)
        step.is_full[link] = receiving < offered[link]
        vehicles[link] += received[link] - sent[link]
    for word, any_full in enumerate(step.is_full.view(np.uint64)):  # few are, so test eight at a time
        if any_full:
            for link in range(8 * word, 8 * word + 8):
                if step.is_full[link]:
                    _hold_back(flows.turns, link, _ONE - received[link] / offered[link], sent, vehicles)


@kernel
def _flow(flows: Flows, link: int, vehicles: np.floating) -> np.floating:
    """f(x) = v_ff (1 − x / x̄) x / λ'."""
    flow: np.floating = flows.pace[link] * vehicles * max(_ZERO, flows.storage[link] - vehicles)
    return flow


@kernel
def _hold_back(turns: Turns, link: int, refused: np.floating, sent: Floats, vehicles: Floats) -> None:
    """Every offer to a full link shrinks by the same share, and that share stays where it was."""
    for turn in range(unsigned(turns.start[link]), unsigned(turns.start[link + 1])):
        vehicles[turns.source[turn]] += refused * turns.share[turn] * sent[turns.source[turn]]


@kernel
def _link_speeds(flows: Flows, step: _Step, vehicles: Floats, speed_kmh: Floats) -> None:
    """v = v_ff (1 − x / x̄), slowed by the wait at the link's end, and at least the floor."""
    for link in range(len(vehicles)):
        moving = step.kmh_per_gap[link] * max(_ZERO, flows.storage[link] - vehicles[link])
        speed_kmh[link] = max(flows.floor_kmh[link], moving / (_ONE + moving * flows.delay_h_per_km[link]))


@kernel
def _apply_incidents(flows: Flows, incidents: Records, tick: int, step: _Step) -> None:
    for incident in incidents:
        if incident.end == tick:
            step.capacity[incident.link] = flows.capacity[incident.link]
            step.kmh_per_gap[incident.link] = flows.kmh_per_gap[incident.link]
    for incident in incidents:
        if incident.start <= tick < incident.end:
            step.capacity[incident.link] = flows.capacity[incident.link] * flows.incident_capacity
            step.kmh_per_gap[incident.link] = flows.kmh_per_gap[incident.link] * flows.incident_speed
