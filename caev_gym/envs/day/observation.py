"""What a policy sees of a working day, and which orders it can give."""

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np
from gymnasium.spaces import Box, MultiDiscrete

from ...arrays import Bools, Floats
from ...day.charging import write_headroom
from ...day.compiled_day import HEADROOM_PERIODS, CompiledDay
from ...day.orders import FIRST_STATION_ORDER, KEEP, takes_orders, when_free
from ...day.state import DayRules, DayWorld
from ...day.travel import hour_of
from ...day.vehicles import STATUSES, TASKS
from ...fleet.vehicles import NONE
from ...jit import kernel
from ...scenario.model import Scenario
from ..observation import ObservationCaps, observe_requests
from ..spaces import box, fleet_observations, observation_caps

_TAKING_ORDERS = list(filter(cast(Any, takes_orders).py_func, range(len(STATUSES))))


class DayObservation(NamedTuple):
    time_s: Floats  # (1,)
    price_per_kwh: Floats  # (H,)
    request_kwh: Floats  # (Q,)
    secured_kwh: Floats
    firm_in_s: Floats
    due_in_s: Floats
    window_s: Floats
    mobility_kwh: Floats  # (V,) when it is free
    grid_kwh: Floats
    free_in_s: Floats
    status: Floats  # (V, 9)
    task: Floats  # (V, 4)
    target: Floats  # (V, S)
    eta_s: Floats  # from where it will be free
    eta_kwh: Floats
    free_plugs: Floats  # (S,)
    power_kw: Floats
    expected_rides: Floats
    waiting_riders: Floats
    serves: Floats  # (S, Q)
    headroom_kw: Floats = np.zeros((0, 0), np.float32)  # (S, 16), where charging is limited


def no_headroom(worlds: int) -> Floats:
    """What kernels are given for a batch whose observations have no `headroom_kw`."""
    return np.zeros((worlds, 0, 0), np.float32)


def day_observations(compiled: CompiledDay) -> dict[str, Box]:
    scenario = compiled.scenario
    prices = compiled.prices_per_kwh
    vehicles, stations = scenario.fleet.size, len(scenario.stations)
    least, most = np.float32(min(0.0, prices.min())), np.float32(max(1.0, prices.max()))
    boxes = fleet_observations(compiled) | {
        "price_per_kwh": Box(least, most, (compiled.day.hours,), np.float32),
        "status": box(1, vehicles, len(STATUSES)),
        "task": box(1, vehicles, len(TASKS)),
        "expected_rides": box(max(1.0, compiled.rules.expected_rides.max()), stations),
        "waiting_riders": box(compiled.demand.most, stations),
    }
    if scenario.limits_charging:
        boxes["headroom_kw"] = box(_most_headroom_kw(observation_caps(scenario)), stations, HEADROOM_PERIODS)
    return {key: boxes[key] for key in DayObservation._fields if key in boxes}


@kernel
def _most_headroom_kw(caps: ObservationCaps) -> float:
    """More than the whole fleet could draw."""
    return caps.plugs * caps.power_kw


def day_actions(scenario: Scenario) -> MultiDiscrete:
    return MultiDiscrete([FIRST_STATION_ORDER + len(TASKS) * len(scenario.stations)] * scenario.fleet.size)


def day_masks(obs: Mapping[str, np.ndarray]) -> Bools:
    """The orders that each vehicle can obey and afford, (..., V × (2 + 4 S)), for raw observations."""
    is_free = obs["status"][..., _TAKING_ORDERS].any(axis=-1, keepdims=True)
    can_reach = np.repeat(obs["eta_kwh"] <= obs["mobility_kwh"][..., None], len(TASKS), axis=-1)
    masks = np.concatenate([*[is_free] * FIRST_STATION_ORDER, is_free & can_reach], axis=-1)
    masks[..., KEEP] = True
    return masks.reshape(*masks.shape[:-2], -1)


@kernel
def observe_day(rules: DayRules, caps: ObservationCaps, world: DayWorld, out: DayObservation) -> None:
    """Write the observation of a world into `out`, which starts as zeros."""
    clock = world.clock[0]
    travel = rules.travel
    out.time_s[0] = clock.now_s
    for hour, price in enumerate(world.price_per_kwh):
        out.price_per_kwh[hour] = price
    observe_requests(world, clock.now_s, out)
    for index, station in enumerate(world.stations):
        out.free_plugs[index] = min(station.plugs - station.plugs_in_use, caps.plugs)
        out.power_kw[index] = station.power_kw
        out.expected_rides[index] = rules.expected_rides[clock.step, index]
    if len(out.headroom_kw):
        _observe_headroom(caps, world, out.headroom_kw)
    for rider in world.riders[clock.first_rider : clock.next_rider]:
        out.waiting_riders[rules.nearest_station[rider.origin]] += not rider.is_taken
    for index, vehicle in enumerate(world.vehicles):
        free_s, place, mobility_kwh = when_free(rules, world, vehicle)
        out.mobility_kwh[index], out.grid_kwh[index] = mobility_kwh, vehicle.grid_kwh
        out.free_in_s[index] = min(free_s - clock.now_s, caps.time_s)
        out.status[index, vehicle.status] = out.task[index, vehicle.task] = 1
        if vehicle.station != NONE:
            out.target[index, vehicle.station] = 1
        time_s = travel.time_s[hour_of(travel, free_s), place, travel.zone_count :]
        most_kwh = travel.most_kwh[place, travel.zone_count :]
        for station in range(len(time_s)):
            out.eta_s[index, station] = min(time_s[station], caps.time_s)
            out.eta_kwh[index, station] = min(most_kwh[station], caps.eta_kwh)


@kernel
def _observe_headroom(caps: ObservationCaps, world: DayWorld, out_kw: Floats) -> None:
    write_headroom(world, world.spare_kw)
    for index, station in enumerate(world.stations):
        for ahead in range(HEADROOM_PERIODS):
            out_kw[index, ahead] = min(world.spare_kw[ahead, station.district], _most_headroom_kw(caps))
