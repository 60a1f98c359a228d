"""A vehicle's state, and the changes to it that the fleet and the grid both make."""

import numpy as np

from ..arrays import Record, Records, record_type
from ..jit import kernel

STATUSES = ("parked", "driving", "waiting", "plugged in", "with a customer", "stranded")
PARKED, DRIVING, WAITING, PLUGGED, WITH_CUSTOMER, STRANDED = range(len(STATUSES))
TAKING_ORDERS = PARKED, DRIVING, WAITING
NONE = -1  # in place of a link or a target

VEHICLE = record_type(
    status=np.int32,
    target=np.int32,  # a station
    node=np.int32,  # the junction that it is at, is heading for, or will reappear at
    link=np.int32,
    route_next=np.int32,  # route[route_next:route_end] is still to be driven
    route_end=np.int32,
    link_left_km=np.float64,
    entered_s=np.float64,  # its link, or −inf in traffic that has no waits at a link's end
    command_kmh=np.float64,
    mobility_kwh=np.float64,
    grid_kwh=np.float64,
    offer_kwh=np.float64,  # while plugged in
    arrived_s=np.float64,  # at its target
    free_s=np.float64,  # when it leaves its customer or its plug
    trip_kwh=np.float64,  # of the customer trip, taken when that ends
    booked_s=np.float64,
    used_kwh=np.float64,  # on our orders
    driven_km=np.float64,
    gave_kwh=np.float64,  # these four are of the latest energy that it gave the grid
    gave_from_s=np.float64,
    gave_until_s=np.float64,
    gave_at=np.int32,
    owes=np.bool_,  # it is plugged in, and its battery has yet to be debited
    called_out=np.bool_,  # these four say whether that has ever happened in the episode
    called_back=np.bool_,  # it lost its order to a district before the deadline there
    was_on_time=np.bool_,
    was_late=np.bool_,
)


@kernel
def takes_orders(status: int) -> bool:
    return status in TAKING_ORDERS


@kernel
def stand_down(vehicle: Record) -> None:
    """Drop a vehicle's order. On a link, it still drives on to the next junction."""
    vehicle.target = NONE
    vehicle.route_end = 0
    if vehicle.status <= PLUGGED:
        vehicle.status = PARKED if vehicle.link == NONE else DRIVING


@kernel
def serve_customers(vehicles: Records, now_s: float) -> None:
    """End the customer trips that are over, and send booked vehicles away for good."""
    for vehicle in vehicles:
        if vehicle.status == WITH_CUSTOMER and vehicle.free_s <= now_s:
            vehicle.status = PARKED
            vehicle.mobility_kwh = max(0.0, vehicle.mobility_kwh - vehicle.trip_kwh)
        if vehicle.booked_s <= now_s and vehicle.status != STRANDED:
            vehicle.called_back |= vehicle.target != NONE
            vehicle.status = WITH_CUSTOMER
            vehicle.free_s = np.inf
            vehicle.target = NONE
            vehicle.link = NONE
            vehicle.link_left_km = 0.0
