"""Local search over plans. It draws no random numbers, so one problem always gives one plan."""

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import allocating_kernel, kernel

from .moves import (
    LEAST_GAIN,
    best_slot,
    drop,
    expected_score,
    keep_all_if_better,
    keep_if_better,
    other_job,
    restore,
    save,
    save_all,
    take,
)
from .plan import LEAST_OFFER_KWH, Plan, enter, worth

ROUNDS = 5
BLUR_KWH = 4.0
RIVALS = 48  # vehicles tried in place of each other one, which keeps a large fleet's search linear


@allocating_kernel
def improve(plan: Plan) -> float:
    """Improve the jobs noted in `plan` until no move helps, and return the expected score."""
    vehicles, requests = plan.jobs.shape
    for vehicle in range(vehicles):
        for job in plan.jobs[vehicle]:
            if job.slot != NONE and plan.slots[job.slot].plugs <= 0:
                job.slot = NONE
        enter(plan, vehicle)

    merit = np.empty((requests, vehicles))
    ranking = np.full((requests, vehicles), NONE)  # each request's candidates, best first
    for request in range(requests):
        for vehicle in range(vehicles):
            merit[request, vehicle] = best_slot(plan, vehicle, request, False)[1]
        able = (merit[request] > -np.inf).sum()
        ranking[request, :able] = np.argsort(-merit[request], kind="mergesort")[:able]

    saved = np.empty((vehicles, requests), np.int64)
    trial = np.empty((2, requests), np.int64)
    _descend(plan, ranking, trial)
    if requests > 1:
        for request in range(requests):
            if _cover(plan, request, ranking, saved, trial):
                _descend(plan, ranking, trial)
        _rebalance(plan, ranking, saved, trial)
    return expected_score(plan)


@kernel
def _descend(plan: Plan, ranking: Ints, trial: Ints) -> None:
    _change_jobs(plan, ranking, trial)
    for _ in range(ROUNDS):
        if _exchange_jobs(plan, ranking, trial) + _change_jobs(plan, ranking, trial) < LEAST_GAIN:
            break


@kernel
def _rebalance(plan: Plan, ranking: Ints, saved: Ints, trial: Ints) -> None:
    """Search with blurred needs: a surplus is then worth having, and can be traded to a short request."""
    is_stuck = False
    for need in plan.needs:
        is_stuck |= need.spread_kwh < BLUR_KWH and 0 < need.offered_kwh < need.kwh
    if is_stuck:
        before = save_all(plan, saved)
        for sign in (1, -1):
            for need in plan.needs:
                need.spread_kwh, need.stale = need.spread_kwh + sign * BLUR_KWH, True
            _descend(plan, ranking, trial)
        keep_all_if_better(plan, saved, before)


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
                    before = worth(plan)
                    save(plan, vehicle, trial[0])
                    gain = take(plan, vehicle, request, alone) + worth(plan) - before
                    total += keep_if_better(plan, vehicle, trial[0], gain)
        for vehicle in ranking[request, ::-1]:
            if vehicle != NONE and plan.jobs[vehicle, request].slot != NONE:
                before = worth(plan)
                save(plan, vehicle, trial[0])
                gain = drop(plan, vehicle, request) + worth(plan) - before
                total += keep_if_better(plan, vehicle, trial[0], gain)
    return total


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
    """The rival takes the job. The vehicle then rests, takes the rival's job, or takes another plug."""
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
    if gain < LEAST_GAIN and (other != NONE or plan.slots[slot].plugs == 0):
        saving += take(plan, vehicle, request if other == NONE else other, False)
        gain = saving + worth(plan) - before
    if gain < LEAST_GAIN:
        restore(plan, vehicle, trial[0])
        restore(plan, rival, trial[1])
        return 0.0
    return gain


@kernel
def _cover(plan: Plan, request: int, ranking: Ints, saved: Ints, trial: Ints) -> bool:
    """Cover a request at the expense of others, since no single move sees the penalty that this saves."""
    need = plan.needs[request]
    if need.offered_kwh >= need.kwh or need.spread_kwh > 2 * BLUR_KWH:
        return False
    before = save_all(plan, saved)
    while need.offered_kwh < need.kwh:
        cheapest, least, offered_kwh, now = NONE, np.inf, need.offered_kwh, worth(plan)
        for vehicle in ranking[request, :RIVALS]:
            if vehicle != NONE:
                save(plan, vehicle, trial[0])
                loss = now - take(plan, vehicle, request, True) - worth(plan)
                added_kwh = min(need.offered_kwh, need.kwh) - offered_kwh
                if added_kwh > LEAST_OFFER_KWH / 2 and loss / added_kwh < least:
                    cheapest, least = vehicle, loss / added_kwh
                restore(plan, vehicle, trial[0])
        if cheapest == NONE:
            break
        take(plan, cheapest, request, True)
    if need.offered_kwh >= need.kwh:
        _change_jobs(plan, ranking, trial)
    return keep_all_if_better(plan, saved, before)
