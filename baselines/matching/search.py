"""Local search over plans. It draws no random numbers, so one problem always gives one plan."""

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import allocating_kernel, kernel

from .plan import LEAST_OFFER_KWH, Plan, clear, enter, worth

LEAST_GAIN = 1e-4
ROUNDS = 6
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
            merit[request, vehicle] = _best_slot(plan, vehicle, request, False)[1]
        able = (merit[request] > -np.inf).sum()
        ranking[request, :able] = np.argsort(-merit[request], kind="mergesort")[:able]

    saved = np.empty((vehicles, requests), np.int64)
    trial = np.empty((2, requests), np.int64)
    for round_ in range(ROUNDS):
        gain = _change_jobs(plan, ranking, trial) + _exchange_jobs(plan, ranking, trial)
        if round_ == 0 or gain < LEAST_GAIN:
            for request in range(requests):
                gain += _cover(plan, request, ranking, saved, trial)
        if gain < LEAST_GAIN:
            break
    return _score(plan)


@kernel
def _change_jobs(plan: Plan, ranking: Ints, trial: Ints) -> float:
    """Add, move or drop one job at a time."""
    total = 0.0
    for request in range(len(ranking)):
        for vehicle in ranking[request]:
            if vehicle == NONE:
                break
            for alone in (False, True):
                if not alone or _other_job(plan, vehicle, request) != NONE:
                    before = worth(plan)
                    _save(plan, vehicle, trial[0])
                    gain = _take(plan, vehicle, request, alone) + worth(plan) - before
                    total += _keep_if_better(plan, vehicle, trial[0], gain)
        for vehicle in ranking[request, ::-1]:
            if vehicle != NONE and plan.jobs[vehicle, request].slot != NONE:
                before = worth(plan)
                _save(plan, vehicle, trial[0])
                gain = _drop(plan, vehicle, request) + worth(plan) - before
                total += _keep_if_better(plan, vehicle, trial[0], gain)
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
    other = _other_job(plan, rival, request) if theirs == NONE else NONE
    if theirs != NONE and plan.slots[slot].plugs > 0:
        return 0.0  # the rival could have that station anyway
    _save(plan, vehicle, trial[0])
    _save(plan, rival, trial[1])
    saving = _drop(plan, vehicle, request)
    if other != NONE:
        saving += _drop(plan, rival, other)
    saving += _take(plan, rival, request, False)
    gain = saving + worth(plan) - before
    if gain < LEAST_GAIN and (other != NONE or plan.slots[slot].plugs == 0):
        saving += _take(plan, vehicle, request if other == NONE else other, False)
        gain = saving + worth(plan) - before
    if gain < LEAST_GAIN:
        _restore(plan, vehicle, trial[0])
        _restore(plan, rival, trial[1])
        return 0.0
    return gain


@kernel
def _cover(plan: Plan, request: int, ranking: Ints, saved: Ints, trial: Ints) -> float:
    """Cover a request at the expense of others, since no single move sees the penalty that this saves."""
    need = plan.needs[request]
    if need.offered_kwh >= need.kwh or len(ranking) == 1:
        return 0.0
    before = _score(plan)
    for vehicle in range(len(saved)):
        _save(plan, vehicle, saved[vehicle])
    while need.offered_kwh < need.kwh:
        cheapest, least, offered_kwh, now = NONE, np.inf, need.offered_kwh, worth(plan)
        for vehicle in ranking[request, :RIVALS]:
            if vehicle != NONE:
                _save(plan, vehicle, trial[0])
                loss = now - _take(plan, vehicle, request, True) - worth(plan)
                added_kwh = min(need.offered_kwh, need.kwh) - offered_kwh
                if added_kwh > LEAST_OFFER_KWH / 2 and loss / added_kwh < least:
                    cheapest, least = vehicle, loss / added_kwh
                _restore(plan, vehicle, trial[0])
        if cheapest == NONE:
            break
        _take(plan, cheapest, request, True)
    if need.offered_kwh >= need.kwh:
        _change_jobs(plan, ranking, trial)
    gain = _score(plan) - before
    if gain < LEAST_GAIN:
        for vehicle in range(len(saved)):
            _restore(plan, vehicle, saved[vehicle])
        return 0.0
    return gain


@kernel
def _take(plan: Plan, vehicle: int, request: int, alone: bool) -> float:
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
def _drop(plan: Plan, vehicle: int, request: int) -> float:
    saving = clear(plan, vehicle)
    plan.jobs[vehicle, request].slot = NONE
    return saving - enter(plan, vehicle)


@kernel
def _best_slot(plan: Plan, vehicle: int, request: int, needs_plug: bool) -> tuple[int, float]:
    """The slot where a vehicle is worth most by itself, and that worth."""
    need, own = plan.needs[request], plan.vehicles[vehicle]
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
def _other_job(plan: Plan, vehicle: int, request: int) -> int:
    """The vehicle's job nearest in order to this request, apart from that one."""
    nearest = NONE
    for other, job in enumerate(plan.jobs[vehicle]):
        nearer = nearest == NONE or abs(other - request) < abs(nearest - request)
        if other != request and job.slot != NONE and nearer:
            nearest = other
    return nearest


@kernel
def _score(plan: Plan) -> float:
    score = worth(plan)
    for vehicle in plan.vehicles:
        score -= vehicle.cost
    return score


@kernel
def _keep_if_better(plan: Plan, vehicle: int, slots: Ints, gain: float) -> float:
    if gain < LEAST_GAIN:
        _restore(plan, vehicle, slots)
        return 0.0
    return gain


@kernel
def _save(plan: Plan, vehicle: int, slots: Ints) -> None:
    for request, job in enumerate(plan.jobs[vehicle]):
        slots[request] = job.slot


@kernel
def _restore(plan: Plan, vehicle: int, slots: Ints) -> None:
    clear(plan, vehicle)
    for request, job in enumerate(plan.jobs[vehicle]):
        job.slot = slots[request]
    enter(plan, vehicle)
