"""Simulated annealing, for the plans that local search cannot reach.

It works on the expected score, and accepts a loss with Metropolis's probability. Its random numbers restart
at every call, so one problem always gives one plan.

Scores differ in their last bits between processors, and many moves gain exactly nothing but for those bits.
So no random draw depends on the sign of a gain, and a plan is better only by `LEAST_GAIN` or more.
"""

import math

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import for_fixed_types, kernel

from .plan import Plan, worth
from .search import LEAST_GAIN, descend, drop, new_trial, other_job, restore, save, take

_HOTTEST, _COLDEST = 3.0, 0.1  # in units of score


def anneal(plan: Plan, ranking: Ints, moves: int) -> None:
    """Try random moves, accept losses ever more rarely, and keep the outcome if it beats the start."""
    saved = plan.jobs["slot"].copy()
    best = np.empty(plan.jobs.shape, np.int64)
    trial = new_trial(plan)
    before = _walk(plan, ranking, (ranking != NONE).sum(axis=1), moves, np.ones(1, np.int64), best, trial)
    descend(plan, ranking, trial)
    _keep_all_if_better(plan, saved, before)


@for_fixed_types
@kernel
def _walk(plan: Plan, ranking: Ints, able: Ints, moves: int, rng: Ints, best: Ints, trial: Ints) -> float:
    """End at the best plan of the walk's second half, and return the expected score of its start."""
    requests, vehicles = ranking.shape
    before = now = _expected_score(plan)
    now_worth = worth(plan)
    most = -np.inf
    temperature = _HOTTEST
    cooling = (_COLDEST / _HOTTEST) ** (1 / max(moves, 1))
    for move in range(moves):
        temperature *= cooling
        request = int(_random(rng) * requests)
        vehicle = ranking[request, int(_random(rng) * able[request])]
        rival = ranking[request, int(_random(rng) * able[request])]
        if vehicle == NONE:
            continue
        if plan.jobs[vehicle, request].slot == NONE:
            vehicle, rival = rival, vehicle
        save(plan, vehicle, trial[0])
        save(plan, rival, trial[1])
        gain = _random_move(plan, vehicle, rival, request, rng) + worth(plan) - now_worth
        draw = _random(rng)
        if gain >= 0 or (gain > -8 * temperature and draw < math.exp(gain / temperature)):
            now += gain
            now_worth = worth(plan)
            if now >= most + LEAST_GAIN and 2 * move > moves:
                most = _expected_score(plan)
                for each in range(vehicles):
                    save(plan, each, best[each])
        else:
            restore(plan, vehicle, trial[0])
            restore(plan, rival, trial[1])
    if most > -np.inf:
        for vehicle in range(vehicles):
            restore(plan, vehicle, best[vehicle])
    return before


@for_fixed_types
@kernel
def _keep_all_if_better(plan: Plan, saved: Ints, before: float) -> None:
    if _expected_score(plan) - before < LEAST_GAIN:
        for vehicle in range(len(saved)):
            restore(plan, vehicle, saved[vehicle])


@kernel
def _expected_score(plan: Plan) -> float:
    score = worth(plan)
    for vehicle in plan.vehicles:
        score -= vehicle.cost
    return score


@kernel
def _random_move(plan: Plan, vehicle: int, rival: int, request: int, rng: Ints) -> float:
    """Add a job, drop one, or pass one to the rival and perhaps take another. Returns the cost saved."""
    kind = _random(rng)
    if plan.jobs[vehicle, request].slot == NONE:
        return take(plan, vehicle, request, kind < 0.5)
    theirs = other_job(plan, rival, request)
    saving = drop(plan, vehicle, request)
    if kind > 0.2:
        if theirs != NONE and _random(rng) < 0.7:
            saving += drop(plan, rival, theirs)
        saving += take(plan, rival, request, False)
    if kind < 0.1 or kind > 0.4:
        instead = theirs if theirs != NONE and kind > 0.6 else int(_random(rng) * len(plan.needs))
        saving += take(plan, vehicle, instead, False)
    return saving


@kernel
def _random(rng: Ints) -> float:
    """Park and Miller's generator, in (0, 1)."""
    rng[0] = rng[0] * 48271 % 2147483647
    return float(rng[0] / 2147483647)
