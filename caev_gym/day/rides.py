"""Giving riders to vehicles, and picking them up."""

import numpy as np

from ..arrays import Record, Records
from ..fleet.vehicles import NONE
from ..jit import kernel, unsigned
from .orders import follow_order
from .state import DayRules, DayWorld
from .travel import hour_of
from .vehicles import AVAILABLE, FETCHING, WITH_RIDER, can_afford, is_driving, set_out


@kernel
def take_requests(rules: DayRules, world: DayWorld) -> None:
    """Let in the riders who have asked by now, and count those who have waited too long as lost."""
    clock, riders = world.clock[0], world.riders
    while riders[clock.next_rider].time_s <= clock.now_s:
        clock.next_rider += 1
    while clock.first_rider < clock.next_rider:
        rider = riders[clock.first_rider]
        if not rider.is_taken and clock.now_s <= rider.time_s + rules.patience_s:
            break
        world.accounts[0].rides_lost += not rider.is_taken
        clock.first_rider += 1


@kernel
def match_riders(rules: DayRules, world: DayWorld) -> None:
    """In the order of asking, each gets the nearest vehicle that should come in time and has the energy."""
    clock, travel = world.clock[0], rules.travel
    time_s = travel.time_s[hour_of(travel, clock.now_s)]
    first = _list_available(world.vehicles) if clock.first_rider < clock.next_rider else NONE
    for index in range(clock.first_rider, clock.next_rider):
        if first == NONE:
            return
        rider = world.riders[index]
        if rider.is_taken:
            continue
        # Whether or not the rider is still there, the vehicle must be able to reach a station afterwards.
        onward_kwh = max(
            travel.most_kwh[rider.origin, rider.destination] + travel.reserve_kwh[rider.destination],
            travel.reserve_kwh[rider.origin],
        )
        nearest, nearest_s, number = NONE, np.inf, first
        while number != NONE:
            vehicle = world.vehicles[unsigned(number)]
            way = unsigned(vehicle.place), unsigned(rider.origin)
            has_energy = can_afford(travel.most_kwh[way] + onward_kwh, vehicle.mobility_kwh)
            if (time_s[way] < nearest_s) & has_energy & (vehicle.status == AVAILABLE):
                nearest, nearest_s = number, time_s[way]
            number = vehicle.next_available
        if clock.now_s + nearest_s <= rider.time_s + rules.patience_s:
            vehicle, seed = world.vehicles[nearest], world.metrics[0].episode_seed
            rider.is_taken, vehicle.rider = True, index
            set_out(travel, seed, vehicle, FETCHING, rider.origin, clock.now_s)


@kernel
def _list_available(vehicles: Records) -> int:
    """Link the available vehicles in order, and return the first. Most of a busy fleet are not."""
    first = NONE
    for number in range(len(vehicles) - 1, -1, -1):
        vehicles[number].next_available = first
        first = number if vehicles[number].status == AVAILABLE else first
    return first


@kernel
def finish_drives(rules: DayRules, world: DayWorld) -> None:
    """Whatever follows a drive begins at the second at which that ended."""
    for vehicle in world.vehicles:
        while is_driving(vehicle.status) and vehicle.free_s <= world.clock[0].now_s:
            if vehicle.status != FETCHING or not _pick_up(rules, world, vehicle):
                follow_order(rules, world, vehicle, vehicle.free_s)


@kernel
def _pick_up(rules: DayRules, world: DayWorld, vehicle: Record) -> bool:
    """Whether the rider is still there. If so, the fare is paid and the ride begins."""
    rider, totals, accounts = world.riders[vehicle.rider], world.metrics[0], world.accounts[0]
    if vehicle.free_s > rider.time_s + rules.patience_s:
        accounts.rides_lost += 1
        return False
    totals.rides_served += 1
    accounts.fares += rules.rates.fare
    accounts.fares += rules.rates.fare_per_km * rules.travel.length_km[rider.origin, rider.destination]
    set_out(rules.travel, totals.episode_seed, vehicle, WITH_RIDER, rider.destination, vehicle.free_s)
    return True
