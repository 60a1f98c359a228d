"""Local search over plans. It draws no random numbers, so one problem always gives one plan."""

import numpy as np

from caev_gym.arrays import Floats, Ints
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import for_fixed_types, kernel

from .moves import (
    LEAST_GAIN,
    best_slot,
    drop,
    keep_if_better,
    other_job,
    restore,
    save,
    take,
)
from .plan import Plan, enter, worth

ROUNDS = 5
RIVALS = 48  # vehicles tried in place of each other one, which keeps a large fleet's search linear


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
            merit[request, vehicle] = best_slot(plan, vehicle, request, False)[1]


@for_fixed_types
@kernel
def descend(plan: Plan, ranking: Ints, trial: Ints) -> None:
    _change_jobs(plan, ranking, trial)
    for _ in range(ROUNDS):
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
                total += keep_if_better(plan, vehicle, trial[0], gain)
    return total


@kernel
def _try_job(plan: Plan, vehicle: int, request: int, alone: bool, slots: Ints) -> float:
    if plan.jobs[vehicle, request].slot == NONE and best_slot(plan, vehicle, request, True)[0] == NONE:
        return 0.0
    before = worth(plan)
    save(plan, vehicle, slots)
    gain = take(plan, vehicle, request, alone) + worth(plan) - before
    return keep_if_better(plan, vehicle, slots, gain)


@kernel
def _exchange_jobs(plan: Plan, ranking: Ints, trial: Ints) -> float:
    """Give a vehicle's job to a rival, for every job and rival."""
    total = 0.0
    for request in range(len(ranking)):
        for vehicle in ranking[request, ::-1]:
            for rival in ranking[request, :RIVALS]:
                if vehicle == NONE or rival == NONE or plan.jobs[vehicle, request].slot == NONE:
                    break
                if rival != vehicle:
                    total += _exchange(plan, vehicle, rival, request, trial)
    return total


@kernel
def _exchange(plan: Plan, vehicle: int, rival: int, request: int, trial: Ints) -> float:
    """The rival takes the job. The vehicle then takes another plug, or other jobs, or rests."""
    before, slot = worth(plan), plan.jobs[vehicle, request].slot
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
