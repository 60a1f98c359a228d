"""Local search over plans, and the small moves that it is made of.

It draws no random numbers, so one problem always gives one plan.
"""

import numpy as np

from caev_gym.arrays import Floats, Ints
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import for_fixed_types, kernel

from .plan import Plan, clear, enter, worth

LEAST_GAIN = 1e-4
_ROUNDS = 5
_RIVALS = 48  # vehicles tried in place of each other one, which keeps a large fleet's search linear


@kernel
def take(plan: Plan, vehicle: int, request: int, alone: bool) -> float:
    """Give a vehicle the best free slot of a request, alone or beside its other jobs. Returns the saving."""
    saving = clear(plan, vehicle)
    slot, _ = _best_slot(plan, vehicle, request, True)
    if slot != NONE:
        for other, job in enumerate(plan.jobs[vehicle]):
            in_the_way = other < request and plan.legs[len(plan.vehicles) + job.slot, slot].chance == 0
            if alone or in_the_way:
                job.slot = NONE
        plan.jobs[vehicle, request].slot = slot
    return saving - enter(plan, vehicle)


@kernel
def drop(plan: Plan, vehicle: int, request: int) -> float:
    saving = clear(plan, vehicle)
    plan.jobs[vehicle, request].slot = NONE
    return saving - enter(plan, vehicle)


@kernel
def _best_slot(plan: Plan, vehicle: int, request: int, needs_plug: bool) -> tuple[int, float]:
    """The slot where a vehicle is worth most by itself, and that worth."""
    need = plan.needs[request]
    own = plan.vehicles[vehicle]
    best, most = NONE, -np.inf
    for slot in range(need.first_slot, need.end_slot):
        leg = plan.legs[vehicle, slot]
        if leg.chance > 0 and (plan.slots[slot].plugs > 0 or not needs_plug):
            offer_kwh = min(own.grid_kwh, leg.most_kwh)
            merit = leg.chance * offer_kwh * need.kwh_worth - leg.cost - own.call_out
            if merit > most:
                best, most = slot, merit
    return best, most


@kernel
def other_job(plan: Plan, vehicle: int, request: int) -> int:
    """The vehicle's job nearest in order to this request, apart from that one."""
    nearest = NONE
    for other, job in enumerate(plan.jobs[vehicle]):
        nearer = nearest == NONE or abs(other - request) < abs(nearest - request)
        if other != request and job.slot != NONE and nearer:
            nearest = other
    return nearest


@kernel
def _keep_if_better(plan: Plan, vehicle: int, slots: Ints, gain: float) -> float:
    if gain < LEAST_GAIN:
        restore(plan, vehicle, slots)
        return 0.0
    return gain


@kernel
def save(plan: Plan, vehicle: int, slots: Ints) -> None:
    for request in range(len(slots)):
        slots[request] = plan.jobs[vehicle, request].slot


@kernel
def restore(plan: Plan, vehicle: int, slots: Ints) -> None:
    differs = False
    for request in range(len(slots)):
        differs |= plan.jobs[vehicle, request].slot != slots[request]
    if differs:
        clear(plan, vehicle)
        for request in range(len(slots)):
            plan.jobs[vehicle, request].slot = slots[request]
        enter(plan, vehicle)


def start(plan: Plan) -> Ints:
    """Enter the jobs noted in `plan` and improve on them. Returns each request's candidates, best first."""
    merit = np.empty(plan.jobs.shape[::-1])
    _enter_all(plan, merit)
    is_able = np.arange(merit.shape[1]) < (merit > -np.inf).sum(axis=1, keepdims=True)
    ranking = np.where(is_able, np.argsort(-merit, kind="stable"), NONE)
    descend(plan, ranking, new_trial(plan))
    return ranking


def new_trial(plan: Plan) -> Ints:
    """Room to save the jobs of three vehicles."""
    return np.empty((3, len(plan.needs)), np.int64)


@for_fixed_types
@kernel
def _enter_all(plan: Plan, merit: Floats) -> None:
    """Enter the noted jobs that have a plug, and write each vehicle's worth to each request in `merit`."""
    requests, vehicles = merit.shape
    for vehicle in range(vehicles):
        for job in plan.jobs[vehicle]:
            if job.slot != NONE and plan.slots[job.slot].plugs <= 0:
                job.slot = NONE
        enter(plan, vehicle)
    for request in range(requests):
        for vehicle in range(vehicles):
            merit[request, vehicle] = _best_slot(plan, vehicle, request, False)[1]


@for_fixed_types
@kernel
def descend(plan: Plan, ranking: Ints, trial: Ints) -> None:
    _change_jobs(plan, ranking, trial)
    for _ in range(_ROUNDS):
        if _exchange_jobs(plan, ranking, trial) + _change_jobs(plan, ranking, trial) < LEAST_GAIN:
            break


@kernel
def _change_jobs(plan: Plan, ranking: Ints, trial: Ints) -> float:
    """Add, move or drop one job at a time."""
    total = 0.0
    for request in range(len(ranking)):
        for vehicle in ranking[request]:
            if vehicle == NONE:
                break
            for alone in (False, True):
                if not alone or other_job(plan, vehicle, request) != NONE:
                    total += _try_job(plan, vehicle, request, alone, trial[0])
        for vehicle in ranking[request, ::-1]:
            if vehicle != NONE and plan.jobs[vehicle, request].slot != NONE:
                before = worth(plan)
                save(plan, vehicle, trial[0])
                gain = drop(plan, vehicle, request) + worth(plan) - before
                total += _keep_if_better(plan, vehicle, trial[0], gain)
    return total


@kernel
def _try_job(plan: Plan, vehicle: int, request: int, alone: bool, slots: Ints) -> float:
    if plan.jobs[vehicle, request].slot == NONE and _best_slot(plan, vehicle, request, True)[0] == NONE:
        return 0.0
    before = worth(plan)
    save(plan, vehicle, slots)
    gain = take(plan, vehicle, request, alone) + worth(plan) - before
    return _keep_if_better(plan, vehicle, slots, gain)


@kernel
def _exchange_jobs(plan: Plan, ranking: Ints, trial: Ints) -> float:
    """Give a vehicle's job to a rival, for every job and rival."""
    total = 0.0
    for request in range(len(ranking)):
        for vehicle in ranking[request, ::-1]:
            for rival in ranking[request, :_RIVALS]:
                if vehicle == NONE or rival == NONE or plan.jobs[vehicle, request].slot == NONE:
                    break
                if rival != vehicle:
                    total += _exchange(plan, vehicle, rival, request, trial)
    return total


@kernel
def _exchange(plan: Plan, vehicle: int, rival: int, request: int, trial: Ints) -> float:
    """Give the vehicle's job to the rival. The vehicle then takes another plug, or other jobs, or rests."""
    before = worth(plan)
    slot = plan.jobs[vehicle, request].slot
    theirs = plan.jobs[rival, request].slot
    if theirs == slot:
        return 0.0
    other = other_job(plan, rival, request) if theirs == NONE else NONE
    if theirs != NONE and plan.slots[slot].plugs > 0:
        return 0.0  # the rival could have that station anyway
    save(plan, vehicle, trial[0])
    save(plan, rival, trial[1])
    saving = drop(plan, vehicle, request)
    if other != NONE:
        saving += drop(plan, rival, other)
    saving += take(plan, rival, request, False)
    gain = saving + worth(plan) - before
    for instead, need in enumerate(plan.needs):
        is_short = need.offered_kwh < need.kwh + need.spread_kwh
        if instead == request:
            is_short = other == NONE and plan.slots[slot].plugs == 0
        if gain < LEAST_GAIN and (is_short or instead == other):
            gain += _try_job(plan, vehicle, instead, False, trial[2])
    if gain < LEAST_GAIN:
        restore(plan, vehicle, trial[0])
        restore(plan, rival, trial[1])
        return 0.0
    return gain
