"""How much energy could come to each request, and how much the fleet has for all of them."""

import math

from caev_gym.envs.observation import Observation
from caev_gym.jit import kernel

from .commitments import Commitments, possible_offer_kwh, soft_fit

SOON_S = 36.0


@kernel
def count_supply(obs: Observation, commitments: Commitments) -> float:
    """Fill in the trips and the supplies. Returns the energy that the fleet can still deliver."""
    for index in range(len(commitments.requests)):
        _find_trips(obs, commitments, index)
    fleet_kwh = 0.0
    for vehicle, own in enumerate(commitments.vehicles):
        own.offers_kwh = 0.0
        for index, request in enumerate(commitments.requests):
            own.offers_kwh += min(commitments.trips[vehicle, index].kwh, request.need_kwh)
        fleet_kwh += min(own.grid_kwh, own.offers_kwh)
    for index in range(len(commitments.requests)):
        _add_up(obs, commitments, index)
    return fleet_kwh


@kernel
def perishing_kwh(commitments: Commitments, vehicle: int, request: int) -> float:
    """What a vehicle can deliver only if it serves this request, as when it is booked before the others."""
    own = commitments.vehicles[vehicle]
    here_kwh = min(commitments.trips[vehicle, request].kwh, commitments.requests[request].need_kwh)
    return float(min(own.grid_kwh, own.offers_kwh) - min(own.grid_kwh, own.offers_kwh - here_kwh))


@kernel
def _find_trips(obs: Observation, commitments: Commitments, request: int) -> None:
    for trip in commitments.trips[:, request]:
        trip.time_s, trip.kwh = math.inf, 0.0
    room_kwh = 0.0
    for index, station in enumerate(commitments.stations):
        if obs.serves[index, request] == 0 or obs.due_in_s[request] == 0:
            continue
        most_kwh = 0.0
        for vehicle, own in enumerate(commitments.vehicles):
            trip = commitments.trips[vehicle, request]
            kwh = possible_offer_kwh(obs, own, vehicle, index, request)
            most_kwh = max(most_kwh, kwh)
            if kwh > 0 and obs.eta_s[vehicle, index] < trip.time_s:
                trip.time_s, trip.kwh = obs.eta_s[vehicle, index], kwh
        room_kwh += most_kwh * (obs.free_plugs[index] + station.plugged * (obs.firm_in_s[request] > 0))
    commitments.requests[request].room_kwh = room_kwh


@kernel
def _add_up(obs: Observation, commitments: Commitments, index: int) -> None:
    request, due_s = commitments.requests[index], obs.due_in_s[index]
    request.idle_kwh = request.can_wait_kwh = request.until_firm_kwh = 0.0
    request.called_out_kwh = request.perishing_kwh = request.spare_kwh = 0.0
    for vehicle, own in enumerate(commitments.vehicles):
        trip, free_s = commitments.trips[vehicle, index], obs.free_in_s[vehicle]
        if trip.kwh == 0:
            continue
        likely_kwh = trip.kwh * soft_fit(trip.time_s, due_s - free_s)
        if own.claim_kwh == 0:
            request.idle_kwh += likely_kwh
            request.can_wait_kwh += trip.kwh * soft_fit(trip.time_s, due_s - max(free_s, SOON_S))
            request.until_firm_kwh += trip.kwh * soft_fit(
                trip.time_s, due_s - max(free_s, obs.firm_in_s[index])
            )
            request.called_out_kwh += likely_kwh * obs.called_out[vehicle]
            request.perishing_kwh += perishing_kwh(commitments, vehicle, index)
        else:
            source = commitments.stations[own.target].request
            if source != index and commitments.requests[source].gap_kwh + own.claim_kwh <= 0:
                request.spare_kwh += likely_kwh
