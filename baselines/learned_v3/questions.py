"""What `learned-v3` is told: the features of `learned-v2` on the typical trip's clock, and a few more.

A change to a feature or to their order needs a new model format.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.envs.clock import TYPICAL_TRIP_S, on_typical_clock
from caev_gym.envs.features import FEATURES
from caev_gym.envs.observation import Observation, observed_offer_kwh, squash
from caev_gym.envs.turns import Tallies, Turns, in_time
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import batch_item, for_fixed_types, kernel
from caev_gym.scenario.model import Scenario
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.typical_trip import typical_trip_s

from ..assignment.outlook import OutlookErrors, outlook_errors
from ..base import least_trip_s
from ..learned_v2.questions import Batch, Questioner, Questions


class FurtherFeatures(NamedTuple):
    """What `learned-v2` could learn by heart in its one town, or did not need there."""

    step: float  # its length
    slack_next_step: float  # the time to spare if it leaves a step later, over the trip's
    energy_margin: float  # the mobility energy to spare, over the trip's
    chance: float  # that the request comes, given its outlook
    spread: float  # of the request, if it comes
    gap_if_it_comes: float  # its mean size then, less the claims that arrive in time
    gap_in_spreads: float
    gap_after_in_spreads: float  # with this vehicle too
    district_plugs_left: float
    offer_over_share: float  # its offer, less what each plug that is left would have to bring
    # The contest for this station's plugs
    dependence: float  # the station's share of the vehicle's chances of being in time anywhere
    plugs_left_by_all: float  # after the asked vehicles' claims and the others' dependences
    dependent_supply: float  # the offers of the vehicles that are still to be asked, times their dependences
    most_dependent_offer: float
    plugs_left_on_arrival: float  # after the claims that would arrive sooner
    gain_over_last: float  # its offer, less that of the last to arrive, if that one would lose its plug


class Round(NamedTuple):
    """What holds through one round of questions in B worlds."""

    step_s: float
    chance: Floats  # (B, Q)
    spread_kwh: Floats  # (B, Q)
    in_time: Floats  # (B, V, S), which is 0 where the vehicle is of no use
    dependence: Floats  # (B, V, S)


class TownQuestioner(Questioner):
    """Asks the vehicles of any scenario in terms that mean the same in every town."""

    feature_count = FEATURES + len(FurtherFeatures._fields)

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._trip_s = typical_trip_s(compile_scenario(scenario))
        self.step_s = scenario.step_s * TYPICAL_TRIP_S / self._trip_s

    @cached_property
    def _outlook_errors(self) -> OutlookErrors:
        return outlook_errors(self._scenario)

    def _perceived(self, obs: Batch) -> Batch:
        return on_typical_clock({**obs, "free_flow_eta_s": least_trip_s(obs)}, self._trip_s)

    def _further_features(self, turns: Turns) -> Callable[[Questions], None]:
        obs = turns.obs
        chance = np.ones(obs.request_kwh.shape)
        spread_kwh = np.zeros(obs.request_kwh.shape)
        time_s = round(obs.time_s.item(0) / self.step_s) * self._scenario.step_s
        for request in np.flatnonzero(obs.firm_in_s[0] > 0).tolist():
            expected = self._outlook_errors.at(request, time_s, obs.request_kwh[:, request])
            chance[:, request], spread_kwh[:, request] = expected
        round_ = Round(self.step_s, chance, spread_kwh, *np.empty((2, *obs.eta_s.shape)))
        _find_dependences(obs, turns.tallies, round_)
        return partial(_add_features, obs, turns.tallies, round_)


@for_fixed_types
@kernel
def _find_dependences(batch: Observation, all_tallies: Tallies, out: Round) -> None:
    for world, vehicle in np.ndindex(out.in_time.shape[:2]):
        obs, tallies = batch_item(batch, world), batch_item(all_tallies, world)
        chances = out.in_time[world, vehicle]
        total = 0.0
        for index, station in enumerate(tallies.stations):
            chances[index] = 0.0
            if (
                station.request != NONE
                and tallies.vehicles[vehicle].is_free
                and tallies.requests[station.request].need_kwh > 0
                and obs.eta_kwh[vehicle, index] <= obs.mobility_kwh[vehicle]
            ):
                chances[index] = in_time(obs.eta_s[vehicle, index], obs.due_in_s[station.request])
            total += chances[index]
        for index, chance in enumerate(chances):
            out.dependence[world, vehicle, index] = chance / max(1.0, total)


@for_fixed_types
@kernel
def _add_features(batch: Observation, all_tallies: Tallies, round_: Round, out: Questions) -> None:
    step_s, chance, spread_kwh = round_[:3]
    for row, station in enumerate(out.stations):
        world = out.worlds[out.owners[row]]
        vehicle = out.vehicles[out.owners[row]]
        obs, tallies = batch_item(batch, world), batch_item(all_tallies, world)
        index = tallies.stations[station].request
        request = tallies.requests[index]
        eta_s = obs.eta_s[vehicle, station]
        trip_kwh = obs.eta_kwh[vehicle, station]
        offer_kwh = observed_offer_kwh(obs, tallies.vehicles[vehicle].grid_kwh, vehicle, station, index)
        gap_kwh = request.need_kwh / chance[world, index] - request.usual_kwh
        doubt_kwh = spread_kwh[world, index] + 2
        plugs_left = 0.0
        for other in tallies.stations:
            if other.request == index:
                plugs_left += max(0.0, other.plugs - other.claims)

        dependents = dependent_kwh = most_dependent_kwh = sooner = last_kwh = 0.0
        last_s = eta_s
        for rival, state in enumerate(tallies.vehicles):
            rival_kwh = tallies.reach[rival, index].offer_kwh
            if rival != vehicle and not state.is_asked:
                dependence = round_.dependence[world, rival, station]
                dependents += dependence
                dependent_kwh += dependence * rival_kwh
                most_dependent_kwh = max(most_dependent_kwh, dependence * rival_kwh)
            if rival != vehicle and state.target == station:
                sooner += round_.in_time[world, rival, station] * (obs.eta_s[rival, station] <= eta_s)
                if obs.eta_s[rival, station] > last_s:
                    last_s = obs.eta_s[rival, station]
                    last_kwh = round_.in_time[world, rival, station] * rival_kwh
        here = tallies.stations[station]
        displaces = last_s > eta_s and here.claims + 0.5 > here.plugs

        features = FurtherFeatures(
            step=2 * squash(step_s, 18) - 1,
            slack_next_step=squash((obs.due_in_s[index] - step_s - eta_s) / (eta_s + 5.0), 0.3),
            energy_margin=2 * squash((obs.mobility_kwh[vehicle] - trip_kwh) / (trip_kwh + 1e-4), 0.15) - 1,
            chance=2 * chance[world, index] - 1,
            spread=2 * squash(spread_kwh[world, index], 15),
            gap_if_it_comes=squash(gap_kwh, 25),
            gap_in_spreads=2 * squash(gap_kwh / doubt_kwh, 2),
            gap_after_in_spreads=2 * squash((gap_kwh - offer_kwh) / doubt_kwh, 2),
            district_plugs_left=2 * squash(plugs_left, 4) - 1,
            offer_over_share=squash(offer_kwh - max(0.0, gap_kwh) / max(1.0, plugs_left), 4),
            dependence=2 * round_.dependence[world, vehicle, station] - 1,
            plugs_left_by_all=squash(here.plugs - here.asked_claims - dependents - 0.5, 2),
            dependent_supply=2 * squash(dependent_kwh, 20) - 1,
            most_dependent_offer=2 * squash(most_dependent_kwh, 6) - 1,
            plugs_left_on_arrival=squash(here.plugs - sooner - 0.5, 1),
            gain_over_last=displaces * squash(offer_kwh - last_kwh, 3),
        )
        for column, feature in enumerate(features):
            out.features[row, FEATURES + column] = feature
