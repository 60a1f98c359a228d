"""What a policy tells a vehicle in a working day, and how the vehicle follows it."""

from ..arrays import Ints, Record
from ..fleet.vehicles import NONE
from ..jit import kernel
from .state import DayRules, DayWorld
from .travel import hour_of
from .vehicles import (
    AVAILABLE,
    CHARGING,
    DRIVING,
    FETCHING,
    HOLD,
    HOLDING,
    QUEUING,
    STRANDED,
    SUPPLYING,
    TAKE_RIDES,
    TASKS,
    can_afford,
    is_driving,
    set_out,
)

KEEP, BE_AVAILABLE, FIRST_STATION_ORDER = 0, 1, 2


@kernel
def station_order(station: int, task: int) -> int:
    return FIRST_STATION_ORDER + len(TASKS) * station + task


@kernel
def takes_orders(status: int) -> bool:
    return status not in (SUPPLYING, STRANDED)


@kernel
def when_free(rules: DayRules, world: DayWorld, vehicle: Record) -> tuple[float, int, float]:
    """When a vehicle is expected to be free, at which place, and with at least what mobility energy."""
    now_s = world.clock[0].now_s
    travel = rules.travel
    if not is_driving(vehicle.status):
        return vehicle.free_s if vehicle.status == SUPPLYING else now_s, vehicle.place, vehicle.mobility_kwh
    end_s = max(vehicle.expected_s, now_s)
    if vehicle.status != FETCHING:
        return end_s, vehicle.place, vehicle.mobility_kwh
    drop = world.riders[vehicle.rider].destination
    end_s += travel.time_s[hour_of(travel, end_s), vehicle.place, drop]
    return end_s, drop, max(0.0, vehicle.mobility_kwh - travel.most_kwh[vehicle.place, drop])


@kernel
def can_reach(rules: DayRules, place: int, mobility_kwh: float, station: int) -> bool:
    return can_afford(rules.travel.most_kwh[place, rules.travel.zone_count + station], mobility_kwh)


@kernel
def accept_orders(rules: DayRules, world: DayWorld, orders: Ints) -> None:
    """Replace each vehicle's last order, unless it cannot obey or afford the new one."""
    for index, vehicle in enumerate(world.vehicles):
        if orders[index] == KEEP or not takes_orders(vehicle.status):
            continue
        station, task = NONE, TAKE_RIDES
        if orders[index] != BE_AVAILABLE:
            station, task = divmod(orders[index] - FIRST_STATION_ORDER, len(TASKS))
            _, place, mobility_kwh = when_free(rules, world, vehicle)
            if not can_reach(rules, place, mobility_kwh, station):
                continue
        if (station, task) != (vehicle.station, vehicle.task):
            if vehicle.status == CHARGING:
                world.stations[vehicle.station].plugs_in_use -= 1
            vehicle.station, vehicle.task = station, task
            vehicle.target = station if task == HOLD else NONE
            if not is_driving(vehicle.status):
                follow_order(rules, world, vehicle, world.clock[0].now_s)


@kernel
def follow_order(rules: DayRules, world: DayWorld, vehicle: Record, now_s: float) -> None:
    """Have a vehicle that has just become free drive to its station, or take up its task there."""
    vehicle.link = NONE
    vehicle.arrived_s = now_s
    place = rules.travel.zone_count + vehicle.station
    if vehicle.station == NONE or not can_reach(rules, vehicle.place, vehicle.mobility_kwh, vehicle.station):
        make_available(vehicle)
    elif vehicle.place != place:
        set_out(rules.travel, world.metrics[0].episode_seed, vehicle, DRIVING, place, now_s)
    elif vehicle.task == TAKE_RIDES:
        make_available(vehicle)
    else:
        vehicle.status = HOLDING if vehicle.task == HOLD else QUEUING


@kernel
def make_available(vehicle: Record) -> None:
    vehicle.status = AVAILABLE
    vehicle.task = TAKE_RIDES
    vehicle.station = vehicle.target = NONE


@kernel
def drop_lapsed_orders(world: DayWorld) -> None:
    """End the orders to hold whose target settlement has taken away."""
    for vehicle in world.vehicles:
        if vehicle.task == HOLD and vehicle.target == NONE:
            vehicle.task, vehicle.station = TAKE_RIDES, NONE
