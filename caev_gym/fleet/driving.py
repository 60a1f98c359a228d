"""One tick of driving."""

from ..arrays import Floats, Ints, Record, Records
from ..jit import kernel
from .energy import kwh_per_km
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
    speed_kmh: Floats,
    start_s: float,
    end_s: float,
) -> None:
    """Each vehicle drives at u = min(its command, the link's speed), across as many links as that takes."""
    for index, vehicle in enumerate(vehicles):
        now_s = start_s
        while vehicle.status == DRIVING and end_s - now_s > _INSTANT_S:
            command_kmh = roads.drivetrain.top_speed_kmh if vehicle.target == NONE else vehicle.command_kmh
            if command_kmh == 0.0:
                break
            if vehicle.link == NONE:
                _turn(roads, trees, vehicle, routes[index])
            else:
                now_s = _move(roads, vehicle, min(command_kmh, speed_kmh[vehicle.link]), now_s, end_s)


@kernel
def drive_on_link(
    left_km: float, range_km: float, speed_kmh: float, now_s: float, end_s: float
) -> tuple[float, float, float]:
    """Drive at one speed until the link, the range or the time ends. The bound paces its trips by this too.

    Returns the km driven, the time then, and the km left of the link, which is 0 at its junction.
    """
    distance_km, until_s = speed_kmh * (end_s - now_s) / 3600.0, end_s
    if min(left_km, range_km) < distance_km:
        distance_km = min(left_km, range_km)
        until_s = now_s + 3600.0 * distance_km / speed_kmh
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
        vehicle.link, vehicle.link_left_km = link, roads.length_km[link]
        vehicle.node = roads.graph.head[link]


@kernel
def _move(roads: Roads, vehicle: Record, speed_kmh: float, now_s: float, end_s: float) -> float:
    """Drive until the link, the tick or the energy ends, and return that time."""
    rate = kwh_per_km(roads.drivetrain, speed_kmh)
    range_km = vehicle.mobility_kwh / rate
    distance_km, until_s, left_km = drive_on_link(vehicle.link_left_km, range_km, speed_kmh, now_s, end_s)
    spent_kwh = (
        vehicle.mobility_kwh if distance_km == range_km else min(vehicle.mobility_kwh, rate * distance_km)
    )
    vehicle.mobility_kwh -= spent_kwh
    vehicle.used_kwh += spent_kwh
    vehicle.driven_km += distance_km
    vehicle.link_left_km = left_km

    if left_km == 0.0:
        vehicle.link = NONE
        if vehicle.target == NONE:
            vehicle.status = PARKED
        elif vehicle.node == roads.station_nodes[vehicle.target]:
            vehicle.status, vehicle.arrived_s = WAITING, until_s
    if vehicle.status == DRIVING and vehicle.mobility_kwh == 0.0:
        vehicle.status = STRANDED
    return until_s
