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
    clock = world.clock[0]
    while world.riders[clock.next_rider].time_s <= clock.now_s:
        clock.next_rider += 1
    while clock.first_rider < clock.next_rider:
        rider = world.riders[clock.first_rider]
        if not rider.is_taken and clock.now_s <= rider.time_s + rules.patience_s:
            break
        world.accounts[0].rides_lost += not rider.is_taken
        clock.first_rider += 1


@kernel
def match_riders(rules: DayRules, world: DayWorld) -> None:
    """Give each rider in turn the nearest vehicle that should come in time and has the energy."""
    clock = world.clock[0]
    first = _list_available(world) if clock.first_rider < clock.next_rider else NONE
    if first == NONE:
        return
    for index in range(clock.first_rider, clock.next_rider):
        rider = world.riders[index]
        nearest = NONE if rider.is_taken else _nearest(rules, world, rider, first)
        if nearest != NONE:
            vehicle = world.vehicles[nearest]
            seed = world.metrics[0].episode_seed
            rider.is_taken = True
            vehicle.rider = index
            set_out(rules.travel, seed, vehicle, FETCHING, rider.origin, clock.now_s)


@kernel
def _list_available(world: DayWorld) -> int:
    """Link the available vehicles at each place in order, and link the places. Returns the first place.

    A rider then costs a look at each place, however large the fleet is.
    """
    for place in world.places:
        place.first_vehicle = NONE
    first = NONE
    for number in range(len(world.vehicles) - 1, -1, -1):
        vehicle = world.vehicles[number]
        if vehicle.status == AVAILABLE:
            place = world.places[vehicle.place]
            if place.first_vehicle == NONE:
                place.next_place = first
                first = vehicle.place
            vehicle.next_available = place.first_vehicle
            place.first_vehicle = number
    return first


@kernel
def _nearest(rules: DayRules, world: DayWorld, rider: Record, place: int) -> int:
    """The nearest able vehicle that is listed from this place on. A tie goes to the first in the fleet."""
    now_s = world.clock[0].now_s
    travel = rules.travel
    time_s = travel.time_s[hour_of(travel, now_s)]
    # Whether or not the rider is still there, the vehicle must be able to reach a station afterwards.
    onward_kwh = max(
        travel.most_kwh[rider.origin, rider.destination] + travel.reserve_kwh[rider.destination],
        travel.reserve_kwh[rider.origin],
    )
    nearest, nearest_s = NONE, np.inf
    while place != NONE:
        way = (unsigned(place), unsigned(rider.origin))
        here = world.places[unsigned(place)]
        if (time_s[way] <= nearest_s) & (now_s + time_s[way] <= rider.time_s + rules.patience_s):
            number = _first_able(world.vehicles, here.first_vehicle, travel.most_kwh[way] + onward_kwh)
            if number != NONE and (time_s[way] < nearest_s or number < nearest):
                nearest, nearest_s = number, time_s[way]
        place = here.next_place
    return nearest


@kernel
def _first_able(vehicles: Records, number: int, needed_kwh: float) -> int:
    while number != NONE:
        vehicle = vehicles[number]
        if vehicle.status == AVAILABLE and can_afford(needed_kwh, vehicle.mobility_kwh):
            break
        number = vehicle.next_available
    return number


@kernel
def finish_drives(rules: DayRules, world: DayWorld) -> None:
    """End the drives that are due, and begin what follows each at the second at which it ended."""
    for vehicle in world.vehicles:
        while is_driving(vehicle.status) and vehicle.free_s <= world.clock[0].now_s:
            if vehicle.status != FETCHING or not _pick_up(rules, world, vehicle):
                follow_order(rules, world, vehicle, vehicle.free_s)


@kernel
def _pick_up(rules: DayRules, world: DayWorld, vehicle: Record) -> bool:
    """Take the fare and begin the ride if the rider is still there, and say whether that was so."""
    rider = world.riders[vehicle.rider]
    totals = world.metrics[0]
    accounts = world.accounts[0]
    if vehicle.free_s > rider.time_s + rules.patience_s:
        accounts.rides_lost += 1
        return False
    totals.rides_served += 1
    accounts.fares += rules.rates.fare
    accounts.fares += rules.rates.fare_per_km * rules.travel.length_km[rider.origin, rider.destination]
    set_out(rules.travel, totals.episode_seed, vehicle, WITH_RIDER, rider.destination, vehicle.free_s)
    return True
