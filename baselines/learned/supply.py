"""How much energy could come to each request, and how much the fleet has for all of them."""

import math

from caev_gym.envs.observation import Observation
from caev_gym.jit import kernel

from .ledger import Ledger, on_time_chance, possible_offer_kwh

SOON_S = 36.0


@kernel
def count_supply(obs: Observation, ledger: Ledger) -> float:
    """Fill in the trips and the supplies. Returns the energy that the fleet can still deliver."""
    for index in range(len(ledger.requests)):
        _find_trips(obs, ledger, index)
    fleet_kwh = 0.0
    for vehicle, own in enumerate(ledger.vehicles):
        own.offers_kwh = 0.0
        for index, request in enumerate(ledger.requests):
            own.offers_kwh += min(ledger.trips[vehicle, index].kwh, request.need_kwh)
        fleet_kwh += min(own.grid_kwh, own.offers_kwh)
    for index in range(len(ledger.requests)):
        _add_up(obs, ledger, index)
    return fleet_kwh


@kernel
def perishing_kwh(ledger: Ledger, vehicle: int, request: int) -> float:
    """What a vehicle can deliver only if it serves this request, as when it is booked before the others."""
    own = ledger.vehicles[vehicle]
    here_kwh = min(ledger.trips[vehicle, request].kwh, ledger.requests[request].need_kwh)
    return float(min(own.grid_kwh, own.offers_kwh) - min(own.grid_kwh, own.offers_kwh - here_kwh))


@kernel
def _find_trips(obs: Observation, ledger: Ledger, request: int) -> None:
    for trip in ledger.trips[:, request]:
        trip.time_s, trip.kwh = math.inf, 0.0
    room_kwh = 0.0
    for index, station in enumerate(ledger.stations):
        if obs.serves[index, request] == 0 or obs.due_in_s[request] == 0:
            continue
        most_kwh = 0.0
        for vehicle, own in enumerate(ledger.vehicles):
            trip, kwh = ledger.trips[vehicle, request], possible_offer_kwh(obs, own, vehicle, index, request)
            most_kwh = max(most_kwh, kwh)
            if kwh > 0 and obs.eta_s[vehicle, index] < trip.time_s:
                trip.time_s, trip.kwh = obs.eta_s[vehicle, index], kwh
        room_kwh += most_kwh * (obs.free_plugs[index] + station.plugged * (obs.firm_in_s[request] > 0))
    ledger.requests[request].room_kwh = room_kwh


@kernel
def _add_up(obs: Observation, ledger: Ledger, index: int) -> None:
    request, due_s = ledger.requests[index], obs.due_in_s[index]
    request.idle_kwh, request.can_wait_kwh, request.until_firm_kwh = 0.0, 0.0, 0.0
    request.called_out_kwh, request.perishing_kwh, request.spare_kwh = 0.0, 0.0, 0.0
    for vehicle, own in enumerate(ledger.vehicles):
        trip, free_s = ledger.trips[vehicle, index], obs.free_in_s[vehicle]
        if trip.kwh == 0:
            continue
        likely_kwh = trip.kwh * on_time_chance(trip.time_s, due_s - free_s)
        if own.claim_kwh == 0:
            request.idle_kwh += likely_kwh
            request.can_wait_kwh += trip.kwh * on_time_chance(trip.time_s, due_s - max(free_s, SOON_S))
            request.until_firm_kwh += trip.kwh * on_time_chance(
                trip.time_s, due_s - max(free_s, obs.firm_in_s[index])
            )
            request.called_out_kwh += likely_kwh * obs.called_out[vehicle]
            request.perishing_kwh += perishing_kwh(ledger, vehicle, index)
        else:
            source = ledger.stations[own.target].request
            if source != index and ledger.requests[source].gap_kwh + own.claim_kwh <= 0:
                request.spare_kwh += likely_kwh
