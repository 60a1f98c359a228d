"""A plan and its expected score, kept up to date as single jobs change.

A slot is one station for one request. A job is one vehicle in one slot. A vehicle has at most one job
per request, and does its jobs in the order of their deadlines, which is the order of the requests here.
"""

import math
from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Record, Records, record_type
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import kernel

_LEAST_OFFER_KWH = 1e-3
_LOGISTIC_SCALE = math.sqrt(3) / math.pi  # of a logistic distribution with a standard deviation of 1
_ROUNDING_KWH = 1e-5

NEED = record_type(
    kwh=np.float64,  # expected, less what is secured
    spread_kwh=np.float64,  # its standard deviation
    kwh_worth=np.float64,
    miss_penalty=np.float64,
    weight=np.float64,
    first_slot=np.int64,
    end_slot=np.int64,
    offered_kwh=np.float64,  # this and the next three are sums over the request's jobs
    log_chance=np.float64,
    lost_kwh=np.float64,
    lost_variance=np.float64,
    worth=np.float64,
    stale=np.bool_,
)
VEHICLE = record_type(grid_kwh=np.float64, mobility_kwh=np.float64, call_out=np.float64, cost=np.float64)
SLOT = record_type(plugs=np.int64)  # that the plan leaves free
LEG = record_type(
    chance=np.float64,  # of arriving in time, and 0 where the leg is ruled out
    log_chance=np.float64,
    kwh=np.float64,  # of mobility energy, with its margin
    cost=np.float64,
    call_out_share=np.float64,
    most_kwh=np.float64,  # that the plug can take from this vehicle
)
JOB = record_type(slot=np.int64, kwh=np.float64, chance=np.float64, log_chance=np.float64)


class Plan(NamedTuple):
    """The vehicles' jobs, and the tables by which they are valued."""

    needs: Records  # (Q,) NEED
    vehicles: Records  # (V,) VEHICLE
    slots: Records  # (K,) SLOT
    legs: Records  # (V + K, K) LEG: to each slot, from each vehicle and then from each earlier slot
    jobs: Records  # (V, Q) JOB


@kernel
def clear(plan: Plan, vehicle: int) -> float:
    """Take a vehicle's jobs out of the totals, leaving their slots noted. Returns the cost saved."""
    for request in range(len(plan.needs)):
        if plan.jobs[vehicle, request].slot != NONE:
            _count(plan, plan.jobs[vehicle, request], request, -1)
    cost: float = plan.vehicles[vehicle].cost
    return cost


@kernel
def enter(plan: Plan, vehicle: int) -> float:
    """Put a vehicle's noted jobs into the totals, dropping those it cannot do. Returns their cost."""
    own = plan.vehicles[vehicle]
    grid_kwh, mobility_kwh = own.grid_kwh, own.mobility_kwh
    origin = vehicle
    cost = 0.0
    for request in range(len(plan.needs)):
        job = plan.jobs[vehicle, request]
        if job.slot == NONE:
            continue
        leg = plan.legs[origin, job.slot]
        job.kwh = min(grid_kwh, plan.legs[vehicle, job.slot].most_kwh)
        if leg.chance == 0 or leg.kwh > mobility_kwh or job.kwh < _LEAST_OFFER_KWH:
            job.slot = NONE
            continue
        job.chance, job.log_chance = leg.chance, leg.log_chance
        _count(plan, job, request, 1)
        cost += leg.cost + leg.call_out_share * own.call_out
        grid_kwh -= job.kwh
        mobility_kwh -= leg.kwh
        origin = len(plan.vehicles) + job.slot
    own.cost = cost
    return cost


@kernel
def _count(plan: Plan, job: Record, request: int, sign: int) -> None:
    need = plan.needs[request]
    plan.slots[job.slot].plugs -= sign
    need.offered_kwh += sign * job.kwh
    need.log_chance += sign * job.log_chance
    need.lost_kwh += sign * job.kwh * (1 - job.chance)
    need.lost_variance += sign * job.kwh**2 * job.chance * (1 - job.chance)
    need.stale = True


@kernel
def worth(plan: Plan) -> float:
    """The worth of all requests, before the cost of the jobs."""
    total = 0.0
    for need in plan.needs:
        if need.stale:
            need.worth = need.weight * _worth(need)
            need.stale = False
        total += need.worth
    return total


@kernel
def _worth(need: Record) -> float:
    """Minus the expected shortfall and penalty, over two cases: all vehicles arrive, or some do not."""
    surplus_kwh = need.offered_kwh - need.kwh
    if_all = _regret(need, surplus_kwh, need.spread_kwh)
    some = 1 - math.exp(need.log_chance)
    if some < 1e-6:
        return -if_all
    lost_kwh = need.lost_kwh / some
    variance = max((need.lost_variance + need.lost_kwh**2) / some - lost_kwh**2, 0.0) + need.spread_kwh**2
    if_some = _regret(need, surplus_kwh - lost_kwh, math.sqrt(variance))
    return -(1 - some) * if_all - some * if_some


@kernel
def _regret(need: Record, surplus_kwh: float, spread_kwh: float) -> float:
    """worth × E[max(0, −S)] + penalty × P(S < 0), for a logistic surplus S."""
    scale = max(spread_kwh * _LOGISTIC_SCALE, _ROUNDING_KWH)
    distance = abs(surplus_kwh) / scale
    tail = math.exp(-distance) if distance < 20 else 0.0
    missed = (tail if surplus_kwh > 0 else 1.0) / (1 + tail)
    short_kwh = max(-surplus_kwh, 0.0) + scale * math.log1p(tail)
    return float(need.kwh_worth * short_kwh + need.miss_penalty * missed)
