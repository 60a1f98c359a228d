"""Corrections of the matching's chances, costs and needs, and their learned values."""

from dataclasses import dataclass

import numpy as np

from caev_gym.arrays import Bools, Floats, Ints, Records
from caev_gym.scenario.model import Scenario
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.typical_trip import typical_trip_s

from ..base import Observation
from .plan import Plan
from .problem import Problems, Slots, Trips
from .tuning import Tuning

_SUREST = 1e-6  # the least distance of a chance from 0 and 1
_LEAST_NEED_KWH = 0.01
_USUAL_DUE_TRIPS, _MOST_DUE_TRIPS = 0.8, 4.0


@dataclass(frozen=True)
class Corrections:
    """Twelve changes to what `assignment` believes. Each is the logarithm of a factor, unless it has a unit.

    A leg can wait if its vehicle need not leave until the request is firm. The corrections for such a leg are
    multiplied by its chance. None changes a trip's energy, on which the check of the battery rests.
    """

    odds: float = 0.0  # of arriving in time
    odds_sharpness: float = 0.0  # times their logarithm, so likely grows likelier and unlikely less so
    odds_if_can_wait: float = 0.0
    onward_odds: float = 0.0  # of a leg between two stations

    new_order_kwh: float = 0.0  # added to a leg's cost
    can_wait_kwh: float = 0.0
    call_out: float = 0.0
    call_out_if_can_wait: float = 0.0

    margin_spreads: float = 0.0  # standard deviations that are added to an outlook's energy
    spread: float = 0.0
    worth_until_due: float = 0.0  # of a request, for each typical trip until its deadline
    miss_penalty: float = 0.0


# `python -m tools.learn_matching --out DIR` finds these.
LEARNED = Corrections(
    odds=0.58,
    odds_sharpness=0.536,
    odds_if_can_wait=0.347,
    onward_odds=-1.186,
    new_order_kwh=0.291,
    can_wait_kwh=-0.558,
    call_out=-0.043,
    call_out_if_can_wait=-0.394,
    margin_spreads=0.181,
    spread=0.087,
    worth_until_due=-0.474,
    miss_penalty=-0.13,
)


class CorrectedProblems(Problems):
    """Builds the problems of `assignment`, and then corrects them."""

    def __init__(self, scenario: Scenario, tuning: Tuning, corrections: Corrections) -> None:
        super().__init__(scenario, tuning)
        self.corrections = corrections
        self._typical_s = typical_trip_s(compile_scenario(scenario))

    def build(self, obs: Observation, trips: Trips, requests: Ints) -> tuple[Plan, Slots]:
        plan, slots = super().build(obs, trips, requests)
        own, onward = np.split(plan.legs, [len(plan.vehicles)])
        self._correct_own_legs(own, is_new=obs["target"][:, slots.station] == 0)
        self._shift_log_odds(onward, self.corrections.onward_odds)
        self._correct_needs(plan.needs, obs["due_in_s"][requests].astype(float))
        return plan, slots

    def _correct_own_legs(self, legs: Records, is_new: Bools) -> None:
        by = self.corrections
        chance = legs["chance"]
        waiting = chance * (legs["call_out_share"] < 1)  # the chance if the leg can wait, or else 0
        log_odds = np.log(np.maximum(chance, _SUREST) / np.maximum(1 - chance, _SUREST))
        self._shift_log_odds(legs, by.odds + by.odds_sharpness * log_odds + by.odds_if_can_wait * waiting)
        legs["cost"] = np.maximum(legs["cost"] + (by.new_order_kwh * is_new + by.can_wait_kwh * waiting), 0)
        legs["call_out_share"] *= np.exp(by.call_out + by.call_out_if_can_wait * waiting)

    def _shift_log_odds(self, legs: Records, shift: Floats | float) -> None:
        """A leg that is ruled out stays so."""
        factor = np.exp(shift)
        legs["chance"] *= factor / (1 + legs["chance"] * (factor - 1))
        legs["log_chance"] = np.log(np.maximum(legs["chance"], self._tuning.least_chance))

    def _correct_needs(self, needs: Records, due_s: Floats) -> None:
        by = self.corrections
        least_kwh = np.minimum(needs["kwh"], _LEAST_NEED_KWH)
        needs["kwh"] = np.maximum(needs["kwh"] + needs["spread_kwh"] * by.margin_spreads, least_kwh)
        needs["spread_kwh"] *= np.exp(by.spread)
        due_trips = np.minimum(due_s / self._typical_s, _MOST_DUE_TRIPS)
        needs["weight"] *= np.exp(by.worth_until_due * (due_trips - _USUAL_DUE_TRIPS))
        needs["miss_penalty"] *= np.exp(by.miss_penalty)
