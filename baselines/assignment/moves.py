"""The small changes to a plan that the search is made of, and how to undo them."""

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import kernel

from .plan import Plan, clear, enter, worth

LEAST_GAIN = 1e-4


@kernel
def take(plan: Plan, vehicle: int, request: int, alone: bool) -> float:
    """Give a vehicle the best free slot of a request, alone or beside its other jobs. Returns the saving."""
    saving = clear(plan, vehicle)
    slot, _ = best_slot(plan, vehicle, request, True)
    if slot != NONE:
        for other, job in enumerate(plan.jobs[vehicle]):
            in_the_way = other < request and plan.legs[len(plan.vehicles) + job.slot, slot].chance == 0
            if alone or in_the_way:
                job.slot = NONE
        plan.jobs[vehicle, request].slot = slot
    return saving - enter(plan, vehicle)


@kernel
def drop(plan: Plan, vehicle: int, request: int) -> float:
    saving = clear(plan, vehicle)
    plan.jobs[vehicle, request].slot = NONE
    return saving - enter(plan, vehicle)


@kernel
def best_slot(plan: Plan, vehicle: int, request: int, needs_plug: bool) -> tuple[int, float]:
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
def other_job(plan: Plan, vehicle: int, request: int) -> int:
    """The vehicle's job nearest in order to this request, apart from that one."""
    nearest = NONE
    for other, job in enumerate(plan.jobs[vehicle]):
        nearer = nearest == NONE or abs(other - request) < abs(nearest - request)
        if other != request and job.slot != NONE and nearer:
            nearest = other
    return nearest


@kernel
def expected_score(plan: Plan) -> float:
    score = worth(plan)
    for vehicle in plan.vehicles:
        score -= vehicle.cost
    return score


@kernel
def keep_if_better(plan: Plan, vehicle: int, slots: Ints, gain: float) -> float:
    if gain < LEAST_GAIN:
        restore(plan, vehicle, slots)
        return 0.0
    return gain


@kernel
def save(plan: Plan, vehicle: int, slots: Ints) -> None:
    for request in range(len(slots)):
        slots[request] = plan.jobs[vehicle, request].slot


@kernel
def restore(plan: Plan, vehicle: int, slots: Ints) -> None:
    differs = False
    for request in range(len(slots)):
        differs |= plan.jobs[vehicle, request].slot != slots[request]
    if differs:
        clear(plan, vehicle)
        for request in range(len(slots)):
            plan.jobs[vehicle, request].slot = slots[request]
        enter(plan, vehicle)


@kernel
def save_all(plan: Plan, saved: Ints) -> float:
    for vehicle in range(len(saved)):
        save(plan, vehicle, saved[vehicle])
    return expected_score(plan)


@kernel
def keep_all_if_better(plan: Plan, saved: Ints, before: float) -> bool:
    if expected_score(plan) - before >= LEAST_GAIN:
        return True
    for vehicle in range(len(saved)):
        restore(plan, vehicle, saved[vehicle])
    return False
