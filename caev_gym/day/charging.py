"""Charging at the plugs that the grid leaves free, and within each district's headroom."""

import numpy as np

from ..arrays import Floats, Record
from ..fleet.vehicles import NONE
from ..grid.headroom import PERIOD_S
from ..jit import kernel, unsigned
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
    """Charge for a minute, as the plugs and the headroom allow. A full vehicle gives up its plug."""
    accounts = world.accounts[0]
    now_s = world.clock[0].now_s
    price = world.price_per_kwh[hour_of(rules.travel, now_s)]
    write_headroom(world, world.spare_kw[:1])
    spare_kw = world.spare_kw[0]
    for index in world.chargers[: _line_up(world)]:
        vehicle = world.vehicles[index]
        station = world.stations[vehicle.station]
        power_kw = min(station.power_kw, spare_kw[station.district])
        most_kwh = rules.charging_efficiency * power_kw * MINUTE_S / HOUR_S
        room_kwh = _store(rules, vehicle, most_kwh)
        drawn_kwh = min(most_kwh, room_kwh) / rules.charging_efficiency
        is_full = room_kwh < most_kwh or room_kwh == 0
        spare_kw[station.district] -= min(power_kw, drawn_kwh * HOUR_S / MINUTE_S) if is_full else power_kw
        if len(world.drawn_kwh):
            world.drawn_kwh[int(now_s / MINUTE_S), vehicle.station] += drawn_kwh
        accounts.bought_kwh += drawn_kwh
        accounts.electricity -= price * drawn_kwh
        if is_full:
            station.plugs_in_use -= 1
            make_available(vehicle)


@kernel
def write_headroom(world: DayWorld, out_kw: Floats) -> None:
    """Write each district's headroom, (ahead, D): in this minute, and whole periods later as known now.

    It is 0 in the window of a firm request that asks for energy, so nobody charges beside an export.
    """
    now_s = world.clock[0].now_s
    is_limited = len(world.headroom_kw) > 0
    period = int(now_s / PERIOD_S)
    for ahead in range(len(out_kw)):
        for district in range(out_kw.shape[1]):
            out_kw[ahead, district] = world.headroom_kw[period, ahead, district] if is_limited else np.inf
    if is_limited:
        for request in world.requests:
            if request.firm_s <= now_s < request.window_end_s and request.energy_kwh > 0:
                for ahead in range(len(out_kw)):
                    if request.deadline_s <= now_s + ahead * PERIOD_S < request.window_end_s:
                        out_kw[ahead, request.district] = 0.0


@kernel
def _line_up(world: DayWorld) -> int:
    """List the vehicles that charge, and count them. Under a limit, the earliest arrival comes first."""
    vehicles, chargers = world.vehicles, world.chargers
    count = 0
    for index, vehicle in enumerate(vehicles):  # without a branch, which the processor could not foresee
        chargers[unsigned(count)] = index
        count += vehicle.status == CHARGING
    if len(world.headroom_kw):
        for turn in range(1, count):
            while turn and vehicles[chargers[turn - 1]].arrived_s > vehicles[chargers[turn]].arrived_s:
                chargers[turn - 1], chargers[turn] = chargers[turn], chargers[turn - 1]
                turn -= 1
    return count


@kernel
def _store(rules: DayRules, vehicle: Record, most_kwh: float) -> float:
    """Fill the part that a vehicle charges by at most so much, and return the room that it had."""
    if vehicle.task == CHARGE_MOBILITY:
        room_kwh = rules.mobility_capacity_kwh - vehicle.mobility_kwh
        vehicle.mobility_kwh = min(vehicle.mobility_kwh + most_kwh, rules.mobility_capacity_kwh)
    else:
        room_kwh = rules.grid_capacity_kwh - vehicle.grid_kwh
        vehicle.grid_kwh = min(vehicle.grid_kwh + most_kwh, rules.grid_capacity_kwh)
    return float(room_kwh)
