"""The part of each request that no policy could have delivered."""

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..scenario.model import Scenario
from .legs import Legs, foreseeable_simulation
from .solver import Program


def beyond_reach_kwh(legs: Legs) -> Floats:
    """What each request would lack if it were the only one, and the whole fleet served it with hindsight.

    The requests are in the scenario's order. Giving plugs to vehicles is a transportation problem, so its
    linear program has a whole solution.
    """
    problem = legs.problem
    size = len(problem.grid_kwh)
    can_come = (problem.leg_kwh[:size] <= problem.mobility_kwh[:, None]) & (problem.offer_kwh > 0)
    offered_kwh = np.zeros(len(problem.request_kwh))
    vehicle, stop = np.nonzero(can_come)
    if len(stop):
        request = problem.stop_request[stop]
        offer_kwh = problem.offer_kwh[vehicle, stop]
        program = Program()
        plugged = program.variables(offer_kwh, most=1.0)
        program.at_most(problem.plugs, (stop, plugged, 1.0))
        program.at_most(np.ones(len(offered_kwh) * size), (request * size + vehicle, plugged, 1.0))
        np.add.at(offered_kwh, request, offer_kwh * program.maximise()[1].round())
    return np.asarray((problem.request_kwh - offered_kwh).clip(0)[np.argsort(legs.request_order)])


def missed_beyond_reach_kwh(scenario: Scenario, seed: int, is_missed: Bools) -> Floats:
    """`beyond_reach_kwh` for the missed requests of an episode and 0 for the rest, or NaN without a bound."""
    try:
        simulation = foreseeable_simulation(scenario, seed)
        simulation.world.requests["energy_kwh"][~is_missed] = 0.0  # so that no leg to those is searched for
        return beyond_reach_kwh(Legs(simulation)) if is_missed.any() else np.zeros(len(is_missed))
    except InputError:
        return np.full(len(is_missed), np.nan)
