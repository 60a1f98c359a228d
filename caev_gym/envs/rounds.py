"""A round of `Sequential-v0`: who is asked, and what each vehicle is told."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from gymnasium.spaces import Box, Space

from ..arrays import Floats, Ints
from ..fleet.vehicles import NONE, PLUGGED
from ..grid.settlement import MISSED_KWH, offers_kwh
from .observation import squash
from .turns import Turns

Obs = Mapping[str, np.ndarray]  # of `Dispatch-v0`

VEHICLE_FACTS = ("grid_energy", "called_out", "vehicles_to_ask", "energy_to_ask")
STATION_FACTS = (
    *("is_target", "offer", "trip_time", "slack", "spare_energy"),
    *("firm_in", "due_in", "unclaimed_plugs", "unclaimed_energy"),
)
_squash = cast(Any, squash).py_func  # which takes arrays too


def observation_space(stations: int) -> Space[Any]:
    return Box(-1, 1, (len(VEHICLE_FACTS) + stations * len(STATION_FACTS),), np.float32)


def is_true_observation(values: Floats) -> bool:
    """Whether these could be an observation that no wrapper has changed."""
    flags = np.append(values[1], values[len(VEHICLE_FACTS) :: len(STATION_FACTS)])
    return bool((np.abs(values) <= 1).all() and np.isin(flags, (0, 1)).all())


class Round:
    """Asks the vehicles that have a station, or could reach one that needs them, fullest battery first."""

    def __init__(self, obs: Obs, step_s: float) -> None:
        self._obs = obs
        self._turns = turns = Turns({key: value[None] for key, value in obs.items()}, step_s)
        vehicles = turns.tallies.vehicles[0]
        self._takes_orders = vehicles["is_free"]

        # Each station is described by the next request in its district.
        request = turns.tallies.stations["request"][0]
        is_open = request != NONE
        request = request * is_open
        due_s, firm_s = is_open * obs["due_in_s"][request], is_open * obs["firm_in_s"][request]
        self._same_district = obs["serves"][:, request] * is_open
        self._need_kwh = is_open * (obs["request_kwh"] - obs["secured_kwh"])[request]
        is_leaving = (obs["status"][:, PLUGGED] > 0)[:, None] & (obs["free_in_s"][:, None] <= due_s)
        self._plugs = (obs["free_plugs"] + (is_leaving * obs["target"]).sum(axis=0)).astype(float)
        self._in_time = self._takes_orders[:, None] & (obs["eta_s"] <= due_s)
        self._offer_kwh = is_open * offers_kwh(
            obs["grid_kwh"][:, None],
            obs["power_kw"],
            due_s,
            due_s + obs["window_s"][request],
            obs["booked_in_s"][:, None],
        )
        fixed = [
            obs["target"],
            _squash(self._offer_kwh, 15),
            _squash(obs["eta_s"], 120),
            _squash(due_s - obs["eta_s"], 30),
            _squash(obs["mobility_kwh"][:, None] - obs["eta_kwh"], 0.02),
            _squash(firm_s, 120),
            _squash(due_s, 300),
        ]
        self._facts = np.empty((*obs["target"].shape, len(STATION_FACTS)), np.float32)
        for column, values in enumerate(fixed):
            self._facts[..., column] = values

        is_wanted = (self._offer_kwh > 0) & (self._need_kwh > MISSED_KWH)
        could_serve = is_wanted & (obs["free_flow_eta_s"] <= due_s)
        self._is_asked = (self._takes_orders & (could_serve.any(axis=1) | (vehicles["target"] != NONE)))[None]
        self.is_empty = not self._is_asked.any()
        # An episode has to start and end on an observation, so an empty round still shows a vehicle.
        self._is_asked[0, turns.order[0, 0]] |= self.is_empty
        self._stations = np.arange(len(request))
        self._ask_next()

    @property
    def can_obey(self) -> bool:
        return bool(self._takes_orders[self.vehicle])

    def calls_out(self, choice: int) -> bool:
        """Whether this choice gives the vehicle its first station of the episode."""
        return choice > 0 and self.can_obey and not self._obs["called_out"][self.vehicle]

    def observe(self) -> Floats:
        """What the vehicle is told. Another claims a plug if it should arrive in time and one is left."""
        obs = self._obs
        vehicle = self.vehicle
        later = self._turns.order[0, self._turns.turn + 1 :]
        waiting = later[self._is_asked[0][later]]
        heading = (self._stations == self._turns.tallies.vehicles["target"].T) & self._in_time
        heading[vehicle] = False
        counts = heading.sum(axis=0, dtype=float)  # mixed types would be slower
        with_plug = np.minimum(1.0, self._plugs / np.maximum(counts, 1.0))
        claimed_kwh = (with_plug * (heading * self._offer_kwh).sum(axis=0)) @ self._same_district
        own = [
            _squash(obs["grid_kwh"][vehicle], 15),
            obs["called_out"][vehicle],
            _squash(len(waiting), 10),
            _squash(obs["grid_kwh"][waiting].sum(), 100),
        ]
        stations = self._facts[vehicle]
        stations[:, -2] = _squash(self._plugs - counts, 1.0)
        stations[:, -1] = _squash(self._need_kwh - claimed_kwh, 15.0)
        return np.concatenate([own, stations.ravel()], dtype=np.float32)

    def answer(self, choice: int) -> Ints | None:
        """Note the vehicle's choice. After the last one, this returns the round's `Dispatch-v0` orders."""
        self._turns.answer(0, choice)
        return None if self._ask_next() else self._turns.orders()[0]

    def _ask_next(self) -> bool:
        if is_anyone_left := self._turns.ask(self._is_asked):
            self.vehicle: int = self._turns.order.item(self._turns.turn)
        return is_anyone_left
