"""Holding vehicles for the requests that are firm, or likely enough by their outlook."""

import math
from typing import NamedTuple

import numpy as np

from caev_gym.day.orders import BE_AVAILABLE, station_order, takes_orders
from caev_gym.day.vehicles import AVAILABLE, CHARGE_GRID, HOLD
from caev_gym.envs.day.observation import DayObservation
from caev_gym.fleet.vehicles import NONE
from caev_gym.grid.settlement import MISSED_KWH, offer_kwh
from caev_gym.jit import kernel
from caev_gym.units import HOUR_S

from .headroom import has_room, is_worth_the_energy, take_room
from .network import CANDIDATE, REQUEST, Perceptrons, corrections
from .situation import UNDECIDED, Constants, Plan, decide
from .tuning import DRIVE_S, STAKE, Tuning

_AHEAD_S = 2700.0  # a request is left alone until its deadline is this near
_VALUE, _ODDS, _OFFER_KWH = range(3)  # in `Plan.values`


class _RequestFeatures(NamedTuple):
    chance: float
    is_firm: float
    due_in: float
    firm_in: float
    size: float  # against what the district's plugs can take
    idle: float
    supplying: float
    grid: float
    rides: float
    in_reach: float  # grid energy that could be there in time, against the request's size


class _CandidateFeatures(NamedTuple):
    odds: float
    offer: float
    drive: float
    free_in: float
    slack: float
    is_available: float
    is_loyal: float
    mobility: float
    remoteness: float
    is_firm: float


@kernel
def hold_vehicles(
    constants: Constants, tuning: Tuning, network: Perceptrons, obs: DayObservation, plan: Plan
) -> None:
    """Choose the vehicles for each request that is near and short, by deadline."""
    for request in constants.by_deadline:
        lacking_kwh = obs.request_kwh[request] - obs.secured_kwh[request]
        is_open = 0 < obs.due_in_s[request] <= _AHEAD_S and lacking_kwh > MISSED_KWH
        if is_open and is_worth_the_energy(constants, tuning, obs, plan, request):
            wanted_kwh, leave_early_s = _wanted(constants, tuning, network, obs, plan, request)
            if wanted_kwh > _least_offer_kwh(constants, tuning, plan):
                _rate_candidates(constants, tuning, network, obs, plan, request)
                _choose(constants, tuning, obs, plan, request, wanted_kwh, leave_early_s)


@kernel
def _least_offer_kwh(constants: Constants, tuning: Tuning, plan: Plan) -> float:
    """The energy below which holding a vehicle is not worth the rides that it loses."""
    share = tuning.least_offer + tuning.offer_when_busy * plan.fleet[0].rides
    return float(share * constants.grid_capacity_kwh)


@kernel
def _wanted(
    constants: Constants, tuning: Tuning, network: Perceptrons, obs: DayObservation, plan: Plan, request: int
) -> tuple[float, float]:
    """The energy to gather for a request, and the slack at which vehicles leave for it."""
    outlook_kwh = obs.request_kwh[request]
    due_s = obs.due_in_s[request]
    is_firm = obs.firm_in_s[request] == 0
    least_kwh, most_kwh = constants.sizes_kwh[request]
    usual_kwh = (least_kwh + most_kwh) / 2 if most_kwh and not is_firm else float(outlook_kwh)
    chance = min(1.0, outlook_kwh / usual_kwh)
    fleet = plan.fleet[0]
    plugs, in_reach_kwh = _reach(obs, plan, request)
    features = _RequestFeatures(
        chance=chance,
        is_firm=1.0 * is_firm,
        due_in=due_s / _AHEAD_S,
        firm_in=obs.firm_in_s[request] / _AHEAD_S,
        size=min(2.0, outlook_kwh / (max(plugs, 1.0) * constants.grid_capacity_kwh)),
        idle=2 * fleet.idle,
        supplying=2 * fleet.supplying,
        grid=fleet.grid,
        rides=fleet.rides / 2,
        in_reach=min(2.0, in_reach_kwh / usual_kwh / 3),
    )
    caution, cover, haste = corrections(network, REQUEST, features)
    stake = constants.missed_request + constants.grid_per_kwh * usual_kwh
    least_chance = tuning.least_chance * (due_s / DRIVE_S) ** tuning.chance_growth * math.exp(-2 * caution)
    if chance * stake <= STAKE * (tuning.least_chance / 4 if is_firm else least_chance):
        return 0.0, 0.0
    wanted_kwh = tuning.usual_cover * usual_kwh + tuning.outlook_cover * outlook_kwh
    if is_firm:
        wanted_kwh = tuning.firm_cover * (outlook_kwh - obs.secured_kwh[request])
    return wanted_kwh * math.exp(0.3 * cover), tuning.leave_early_s * math.exp(haste)


@kernel
def _reach(obs: DayObservation, plan: Plan, request: int) -> tuple[float, float]:
    """The plugs of the request's district, and the grid energy that is expected to be able to reach one."""
    plugs = energy_kwh = 0.0
    for station in range(len(plan.stations)):
        plugs += obs.serves[station, request] * plan.stations[station].plugs_left
    for index, vehicle in enumerate(plan.vehicles):
        if vehicle.order == UNDECIDED and takes_orders(vehicle.status):
            for station in range(len(plan.stations)):
                arrival_s = obs.free_in_s[index] + obs.eta_s[index, station]
                if obs.serves[station, request] and arrival_s <= obs.due_in_s[request]:
                    energy_kwh += obs.grid_kwh[index]
                    break
    return plugs, energy_kwh


@kernel
def _rate_candidates(
    constants: Constants, tuning: Tuning, network: Perceptrons, obs: DayObservation, plan: Plan, request: int
) -> None:
    """Rate each vehicle at each station: what it would bring, how surely, and that less what it gives up."""
    due_s = float(obs.due_in_s[request])
    full_kwh = constants.grid_capacity_kwh
    least_kwh = _least_offer_kwh(constants, tuning, plan)
    plan.values[_VALUE] = -np.inf
    for station in range(len(plan.stations)):
        power_kw = float(obs.power_kw[station])
        for index in range(len(plan.vehicles) if obs.serves[station, request] else 0):
            vehicle = plan.vehicles[index]
            drive_s = obs.eta_s[index, station]
            free_s = obs.free_in_s[index]
            if vehicle.order != UNDECIDED or not takes_orders(vehicle.status):
                continue
            slack_s = due_s - free_s - drive_s
            is_moving = free_s + drive_s > 0
            odds = 1 / (1 + math.exp(min(30.0, -slack_s / (tuning.spread * math.sqrt(free_s + drive_s + 1)))))
            odds = odds if is_moving else 1.0
            if odds < tuning.least_odds or obs.eta_kwh[index, station] > obs.mobility_kwh[index]:
                continue
            charging_h = max(0.0, slack_s - constants.step_s) / HOUR_S
            charging_h *= has_room(constants, tuning, obs, plan, index, station)
            gained_kwh = tuning.charging_trust * constants.charging_efficiency * power_kw * charging_h
            grid_kwh = min(full_kwh, obs.grid_kwh[index] + gained_kwh)
            kwh = offer_kwh(grid_kwh, power_kw, 0.0, float(obs.window_s[request]), np.inf)
            is_loyal = vehicle.station == station and vehicle.task in (HOLD, CHARGE_GRID)
            features = _CandidateFeatures(
                odds=odds,
                offer=kwh / full_kwh,
                drive=drive_s / DRIVE_S,
                free_in=free_s / DRIVE_S,
                slack=slack_s / _AHEAD_S,
                is_available=1.0 * (vehicle.status == AVAILABLE),
                is_loyal=1.0 * is_loyal,
                mobility=vehicle.mobility,
                remoteness=obs.eta_s[index, vehicle.nearest] / DRIVE_S,
                is_firm=1.0 * (obs.firm_in_s[request] == 0),
            )
            bonus, trust, _ = corrections(network, CANDIDATE, features)
            odds = odds ** math.exp(-2 * trust)
            value = odds * features.offer + tuning.loyalty * is_loyal + 0.5 * bonus
            value += tuning.busy_bonus * features.free_in - tuning.drive_cost * features.drive
            if kwh > least_kwh:
                plan.values[_VALUE, index, station] = value
                plan.values[_ODDS, index, station] = odds
                plan.values[_OFFER_KWH, index, station] = kwh


@kernel
def _choose(
    constants: Constants,
    tuning: Tuning,
    obs: DayObservation,
    plan: Plan,
    request: int,
    wanted_kwh: float,
    leave_early_s: float,
) -> None:
    """Take the best candidates until the energy that they should bring is enough."""
    due_s = obs.due_in_s[request]
    for station in plan.stations:
        station.claimed = 0.0
    while wanted_kwh > _least_offer_kwh(constants, tuning, plan):
        index, at = _best(tuning, obs, plan, request)
        if index == NONE:
            return
        odds = plan.values[_ODDS, index, at]
        kwh = plan.values[_OFFER_KWH, index, at]
        wanted_kwh -= odds * kwh
        plan.values[_VALUE, index] = -np.inf
        plan.stations[at].claimed += odds
        slack_s = due_s - obs.free_in_s[index] - obs.eta_s[index, at]
        step_kwh = constants.charging_efficiency * obs.power_kw[at] * constants.step_s / HOUR_S
        # One that fills up within the step would become available, and could be taken by a rider.
        can_charge = (
            slack_s > constants.step_s and obs.grid_kwh[index] + step_kwh < constants.grid_capacity_kwh
        )
        if can_charge and has_room(constants, tuning, obs, plan, index, at):
            decide(plan, index, station_order(at, CHARGE_GRID))
            take_room(constants, obs, plan, index, at)
        elif slack_s < leave_early_s or obs.firm_in_s[request] == 0:
            decide(plan, index, station_order(at, HOLD))
        else:
            plan.vehicles[index].order = BE_AVAILABLE
    for station in plan.stations:  # others give up their plugs in the last two steps
        station.plugs_left -= math.ceil(station.claimed) * (due_s <= 2 * constants.step_s)


@kernel
def _best(tuning: Tuning, obs: DayObservation, plan: Plan, request: int) -> tuple[int, int]:
    best, most = (NONE, NONE), -np.inf
    for at, station in enumerate(plan.stations):
        if obs.serves[at, request] and station.claimed + min(tuning.spare_plugs, 0.9) < station.plugs_left:
            for index in range(len(plan.vehicles)):
                if plan.values[_VALUE, index, at] > most:
                    best, most = (index, at), plan.values[_VALUE, index, at]
    return best
