"""One tick of driving."""

import numpy as np

from ..arrays import Ints, Record, Records
from ..jit import kernel, prefetch
from ..traffic.conditions import LinkConditions
from ..units import HOUR_S
from .energy import Drivetrain, kwh_per_km
from .navigator import Roads
from .vehicles import DRIVING, NONE, PARKED, STRANDED, WAITING

REACH_KM = 1e-4  # this near to a junction, a vehicle has reached it
_INSTANT_S = 1e-9  # a rounding error's worth of time commits no vehicle to its next link


@kernel
def drive(
    roads: Roads,
    trees: Records,
    vehicles: Records,
    routes: Ints,
    conditions: LinkConditions,
    tick: int,
    start_s: float,
    end_s: float,
) -> bool:
    """Drive each vehicle at u = min(its command, the link's speed), across as many links as that takes.

    At the end of each it waits until the link releases it. Says whether any vehicle reached its station.
    """
    has_waits = len(conditions.released_s) > 0
    speeds_kmh = conditions.speeds_kmh[min(tick, len(conditions.speeds_kmh) - 1)]
    has_arrival = False
    for index, vehicle in enumerate(vehicles):
        now_s = start_s
        while vehicle.status == DRIVING and end_s - now_s > _INSTANT_S:
            if vehicle.link == NONE or vehicle.link_left_km > 0.0:  # or else it waits at the link's end
                command_kmh = (
                    roads.drivetrain.top_speed_kmh if vehicle.target == NONE else vehicle.command_kmh
                )
                if command_kmh == 0.0:
                    break
                if vehicle.link == NONE:
                    _turn(roads, trees, vehicle, routes[index])
                    vehicle.entered_s = now_s if has_waits else -np.inf
                    continue
                speed_kmh = min(command_kmh, speeds_kmh[vehicle.link])
                now_s = _move(roads.drivetrain, vehicle, speed_kmh, now_s, end_s)
            if vehicle.link_left_km == 0.0:
                if not is_released(conditions, tick, vehicle.link, vehicle.entered_s):
                    prefetch(conditions.released_s, (tick + 2) * len(speeds_kmh) + vehicle.link)
                    break
                reach_junction(roads, vehicle, now_s)
                has_arrival |= vehicle.status == WAITING
            if vehicle.status == DRIVING and vehicle.mobility_kwh == 0.0:
                vehicle.status = STRANDED
    return has_arrival


@kernel
def is_released(conditions: LinkConditions, tick: int, link: int, entered_s: float) -> bool:
    return len(conditions.released_s) == 0 or bool(entered_s <= conditions.released_s[tick, link])


@kernel
def drive_on_link(
    left_km: float, range_km: float, speed_kmh: float, now_s: float, end_s: float
) -> tuple[float, float, float]:
    """Drive at one speed until the link, the range or the time ends. The bound paces its trips by this too.

    Returns the km driven, the time then, and the km left of the link, which is 0 at its junction.
    """
    distance_km = speed_kmh * (end_s - now_s) / HOUR_S
    until_s = end_s
    if min(left_km, range_km) < distance_km:
        distance_km = min(left_km, range_km)
        until_s = now_s + HOUR_S * distance_km / speed_kmh
    left_km -= distance_km
    return distance_km, until_s, left_km if left_km > REACH_KM else 0.0


@kernel
def _turn(roads: Roads, trees: Records, vehicle: Record, route: Ints) -> None:
    if vehicle.route_next < vehicle.route_end:
        link = route[vehicle.route_next]
        vehicle.route_next += 1
    else:
        link = trees[vehicle.target, vehicle.node].link
    if link == NONE:  # its route led down a one-way street with no way back
        vehicle.status = PARKED
    else:
        enter_link(roads, vehicle, link)


@kernel
def enter_link(roads: Roads, vehicle: Record, link: int) -> None:
    vehicle.link = link
    vehicle.link_left_km = roads.length_km[link]
    vehicle.node = roads.graph.head[link]


@kernel
def _move(drivetrain: Drivetrain, vehicle: Record, speed_kmh: float, now_s: float, end_s: float) -> float:
    """Drive until the link, the tick or the energy ends, and return that time."""
    range_km = vehicle.mobility_kwh / kwh_per_km(drivetrain, speed_kmh)
    distance_km, until_s, left_km = drive_on_link(vehicle.link_left_km, range_km, speed_kmh, now_s, end_s)
    cover(drivetrain, vehicle, distance_km, speed_kmh)
    vehicle.link_left_km = left_km
    return until_s


@kernel
def cover(drivetrain: Drivetrain, vehicle: Record, distance_km: float, speed_kmh: float) -> float:
    """Pay for a distance on the vehicle's link, or for as much as its energy allows, and return that."""
    rate = kwh_per_km(drivetrain, speed_kmh)
    range_km = vehicle.mobility_kwh / rate
    distance_km = min(distance_km, range_km)
    is_spent = distance_km == range_km
    spent_kwh = vehicle.mobility_kwh if is_spent else min(vehicle.mobility_kwh, rate * distance_km)
    vehicle.mobility_kwh -= spent_kwh
    vehicle.used_kwh += spent_kwh
    vehicle.driven_km += distance_km
    vehicle.link_left_km -= distance_km
    return distance_km


@kernel
def reach_junction(roads: Roads, vehicle: Record, now_s: float) -> None:
    vehicle.link = NONE
    vehicle.link_left_km = 0.0
    if vehicle.target == NONE:
        vehicle.status = PARKED
    elif vehicle.node == roads.station_nodes[vehicle.target]:
        vehicle.status = WAITING
        vehicle.arrived_s = now_s
