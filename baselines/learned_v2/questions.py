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
from caev_gym.scenario.model import Scenario

HORIZON_S = 600.0  # a request that is due later is no option until it is firm
NEAR_S, FAR_STEPS = 240.0, 5  # while no deadline is this near, vehicles are asked once in so many steps

Batch = Mapping[str, np.ndarray]


class Questions(NamedTuple):
    """N vehicles, each in another world, with M options in all."""

    worlds: Ints  # (N,)
    vehicles: Ints  # (N,)
    features: Floats  # (M, features)
    owners: Ints  # (M,) ascending, from 0 to N − 1
    stations: Ints  # (M,)


class Questioner:
    """Asks the vehicles of one scenario, in batches of unscaled observations that are all at one step."""

    feature_count = FEATURES

    def __init__(self, scenario: Scenario) -> None:
        self.step_s = scenario.step_s

    def is_time_to_ask(self, obs: Batch) -> bool:
        return self._is_time(self._perceived(obs))

    def ask_in_turn(self, obs: Batch, choose: Callable[[Questions], Ints]) -> Ints:
        """The `Dispatch-v0` actions (B, V) that follow from the answers that `choose` gives."""
        worlds, vehicles, stations = obs["target"].shape
        obs = self._perceived(obs)
        if not self._is_time(obs):
            return np.full((worlds, vehicles), NO_ORDER)
        turns = Turns(obs, self.step_s)
        is_option = np.empty((worlds, vehicles, stations), np.bool_)
        _find_options(turns.obs, turns.tallies, is_option)
        has_options = np.asarray(is_option.any(axis=2))
        room = Questions(
            worlds=np.empty(worlds, np.int64),
            vehicles=np.empty(worlds, np.int64),
            features=np.empty((worlds * stations, self.feature_count), np.float32),
            owners=np.empty(worlds * stations, np.int64),
            stations=np.empty(worlds * stations, np.int64),
        )
        add_features = self._further_features(turns)
        while turns.ask(has_options):
            n, m = _describe_options(turns.obs, turns.tallies, turns.order, turns.turn, is_option, room)
            questions = Questions(
                room.worlds[:n], room.vehicles[:n], room.features[:m], room.owners[:m], room.stations[:m]
            )
            add_features(questions)
            turns.answer(questions.worlds, choose(questions))
        return turns.orders()

    def _perceived(self, obs: Batch) -> Batch:
        """The observations in the units of `step_s` and of the features."""
        return obs

    def _further_features(self, turns: Turns) -> Callable[[Questions], None]:
        """A function that fills in the columns after the first `FEATURES`, at each turn of this round."""
        return lambda questions: None

    def _is_time(self, obs: Batch) -> bool:
        due_s = obs["due_in_s"][0]
        is_near = ((due_s > 0) & (due_s <= NEAR_S)).any()
        return bool(is_near or round(obs["time_s"].item(0) / self.step_s) % FAR_STEPS == 0)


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
