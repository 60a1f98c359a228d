"""What the parts of `day-rule` share: the scenario's constants, and one step's plan as it grows."""

from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats, Ints, Records, record_type
from caev_gym.day.compiled_day import HEADROOM_PERIODS
from caev_gym.day.vehicles import AVAILABLE, SUPPLYING
from caev_gym.envs.day.observation import DayObservation
from caev_gym.envs.observation import argmin, flagged
from caev_gym.grid.state import district_names, starting_requests, starting_stations
from caev_gym.jit import kernel
from caev_gym.scenario.model import Scenario

UNDECIDED = -1


class Constants(NamedTuple):
    """What the rule needs to know of a scenario."""

    step_s: float
    horizon_s: float
    mobility_capacity_kwh: float
    grid_capacity_kwh: float
    charging_efficiency: float
    missed_request: float
    grid_per_kwh: float
    plugs: Floats  # (S,)
    sizes_kwh: Floats  # (Q, 2) the range of each request if it comes, or zeros for the forecaster's
    by_deadline: Ints  # (Q,)
    district_of_station: Ints
    district_of_request: Ints


def constants_of(scenario: Scenario) -> Constants:
    day = scenario.day
    fleet = scenario.fleet
    requests = scenario.requests
    assert day is not None
    sizes = [
        np.broadcast_to(0.0 if each.energy_kwh == "forecast" else each.energy_kwh, 2) for each in requests
    ]
    return Constants(
        step_s=scenario.step_s,
        horizon_s=scenario.horizon_s,
        mobility_capacity_kwh=fleet.mobility_capacity_kwh,
        grid_capacity_kwh=fleet.grid_capacity_kwh,
        charging_efficiency=day.charging_efficiency,
        missed_request=day.prices.missed_request,
        grid_per_kwh=day.prices.grid_per_kwh,
        plugs=np.array([min(each.plugs or fleet.size, fleet.size) for each in scenario.stations], float),
        sizes_kwh=np.array(sizes, float),
        by_deadline=np.argsort([each.deadline_s for each in requests], kind="stable"),
        district_of_station=starting_stations(scenario)["district"].copy(),
        district_of_request=starting_requests(scenario)["district"].copy(),
    )


_VEHICLE_PLAN = record_type(
    order=np.int64,  # or UNDECIDED
    status=np.int64,  # these three are its present ones
    task=np.int64,
    station=np.int64,
    nearest=np.int64,  # the station, from where it will be free
    mobility=np.float64,  # these two are shares of a full part
    grid=np.float64,
)
_STATION_PLAN = record_type(
    plugs_left=np.float64,
    claimed=np.float64,  # for the request in hand
    scarcity=np.float64,  # the share of the outlook in which its district has no room to charge
    demand=np.float64,
    supply=np.float64,
    inertia=np.float64,  # these two are the network's corrections to what it takes to leave
    exit_cost=np.float64,
)
_FLEET_PLAN = record_type(
    idle=np.float64,  # the share of the fleet that is available, and has been given no order
    supplying=np.float64,  # the share that is plugged in for the grid
    grid=np.float64,  # its mean charge
    rides=np.float64,  # expected in the next half-hour, for each vehicle
    waiting=np.float64,  # riders, for each vehicle
)


class Plan(NamedTuple):
    """One step's orders, and the tallies from which they are decided."""

    vehicles: Records  # (V,)
    stations: Records  # (S,)
    fleet: Records  # (1,)
    values: Floats  # (3, V, S) room for a request's candidates
    room_kw: Floats  # (D, periods) the headroom that is expected, and that no vehicle has been sent for


def new_plan(scenario: Scenario) -> Plan:
    vehicles, stations = scenario.fleet.size, len(scenario.stations)
    return Plan(
        np.zeros(vehicles, _VEHICLE_PLAN),
        np.zeros(stations, _STATION_PLAN),
        np.zeros(1, _FLEET_PLAN),
        np.zeros((3, vehicles, stations)),
        np.zeros((len(district_names(scenario)), HEADROOM_PERIODS)),
    )


@kernel
def begin_plan(constants: Constants, obs: DayObservation, plan: Plan) -> None:
    fleet = plan.fleet[0]
    size = len(plan.vehicles)
    fleet.idle = fleet.supplying = fleet.grid = fleet.rides = fleet.waiting = 0.0
    for index, station in enumerate(plan.stations):
        station.plugs_left = constants.plugs[index]
        station.scarcity = 0.0
        fleet.rides += obs.expected_rides[index] / size
        fleet.waiting += obs.waiting_riders[index] / size
    for index, vehicle in enumerate(plan.vehicles):
        vehicle.order = UNDECIDED
        vehicle.nearest = argmin(obs.eta_s[index])
        vehicle.status = flagged(obs.status[index])
        vehicle.task = flagged(obs.task[index])
        vehicle.station = flagged(obs.target[index])
        vehicle.mobility = obs.mobility_kwh[index] / constants.mobility_capacity_kwh
        vehicle.grid = obs.grid_kwh[index] / constants.grid_capacity_kwh
        fleet.idle += (vehicle.status == AVAILABLE) / size
        fleet.grid += vehicle.grid / size
        if vehicle.status == SUPPLYING:
            fleet.supplying += 1 / size
            plan.stations[vehicle.station].plugs_left -= 1


@kernel
def decide(plan: Plan, vehicle: int, order: int) -> None:
    plan.vehicles[vehicle].order = order
    plan.fleet[0].idle -= (plan.vehicles[vehicle].status == AVAILABLE) / len(plan.vehicles)
