"""Plugging in, settling a request at its deadline, and unplugging."""

import numpy as np

from ..arrays import Floats, Record, Records
from ..fleet.vehicles import NONE, PLUGGED, WAITING, stand_down
from ..jit import kernel
from ..units import HOUR_S

MISSED_KWH = 1e-3  # a request that is more than this short is missed
_ROUNDING = 1e-9


@kernel
def offer_kwh(
    grid_kwh: float, power_kw: float, deadline_s: float, window_end_s: float, booked_s: float
) -> float:
    """What a vehicle can offer: min(grid energy, plug power × its time in the window)."""
    time_s = min(window_end_s, booked_s) - deadline_s
    return min(grid_kwh, power_kw * time_s / HOUR_S) if time_s > 0.0 else 0.0


def offers_kwh(*terms: Floats) -> Floats:
    """`offer_kwh` for arrays that broadcast against each other."""
    shape = np.broadcast(*terms).shape
    table = np.empty((len(terms), *shape), np.result_type(*terms))
    for row, term in enumerate(terms):
        table[row] = term
    out = np.empty(shape, table.dtype)
    _fill_offers(table.reshape(len(terms), -1), out.reshape(-1))
    return out


@kernel
def _fill_offers(terms: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = offer_kwh(terms[0, i], terms[1, i], terms[2, i], terms[3, i], terms[4, i])


@kernel
def debit_kwh(offered_kwh: float, request_kwh: float, all_offers_kwh: float) -> float:
    """What a vehicle gives. Where the offers exceed the request, all are cut in the same proportion."""
    return offered_kwh * min(1.0, request_kwh / all_offers_kwh)


@kernel
def unplug(stations: Records, vehicles: Records, now_s: float) -> None:
    """Release the vehicles whose window is over, or whose booking has begun, once they are debited."""
    for vehicle in vehicles:
        if vehicle.status == PLUGGED and not vehicle.owes and vehicle.free_s <= now_s + _ROUNDING:
            stations[vehicle.target].plugs_in_use -= 1
            vehicle.offer_kwh = 0.0
            stand_down(vehicle)


@kernel
def serve_requests(stations: Records, requests: Records, vehicles: Records, now_s: float) -> None:
    """Plug vehicles in until each firm request is covered, and settle those that are due."""
    for request in requests:
        if request.firm_s <= now_s and not request.settled:
            while request.offered_kwh < request.energy_kwh - _ROUNDING:
                if not _plug_in_earliest(stations, request, vehicles):
                    break
            if request.deadline_s <= now_s:
                _settle(stations, request, vehicles)
                unplug(stations, vehicles, now_s)  # a window may end within rounding of its deadline


@kernel
def _plug_in_earliest(stations: Records, request: Record, vehicles: Records) -> bool:
    """Connect the first to arrive of the waiting vehicles that have a free plug and something to offer."""
    first, first_kwh = NONE, 0.0
    for index, vehicle in enumerate(vehicles):
        if vehicle.status != WAITING or (first != NONE and vehicle.arrived_s >= vehicles[first].arrived_s):
            continue
        station = stations[vehicle.target]
        if station.district == request.district and station.plugs_in_use < station.plugs:
            kwh = offer_kwh(
                vehicle.grid_kwh, station.power_kw, request.deadline_s, request.window_end_s, vehicle.booked_s
            )
            if kwh > 0.0:
                first, first_kwh = index, kwh
    if first == NONE:
        return False
    vehicle = vehicles[first]
    vehicle.status = PLUGGED
    vehicle.offer_kwh = first_kwh
    vehicle.owes = True
    vehicle.free_s = min(request.window_end_s, vehicle.booked_s)
    stations[vehicle.target].plugs_in_use += 1
    request.offered_kwh += first_kwh
    request.plugged += 1
    return True


@kernel
def _settle(stations: Records, request: Record, vehicles: Records) -> None:
    """Debit the batteries in proportion to their offers. All other orders to the district lapse."""
    request.settled = True
    for vehicle in vehicles:
        if vehicle.target == NONE or stations[vehicle.target].district != request.district:
            continue
        if vehicle.status in (WAITING, PLUGGED):
            vehicle.was_on_time = True
            request.on_time += 1
            request.slack_s += request.deadline_s - vehicle.arrived_s
        else:
            vehicle.was_late = True
            request.late += 1
        if vehicle.status == PLUGGED:
            vehicle.gave_kwh = debit_kwh(vehicle.offer_kwh, request.energy_kwh, request.offered_kwh)
            vehicle.gave_from_s, vehicle.gave_until_s = request.deadline_s, vehicle.free_s
            vehicle.grid_kwh -= vehicle.gave_kwh
            vehicle.gave_at = vehicle.target
            vehicle.owes = False
        else:
            stand_down(vehicle)


@kernel
def count_requests(requests: Records, now_s: float, totals: Record) -> None:
    """Write the requests' totals so far into `totals`."""
    totals.requested_kwh = totals.delivered_kwh = 0.0
    totals.on_time = totals.late = totals.plugged = totals.missed = 0
    settled = 0
    for request in requests:
        if request.firm_s <= now_s:
            totals.requested_kwh += request.energy_kwh
            totals.delivered_kwh += min(request.offered_kwh, request.energy_kwh)
        totals.on_time += request.on_time
        totals.late += request.late
        totals.plugged += request.plugged
        totals.missed += request.settled and request.energy_kwh - request.offered_kwh > MISSED_KWH
        settled += request.settled
    totals.is_success = settled == len(requests) and totals.missed == 0
