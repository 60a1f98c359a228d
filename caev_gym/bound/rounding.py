"""Rounding the program's solution, which may bend the rules, to a plan that can be driven."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..arrays import Floats, Ints
from ..fleet.vehicles import NONE
from .legs import Legs, Problem
from .plan import Trip
from .program import Relaxation
from .search import improve, plan_score

_CLOSE_ENOUGH = 2e-3  # of the bound: no search is worth it
_MOVES_PER_CHOICE = 250
_MOST_MOVES = 1_000_000


def drivable_plan(
    legs: Legs, relaxation: Relaxation, play: Callable[[tuple[Trip, ...]], float]
) -> tuple[tuple[Trip, ...], float]:
    """The trips in order of deadline, and the score that `play` gives them in the simulator.

    A vehicle whose order is cancelled on the way has to stop at its next junction, which the search does not
    foresee. So if a plan falls short of its promise, the search runs again without such legs, and the better
    plan is kept.
    """
    problem = legs.problem._replace(leg_kwh=legs.problem.leg_kwh.copy())
    played = []
    while True:
        trips, promised, interrupted = _search(legs, problem, relaxation)
        played.append((trips, play(trips)))
        if not interrupted or promised - played[-1][1] <= _CLOSE_ENOUGH * abs(relaxation.bound):
            return max(played, key=lambda outcome: outcome[1])
        for leg in interrupted:
            problem.leg_kwh[leg] = np.inf


def _search(
    legs: Legs, problem: Problem, relaxation: Relaxation
) -> tuple[tuple[Trip, ...], float, list[tuple[int, int]]]:
    """The trips, the score that they promise, and the origin and stop of each that will be interrupted."""
    pace = cache(legs.pace)
    bound, use, misses = relaxation
    plan = _rounded(problem, use)
    moves = min(_MOVES_PER_CHOICE * use.size * len(plan), _MOST_MOVES)
    while True:
        if bound - plan_score(problem, plan) > _CLOSE_ENOUGH * abs(bound):
            plan = improve(problem, plan, moves, misses)
        # Legs are priced at their least energy until a plan needs them, since pacing them all is slow.
        for _, origin, stop in _legs_of(plan):
            problem.leg_kwh[origin, stop] = pace(origin, stop)[2]
        if (score := plan_score(problem, plan)) > -np.inf:
            break
        use = (np.arange(use.shape[1]) == plan[problem.stop_request].T).astype(float)
        plan = _rounded(problem, use)
        moves //= 2
    trips = []
    interrupted = []
    for vehicle, origin, stop in _legs_of(plan):
        leave_s, speed_kmh, _ = pace(origin, stop)
        request = int(legs.request_order[problem.stop_request[stop]])
        route = tuple(legs.route(origin, stop).tolist())
        trips.append(Trip(vehicle, int(legs.stop_station[stop]), request, leave_s, speed_kmh, route))
        if leave_s < legs.calm_from_s[stop]:
            interrupted.append((origin, stop))
    return tuple(trips), score, interrupted


def _rounded(problem: Problem, use: Floats) -> Ints:
    """Take the stops in use, the fullest first, and skip each that the others rule out."""
    plan = np.full((len(problem.request_kwh), len(use)), NONE)
    vehicles, stops = np.nonzero(use > 1e-6)
    for index in np.lexsort((stops, -use[vehicles, stops].round(6))):
        place = problem.stop_request[stops[index]], vehicles[index]
        if plan[place] == NONE:
            plan[place] = stops[index]
            if plan_score(problem, plan) == -np.inf:
                plan[place] = NONE
    return plan


def _legs_of(plan: Ints) -> list[tuple[int, int, int]]:
    """Each leg's vehicle, origin and stop."""
    origins = list(range(plan.shape[1]))
    legs = []
    for request, vehicle in np.argwhere(plan != NONE).tolist():
        stop = int(plan[request, vehicle])
        legs.append((vehicle, origins[vehicle], stop))
        origins[vehicle] = len(origins) + stop
    return legs
