"""A plan's mean score if each request is topped up once it is firm, and a local search for the best plan.

The recourse model is a quick one, in which a trip is only a time. A plan sends each vehicle to one station
or to none, before the requests are firm.
"""

from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats, Ints, Record, Records, record_type
from caev_gym.fleet.vehicles import NONE
from caev_gym.grid.settlement import MISSED_KWH, debit_kwh, offer_kwh
from caev_gym.jit import allocating_kernel, kernel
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
_ROUNDS = 3


class RecourseModel(NamedTuple):
    """The world in K futures, with vehicles by falling grid energy and requests by deadline."""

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
    """A plan's mean score over the futures. `fleet` is room for a copy of the vehicles."""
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
    """Send a vehicle, and return the cost. Of a second trip, only the extra energy counts."""
    paid_kwh = 0.0 if vehicle.station == NONE else model.trip_kwh[index, vehicle.station] / 2
    cost = model.weights.mobility * max(0.0, model.trip_kwh[index, station] - paid_kwh)
    call_out = model.weights.dispatched * (not vehicle.is_called_out)
    cost = 0.0 if station == vehicle.station else cost + call_out
    vehicle.station = station
    vehicle.left_s = left_s
    vehicle.is_called_out = True
    return cost


@kernel
def _arrival_s(trip_s: Floats, transfer_s: Floats, vehicle: Record, station: int, from_s: float) -> float:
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
    """Serve a request with the vehicles on their way, then those that cost no call-out, then the rest."""
    request = model.requests[index]
    need_kwh = model.need_kwh[future, index, -1]
    for station in model.serving[request.first : request.end]:
        model.stations[station].taken = 0
    start_s, end_s = request.deadline_s, request.window_end_s
    score = offered_kwh = 0.0
    for group in range(3):
        for number, vehicle in enumerate(fleet):
            if offered_kwh >= need_kwh:
                break
            if vehicle.free_s >= start_s or _group(model, vehicle, future, index) != group:
                continue
            station = _soonest_station(model, vehicle, model.trip_s[future, number], number, request)
            if station == NONE:
                continue
            power_kw = model.stations[station].power_kw
            kwh = offer_kwh(vehicle.grid_kwh, power_kw, start_s, end_s, vehicle.booked_s)
            if model.weights.delivered * kwh > model.weights.dispatched * (not vehicle.is_called_out):
                score -= _send(model, vehicle, number, station, -np.inf)
                vehicle.free_s = end_s
                vehicle.offer_kwh = kwh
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
    """A vehicle's group in `_serve`, or `NONE` if it heads for a later request that needs energy."""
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
    """The station with a free plug that the vehicle reaches soonest and in time, or `NONE`."""
    best, soonest_s = NONE, request.deadline_s
    from_s = model.step_s * np.ceil(max(vehicle.free_s, request.known_s) / model.step_s)
    for station in model.serving[request.first : request.end]:
        has_plug = model.stations[station].taken < model.stations[station].plugs
        if has_plug and model.trip_kwh[number, station] <= vehicle.mobility_kwh:
            time_s = _arrival_s(trip_s, model.transfer_s, vehicle, station, from_s)
            if time_s <= soonest_s:
                best, soonest_s = station, time_s
    return best


@allocating_kernel
def improve(model: RecourseModel, plan: Records, last_steps: Ints, least_gain: float, tries: int) -> None:
    """Change one vehicle's departure at a time, or give its station to another, in at most so many tries.

    `last_steps` (V, S) holds the last safe step for leaving, or `NONE` where a trip is ruled out. A change
    has to gain `least_gain`, since a smaller gain may be an accident of the sample.
    """
    fleet = model.vehicles.copy()
    best = mean_score(model, plan, fleet)
    for _ in range(_ROUNDS):
        before = best
        for vehicle, own in enumerate(last_steps):
            if plan[vehicle].station != NONE:
                best = _try(model, plan, fleet, vehicle, NONE, 0, best, least_gain)
            for station, last_step in enumerate(own):
                for step in range(last_step, -1, -max(1, last_step)):  # as late as is safe, and now
                    if tries > 0 and (plan[vehicle].station != station or plan[vehicle].step != step):
                        best = _try(model, plan, fleet, vehicle, station, step, best, least_gain)
                        tries -= 1
        for vehicle in range(len(plan)):
            for rival in range(len(plan)):
                station = plan[vehicle].station
                is_free = plan[rival].station == NONE
                if tries > 0 and station != NONE and is_free and last_steps[rival, station] != NONE:
                    plan[vehicle].station = NONE
                    last_step = last_steps[rival, station]
                    score = _try(model, plan, fleet, rival, station, last_step, best, least_gain)
                    plan[vehicle].station = station if score == best else NONE
                    best = score
                    tries -= 1
        if best == before:
            break


@kernel
def _try(
    model: RecourseModel,
    plan: Records,
    fleet: Records,
    vehicle: int,
    station: int,
    step: int,
    best: float,
    least_gain: float,
) -> float:
    """Keep this departure if it is better, and return the plan's score."""
    departure = plan[vehicle]
    old = departure.station, departure.step
    departure.station, departure.step = station, step
    score = mean_score(model, plan, fleet)
    if score > best + least_gain:
        return score
    departure.station, departure.step = old
    return best
