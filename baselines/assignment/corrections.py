"""Learned corrections of the matching's tables. Each is a weighted sum of features, and 0 changes nothing."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from caev_gym.arrays import Floats, Ints, Records
from caev_gym.scenario.model import Scenario
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.typical_trip import typical_trip_s

from ..base import Observation
from .plan import Plan
from .problem import Problems, Slots, Trips
from .tuning import Tuning

Weights: TypeAlias = Mapping[str, Mapping[str, float]]  # for each corrected quantity, by feature
Features: TypeAlias = dict[str, Any]

_SUREST = 1e-6  # the least distance of a chance from 0 and 1
_LEAST_NEED_KWH = 0.01


class CorrectedProblems(Problems):
    """Builds the problems of `assignment`, and then corrects their trips, legs and needs.

    Features have no unit, and most are centred on a usual value, so that their weights are learned apart.
    """

    def __init__(self, scenario: Scenario, tuning: Tuning, weights: Weights) -> None:
        super().__init__(scenario, tuning)
        self.weights = weights
        self._typical_s = typical_trip_s(compile_scenario(scenario))

    def trips(self, obs: Observation) -> Trips:
        features = self._trip_features(obs, np.s_[:, :])
        time_s, kwh = super().trips(obs)
        return Trips(
            time_s * self._factor("trip_time", features), kwh * self._factor("trip_energy", features)
        )

    def lead_s(self, obs: Observation, trips: Trips, which: tuple[Any, Ints], request: Ints) -> Floats:
        earlier_s = self._typical_s * self._sum("lead", self._trip_features(obs, which))
        return super().lead_s(obs, trips, which, request) + earlier_s * (obs["firm_in_s"][request] > 0)

    def build(self, obs: Observation, trips: Trips, requests: Ints) -> tuple[Plan, Slots]:
        plan, slots = super().build(obs, trips, requests)
        own, onward = np.split(plan.legs, [len(plan.vehicles)])
        can_wait = own["chance"] * (own["call_out_share"] < 1)  # the chance, for legs that can be put off
        of_requests = self._request_features(obs, requests, plan, can_wait)
        features = self._leg_features(obs, plan, slots, can_wait, of_requests)

        self._correct_chances(own, "chance", features)
        self._correct_chances(onward, "onward_chance", {"one": 1.0})
        own["cost"] = np.maximum(own["cost"] + self._sum("cost", features), 0)
        own["call_out_share"] *= self._factor("call_out", features)

        needs = plan.needs
        margin_kwh = needs["spread_kwh"] * self._sum("margin", of_requests)
        needs["kwh"] = np.maximum(needs["kwh"] + margin_kwh, np.minimum(needs["kwh"], _LEAST_NEED_KWH))
        for field in ("spread_kwh", "weight", "miss_penalty"):
            needs[field] *= self._factor(field, of_requests)
        return plan, slots

    def _sum(self, quantity: str, features: Features) -> Floats:
        terms = self.weights.get(quantity, {}).items()
        return np.asarray(sum(np.float64(weight) * features[name] for name, weight in terms))

    def _factor(self, quantity: str, features: Features) -> Floats:
        return np.asarray(np.exp(self._sum(quantity, features)))

    def _correct_chances(self, legs: Records, quantity: str, features: Features) -> None:
        """Add to the log-odds of arriving in time. A leg that is ruled out stays so."""
        chance = legs["chance"]
        odds = np.maximum(chance, _SUREST) / np.maximum(1 - chance, _SUREST)
        factor = self._factor(quantity, features | {"log_odds": np.log(odds)})
        chance *= factor / (1 + chance * (factor - 1))
        legs["log_chance"] = np.log(np.maximum(chance, self._tuning.least_chance))

    def _trip_features(self, obs: Observation, which: Any) -> Features:
        time_s, free_flow_s = (
            np.clip(obs[key][which], 1e-6, 1e9, dtype=float) for key in ("eta_s", "free_flow_eta_s")
        )
        return {
            "one": 1.0,
            "length": np.minimum(time_s / self._typical_s, 2) - 0.6,
            "waiting": np.maximum(1 - free_flow_s / time_s, 0) - 0.35,  # the share of the trip's time
            "under_way": obs["target"][which] > 0,
        }

    def _request_features(self, obs: Observation, requests: Ints, plan: Plan, can_wait: Floats) -> Features:
        needs, grid_kwh = plan.needs, plan.vehicles["grid_kwh"]
        due_s, firm_s = (obs[key][requests].astype(float) for key in ("due_in_s", "firm_in_s"))
        is_open = firm_s > 0
        chance = needs["weight"] / self._discount(due_s)
        has_later = due_s.max() > due_s + obs["window_s"][requests]
        shortage = np.minimum((needs["kwh"] * chance).sum() / max(grid_kwh.sum(), 1.0), 2) - 0.5
        backup_kwh = (np.maximum.reduceat(can_wait, needs["first_slot"], axis=1) * grid_kwh[:, None]).sum(0)
        return {
            "one": 1.0,
            "open": is_open,
            "doubt": 1 - chance,
            "until_firm": np.minimum(firm_s / self._typical_s, 2) - 0.5 * is_open,
            "until_due": np.minimum(due_s / self._typical_s, 4) - 0.8,
            "has_later": has_later,
            "shortage": shortage,  # of the fleet's energy, for all requests together
            "backup": np.minimum(backup_kwh / np.maximum(needs["kwh"], 1), 2) - 0.5 * is_open,
        }

    def _leg_features(
        self, obs: Observation, plan: Plan, slots: Slots, can_wait: Floats, of_requests: Features
    ) -> Features:
        needs, vehicles = plan.needs, plan.vehicles
        own = plan.legs[: len(vehicles)]
        column = np.repeat(np.arange(len(needs)), needs["end_slot"] - needs["first_slot"])
        is_open, has_later, doubt = (of_requests[name][column] for name in ("open", "has_later", "doubt"))
        energy = vehicles["grid_kwh"][:, None] / max(vehicles["grid_kwh"].max(), 1.0)
        backs_up = np.maximum.reduceat(can_wait, needs["first_slot"], axis=1)
        others = slots.request[:, None] != slots.request
        onward_s = np.where(others, self._transfers.time_s[slots.station][:, slots.station], np.inf).min(1)
        of_trips = self._trip_features(obs, np.s_[:, slots.station])
        return of_trips | {
            "open": is_open,
            "doubt": doubt,
            "new_order": ~of_trips["under_way"],
            "can_wait": can_wait,
            "drain": np.minimum(own["kwh"] / np.maximum(vehicles["mobility_kwh"], 1e-6)[:, None], 1),
            "energy": energy - 0.6,
            "energy_if_open": energy * is_open,
            "energy_if_later": energy * has_later,
            "backs_up_others": np.minimum(backs_up.sum(axis=1, keepdims=True) - backs_up[:, column], 1),
            "contest": np.minimum(own["chance"].sum(axis=0) / np.maximum(plan.slots["plugs"], 1), 4) / 2 - 1,
            "remote": others.any(axis=1) * (np.minimum(onward_s / self._typical_s, 1) - 0.4),
        }
