"""What the present orders already claim, and what the vehicles could still bring to each request."""

import math
from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Ints, Record, Records, record_type
from caev_gym.envs.observation import (
    Observation,
    next_request,
    observed_offer_kwh,
    vehicle_takes_orders,
)
from caev_gym.fleet.vehicles import NONE, PLUGGED
from caev_gym.jit import kernel

_LATEST = 1.3  # a trip is considered up to this many times the time left, since queues clear
# Vehicles may leave this long before the deadline, or earlier if their trip needs it.
_FIRM_LEAD_S, _OUTLOOK_LEAD_S, _SPARE_S = 600.0, 360.0, 60.0
_HEDGE = 2.0  # a request may turn out to exceed its first outlook by this many times

_VEHICLE = record_type(
    free=np.bool_,  # takes orders
    target=np.int64,
    grid_kwh=np.float64,  # not yet promised at a plug
    claim_kwh=np.float64,  # its offer at its target, if it should be there in time
    best_kwh=np.float64,  # its largest offer at any station
    offers_kwh=np.float64,  # summed over all requests
)
_STATION = record_type(
    request=np.int64,  # the next in its district
    plugged=np.float64,
    plugs=np.float64,  # that no vehicle has or is heading for
    greedy_plugs=np.float64,
    rivals=np.float64,  # vehicles whose first choice it is in the greedy assignment
)
_REQUEST = record_type(
    need_kwh=np.float64,  # the outlook, less what is secured
    gap_kwh=np.float64,  # the need, less the claims
    unknown=np.float64,  # falls from 1 to 0 until the request is firm
    hedge_kwh=np.float64,  # how far past the need the orders of one step may go
    risk_kwh=np.float64,  # the claims, each times its chance of being late
    greedy_gap_kwh=np.float64,
    greedy_vehicles=np.float64,
    room_kwh=np.float64,  # the most that its plugs could take
    idle_kwh=np.float64,  # offered by the vehicles with no claim; the next four are parts of it
    can_wait_kwh=np.float64,  # in time even if it leaves a little later
    until_firm_kwh=np.float64,  # in time even if it leaves when the request is firm
    called_out_kwh=np.float64,
    perishing_kwh=np.float64,  # of no use to any other request
    spare_kwh=np.float64,  # claimed for other requests, which could do without it
)
_TRIP = record_type(time_s=np.float64, kwh=np.float64)  # to the nearest station that serves a request
_PAIR = record_type(
    kwh=np.float64,  # the offer, or 0 if the trip is ruled out
    greedy_gap_kwh=np.float64,  # these two as the greedy assignment stood at the vehicle's turn
    greedy_plugs=np.float64,
    is_greedy_choice=np.bool_,
)
SOON_S = 36.0


class Commitments(NamedTuple):
    """The records of one world, or of many along a first axis. They start as zeros."""

    vehicles: Records  # (V,)
    stations: Records  # (S,)
    requests: Records  # (Q,)
    pairs: Records  # (V, S)
    trips: Records  # (V, Q)


def new_commitments(worlds: int, vehicles: int, stations: int, requests: int) -> Commitments:
    return Commitments(
        np.zeros((worlds, vehicles), _VEHICLE),
        np.zeros((worlds, stations), _STATION),
        np.zeros((worlds, requests), _REQUEST),
        np.zeros((worlds, vehicles, stations), _PAIR),
        np.zeros((worlds, vehicles, requests), _TRIP),
    )


@kernel
def soft_fit(needed: float, available: float) -> float:
    """A smooth step from 1 to 0 where a trip needs all the time or energy that is available.

    It only shapes the network's inputs. It is no probability, unlike `on_time_chance` in `assignment`.
    """
    return 1.0 / (1.0 + (needed / max(available, 1e-3)) ** 8)


@kernel
def _possible_offer_kwh(obs: Observation, own: Record, vehicle: int, station: int, request: int) -> float:
    """The vehicle's offer for a request at this station, or 0 if it cannot get there."""
    left_s = obs.due_in_s[request] - obs.free_in_s[vehicle]
    if (
        min(obs.free_flow_eta_s[vehicle, station], obs.eta_s[vehicle, station]) > left_s
        or obs.eta_s[vehicle, station] > _LATEST * left_s
        or obs.eta_kwh[vehicle, station] > obs.mobility_kwh[vehicle]
    ):
        return 0.0
    return observed_offer_kwh(obs, own.grid_kwh, vehicle, station, request)


@kernel
def read_commitments(obs: Observation, commitments: Commitments) -> None:
    for index, request in enumerate(commitments.requests):
        need_kwh = (obs.request_kwh[index] - obs.secured_kwh[index]) * (obs.due_in_s[index] > 0)
        request.need_kwh = request.gap_kwh = need_kwh
        request.unknown = math.sqrt(obs.firm_in_s[index] / (obs.firm_in_s[index] + obs.time_s[0] + 1e-6))
        request.hedge_kwh = _HEDGE * request.unknown * need_kwh
    for index, station in enumerate(commitments.stations):
        station.request = next_request(obs, index)
        station.plugs = obs.free_plugs[index]
    for vehicle in range(len(commitments.vehicles)):
        _read_vehicle(obs, commitments, vehicle)
    for vehicle, own in enumerate(commitments.vehicles):
        _price_trips(obs, commitments, vehicle)
        if own.target != NONE:
            _claim(obs, commitments, vehicle)


@kernel
def greedy_assignment(obs: Observation, commitments: Commitments, turns: Ints) -> None:
    """Let idle vehicles take turns in a dry run, each picking the nearest plug whose request is short.

    It gives no order. It tells each vehicle what would be left if those with more to offer went first.
    """
    for request in commitments.requests:
        request.greedy_gap_kwh = request.gap_kwh
    for station in commitments.stations:
        station.greedy_plugs = station.plugs
    for vehicle in turns:
        pairs = commitments.pairs[vehicle]
        eta_s = obs.eta_s[vehicle]
        nearest = pick = NONE
        for index, station in enumerate(commitments.stations):
            pair = pairs[index]
            request = commitments.requests[station.request]
            pair.greedy_gap_kwh = request.greedy_gap_kwh
            pair.greedy_plugs = station.greedy_plugs
            is_short = request.greedy_gap_kwh + request.hedge_kwh > 0
            if pair.kwh > 0 and is_short and eta_s[index] < obs.due_in_s[station.request]:
                if nearest == NONE or eta_s[index] < eta_s[nearest]:
                    nearest = index
                if station.greedy_plugs >= 1 and (pick == NONE or eta_s[index] < eta_s[pick]):
                    pick = index
        if commitments.vehicles[vehicle].target != NONE or nearest == NONE:
            continue
        commitments.stations[nearest].rivals += 1
        if pick != NONE:
            request = commitments.requests[commitments.stations[pick].request]
            pairs[pick].is_greedy_choice = True
            commitments.stations[pick].greedy_plugs -= 1
            request.greedy_gap_kwh -= pairs[pick].kwh
            request.greedy_vehicles += 1


@kernel
def _read_vehicle(obs: Observation, commitments: Commitments, vehicle: int) -> None:
    own = commitments.vehicles[vehicle]
    own.free = vehicle_takes_orders(obs, vehicle)
    own.target = NONE
    own.grid_kwh = obs.grid_kwh[vehicle]
    for index, station in enumerate(commitments.stations):
        if obs.target[vehicle, index] == 0 or station.request == NONE:
            continue
        if own.free:
            own.target = index
        elif obs.status[vehicle, PLUGGED] > 0:
            station.plugged += 1
            if obs.firm_in_s[station.request] > 0:
                station.plugs += 1  # an earlier window ends before the next request is firm
            else:
                own.grid_kwh -= observed_offer_kwh(obs, own.grid_kwh, vehicle, index, station.request)


@kernel
def _price_trips(obs: Observation, commitments: Commitments, vehicle: int) -> None:
    own = commitments.vehicles[vehicle]
    for index, station in enumerate(commitments.stations):
        pair = commitments.pairs[vehicle, index]
        if not own.free or station.request == NONE:
            continue
        lead_s = _OUTLOOK_LEAD_S if obs.firm_in_s[station.request] > 0 else _FIRM_LEAD_S
        near = obs.due_in_s[station.request] <= max(lead_s, _LATEST * obs.eta_s[vehicle, index] + _SPARE_S)
        if index == own.target or (near and commitments.requests[station.request].need_kwh > 0):
            pair.kwh = _possible_offer_kwh(obs, own, vehicle, index, station.request)
            own.best_kwh = max(own.best_kwh, pair.kwh)


@kernel
def _claim(obs: Observation, commitments: Commitments, vehicle: int) -> None:
    own = commitments.vehicles[vehicle]
    station = commitments.stations[own.target]
    kwh = commitments.pairs[vehicle, own.target].kwh
    chance = soft_fit(obs.eta_s[vehicle, own.target], obs.due_in_s[station.request])
    if kwh > 0 and chance >= 0.5 and station.plugs >= 1:
        own.claim_kwh = kwh
        station.plugs -= 1
        commitments.requests[station.request].gap_kwh -= kwh
        commitments.requests[station.request].risk_kwh += kwh * (1 - chance)


@kernel
def count_supply(obs: Observation, commitments: Commitments) -> float:
    """Fill in the trips and the supplies, and return the energy that the fleet can still deliver."""
    for index in range(len(commitments.requests)):
        _find_trips(obs, commitments, index)
    fleet_kwh = 0.0
    for vehicle, own in enumerate(commitments.vehicles):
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
        trip.time_s = math.inf
    for index, station in enumerate(commitments.stations):
        if obs.serves[index, request] == 0 or obs.due_in_s[request] == 0:
            continue
        most_kwh = 0.0
        for vehicle, own in enumerate(commitments.vehicles):
            trip = commitments.trips[vehicle, request]
            kwh = _possible_offer_kwh(obs, own, vehicle, index, request)
            most_kwh = max(most_kwh, kwh)
            if kwh > 0 and obs.eta_s[vehicle, index] < trip.time_s:
                trip.time_s = obs.eta_s[vehicle, index]
                trip.kwh = kwh
        plugs = obs.free_plugs[index] + station.plugged * (obs.firm_in_s[request] > 0)
        commitments.requests[request].room_kwh += most_kwh * plugs


@kernel
def _add_up(obs: Observation, commitments: Commitments, index: int) -> None:
    request = commitments.requests[index]
    due_s, firm_s = obs.due_in_s[index], obs.firm_in_s[index]
    for vehicle, own in enumerate(commitments.vehicles):
        trip = commitments.trips[vehicle, index]
        free_s = obs.free_in_s[vehicle]
        if trip.kwh == 0:
            continue
        likely_kwh = trip.kwh * soft_fit(trip.time_s, due_s - free_s)
        if own.claim_kwh == 0:
            request.idle_kwh += likely_kwh
            request.can_wait_kwh += trip.kwh * soft_fit(trip.time_s, due_s - max(free_s, SOON_S))
            request.until_firm_kwh += trip.kwh * soft_fit(trip.time_s, due_s - max(free_s, firm_s))
            request.called_out_kwh += likely_kwh * obs.called_out[vehicle]
            request.perishing_kwh += perishing_kwh(commitments, vehicle, index)
        else:
            source = commitments.stations[own.target].request
            if source != index and commitments.requests[source].gap_kwh + own.claim_kwh <= 0:
                request.spare_kwh += likely_kwh
