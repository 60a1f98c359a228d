"""The mixed-integer program whose optimum no policy can pass.

Each visit of a vehicle to a stop is either its first, which costs a call-out and the leg from its start,
or a later one, which costs the cheapest leg from any stop that it could have made before. Whatever a
policy does, the visits in which its vehicles plug in satisfy every row.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..grid.settlement import MISSED_KWH
from .legs import Problem
from .solver import Program

# Past this, visits may be fractions and only the misses are integers. On Monaco that loosens the bound by
# about 0.3%, and takes a tenth of the time.
_MOST_INTEGER_VISITS = 80
_ROUNDING_KWH = 1e-9


class _Visits(NamedTuple):
    """Visits as columns. Each is a vehicle that plugs in at a stop."""

    vehicle: Ints
    stop: Ints
    leg_kwh: Floats
    is_first: Bools


class Relaxation(NamedTuple):
    """The program's solution, which may bend the rules."""

    bound: float
    use: Floats  # (V, K) how far each vehicle uses each stop, from 0 to 1
    misses: int


def solve_relaxation(problem: Problem) -> Relaxation:
    visits = _possible_visits(problem)
    weights = problem.weights
    program = Program()
    cost = weights.mobility * visits.leg_kwh + weights.dispatched * visits.is_first
    made = program.variables(-cost, most=1.0, integer=len(visits.stop) <= _MOST_INTEGER_VISITS)
    program.at_most(problem.plugs, (visits.stop, made, 1.0))
    program.at_most(np.ones(len(problem.grid_kwh)), (visits.vehicle, made, visits.is_first))
    changes, missed = _deliver(program, problem, visits, made)
    for vehicle in np.unique(visits.vehicle[~visits.is_first]):
        own = visits.vehicle == vehicle
        _chain(program, problem, _Visits(*(column[own] for column in visits)), made[own], changes[own])
    score, values = program.maximise()
    use = np.zeros(problem.offer_kwh.shape)
    np.add.at(use, (visits.vehicle, visits.stop), values[made])
    return Relaxation(score, use, round(values[missed].sum()))


def _possible_visits(problem: Problem) -> _Visits:
    vehicles = len(problem.grid_kwh)
    range_kwh = np.where(problem.offer_kwh > 0, problem.mobility_kwh[:, None] + _ROUNDING_KWH, -np.inf)
    first_kwh, between_kwh = np.split(problem.leg_kwh, [vehicles])
    kwh = np.stack([np.where(first_kwh <= range_kwh, first_kwh, np.inf), np.full_like(first_kwh, np.inf)])
    spent_kwh = kwh[0].copy()  # the least on arrival at each stop
    for stop, legs_kwh in enumerate(between_kwh.T):
        fits = spent_kwh + legs_kwh <= range_kwh[:, [stop]]
        kwh[1, :, stop] = np.where(fits, legs_kwh, np.inf).min(axis=1)
        through_kwh = np.where(fits, spent_kwh + legs_kwh, np.inf).min(axis=1)
        spent_kwh[:, stop] = np.minimum(spent_kwh[:, stop], through_kwh)
    is_later, who, where = np.nonzero(kwh < np.inf)
    return _Visits(who, where, kwh[is_later, who, where], is_later == 0)


def _deliver(program: Program, problem: Problem, visits: _Visits, made: Ints) -> tuple[Ints, Ints]:
    """Add the rows by which a request gets no more than its offers, and is missed if that falls short.

    Returns a variable in kWh for each visit, and one for each request's miss. At a later visit the first is
    what the vehicle gives. At a first visit it is what the vehicle keeps of its offer, which is little:
    plugging in stops once a request is covered, so the surplus is less than one offer, and all vehicles keep
    the same share.
    """
    wanted_kwh = problem.request_kwh
    request = problem.stop_request[visits.stop]
    each = np.arange(len(wanted_kwh))
    nothing = np.zeros(len(wanted_kwh))
    delivered = program.variables(nothing + problem.weights.delivered, most=wanted_kwh)
    missed = program.variables(nothing - problem.weights.missed, most=1.0, integer=True)
    enough_kwh = (wanted_kwh - MISSED_KWH).clip(0)
    program.at_most(-enough_kwh, (each, delivered, -1.0), (each, missed, -enough_kwh))

    offer_kwh = problem.offer_kwh[visits.vehicle, visits.stop]
    surplus_kwh = nothing.copy()
    np.maximum.at(surplus_kwh, request, offer_kwh)
    kept_share = surplus_kwh[request] / (wanted_kwh + surplus_kwh)[request]
    goes_on = np.isin(visits.vehicle, visits.vehicle[~visits.is_first])
    useful_kwh = np.minimum(offer_kwh, wanted_kwh[request])
    most_kwh = np.where(visits.is_first, kept_share * offer_kwh, useful_kwh) * goes_on
    changes = program.variables(np.zeros(len(made)), most_kwh)
    rows = np.arange(goes_on.sum())
    program.at_most(0.0 * rows, (rows, changes[goes_on], 1.0), (rows, made[goes_on], -most_kwh[goes_on]))
    program.at_most(surplus_kwh, (request, changes, visits.is_first), (each, missed, surplus_kwh))
    first_kwh = np.where(goes_on, offer_kwh, useful_kwh) * visits.is_first
    signs = np.where(visits.is_first, 1.0, -1.0)
    program.at_most(nothing, (each, delivered, 1.0), (request, made, -first_kwh), (request, changes, signs))
    program.at_most(nothing, (each, delivered, 1.0), (request, made, -useful_kwh))  # for small requests
    return changes, missed


def _chain(program: Program, problem: Problem, visits: _Visits, made: Ints, changes: Ints) -> None:
    """Add the rows by which one vehicle's visits fit both its batteries, and leave time for each other."""
    vehicle = visits.vehicle[0]
    request = problem.stop_request[visits.stop]
    leads_to = problem.leg_kwh[len(problem.grid_kwh) + visits.stop[:, None], visits.stop] < np.inf
    spare_kwh = problem.grid_kwh[vehicle] - problem.offer_kwh[vehicle, visits.stop]
    program.row(made, visits.leg_kwh, problem.mobility_kwh[vehicle] + _ROUNDING_KWH)
    for turn in np.unique(request):
        # The later visits so far give no more than the first one left.
        later = ~visits.is_first & (request <= turn)
        first = visits.is_first & leads_to[:, later].any(axis=1)
        program.row(np.r_[changes, made], np.r_[later.astype(float) - first, -spare_kwh * first], 0.0)

        here = request == turn
        called_out = visits.is_first & (request <= turn)
        for before in np.unique(leads_to[:, here], axis=1).T:
            alike = here & (leads_to <= before[:, None]).all(axis=0)  # only those `before` lead to them
            program.row(made, (alike & later).astype(float) - before, 0.0)
            for clashing in _exclusive_groups(~before & (request < turn), request, leads_to):
                program.row(made, (alike | clashing).astype(float) - called_out, 0.0)


def _exclusive_groups(visits: Bools, request: Ints, leads_to: Bools) -> list[Bools]:
    """Split visits, request by request, into groups in which none leads to another."""
    groups = [np.zeros_like(visits)]
    for turn in np.unique(request[visits]):
        part = visits & (request == turn)
        if leads_to[groups[-1]][:, part].any():
            groups.append(part)
        else:
            groups[-1] |= part
    return groups
