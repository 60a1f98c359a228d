"""From the program's solution, which may bend the rules, to a plan that can be driven."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..fleet.vehicles import NONE
from .legs import Legs
from .search import Problem, improve, plan_score

_CLOSE_ENOUGH = 2e-3  # of the bound: no search is worth it
_MOVES_PER_CHOICE, _MOST_MOVES = 250, 1_000_000
_HEAT = 0.15  # of a mean offer's worth


@dataclass(frozen=True)
class Trip:
    """A vehicle's drive to a plug. Vehicles, stations and requests count from 0 in the scenario's order."""

    vehicle: int
    station: int
    request: int
    leave_s: float
    speed_kmh: float  # the lowest steady command that is in time
    route: tuple[int, ...]  # links


def drivable_plan(legs: Legs, use: Floats, bound: float) -> tuple[tuple[Trip, ...], float]:
    """The trips in order of deadline, and their score. `use` (V, K) says which stops to try first."""
    problem = legs.problem._replace(leg_kwh=legs.problem.leg_kwh.copy())
    paces: dict[tuple[int, int], tuple[float, float, float]] = {}
    plan, heat = _rounded(problem, use), _HEAT * problem.weights.delivered * problem.grid_kwh.mean()
    moves = min(_MOVES_PER_CHOICE * use.size * len(plan), _MOST_MOVES)
    while True:
        if bound - plan_score(problem, plan) > _CLOSE_ENOUGH * abs(bound):
            plan = improve(problem, plan, np.random.default_rng(0).random((moves, 5)), heat)
        # Legs are priced at their least energy until a plan needs them, since pacing them all is slow.
        for _, origin, stop in _legs_of(plan):
            if (origin, stop) not in paces:
                paces[origin, stop] = legs.pace(origin, stop)
                problem.leg_kwh[origin, stop] = paces[origin, stop][2]
        if (score := plan_score(problem, plan)) > -np.inf:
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
    return trips, score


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
    origins, legs = list(range(plan.shape[1])), []
    for request, vehicle in np.argwhere(plan != NONE).tolist():
        stop = int(plan[request, vehicle])
        legs.append((vehicle, origins[vehicle], stop))
        origins[vehicle] = len(origins) + stop
    return legs
