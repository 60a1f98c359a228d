"""Local search for the plan with the best mean score over the futures."""

from caev_gym.arrays import Ints, Records
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import allocating_kernel, kernel

from .recourse import RecourseModel, mean_score

ROUNDS = 3


@allocating_kernel
def improve(model: RecourseModel, plan: Records, last_steps: Ints, least_gain: float, tries: int) -> None:
    """Change one vehicle's departure at a time, or give its station to another, in at most so many tries.

    `last_steps` (V, S) holds the last safe step for leaving, or `NONE` where a trip is ruled out. A change
    has to gain `least_gain`, since a smaller gain may be an accident of the sample.
    """
    fleet = model.vehicles.copy()
    best = mean_score(model, plan, fleet)
    for _ in range(ROUNDS):
        before = best
        for vehicle, own in enumerate(last_steps):
            if plan[vehicle].station != NONE:
                best = _try(model, plan, fleet, vehicle, NONE, 0, best, least_gain)
            for station, last_step in enumerate(own):
                for step in range(last_step, -1, -max(1, last_step)):  # as late as is safe, and now
                    if tries > 0 and (plan[vehicle].station != station or plan[vehicle].step != step):
                        best = _try(model, plan, fleet, vehicle, station, step, best, least_gain)
                        tries -= 1
        for vehicle in range(len(plan)):
            for rival in range(len(plan)):
                station = plan[vehicle].station
                if (
                    tries > 0
                    and NONE == plan[rival].station != station
                    and last_steps[rival, station] != NONE
                ):
                    plan[vehicle].station, last_step = NONE, last_steps[rival, station]
                    score = _try(model, plan, fleet, rival, station, last_step, best, least_gain)
                    plan[vehicle].station = station if score == best else NONE
                    best, tries = score, tries - 1
        if best == before:
            break


@kernel
def _try(
    model: RecourseModel,
    plan: Records,
    fleet: Records,
    vehicle: int,
    station: int,
    step: int,
    best: float,
    least_gain: float,
) -> float:
    """Keep this departure if it is better, and return the plan's score."""
    departure = plan[vehicle]
    old = departure.station, departure.step
    departure.station, departure.step = station, step
    score = mean_score(model, plan, fleet)
    if score > best + least_gain:
        return score
    departure.station, departure.step = old
    return best
