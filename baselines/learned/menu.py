"""From observations to a short menu for each vehicle, and from the choices back to orders.

Choice 0 is to have no station. Choice k is the menu's option k − 1. A vehicle's present station is always
its first option, so an order that changes nothing is never a separate choice.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats, Ints, Records
from caev_gym.envs.batch import observation_at
from caev_gym.envs.observation import Observation
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import allocating_kernel, kernel

from .features import OPTION_FEATURES, REQUEST_FEATURES, describe_option, describe_request
from .ledger import PAIR, REQUEST, STATION, TRIP, VEHICLE, Ledger, draft, open_ledger
from .supply import count_supply

OPTIONS = 4  # on a menu
PER_DISTRICT = 2
_LAST_S = 1e6  # added to a trip's time, to put it behind all others


class Menus(NamedTuple):
    """For B worlds."""

    request_features: Ints  # (B, Q, REQUEST_FEATURES), all 0 once past the deadline
    option_features: Ints  # (B, V, OPTIONS, OPTION_FEATURES)
    request: Ints  # (B, V, OPTIONS), −1 where there is no option
    station: Ints
    turns: Ints  # (B, V) the vehicles, by falling offer
    ledgers: Ledger


def read_menus(obs: Mapping[str, np.ndarray]) -> Menus:
    """The menus for a batch of unscaled observations."""
    (worlds, vehicles, stations), requests = obs["target"].shape, obs["due_in_s"].shape[1]
    menus = Menus(
        np.zeros((worlds, requests, REQUEST_FEATURES), np.int8),
        np.zeros((worlds, vehicles, OPTIONS, OPTION_FEATURES), np.int8),
        np.full((worlds, vehicles, OPTIONS), NONE, np.int16),
        np.full((worlds, vehicles, OPTIONS), NONE, np.int16),
        np.empty((worlds, vehicles), np.int64),
        Ledger(
            np.empty((worlds, vehicles), VEHICLE),
            np.empty((worlds, stations), STATION),
            np.empty((worlds, requests), REQUEST),
            np.empty((worlds, vehicles, stations), PAIR),
            np.empty((worlds, vehicles, requests), TRIP),
        ),
    )
    _fill(Observation(*[np.ascontiguousarray(obs[key], np.float32) for key in Observation._fields]), menus)
    return menus


@allocating_kernel
def orders_for(menus: Menus, choices: Ints) -> Ints:
    """The `Dispatch-v0` actions (B, V) for choices (B, V). It uses the menus up.

    Vehicles choose at once, so they can collide. Their orders go out in turn, and one is held back if those
    before it took the last plug, closed its request's gap, or took what its old request could spare.
    """
    orders = np.full(choices.shape, NO_ORDER)
    for world in range(len(choices)):
        ledger = _ledger_at(menus.ledgers, world)
        joined, left = np.zeros(len(ledger.requests), np.bool_), np.zeros(len(ledger.requests), np.bool_)
        for vehicle in menus.turns[world]:
            own, choice = ledger.vehicles[vehicle], choices[world, vehicle]
            station = menus.station[world, vehicle, choice - 1] if choice > 0 else NONE
            if station == own.target or (choice > 0 and station == NONE):
                continue
            old = NONE if own.target == NONE else ledger.stations[own.target].request
            new = NONE if station == NONE else ledger.stations[station].request
            if station != NONE and ledger.stations[station].plugs < 1:
                continue
            if new != old:
                if (
                    new != NONE
                    and joined[new]
                    and -ledger.requests[new].gap_kwh >= ledger.requests[new].hedge_kwh
                ):
                    continue
                source = ledger.requests[old]
                if own.claim_kwh > 0 and left[old] and source.gap_kwh + own.claim_kwh > source.hedge_kwh:
                    continue
            if own.claim_kwh > 0:
                left[old] |= new != old
                ledger.stations[own.target].plugs += 1
                ledger.requests[old].gap_kwh += own.claim_kwh
            if station != NONE:
                joined[new] |= new != old
                ledger.stations[station].plugs -= 1
                ledger.requests[new].gap_kwh -= ledger.pairs[vehicle, station].kwh
            orders[world, vehicle] = 1 + (len(ledger.stations) if station == NONE else station)
    return orders


@allocating_kernel
def _fill(batch: Observation, menus: Menus) -> None:
    vehicles, stations = batch.target.shape[1:]
    ranks = np.empty(stations)
    for world in range(len(menus.turns)):
        obs, ledger = observation_at(batch, world), _ledger_at(menus.ledgers, world)
        open_ledger(obs, ledger)
        _sort_by_offer(ledger.vehicles, menus.turns[world])
        draft(obs, ledger, menus.turns[world])
        fleet_kwh = count_supply(obs, ledger)
        for request, due_s in enumerate(obs.due_in_s):
            if due_s > 0:
                describe_request(obs, ledger, request, fleet_kwh, menus.request_features[world, request])
        for vehicle in range(vehicles):
            listed = menus.station[world, vehicle]
            for option in range(_shortlist(obs, ledger, vehicle, ranks, listed)):
                station, out = int(listed[option]), menus.option_features[world, vehicle, option]
                menus.request[world, vehicle, option] = ledger.stations[station].request
                describe_option(obs, ledger, vehicle, station, out)


@kernel
def _shortlist(obs: Observation, ledger: Ledger, vehicle: int, ranks: Floats, listed: Ints) -> int:
    """List the present station, then the nearest with a plug in each district, then second choices."""
    for index, station in enumerate(ledger.stations):
        pair = ledger.pairs[vehicle, index]
        ranks[index] = obs.eta_s[vehicle, index] + _LAST_S / 2 * (pair.draft_plugs < 1)
        if index == ledger.vehicles[vehicle].target:
            ranks[index] = -1.0
        elif pair.kwh == 0 or station.plugs < 1:
            ranks[index] = np.inf
    for count in range(OPTIONS):
        best = 0
        for index, rank in enumerate(ranks):
            best = index if rank < ranks[best] else best
        if ranks[best] >= PER_DISTRICT * _LAST_S:
            return count
        listed[count], ranks[best] = best, np.inf
        for index, station in enumerate(ledger.stations):
            ranks[index] += _LAST_S * (station.request == ledger.stations[best].request)
    return OPTIONS


@kernel
def _sort_by_offer(vehicles: Records, turns: Ints) -> None:
    """An insertion sort, since Numba takes seconds to compile `argsort`."""
    for vehicle, own in enumerate(vehicles):
        place = vehicle
        while place > 0 and vehicles[turns[place - 1]].best_kwh < own.best_kwh:
            turns[place] = turns[place - 1]
            place -= 1
        turns[place] = vehicle


@allocating_kernel
def _ledger_at(batch: Ledger, i: int) -> Ledger:
    return Ledger(batch.vehicles[i], batch.stations[i], batch.requests[i], batch.pairs[i], batch.trips[i])
