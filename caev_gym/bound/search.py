"""From the program's solution, which may bend the rules, to a plan that can be driven.

During the search, a plan is an array (Q, V) that gives the stop of each vehicle for each request, or `NONE`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..fleet.vehicles import NONE
from ..grid.settlement import MISSED_KWH, debit_kwh
from ..jit import kernel
from .legs import Legs, Problem
from .plan import Trip

_CLOSE_ENOUGH = 2e-3  # of the bound: no search is worth it
_MOVES_PER_CHOICE, _MOST_MOVES = 250, 1_000_000
_TEMPERATURE = 0.15  # of a mean offer's worth
_NEAR_MISS_KWH = 10.0  # about one offer


def drivable_plan(
    legs: Legs, use: Floats, bound: float, play: Callable[[tuple[Trip, ...]], float]
) -> tuple[tuple[Trip, ...], float]:
    """The trips in order of deadline, and the score that `play` gives them in the simulator.

    `use` (V, K) says which stops to try first. A vehicle whose order is cancelled on the way has to stop at
    its next junction, which the search does not foresee. So if a plan falls short of its promise, the search
    runs again without such legs, and the better plan is kept.
    """
    problem, played = legs.problem._replace(leg_kwh=legs.problem.leg_kwh.copy()), []
    while True:
        trips, promised, interrupted = _search(legs, problem, use, bound)
        played.append((trips, play(trips)))
        if not interrupted or promised - played[-1][1] <= _CLOSE_ENOUGH * abs(bound):
            return max(played, key=lambda outcome: outcome[1])
        for leg in interrupted:
            problem.leg_kwh[leg] = np.inf


def _search(
    legs: Legs, problem: Problem, use: Floats, bound: float
) -> tuple[tuple[Trip, ...], float, list[tuple[int, int]]]:
    """The trips, the score that they promise, and the origin and stop of each that will be interrupted."""
    paces: dict[tuple[int, int], tuple[float, float, float]] = {}
    plan = _rounded(problem, use)
    temperature = _TEMPERATURE * problem.weights.delivered * problem.grid_kwh.mean()
    moves = min(_MOVES_PER_CHOICE * use.size * len(plan), _MOST_MOVES)
    while True:
        if bound - _plan_score(problem, plan) > _CLOSE_ENOUGH * abs(bound):
            plan = _improve(problem, plan, np.random.default_rng(0).random((moves, 5)), temperature)
        # Legs are priced at their least energy until a plan needs them, since pacing them all is slow.
        for _, origin, stop in _legs_of(plan):
            if (origin, stop) not in paces:
                paces[origin, stop] = legs.pace(origin, stop)
                problem.leg_kwh[origin, stop] = paces[origin, stop][2]
        if (score := _plan_score(problem, plan)) > -np.inf:
            break
        use = (np.arange(use.shape[1]) == plan[problem.stop_request].T).astype(float)
        plan, moves = _rounded(problem, use), moves // 2
    trips = tuple(
        Trip(
            vehicle=vehicle,
            station=int(legs.stop_station[stop]),
            request=int(legs.request_order[problem.stop_request[stop]]),
            leave_s=paces[origin, stop][0],
            speed_kmh=paces[origin, stop][1],
            route=tuple(legs.route(origin, stop).tolist()),
        )
        for vehicle, origin, stop in _legs_of(plan)
    )
    used = [(origin, stop) for _, origin, stop in _legs_of(plan)]
    return trips, score, [leg for leg in used if legs.is_interrupted(paces[leg][0], leg[1])]


def _rounded(problem: Problem, use: Floats) -> Ints:
    """Take the stops in use, the fullest first, and skip each that the others rule out."""
    plan = np.full((len(problem.request_kwh), len(use)), NONE)
    vehicles, stops = np.nonzero(use > 1e-6)
    for index in np.lexsort((stops, -use[vehicles, stops].round(6))):
        place = problem.stop_request[stops[index]], vehicles[index]
        if plan[place] == NONE:
            plan[place] = stops[index]
            if _plan_score(problem, plan) == -np.inf:
                plan[place] = NONE
    return plan


def _legs_of(plan: Ints) -> list[tuple[int, int, int]]:
    """Each leg's vehicle, origin and stop."""
    origins, legs = list(range(plan.shape[1])), []
    for request, vehicle in np.argwhere(plan != NONE).tolist():
        stop = int(plan[request, vehicle])
        legs.append((vehicle, origins[vehicle], stop))
        origins[vehicle] = len(origins) + stop
    return legs


class _Tally(NamedTuple):
    origin: Ints  # (V,) a row of `leg_kwh`
    mobility_kwh: Floats  # (V,) what is left
    grid_kwh: Floats  # (V,)
    plugged: Ints  # (K,)
    chosen: Ints  # (V,) room for the vehicles of one request


def _plan_score(problem: Problem, plan: Ints) -> float:
    """The score of a plan, or -inf if it cannot be carried out or depends on the order of arrival."""
    score, _, is_sure = _score(problem, plan, _new_tally(problem))
    return score if is_sure else -np.inf


def _improve(problem: Problem, start: Ints, draws: Floats, temperature: float) -> Ints:
    """The best plan met in a random walk that accepts ever smaller losses, from `temperature` down to 0.

    This is threshold accepting on a certain score, whereas `assignment` anneals an expected one.
    `draws` is (moves, 5), uniform in [0, 1).
    """
    best, before = start.copy(), np.empty((len(start), 2), start.dtype)
    _walk(problem, (start.copy(), best, before), draws, temperature, _new_tally(problem))
    return best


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
    for stop in range(len(tally.plugged)):
        tally.plugged[stop] = 0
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
            tally.grid_kwh[vehicle] -= debit_kwh(kwh, wanted_kwh, offered_kwh)
        score += weights.delivered * min(offered_kwh, wanted_kwh)
        if wanted_kwh - offered_kwh > MISSED_KWH:
            score -= weights.missed
            forgiven += weights.missed * max(0.0, 1.0 - (wanted_kwh - offered_kwh) / _NEAR_MISS_KWH)
        is_sure &= offered_kwh - least_kwh < wanted_kwh
    return score, score + forgiven, is_sure
