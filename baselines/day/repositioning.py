"""Moving idle vehicles to the stations around which each can expect the most rides."""

import math
from typing import NamedTuple

from caev_gym.day.orders import BE_AVAILABLE, KEEP, station_order
from caev_gym.day.vehicles import DRIVING, STRANDED, SUPPLYING, TAKE_RIDES
from caev_gym.envs.day.observation import DayObservation
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import kernel

from .network import STATION, Perceptrons, corrections
from .situation import UNDECIDED, Constants, Plan
from .tuning import DRIVE_S, Tuning

_FEW_RIDES = 0.1


class _StationFeatures(NamedTuple):
    expected: float  # these three are against an equal share of the fleet
    waiting: float
    supply: float
    outlook: float
    centrality: float  # the fleet's mean drive to it
    share_of_rides: float
    idle: float
    rides: float
    fleet_waiting: float
    time_of_day: float


@kernel
def weigh_stations(
    constants: Constants, tuning: Tuning, network: Perceptrons, obs: DayObservation, plan: Plan
) -> None:
    """Work out each station's supply of vehicles and demand for them, in the zones that it is nearest to."""
    fleet = plan.fleet[0]
    share = len(plan.vehicles) / len(plan.stations)
    for station in plan.stations:
        station.supply = 0.0
    for index, vehicle in enumerate(plan.vehicles):
        if vehicle.task == TAKE_RIDES and vehicle.order in (UNDECIDED, BE_AVAILABLE):
            presence = tuning.returning_s / (tuning.returning_s + obs.free_in_s[index])
            plan.stations[vehicle.nearest].supply += presence
    for at, station in enumerate(plan.stations):
        needed = _needed_for_grid(constants, tuning, obs, at)
        drive_s = 0.0
        for index in range(len(plan.vehicles)):
            drive_s += obs.eta_s[index, at] / len(plan.vehicles)
        expected, waiting = obs.expected_rides[at], obs.waiting_riders[at]
        features = _StationFeatures(
            expected=expected / share / 3,
            waiting=waiting / share * 2,
            supply=station.supply / share,
            outlook=needed / share,
            centrality=drive_s / DRIVE_S / 2,
            share_of_rides=expected / share / (fleet.rides + 0.01) / 2,
            idle=2 * fleet.idle,
            rides=fleet.rides / 2,
            fleet_waiting=min(2.0, 4 * fleet.waiting),
            time_of_day=obs.time_s[0] / constants.horizon_s,
        )
        log_factor, station.inertia, station.exit_cost = corrections(network, STATION, features)
        demand = _FEW_RIDES + expected + tuning.waiting_weight * waiting + tuning.outlook_weight * needed
        station.demand = demand * math.exp(log_factor)


@kernel
def reposition(tuning: Tuning, obs: DayObservation, plan: Plan) -> None:
    """Have every vehicle that is still without an order take rides, here or at a better station."""
    for index, vehicle in enumerate(plan.vehicles):
        if vehicle.order != UNDECIDED:
            continue
        is_on_its_way = vehicle.status == DRIVING and vehicle.task == TAKE_RIDES
        if is_on_its_way or vehicle.status in (SUPPLYING, STRANDED):
            vehicle.order = KEEP
            continue
        vehicle.order = BE_AVAILABLE
        best = _better_station(tuning, obs, plan, index) if obs.free_in_s[index] == 0 else NONE
        if best != NONE:
            vehicle.order = station_order(best, TAKE_RIDES)
            home = plan.stations[vehicle.nearest]
            home.supply = max(0.0, home.supply - 1)
            plan.stations[best].supply += 1


@kernel
def _better_station(tuning: Tuning, obs: DayObservation, plan: Plan, index: int) -> int:
    nearest = plan.vehicles[index].nearest
    home = plan.stations[nearest]
    remoteness = obs.eta_s[index, nearest] / DRIVE_S
    best, most = NONE, math.log(home.demand / max(home.supply, 1.0)) + tuning.least_gain + home.inertia
    most -= tuning.remote_cost * remoteness
    for at, station in enumerate(plan.stations):
        value = math.log(station.demand / max(station.supply + (at != nearest), 1.0))
        value -= tuning.move_cost * math.exp(home.exit_cost) * obs.eta_s[index, at] / DRIVE_S
        if value > most and obs.eta_kwh[index, at] <= obs.mobility_kwh[index]:
            best, most = at, value
    return best


@kernel
def _needed_for_grid(constants: Constants, tuning: Tuning, obs: DayObservation, at: int) -> float:
    """The vehicles that the outlooks of its district expect at this station."""
    needed = 0.0
    for request, due_s in enumerate(obs.due_in_s):
        if obs.serves[at, request] and 0 < due_s < tuning.outlook_ahead_s:
            stations = 0.0
            for serves in obs.serves[:, request]:
                stations += serves
            lacking_kwh = obs.request_kwh[request] - obs.secured_kwh[request]
            needed += lacking_kwh / constants.grid_capacity_kwh / stations
    return needed
