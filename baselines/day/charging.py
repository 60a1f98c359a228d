"""Charging ahead: when the fleet is idle, when power is cheap, and before the grid may ask."""

from typing import NamedTuple

import numpy as np

from caev_gym.day.orders import station_order, takes_orders
from caev_gym.day.vehicles import AVAILABLE, CHARGE_GRID, CHARGE_MOBILITY, CHARGING
from caev_gym.envs.day.observation import DayObservation
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import kernel
from caev_gym.units import HOUR_S

from .headroom import has_room, take_room
from .network import VEHICLE, Perceptrons, corrections
from .situation import UNDECIDED, Constants, Plan, decide
from .tuning import DRIVE_S, Tuning

_FULL = 0.98


class _VehicleFeatures(NamedTuple):
    mobility: float
    grid: float
    drive: float  # to the nearest free plug
    is_charging: float
    idle: float
    rides: float
    cheapness: float
    requests_ahead: float
    time_of_day: float
    local_demand: float  # rides for each vehicle around its nearest station


@kernel
def charge_vehicles(
    constants: Constants, tuning: Tuning, network: Perceptrons, obs: DayObservation, plan: Plan
) -> None:
    """Send vehicles to charge. Those that have a plug, or are on their way to one, choose first."""
    cheapness = _cheapness(obs)
    ahead = _requests_ahead(constants, tuning, obs, plan)
    for is_first_turn in (True, False):
        for index, vehicle in enumerate(plan.vehicles):
            has_begun = vehicle.task in (CHARGE_MOBILITY, CHARGE_GRID)
            is_ready = takes_orders(vehicle.status) and (has_begun or obs.free_in_s[index] < constants.step_s)
            if vehicle.order == UNDECIDED and is_ready and has_begun == is_first_turn:
                _consider(constants, tuning, network, obs, plan, index, cheapness, ahead)


@kernel
def _consider(
    constants: Constants,
    tuning: Tuning,
    network: Perceptrons,
    obs: DayObservation,
    plan: Plan,
    index: int,
    cheapness: float,
    ahead: float,
) -> None:
    at = _nearest_plug(constants, tuning, obs, plan, index)
    if at == NONE:
        return
    vehicle = plan.vehicles[index]
    fleet = plan.fleet[0]
    home = plan.stations[vehicle.nearest]
    features = _VehicleFeatures(
        mobility=vehicle.mobility,
        grid=vehicle.grid,
        drive=obs.eta_s[index, at] / DRIVE_S,
        is_charging=1.0 * (vehicle.status == CHARGING),
        idle=2 * fleet.idle,
        rides=fleet.rides / 2,
        cheapness=cheapness,
        requests_ahead=ahead,
        time_of_day=obs.time_s[0] / constants.horizon_s,
        local_demand=min(2.0, home.demand / (home.supply + 1) / 4),
    )
    more_mobility, more_grid, _ = corrections(network, VEHICLE, features)
    idle = max(0.0, fleet.idle - fleet.waiting)
    detour = tuning.detour_cost * features.drive
    extra = tuning.mobility_when_idle * idle + tuning.mobility_when_cheap * cheapness
    extra += tuning.mobility_when_quiet * (1 - fleet.rides) - detour + 0.5 * more_mobility
    extra += tuning.mobility_before_scarcity * home.scarcity
    mobility_level = tuning.reserve + max(0.0, extra)
    mobility_level += tuning.stop_margin * (vehicle.task == CHARGE_MOBILITY)
    grid_level = tuning.least_grid + tuning.grid_when_idle * idle + tuning.grid_ahead * ahead - detour
    grid_level += tuning.stop_margin * (vehicle.task == CHARGE_GRID) + more_grid
    grid_level += tuning.grid_before_scarcity * home.scarcity

    if vehicle.grid < min(grid_level, _FULL) and vehicle.mobility >= tuning.reserve:
        task = CHARGE_GRID
    elif vehicle.mobility < min(mobility_level, _FULL):
        task = CHARGE_MOBILITY
    else:
        return
    decide(plan, index, station_order(at, task))
    plan.stations[at].plugs_left -= 1
    take_room(constants, obs, plan, index, at)
    home.supply -= vehicle.status == AVAILABLE and home.supply >= 1


@kernel
def _nearest_plug(constants: Constants, tuning: Tuning, obs: DayObservation, plan: Plan, index: int) -> int:
    nearest, least_s = NONE, np.inf
    for at, station in enumerate(plan.stations):
        if (
            station.plugs_left > 0
            and obs.eta_s[index, at] < least_s
            and obs.eta_kwh[index, at] <= obs.mobility_kwh[index]
            and has_room(constants, tuning, obs, plan, index, at)
        ):
            nearest, least_s = at, obs.eta_s[index, at]
    return nearest


@kernel
def _cheapness(obs: DayObservation) -> float:
    """How cheap power is now: 1 at the day's lowest price, and 0 at its highest."""
    now = least = most = obs.price_per_kwh[min(int(obs.time_s[0] / HOUR_S), len(obs.price_per_kwh) - 1)]
    for price in obs.price_per_kwh:
        least, most = min(least, price), max(most, price)
    return float((most - now) / (most - least)) if most > least else 1.0


@kernel
def _requests_ahead(constants: Constants, tuning: Tuning, obs: DayObservation, plan: Plan) -> float:
    """What the grid is expected to ask for soon, from 0 for nothing towards 1 for much."""
    expected_kwh = 0.0
    for request, due_s in enumerate(obs.due_in_s):
        if 0 < due_s < tuning.grid_ahead_s:
            expected_kwh += obs.request_kwh[request] - obs.secured_kwh[request]
    return expected_kwh / (expected_kwh + 0.1 * len(plan.vehicles) * constants.grid_capacity_kwh)
