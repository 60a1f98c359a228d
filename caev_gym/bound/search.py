"""Local search for a plan that obeys the grid's exact rules.

A plan is an array (Q, V) that gives the stop of each vehicle for each request, or `NONE`. The search is
threshold accepting on a certain score, whereas `assignment` anneals an expected one.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..fleet.vehicles import NONE
from ..grid.settlement import MISSED_KWH, debit_kwh
from ..jit import kernel
from .legs import Problem

_TEMPERATURE = 0.15  # of a mean offer's worth
_NEAR_MISS_KWH = 10.0  # about one offer
_RESTARTS = 16
_PENALTY_GROWTH = 1.5


class _Tally(NamedTuple):
    """The scratch arrays in which a plan's score is worked out."""

    origin: Ints  # (V,) a row of `leg_kwh`
    mobility_kwh: Floats  # (V,) what is left
    grid_kwh: Floats  # (V,)
    plugged: Ints  # (K,)
    chosen: Ints  # (V,) room for the vehicles of one request
    is_missed: Bools  # (Q,)
    penalty: Floats  # (Q,) what the search, but not the score, charges for a miss


def plan_score(problem: Problem, plan: Ints) -> float:
    """The score of a plan, or -inf if it cannot be carried out or depends on the order of arrival."""
    score, _, is_sure = _score(problem, plan, _new_tally(problem))
    return score if is_sure else -np.inf


def improve(problem: Problem, start: Ints, moves: int, least_misses: int) -> Ints:
    """The best plan of a random walk, and of further walks while that plan has more than `least_misses`.

    A penalty far above an offer's worth traps a walk at the first requests that it meets. So further walks
    start with a penalty of one offer, whatever `score.missed` is, and raise it for each request they miss.
    """
    rng = np.random.default_rng(0)
    weights = problem.weights
    offer_worth = weights.delivered * problem.grid_kwh.mean()
    tally = _new_tally(problem)
    best, _ = _random_walk(problem, start, rng.random((moves, 5)), _TEMPERATURE * offer_worth, tally)

    scale = max(offer_worth, weights.dispatched) or weights.missed
    tally.penalty[:] = scale
    for _ in range(_RESTARTS):
        misses = _missed(problem, best).sum()
        if misses <= least_misses:
            break
        found, last = _random_walk(problem, start, rng.random((moves, 5)), _TEMPERATURE * scale, tally)
        tally.penalty[_missed(problem, last)] *= _PENALTY_GROWTH
        if _missed(problem, found).sum() < misses and plan_score(problem, found) > plan_score(problem, best):
            best = found
    return best


def _missed(problem: Problem, plan: Ints) -> Bools:
    tally = _new_tally(problem)
    _score(problem, plan, tally)
    return tally.is_missed


def _random_walk(
    problem: Problem, start: Ints, draws: Floats, temperature: float, tally: _Tally
) -> tuple[Ints, Ints]:
    """The best and the last plan of a walk that accepts ever smaller losses, from `temperature` down to 0.

    `draws` is (moves, 5), uniform in [0, 1).
    """
    last, best = start.copy(), start.copy()
    before = np.empty((len(start), 2), start.dtype)
    _walk(problem, (last, best, before), draws, temperature, tally)
    return best, last


@kernel
def _walk(
    problem: Problem, plans: tuple[Ints, Ints, Ints], draws: Floats, temperature: float, tally: _Tally
) -> None:
    plan, best, before = plans  # the last saves the stops of two vehicles
    best_score, objective, _ = _score(problem, plan, tally)
    requests, vehicles = plan.shape
    for move, (kind, first, second, place, tolerance) in enumerate(draws):
        one, other = int(first * vehicles), int(second * vehicles)
        for request in range(requests):
            before[request, 0], before[request, 1] = plan[request, one], plan[request, other]
        if _change(problem, plan, kind, one, other, int(place * len(problem.plugs))):
            score, new_objective, is_sure = _score(problem, plan, tally)
            if new_objective >= objective - temperature * tolerance * (1.0 - move / len(draws)) ** 2:
                objective = new_objective
                if is_sure and score > best_score:
                    best_score = score
                    for request in range(requests):
                        for vehicle in range(vehicles):
                            best[request, vehicle] = plan[request, vehicle]
                continue
        for request in range(requests):
            plan[request, one], plan[request, other] = before[request, 0], before[request, 1]


@kernel
def _change(problem: Problem, plan: Ints, kind: float, one: int, other: int, stop: int) -> bool:
    """Make a move, and say whether it is worth scoring."""
    request = problem.stop_request[stop]
    is_changed = False
    if kind < 0.1:  # drop a stop
        is_changed = plan[request, one] != NONE
        plan[request, one] = NONE
    elif kind < 0.4:  # add a stop, in place of those that it rules out
        is_changed = plan[request, one] != stop and problem.offer_kwh[one, stop] > 0.0
        for turn in range(len(plan)):
            held = plan[turn, one]
            if held != NONE and problem.leg_kwh[plan.shape[1] + min(held, stop), max(held, stop)] == np.inf:
                plan[turn, one] = NONE
        if kind < 0.25:  # and in place of another vehicle
            plan[request, other] = NONE
        plan[request, one] = stop
    else:  # two vehicles trade one request, or all
        for turn in range(len(plan)):
            if (turn == request or kind > 0.7) and plan[turn, one] != plan[turn, other]:
                plan[turn, one], plan[turn, other] = plan[turn, other], plan[turn, one]
                is_changed = True
    return is_changed


def _new_tally(problem: Problem) -> _Tally:
    vehicles, stops = problem.offer_kwh.shape
    return _Tally(
        origin=np.empty(vehicles, np.int64),
        mobility_kwh=np.empty(vehicles),
        grid_kwh=np.empty(vehicles),
        plugged=np.empty(stops, np.int64),
        chosen=np.empty(vehicles, np.int64),
        is_missed=np.ones(len(problem.request_kwh), bool),
        penalty=np.full(len(problem.request_kwh), problem.weights.missed, float),
    )


@kernel
def _score(problem: Problem, plan: Ints, tally: _Tally) -> tuple[float, float, bool]:
    """A plan's score, the search's objective, and whether the score holds in any order of arrival.

    The objective charges a near miss only part of the penalty, which draws the search toward meeting it.
    The order of arrival matters if a vehicle could find its request covered.
    """
    weights = problem.weights
    vehicles = plan.shape[1]
    score = forgiven = 0.0
    is_sure = True
    for stop in range(len(tally.plugged)):
        tally.plugged[stop] = 0
    for vehicle in range(vehicles):
        tally.origin[vehicle] = vehicle
        tally.mobility_kwh[vehicle] = problem.mobility_kwh[vehicle]
        tally.grid_kwh[vehicle] = problem.grid_kwh[vehicle]
    for request, wanted_kwh in enumerate(problem.request_kwh):
        count = 0
        offered_kwh = 0.0
        least_kwh = np.inf
        for vehicle, stop in enumerate(plan[request]):
            if stop == NONE:
                continue
            leg_kwh = problem.leg_kwh[tally.origin[vehicle], stop]
            kwh = min(tally.grid_kwh[vehicle], problem.offer_kwh[vehicle, stop])
            tally.mobility_kwh[vehicle] -= leg_kwh
            tally.plugged[stop] += 1
            if kwh <= 0.0 or tally.mobility_kwh[vehicle] < 0.0 or tally.plugged[stop] > problem.plugs[stop]:
                return -np.inf, -np.inf, False
            score -= weights.mobility * leg_kwh + weights.dispatched * (tally.origin[vehicle] == vehicle)
            tally.origin[vehicle] = vehicles + stop
            tally.chosen[count] = vehicle
            count += 1
            offered_kwh += kwh
            least_kwh = min(least_kwh, kwh)
        for vehicle in tally.chosen[:count]:
            kwh = min(tally.grid_kwh[vehicle], problem.offer_kwh[vehicle, plan[request, vehicle]])
            tally.grid_kwh[vehicle] -= debit_kwh(kwh, wanted_kwh, offered_kwh)
        score += weights.delivered * min(offered_kwh, wanted_kwh)
        short_kwh = wanted_kwh - offered_kwh
        tally.is_missed[request] = short_kwh > MISSED_KWH
        if short_kwh > MISSED_KWH:
            score -= weights.missed
            forgiven += weights.missed - tally.penalty[request] * min(1.0, short_kwh / _NEAR_MISS_KWH)
        is_sure &= offered_kwh - least_kwh < wanted_kwh
    return score, score + forgiven, is_sure
