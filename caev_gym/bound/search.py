"""Scoring a plan by the grid's own rules, and improving it by local search.

A plan is an array (Q, V) that gives the stop of each vehicle for each request, or `NONE`.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..fleet.vehicles import NONE
from ..grid.settlement import MISSED_KWH
from ..jit import allocating_kernel, kernel
from ..simulation.world import Weights

_NEAR_MISS_KWH = 10.0  # about one offer


class Problem(NamedTuple):
    """An episode as choices. A stop is a station for one request, and requests are in order of deadline."""

    weights: Weights
    request_kwh: Floats  # (Q,)
    mobility_kwh: Floats  # (V,)
    grid_kwh: Floats  # (V,)
    stop_request: Ints  # (K,) ascending
    plugs: Floats  # (K,)
    offer_kwh: Floats  # (V, K) with the battery as it starts
    leg_kwh: Floats  # (V + K, K) from a vehicle's start or from a stop; inf if it cannot be in time


class _Tally(NamedTuple):
    origin: Ints  # (V,) a row of `leg_kwh`
    mobility_kwh: Floats  # (V,) what is left
    grid_kwh: Floats  # (V,)
    plugged: Ints  # (K,)
    chosen: Ints  # (V,) room for the vehicles of one request


@allocating_kernel
def plan_score(problem: Problem, plan: Ints) -> float:
    """The score of a plan, or -inf if it cannot be carried out or depends on the order of arrival."""
    score, _, is_sure = _score(problem, plan, _new_tally(problem))
    return score if is_sure else -np.inf


@allocating_kernel
def improve(problem: Problem, start: Ints, draws: Floats, heat: float) -> Ints:
    """The best plan met in a random walk that accepts ever smaller losses, from `heat` down to 0.

    `draws` is (moves, 5), uniform in [0, 1).
    """
    tally, plan, best = _new_tally(problem), start.copy(), start.copy()
    best_score, appeal, _ = _score(problem, plan, tally)
    requests, vehicles = plan.shape
    before = np.empty((requests, 2), plan.dtype)
    for move, (kind, first, second, place, patience) in enumerate(draws):
        one, other = int(first * vehicles), int(second * vehicles)
        for request in range(requests):
            before[request, 0], before[request, 1] = plan[request, one], plan[request, other]
        if _change(problem, plan, kind, one, other, int(place * len(problem.plugs))):
            score, new_appeal, is_sure = _score(problem, plan, tally)
            if new_appeal >= appeal - heat * patience * (1.0 - move / len(draws)) ** 2:
                appeal = new_appeal
                if is_sure and score > best_score:
                    best, best_score = plan.copy(), score
                continue
        for request in range(requests):
            plan[request, one], plan[request, other] = before[request, 0], before[request, 1]
    return best


@kernel
def _change(problem: Problem, plan: Ints, kind: float, one: int, other: int, stop: int) -> bool:
    """Make a move, and say whether it is worth scoring."""
    request, is_changed = problem.stop_request[stop], False
    if kind < 0.1:  # drop a stop
        is_changed, plan[request, one] = plan[request, one] != NONE, NONE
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
                plan[turn, one], plan[turn, other], is_changed = plan[turn, other], plan[turn, one], True
    return is_changed


@allocating_kernel
def _new_tally(problem: Problem) -> _Tally:
    vehicles, stops = problem.offer_kwh.shape
    return _Tally(
        np.empty(vehicles, np.int64),
        np.empty(vehicles),
        np.empty(vehicles),
        np.empty(stops, np.int64),
        np.empty(vehicles, np.int64),
    )


@kernel
def _score(problem: Problem, plan: Ints, tally: _Tally) -> tuple[float, float, bool]:
    """The score; the same with near misses partly forgiven, which draws the search toward meeting them;
    and whether it holds in any order of arrival, since no vehicle can find its request covered.
    """
    weights, vehicles, score, forgiven, is_sure = problem.weights, plan.shape[1], 0.0, 0.0, True
    tally.plugged[:] = 0
    for vehicle in range(vehicles):
        tally.origin[vehicle] = vehicle
        tally.mobility_kwh[vehicle] = problem.mobility_kwh[vehicle]
        tally.grid_kwh[vehicle] = problem.grid_kwh[vehicle]
    for request, wanted_kwh in enumerate(problem.request_kwh):
        count, offered_kwh, least_kwh = 0, 0.0, np.inf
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
            tally.origin[vehicle], tally.chosen[count] = vehicles + stop, vehicle
            count, offered_kwh, least_kwh = count + 1, offered_kwh + kwh, min(least_kwh, kwh)
        for vehicle in tally.chosen[:count]:
            kwh = min(tally.grid_kwh[vehicle], problem.offer_kwh[vehicle, plan[request, vehicle]])
            tally.grid_kwh[vehicle] -= kwh * min(1.0, wanted_kwh / offered_kwh)
        score += weights.delivered * min(offered_kwh, wanted_kwh)
        if wanted_kwh - offered_kwh > MISSED_KWH:
            score -= weights.missed
            forgiven += weights.missed * max(0.0, 1.0 - (wanted_kwh - offered_kwh) / _NEAR_MISS_KWH)
        is_sure &= offered_kwh - least_kwh < wanted_kwh
    return score, score + forgiven, is_sure
