"""When `learned-v2` asks its vehicles, and their options: the stations that they could serve."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Bools, Floats, Ints
from caev_gym.envs.features import FEATURES, features_of
from caev_gym.envs.observation import Observation
from caev_gym.envs.turns import Tallies, Turns
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE
from caev_gym.grid.settlement import MISSED_KWH
from caev_gym.jit import batch_item, for_fixed_types, kernel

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
    """Whether vehicles are asked at this step, which all worlds of the batch share."""
    due_s = obs["due_in_s"][0]
    return bool(
        ((due_s > 0) & (due_s <= NEAR_S)).any() or round(obs["time_s"].item(0) / step_s) % FAR_STEPS == 0
    )


def ask_in_turn(obs: Mapping[str, np.ndarray], step_s: float, choose: Callable[[Questions], Ints]) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations."""
    worlds, vehicles, stations = obs["target"].shape
    if not is_time_to_ask(obs, step_s):
        return np.full((worlds, vehicles), NO_ORDER)
    turns = Turns(obs, step_s)
    is_option = np.empty((worlds, vehicles, stations), np.bool_)
    _find_options(turns.obs, turns.tallies, is_option)
    has_options = np.asarray(is_option.any(axis=2))
    room = Questions(
        worlds=np.empty(worlds, np.int64),
        vehicles=np.empty(worlds, np.int64),
        features=np.empty((worlds * stations, FEATURES), np.float32),
        owners=np.empty(worlds * stations, np.int64),
        stations=np.empty(worlds * stations, np.int64),
    )
    while turns.ask(has_options):
        n, m = _describe_options(turns.obs, turns.tallies, turns.order, turns.turn, is_option, room)
        questions = Questions(
            room.worlds[:n], room.vehicles[:n], room.features[:m], room.owners[:m], room.stations[:m]
        )
        turns.answer(questions.worlds, choose(questions))
    return turns.orders()


@for_fixed_types
@kernel
def _find_options(batch: Observation, all_tallies: Tallies, out: Bools) -> None:
    """Mark the stations whose request lacks energy, for each vehicle that has some and could get there."""
    for world in range(len(out)):
        obs, tallies = batch_item(batch, world), batch_item(all_tallies, world)
        for vehicle, station in np.ndindex(out.shape[1:]):
            request = tallies.stations[station].request
            out[world, vehicle, station] = (
                request != NONE
                and tallies.requests[request].need_kwh > MISSED_KWH / 2
                and (obs.due_in_s[request] <= HORIZON_S or obs.firm_in_s[request] == 0)
                and tallies.vehicles[vehicle].is_free
                and tallies.reach[vehicle, request].offer_kwh > 0
                and obs.free_flow_eta_s[vehicle, station] <= obs.due_in_s[request]
                and obs.eta_kwh[vehicle, station] <= obs.mobility_kwh[vehicle]
            )


@for_fixed_types
@kernel
def _describe_options(
    batch: Observation, all_tallies: Tallies, order: Ints, turn: int, is_option: Bools, out: Questions
) -> tuple[int, int]:
    """Write the questions of this turn, and return N and M."""
    questions = options = 0
    for world, vehicle in enumerate(order[:, turn]):
        obs, tallies = batch_item(batch, world), batch_item(all_tallies, world)
        first = options
        for station in range(len(tallies.stations)):
            if is_option[world, vehicle, station]:
                for column, feature in enumerate(features_of(obs, tallies, vehicle, station)):
                    out.features[options, column] = feature
                out.owners[options], out.stations[options] = questions, station
                options += 1
        if options > first:
            out.worlds[questions], out.vehicles[questions] = world, vehicle
            questions += 1
    return questions, options
