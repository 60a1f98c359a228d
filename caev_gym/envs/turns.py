"""Asking the vehicles for their stations in turn, fullest battery first, in many worlds at once.

The tallies are running sums of what the vehicles' orders claim, and of what the others could still bring.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Ints, Record, Records, record_type
from ..fleet.vehicles import NONE
from ..jit import batch_item, for_fixed_types, kernel
from .actions import orders_between
from .observation import (
    Observation,
    flagged,
    next_request,
    observed_offer_kwh,
    vehicle_takes_orders,
)

VEHICLE = record_type(
    target=np.int64,
    is_free=np.bool_,  # it takes orders
    is_asked=np.bool_,  # it has had its turn in this step
    grid_kwh=np.float64,  # not yet promised at a plug
)
STATION = record_type(
    request=np.int64,  # the next in its district
    plugs=np.float64,  # that are free for that request
    claims=np.float64,  # vehicles that head for it, each weighted by `in_time`
    asked_claims=np.float64,
    sound_claims=np.float64,  # those of vehicles that have the energy for the trip
    sound_kwh=np.float64,  # their offers, with the same weights
)
REQUEST = record_type(
    need_kwh=np.float64,  # the outlook, less what is secured
    quick_kwh=np.float64,  # these three are the offers that arrive in time if trips are quick, usual or slow
    usual_kwh=np.float64,
    slow_kwh=np.float64,
    asked_kwh=np.float64,  # the part of `usual_kwh` from vehicles that have had their turn
    idle_now_kwh=np.float64,  # what vehicles without an order could bring, if they leave now
    idle_next_kwh=np.float64,  # a step later
    idle_firm_kwh=np.float64,  # or when the request is firm
    called_out_kwh=np.float64,  # the part of `idle_now_kwh` from vehicles that were called out before
    diverted_now_kwh=np.float64,  # what vehicles that head elsewhere could bring
    diverted_firm_kwh=np.float64,
    unasked_now_kwh=np.float64,  # what all could bring that have not had their turn
    unasked_firm_kwh=np.float64,
)
REACH = record_type(  # of a vehicle to a request's nearest station
    eta_s=np.float64,
    offer_kwh=np.float64,
    now_kwh=np.float64,  # its offer times `in_time`, for the three times of leaving
    next_kwh=np.float64,
    firm_kwh=np.float64,
)


class Tallies(NamedTuple):
    vehicles: Records  # (V,)
    stations: Records  # (S,)
    requests: Records  # (Q,)
    reach: Records  # (V, Q)


def blank_tallies(batch: Observation) -> Tallies:
    worlds, vehicles, stations = batch.target.shape
    requests = batch.due_in_s.shape[1]
    return Tallies(
        np.zeros((worlds, vehicles), VEHICLE),
        np.zeros((worlds, stations), STATION),
        np.zeros((worlds, requests), REQUEST),
        np.zeros((worlds, vehicles, requests), REACH),
    )


@kernel
def clear_tallies(tallies: Tallies) -> None:
    """Make one world's tallies blank again."""
    _clear(tallies.vehicles)
    _clear(tallies.stations)
    _clear(tallies.requests)
    for row in tallies.reach:
        _clear(row)


@kernel
def _clear(records: Records) -> None:
    raw = records.view(np.uint8)
    for index in range(len(raw)):
        raw[index] = 0


@kernel
def sort_turns(obs: Observation, order: Ints) -> None:
    """Put an order of all vehicles into that of their turns. It is quick if little has changed."""
    for turn in range(1, len(order)):
        vehicle = order[turn]
        rank = -obs.grid_kwh[vehicle], vehicle
        place = turn
        while place > 0 and (-obs.grid_kwh[order[place - 1]], order[place - 1]) > rank:
            order[place] = order[place - 1]
            place -= 1
        order[place] = vehicle


class Turns:
    """One round of choices in B worlds, with tallies that follow each answer.

    Choice 0 is to have no station, and choice k is station k − 1. The caller says which vehicles are asked,
    and what they are told. The tallies leave out the vehicles whose turn it is. `obs` is a batch of unscaled
    observations of `Dispatch-v0`.
    """

    def __init__(self, obs: Mapping[str, np.ndarray], step_s: float) -> None:
        self.obs = Observation(*[np.ascontiguousarray(obs[key], np.float32) for key in Observation._fields])
        self.tallies = blank_tallies(self.obs)
        _fill_all_tallies(self.obs, self.tallies, float(step_s))
        self.order = (-self.obs.grid_kwh).argsort(kind="stable")  # as `sort_turns` would
        self.turn = -1
        self._present = self.tallies.vehicles["target"].copy()
        self._choices = np.zeros(len(self.order), np.int64)

    def ask(self, is_asked: Bools) -> bool:
        """Go on to the next turn at which any world's vehicle `is_asked` (B, V), and say if there is one.

        A vehicle that gave no answer at its turn has no station afterwards.
        """
        self.turn = _next_turn(self.obs, self.tallies, self.order, is_asked, self.turn, self._choices)
        return self.turn < len(self.order[0])

    def answer(self, worlds: Ints | int, choices: Ints | int) -> None:
        """Note the choices of the vehicles whose turn it is in these worlds."""
        self._choices[worlds] = choices

    def orders(self) -> Ints:
        """The `Dispatch-v0` actions (B, V), once `ask` has found no more turns."""
        return orders_between(self._present, self.tallies.vehicles["target"], self.obs.target.shape[2])


@for_fixed_types
@kernel
def _next_turn(
    batch: Observation, all_tallies: Tallies, order: Ints, is_asked: Bools, turn: int, choices: Ints
) -> int:
    """Pass the turn on in all worlds, until a vehicle in one of them is asked."""
    turns = order.shape[1]
    is_anyone_asked = False
    while turn < turns and not is_anyone_asked:
        for world in range(len(order)):
            obs, tallies = batch_item(batch, world), batch_item(all_tallies, world)
            pass_turn(obs, tallies, order[world], turn, choices[world] - 1)
            choices[world] = 0
            is_anyone_asked |= turn + 1 < turns and is_asked[world, order[world, turn + 1]]
        turn += 1
    return turn


@kernel
def pass_turn(obs: Observation, tallies: Tallies, order: Ints, turn: int, station: int) -> None:
    """Count this turn's vehicle in with its station, and its successor out. A round starts at turn −1."""
    if turn >= 0:
        vehicle = tallies.vehicles[order[turn]]
        vehicle.target = station
        vehicle.is_asked = True
        if vehicle.is_free:
            _tally(obs, tallies, order[turn], 1.0)
    if turn + 1 < len(order) and tallies.vehicles[order[turn + 1]].is_free:
        _tally(obs, tallies, order[turn + 1], -1.0)


@kernel
def in_time(trip_s: float, left_s: float) -> float:
    """A smooth step from 1 to 0 where a trip takes all the time that is left. It is no probability."""
    return 1.0 / (1.0 + (trip_s / max(left_s, 1e-3)) ** 16)


@kernel
def quick_and_slow_s(obs: Observation, vehicle: int, station: int) -> tuple[float, float]:
    """A trip's time if its waits halve, and if they double and it takes a tenth longer besides."""
    eta_s = obs.eta_s[vehicle, station]
    waits_s = max(0.0, eta_s - obs.free_flow_eta_s[vehicle, station])
    return eta_s - waits_s / 2, 1.1 * eta_s + waits_s


@for_fixed_types
@kernel
def _fill_all_tallies(batch: Observation, all_tallies: Tallies, step_s: float) -> None:
    for world in range(len(batch.time_s)):
        fill_tallies(batch_item(batch, world), batch_item(all_tallies, world), step_s)


@kernel
def fill_tallies(obs: Observation, tallies: Tallies, step_s: float) -> None:
    """Start a round in one world, whose tallies are blank."""
    for index, request in enumerate(tallies.requests):
        request.need_kwh = (obs.request_kwh[index] - obs.secured_kwh[index]) * (obs.due_in_s[index] > 0)
    for index, station in enumerate(tallies.stations):
        station.request = next_request(obs, index)
        station.plugs = obs.free_plugs[index]
    for index, vehicle in enumerate(tallies.vehicles):
        vehicle.is_free = vehicle_takes_orders(obs, index)
        vehicle.target = flagged(obs.target[index])
        vehicle.grid_kwh = obs.grid_kwh[index]
        if vehicle.target != NONE and not vehicle.is_free:
            _read_plugged(obs, tallies.stations[vehicle.target], vehicle, index)
        _find_reach(obs, tallies, index, step_s)
        _tally(obs, tallies, index, 1.0)


@kernel
def _read_plugged(obs: Observation, station: Record, vehicle: Record, index: int) -> None:
    """Count a plugged vehicle as leaving after an earlier window, or as serving the next request."""
    if station.request != NONE:
        if obs.free_in_s[index] <= obs.due_in_s[station.request] or obs.firm_in_s[station.request] > 0:
            station.plugs += 1
        else:
            vehicle.grid_kwh -= observed_offer_kwh(
                obs, vehicle.grid_kwh, index, vehicle.target, station.request
            )
    vehicle.target = NONE


@kernel
def _find_reach(obs: Observation, tallies: Tallies, vehicle: int, step_s: float) -> None:
    free_s = obs.free_in_s[vehicle]
    for request, reach in enumerate(tallies.reach[vehicle]):
        nearest = NONE
        due_s = obs.due_in_s[request]
        for station, eta_s in enumerate(obs.eta_s[vehicle]):
            if obs.serves[station, request] > 0 and (nearest == NONE or eta_s < reach.eta_s):
                nearest = station
                reach.eta_s = eta_s
        if due_s > free_s:
            grid_kwh = tallies.vehicles[vehicle].grid_kwh
            reach.offer_kwh = kwh = observed_offer_kwh(obs, grid_kwh, vehicle, nearest, request)
            reach.now_kwh = kwh * in_time(reach.eta_s, due_s - free_s)
            reach.next_kwh = kwh * in_time(reach.eta_s, due_s - max(free_s, step_s))
            reach.firm_kwh = kwh * in_time(reach.eta_s, due_s - max(free_s, obs.firm_in_s[request]))


@kernel
def _tally(obs: Observation, tallies: Tallies, index: int, sign: float) -> None:
    """Add a vehicle to the sums, with a sign of 1, or take it out, with −1."""
    vehicle = tallies.vehicles[index]
    served = NONE
    if vehicle.target != NONE and tallies.stations[vehicle.target].request != NONE:
        served = tallies.stations[vehicle.target].request
        _claim(obs, tallies, index, sign)
    for column, request in enumerate(tallies.requests):
        reach = tallies.reach[index, column]
        if vehicle.is_free and not vehicle.is_asked:
            request.unasked_now_kwh += sign * reach.now_kwh
            request.unasked_firm_kwh += sign * reach.firm_kwh
        if served == NONE:
            request.idle_now_kwh += sign * reach.now_kwh
            request.idle_next_kwh += sign * reach.next_kwh
            request.idle_firm_kwh += sign * reach.firm_kwh
            request.called_out_kwh += sign * reach.now_kwh * obs.called_out[index]
        elif served != column:
            request.diverted_now_kwh += sign * reach.now_kwh
            request.diverted_firm_kwh += sign * reach.firm_kwh


@kernel
def _claim(obs: Observation, tallies: Tallies, index: int, sign: float) -> None:
    vehicle = tallies.vehicles[index]
    station = tallies.stations[vehicle.target]
    request = tallies.requests[station.request]
    due_s = obs.due_in_s[station.request]
    kwh = sign * observed_offer_kwh(obs, vehicle.grid_kwh, index, vehicle.target, station.request)
    quick_s, slow_s = quick_and_slow_s(obs, index, vehicle.target)
    usual = in_time(obs.eta_s[index, vehicle.target], due_s)
    station.claims += sign * usual
    station.asked_claims += sign * usual * vehicle.is_asked
    claim, claimed_kwh = sound_claim(obs, tallies, index, vehicle.target)
    station.sound_claims += sign * claim
    station.sound_kwh += sign * claimed_kwh
    request.quick_kwh += kwh * in_time(quick_s, due_s)
    request.usual_kwh += kwh * usual
    request.slow_kwh += kwh * in_time(slow_s, due_s)
    request.asked_kwh += kwh * usual * vehicle.is_asked


@kernel
def sound_claim(obs: Observation, tallies: Tallies, vehicle: int, station: int) -> tuple[float, float]:
    """The share of a plug and the kWh that a trip claims. It needs an offer, and the energy to get there."""
    request = tallies.stations[station].request
    kwh = observed_offer_kwh(obs, tallies.vehicles[vehicle].grid_kwh, vehicle, station, request)
    is_sound = kwh > 0 and obs.eta_kwh[vehicle, station] <= obs.mobility_kwh[vehicle]
    claim = is_sound * in_time(obs.eta_s[vehicle, station], obs.due_in_s[request])
    return claim, claim * kwh
