"""Charging at the plugs that the grid leaves free."""

from ..arrays import Record
from ..fleet.vehicles import NONE
from ..jit import kernel
from ..units import HOUR_S, MINUTE_S
from .orders import make_available
from .state import DayRules, DayWorld
from .travel import hour_of
from .vehicles import CHARGE_MOBILITY, CHARGING, QUEUING


@kernel
def connect_chargers(world: DayWorld) -> None:
    """Give each free plug to the vehicle that has waited longest to charge there."""
    while True:
        first = NONE
        for index, vehicle in enumerate(world.vehicles):
            if vehicle.status == QUEUING:
                station = world.stations[vehicle.station]
                is_earlier = first == NONE or vehicle.arrived_s < world.vehicles[first].arrived_s
                if is_earlier and station.plugs_in_use < station.plugs:
                    first = index
        if first == NONE:
            return
        world.vehicles[first].status = CHARGING
        world.stations[world.vehicles[first].station].plugs_in_use += 1


@kernel
def charge(rules: DayRules, world: DayWorld) -> None:
    """Charge for a minute at the plugs' power. A vehicle whose part is full gives up its plug."""
    accounts = world.accounts[0]
    now_s = world.clock[0].now_s
    price = world.price_per_kwh[hour_of(rules.travel, now_s)]
    for vehicle in world.vehicles:
        if vehicle.status == CHARGING:
            station = world.stations[vehicle.station]
            most_kwh = rules.charging_efficiency * station.power_kw * MINUTE_S / HOUR_S
            stored_kwh = _store(rules, vehicle, most_kwh)
            drawn_kwh = stored_kwh / rules.charging_efficiency
            if len(world.drawn_kwh):
                world.drawn_kwh[int(now_s / MINUTE_S), vehicle.station] += drawn_kwh
            accounts.bought_kwh += drawn_kwh
            accounts.electricity -= price * drawn_kwh
            if stored_kwh < most_kwh:
                station.plugs_in_use -= 1
                make_available(vehicle)


@kernel
def _store(rules: DayRules, vehicle: Record, most_kwh: float) -> float:
    if vehicle.task == CHARGE_MOBILITY:
        room_kwh = rules.mobility_capacity_kwh - vehicle.mobility_kwh
        vehicle.mobility_kwh = min(vehicle.mobility_kwh + most_kwh, rules.mobility_capacity_kwh)
    else:
        room_kwh = rules.grid_capacity_kwh - vehicle.grid_kwh
        vehicle.grid_kwh = min(vehicle.grid_kwh + most_kwh, rules.grid_capacity_kwh)
    return float(min(most_kwh, room_kwh))
