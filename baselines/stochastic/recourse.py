"""The score of a plan in one future, if each request is topped up as well as possible once it is firm.

This is a quick sketch of the world, with trips as plain times. A plan sends each vehicle to one station or
to none, before the requests are firm.
"""

from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats, Ints, Record, Records, record_type
from caev_gym.fleet.vehicles import NONE
from caev_gym.grid.settlement import MISSED_KWH, debit_kwh, offer_kwh
from caev_gym.jit import kernel
from caev_gym.simulation.world import Weights

DEPARTURE = record_type(station=np.int64, step=np.int64)  # from now
VEHICLE = record_type(
    grid_kwh=np.float64,
    mobility_kwh=np.float64,
    free_s=np.float64,  # all times count from now
    booked_s=np.float64,
    is_called_out=np.bool_,
    station=np.int64,  # these three change within a future
    left_s=np.float64,
    offer_kwh=np.float64,
)
STATION = record_type(request=np.int64, plugs=np.int64, power_kw=np.float64, taken=np.int64)
REQUEST = record_type(
    known_s=np.float64,  # from when vehicles are sent for its true size
    deadline_s=np.float64,
    window_end_s=np.float64,
    first=np.int64,  # its stations are `RecourseModel.serving[first:end]`
    end=np.int64,
)


class RecourseModel(NamedTuple):
    """Vehicles are in order of falling grid energy, and requests in order of deadline."""

    weights: Weights
    step_s: float
    call_off_share: float  # of its present outlook, below which a planned departure is called off
    vehicles: Records  # (V,)
    stations: Records  # (S,) `request` is the next in its district
    requests: Records  # (Q,)
    serving: Ints
    trip_kwh: Floats  # (V, S)
    transfer_s: Floats  # (S, S) from one station to another
    trip_s: Floats  # (K, V, S) in each future
    need_kwh: Floats  # (K, Q, steps left + 1) the outlook at each step, and at last the request


@kernel
def mean_score(model: RecourseModel, plan: Records, fleet: Records) -> float:
    """`fleet` is room for a copy of the vehicles."""
    total = 0.0
    for future in range(len(model.trip_s)):
        total += _depart(model, plan, fleet, future)
        for request in range(len(model.requests)):
            if model.need_kwh[future, request, -1] > MISSED_KWH:
                total += _serve(model, fleet, future, request)
    return total / len(model.trip_s)


@kernel
def _depart(model: RecourseModel, plan: Records, fleet: Records, future: int) -> float:
    score = 0.0
    for index, departure in enumerate(plan):
        fleet[index] = model.vehicles[index]
        if departure.station != NONE:
            outlook_kwh = model.need_kwh[future, model.stations[departure.station].request]
            if outlook_kwh[departure.step] >= model.call_off_share * outlook_kwh[0]:
                score -= _send(model, fleet[index], index, departure.station, departure.step * model.step_s)
    return score


@kernel
def _send(model: RecourseModel, vehicle: Record, index: int, station: int, left_s: float) -> float:
    """Returns the cost. Of a second trip, only the extra energy counts."""
    paid_kwh = 0.0 if vehicle.station == NONE else model.trip_kwh[index, vehicle.station] / 2
    cost = model.weights.mobility * max(0.0, model.trip_kwh[index, station] - paid_kwh)
    cost = (
        0.0 if station == vehicle.station else cost + model.weights.dispatched * (not vehicle.is_called_out)
    )
    vehicle.station, vehicle.left_s, vehicle.is_called_out = station, left_s, True
    return cost


@kernel
def arrival_s(trip_s: Floats, transfer_s: Floats, vehicle: Record, station: int, from_s: float) -> float:
    """When a vehicle reaches a station if it turns there at `from_s`. `trip_s` (S,) is from its start.

    On its way to another station, the time that is left moves evenly from its own trip to the transfer.
    """
    if vehicle.station == NONE:
        return float(from_s + trip_s[station])
    if vehicle.station == station:
        return float(vehicle.left_s + trip_s[station])
    driven = min(max(0.0, from_s - vehicle.left_s) / max(trip_s[vehicle.station], 1e-9), 1.0)
    return float(from_s + (1 - driven) * trip_s[station] + driven * transfer_s[vehicle.station, station])


@kernel
def _serve(model: RecourseModel, fleet: Records, future: int, index: int) -> float:
    """Those that are on their way go first, then others that cost no call-out, and then the rest."""
    request, need_kwh = model.requests[index], model.need_kwh[future, index, -1]
    for station in model.serving[request.first : request.end]:
        model.stations[station].taken = 0
    score = offered_kwh = 0.0
    for group in range(3):
        for number, vehicle in enumerate(fleet):
            if offered_kwh >= need_kwh:
                break
            if vehicle.free_s >= request.deadline_s or _group(model, vehicle, future, index) != group:
                continue
            station = _soonest_station(model, vehicle, model.trip_s[future, number], number, request)
            if station == NONE:
                continue
            power_kw = model.stations[station].power_kw
            kwh = offer_kwh(
                vehicle.grid_kwh, power_kw, request.deadline_s, request.window_end_s, vehicle.booked_s
            )
            if model.weights.delivered * kwh > model.weights.dispatched * (not vehicle.is_called_out):
                score -= _send(model, vehicle, number, station, -np.inf)
                vehicle.free_s, vehicle.offer_kwh = request.window_end_s, kwh
                model.stations[station].taken += 1
                offered_kwh += kwh
    for vehicle in fleet:
        if vehicle.offer_kwh > 0:
            vehicle.grid_kwh -= debit_kwh(vehicle.offer_kwh, need_kwh, offered_kwh)
            vehicle.offer_kwh = 0.0
    score += model.weights.delivered * min(offered_kwh, need_kwh)
    return float(score - model.weights.missed * (need_kwh - offered_kwh > MISSED_KWH))


@kernel
def _group(model: RecourseModel, vehicle: Record, future: int, request: int) -> int:
    """A vehicle that heads for a request which is still to be served, and needs energy, is in no group."""
    if vehicle.station != NONE:
        heads_for = model.stations[vehicle.station].request
        if heads_for == request:
            return 0
        if vehicle.left_s >= 0 and heads_for > request and model.need_kwh[future, heads_for, -1] > MISSED_KWH:
            return NONE
    return 1 if vehicle.is_called_out else 2


@kernel
def _soonest_station(
    model: RecourseModel, vehicle: Record, trip_s: Floats, number: int, request: Record
) -> int:
    """Of those with a free plug that it reaches in time, or `NONE`."""
    best, soonest_s = NONE, request.deadline_s
    from_s = model.step_s * np.ceil(max(vehicle.free_s, request.known_s) / model.step_s)
    for station in model.serving[request.first : request.end]:
        has_plug = model.stations[station].taken < model.stations[station].plugs
        if has_plug and model.trip_kwh[number, station] <= vehicle.mobility_kwh:
            time_s = arrival_s(trip_s, model.transfer_s, vehicle, station, from_s)
            if time_s <= soonest_s:
                best, soonest_s = station, time_s
    return best
