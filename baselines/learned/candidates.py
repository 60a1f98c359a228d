"""Listing a few candidate stations for each vehicle, and turning its choice into an order.

Choice 0 is to have no station, and choice k is the vehicle's candidate k − 1, also called an option. Its
present station always comes first, so an order that changes nothing is never a separate choice.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Bools, Floats, Ints, Records
from caev_gym.envs.observation import Observation, argmin
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import batch_item, kernel

from .commitments import Commitments, count_supply, greedy_assignment, new_commitments, read_commitments
from .features import OPTION_FEATURES, REQUEST_FEATURES, describe_option, describe_request

OPTIONS = 4  # candidate stations for each vehicle
_PER_DISTRICT = 2
_LAST_S = 1e6  # added to a trip's time, to put it behind all others


class Candidates(NamedTuple):
    """The stations that the vehicles of B worlds may choose, and their features."""

    request_features: Ints  # (B, Q, REQUEST_FEATURES), all 0 once past the deadline
    option_features: Ints  # (B, V, OPTIONS, OPTION_FEATURES)
    request: Ints  # (B, V, OPTIONS), −1 where there is no option
    station: Ints
    turns: Ints  # (B, V) the vehicles, by falling offer
    commitments: Commitments


def list_candidates(obs: Mapping[str, np.ndarray]) -> Candidates:
    """The candidates for a batch of unscaled observations."""
    worlds, vehicles, stations = obs["target"].shape
    requests = obs["due_in_s"].shape[1]
    candidates = Candidates(
        np.zeros((worlds, requests, REQUEST_FEATURES), np.int8),
        np.zeros((worlds, vehicles, OPTIONS, OPTION_FEATURES), np.int8),
        np.full((worlds, vehicles, OPTIONS), NONE, np.int16),
        np.full((worlds, vehicles, OPTIONS), NONE, np.int16),
        np.empty((worlds, vehicles), np.int64),
        new_commitments(worlds, vehicles, stations, requests),
    )
    batch = Observation(*[np.ascontiguousarray(obs[key], np.float32) for key in Observation._fields])
    _fill(batch, candidates, np.empty(stations))
    return candidates


def orders_for(candidates: Candidates, choices: Ints) -> Ints:
    """The `Dispatch-v0` actions (B, V) for choices (B, V). It alters the commitments as it goes.

    Vehicles choose at once, so they can collide. Their orders go out in turn, and one is held back if those
    before it took the last plug, closed its request's gap, or took what its old request could spare.
    """
    orders = np.full(choices.shape, NO_ORDER)
    changes = np.zeros((len(choices), 2, candidates.request_features.shape[1]), np.bool_)
    _give_orders(candidates, choices, changes, orders)
    return orders


@kernel
def _give_orders(candidates: Candidates, choices: Ints, changes: Bools, orders: Ints) -> None:
    """Fill in `orders`. `changes` (B, 2, Q) notes the requests that vehicles have joined, and have left."""
    for world in range(len(choices)):
        commitments = batch_item(candidates.commitments, world)
        joined, left = changes[world, 0], changes[world, 1]
        for vehicle in candidates.turns[world]:
            own = commitments.vehicles[vehicle]
            choice = choices[world, vehicle]
            station = candidates.station[world, vehicle, choice - 1] if choice > 0 else NONE
            if station == own.target or (choice > 0 and station == NONE):
                continue
            old = NONE if own.target == NONE else commitments.stations[own.target].request
            new = NONE if station == NONE else commitments.stations[station].request
            if station != NONE and commitments.stations[station].plugs < 1:
                continue
            if new != old:
                source, destination = commitments.requests[old], commitments.requests[new]
                if new != NONE and joined[new] and -destination.gap_kwh >= destination.hedge_kwh:
                    continue
                if own.claim_kwh > 0 and left[old] and source.gap_kwh + own.claim_kwh > source.hedge_kwh:
                    continue
            if own.claim_kwh > 0:
                left[old] |= new != old
                commitments.stations[own.target].plugs += 1
                commitments.requests[old].gap_kwh += own.claim_kwh
            if station != NONE:
                joined[new] |= new != old
                commitments.stations[station].plugs -= 1
                commitments.requests[new].gap_kwh -= commitments.pairs[vehicle, station].kwh
            orders[world, vehicle] = 1 + (len(commitments.stations) if station == NONE else station)


@kernel
def _fill(batch: Observation, candidates: Candidates, ranks: Floats) -> None:
    for world in range(len(candidates.turns)):
        obs = batch_item(batch, world)
        commitments = batch_item(candidates.commitments, world)
        read_commitments(obs, commitments)
        _sort_by_offer(commitments.vehicles, candidates.turns[world])
        greedy_assignment(obs, commitments, candidates.turns[world])
        fleet_kwh = count_supply(obs, commitments)
        for request, due_s in enumerate(obs.due_in_s):
            if due_s > 0:
                out = candidates.request_features[world, request]
                describe_request(obs, commitments, request, fleet_kwh, out)
        for vehicle in range(len(commitments.vehicles)):
            listed = candidates.station[world, vehicle]
            for option in range(_shortlist(obs, commitments, vehicle, ranks, listed)):
                station = int(listed[option])
                candidates.request[world, vehicle, option] = commitments.stations[station].request
                out = candidates.option_features[world, vehicle, option]
                describe_option(obs, commitments, vehicle, station, out)


@kernel
def _shortlist(obs: Observation, commitments: Commitments, vehicle: int, ranks: Floats, listed: Ints) -> int:
    """List the present station, then the nearest with a plug in each district, then second choices."""
    for index, station in enumerate(commitments.stations):
        pair = commitments.pairs[vehicle, index]
        ranks[index] = obs.eta_s[vehicle, index] + _LAST_S / 2 * (pair.greedy_plugs < 1)
        if index == commitments.vehicles[vehicle].target:
            ranks[index] = -1.0
        elif pair.kwh == 0 or station.plugs < 1:
            ranks[index] = np.inf
    for count in range(OPTIONS):
        best = argmin(ranks)
        if ranks[best] >= _PER_DISTRICT * _LAST_S:
            return count
        listed[count] = best
        ranks[best] = np.inf
        for index, station in enumerate(commitments.stations):
            ranks[index] += _LAST_S * (station.request == commitments.stations[best].request)
    return OPTIONS


@kernel
def _sort_by_offer(vehicles: Records, turns: Ints) -> None:
    """Sort the vehicles into `turns` by insertion, since Numba takes seconds to compile `argsort`."""
    for vehicle, own in enumerate(vehicles):
        place = vehicle
        while place > 0 and vehicles[turns[place - 1]].best_kwh < own.best_kwh:
            turns[place] = turns[place - 1]
            place -= 1
        turns[place] = vehicle
