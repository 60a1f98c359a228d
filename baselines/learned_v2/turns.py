"""Asking the vehicles for their orders in turn, fullest battery first, in many worlds at once.

A vehicle's choice 0 is to have no station, and its choice k is station k − 1. An option is a station that it
could serve.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats, Ints
from caev_gym.envs.actions import orders_between
from caev_gym.envs.observation import Observation
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE
from caev_gym.grid.settlement import MISSED_KWH
from caev_gym.jit import batch_item, for_fixed_types, kernel

from .features import FEATURES, describe
from .tallies import REACH, REQUEST, STATION, VEHICLE, Tallies, count, start_tallies

HORIZON_S = 600.0  # a request that is due later is no option until it is firm
NEAR_S, FAR_STEPS = 240.0, 5  # while no deadline is this near, vehicles are asked once in so many steps


class Questions(NamedTuple):
    """N vehicles, each in another world, with M options in all."""

    worlds: Ints  # (N,)
    vehicles: Ints  # (N,)
    features: Floats  # (M, FEATURES)
    owners: Ints  # (M,) ascending, from 0 to N − 1
    stations: Ints  # (M,)


def is_time_to_ask(obs: Mapping[str, np.ndarray], step_s: float) -> bool:
    """For a batch whose worlds are all at the same step."""
    due_s = obs["due_in_s"][0]
    return bool(
        ((due_s > 0) & (due_s <= NEAR_S)).any() or round(obs["time_s"].item(0) / step_s) % FAR_STEPS == 0
    )


def ask_in_turn(obs: Mapping[str, np.ndarray], step_s: float, choose: Callable[[Questions], Ints]) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations."""
    (worlds, vehicles, stations), requests = obs["target"].shape, obs["due_in_s"].shape[1]
    if not is_time_to_ask(obs, step_s):
        return np.full((worlds, vehicles), NO_ORDER)
    batch = Observation(*[np.ascontiguousarray(obs[key], np.float32) for key in Observation._fields])
    tallies = Tallies(
        np.zeros((worlds, vehicles), VEHICLE),
        np.zeros((worlds, stations), STATION),
        np.zeros((worlds, requests), REQUEST),
        np.zeros((worlds, vehicles, requests), REACH),
    )
    _start(batch, tallies, float(step_s))
    present = tallies.vehicles["target"].copy()
    room = Questions(
        worlds=np.empty(worlds, np.int64),
        vehicles=np.empty(worlds, np.int64),
        features=np.empty((worlds * stations, FEATURES), np.float32),
        owners=np.empty(worlds * stations, np.int64),
        stations=np.empty(worlds * stations, np.int64),
    )
    for asked in np.argsort(-batch.grid_kwh, axis=1, kind="stable").T.copy():
        (n, m), choices = _ask(batch, tallies, asked, room), np.zeros(worlds, np.int64)
        if n:
            questions = Questions._make(each[:size] for each, size in zip(room, (n, n, m, m, m), strict=True))
            choices[questions.worlds] = choose(questions)
        _answer(batch, tallies, asked, choices)
    return orders_between(present, tallies.vehicles["target"], stations)


@for_fixed_types
@kernel
def _start(batch: Observation, tallies: Tallies, step_s: float) -> None:
    for world in range(len(batch.time_s)):
        start_tallies(batch_item(batch, world), batch_item(tallies, world), step_s)


@for_fixed_types
@kernel
def _ask(batch: Observation, all_tallies: Tallies, asked: Ints, out: Questions) -> tuple[int, int]:
    """Take each world's vehicle out of its tallies, and describe its options. Returns N and M."""
    questions = options = 0
    for world, vehicle in enumerate(asked):
        if not all_tallies.vehicles[world, vehicle].is_free:
            continue
        obs, tallies, first = batch_item(batch, world), batch_item(all_tallies, world), options
        count(obs, tallies, vehicle, -1.0)
        for station in range(len(tallies.stations)):
            if _is_option(obs, tallies, vehicle, station):
                describe(obs, tallies, vehicle, station, out.features[options])
                out.owners[options], out.stations[options] = questions, station
                options += 1
        if options > first:
            out.worlds[questions], out.vehicles[questions] = world, vehicle
            questions += 1
    return questions, options


@for_fixed_types
@kernel
def _answer(batch: Observation, all_tallies: Tallies, asked: Ints, choices: Ints) -> None:
    for world, index in enumerate(asked):
        vehicle = all_tallies.vehicles[world, index]
        if vehicle.is_free:
            vehicle.target, vehicle.is_asked = choices[world] - 1, True
            count(batch_item(batch, world), batch_item(all_tallies, world), index, 1.0)


@kernel
def _is_option(obs: Observation, tallies: Tallies, vehicle: int, station: int) -> bool:
    """The request lacks energy, and the vehicle has something to offer and could get there."""
    request = tallies.stations[station].request
    if request == NONE or tallies.requests[request].need_kwh <= MISSED_KWH / 2:
        return False
    return bool(
        (obs.due_in_s[request] <= HORIZON_S or obs.firm_in_s[request] == 0)
        and tallies.reach[vehicle, request].offer_kwh > 0
        and obs.free_flow_eta_s[vehicle, station] <= obs.due_in_s[request]
        and obs.eta_kwh[vehicle, station] <= obs.mobility_kwh[vehicle]
    )
