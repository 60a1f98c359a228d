"""The record of an episode of K steps, which tables and figures are made from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Records
from ..scenario.model import Scenario
from ..simulation.moment import Moment


class Way(NamedTuple):
    """Where a vehicle means to drive at the start of a step, and how far along that it gets."""

    links: list[int]  # from the one that it is on, to its station
    behind_km: float  # of the first link, at the start
    to_target_km: float  # at the start; NaN without a target, or with no road to it
    touched: int  # how many of the links it drives on in this step

    @property
    def driven_links(self) -> list[int]:
        return self.links[: self.touched]


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    scenario: Scenario
    moments: list[Moment]  # (K + 1,) at the reset and after each step
    ordered: Records  # (K, V) the vehicles at each step's start, once they have its orders
    ways: list[dict[int, Way]]  # (K,) of the vehicles that are driving
    requests: Records  # (Q,) as they were settled
    planned: Bools  # (K, V) where the policy says that it planned

    @cached_property
    def time_s(self) -> Floats:
        """(K + 1,)"""
        return np.array([moment.time_s for moment in self.moments])

    @cached_property
    def vehicles(self) -> Records:
        """(K + 1, V)"""
        return np.stack([moment.vehicles for moment in self.moments])

    @cached_property
    def request_kwh(self) -> Floats:
        """The outlook until firm, (K + 1, Q)."""
        return np.stack([moment.request_kwh for moment in self.moments])

    @cached_property
    def secured_kwh(self) -> Floats:
        """(K + 1, Q)"""
        return np.stack([moment.secured_kwh for moment in self.moments])

    @cached_property
    def driven_km(self) -> Floats:
        """In each step, (K, V)."""
        return np.asarray(np.diff(self.vehicles["driven_km"], axis=0))

    @cached_property
    def speed_kmh(self) -> Floats:
        """The mean over each step, (K, V)."""
        return np.asarray(3600 * self.driven_km / np.diff(self.time_s)[:, None])

    @cached_property
    def distance_km(self) -> Floats:
        """To the target, at each step's start and end, (K, 2, V). It is NaN without a target."""
        start_km = np.where(self.ordered["target"] >= 0, 0.0, np.nan)
        for step, ways in enumerate(self.ways):
            start_km[step, list(ways)] = [way.to_target_km for way in ways.values()]
        end_km = np.maximum(0.0, start_km - self.driven_km)
        return np.stack([start_km, end_km], axis=1)

    @cached_property
    def rerouted(self) -> Bools:
        """Where a step's way is not what was left of the one before, (K, V)."""
        changed = np.zeros(self.ordered.shape, bool)
        for step in range(1, len(self.ways)):
            for vehicle, way in self.ways[step].items():
                before = self.ways[step - 1].get(vehicle)
                if before and not np.isnan(before.to_target_km + way.to_target_km):
                    is_on_link = int(self.ordered["link"][step, vehicle] >= 0)
                    changed[step, vehicle] = way.links != before.links[max(0, before.touched - is_on_link) :]
        return changed

    @property
    def sent(self) -> Bools:
        """Who was ever given a station, (V,)."""
        return np.asarray(self.moments[-1].vehicles["called_out"])

    def entered_links(self, step: int, vehicle: int) -> list[int]:
        """The links that a vehicle turned into during a step."""
        way = self.ways[step].get(vehicle)
        return way.driven_links[int(self.ordered["link"][step, vehicle] >= 0) :] if way else []
