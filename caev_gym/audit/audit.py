"""Solving an episode's true loads with the fleet and without it, and what differs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Records
from ..feeder.flows import Flows, batches
from ..grid.calendar import Calendar, audited_s, calendar_of
from ..grid.relief import Relief
from ..grid.settlement import MISSED_KWH
from ..scenario.feeder import FeederTable
from ..scenario.model import Scenario
from ..simulation.compiled_scenario import kept_compilation
from ..tables.clock import HOUR_S
from .fleet_power import PowerMeter, power_kw

_PAIRED = ("violation_min", "peak_loading", "lowest_voltage_pu", "losses_kwh")
FIGURES = (
    *("excess_kwh", "excess_removed_kwh", "excess_added_kwh", "unneeded_kwh", "unneeded_requests"),
    *(name + side for name in _PAIRED for side in ("", "_without")),
    *("new_violation_min", "unsolved_min"),
)


class Course(NamedTuple):
    """The grid in each of T spans, with the fleet or without it."""

    flows: Flows
    needs_kw: Floats  # (T, districts) 0 where there is none

    @property
    def peak_loading(self) -> Floats:
        return np.where(self.flows.is_solved, self.flows.loading.max(axis=1, initial=0), np.nan)

    @property
    def lowest_voltage_pu(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.flows.voltage_pu, axis=1))

    def violations(self, limits: FeederTable) -> Bools:
        """(T, B + 2 N) which branches are overloaded, and which nodes' voltages are too low and too high."""
        loading, voltage_pu = self.flows.loading, self.flows.voltage_pu
        return np.hstack(
            [
                loading > limits.max_loading,
                voltage_pu < limits.min_voltage_pu,
                voltage_pu > limits.max_voltage_pu,
            ]
        )


@dataclass(frozen=True, eq=False)
class Audit:
    scenario: Scenario
    start_s: int  # of the episode, on the loads' clock
    edges_s: Floats  # (T + 1,) within each span, the loads and the fleet's power are constant
    fleet_kw: Floats  # (T, districts) drawn
    with_fleet: Course
    without: Course
    requests: Records

    @cached_property
    def is_solved(self) -> Bools:
        """A span counts only if both its flows converge."""
        return self.with_fleet.flows.is_solved & self.without.flows.is_solved

    @cached_property
    def figures(self) -> dict[str, float]:
        limits, solved = self.scenario.feeder, self.is_solved
        assert limits is not None
        hours = np.diff(self.edges_s) / HOUR_S * solved
        relief_kw = np.nan_to_num(self.without.needs_kw - self.with_fleet.needs_kw)
        needed_kw = np.nan_to_num(self.without.needs_kw)
        in_reach_h = hours  # on a working day, the fleet can help at any time
        if not self.scenario.day:
            in_reach_h = hours * self._between(
                self.requests["deadline_s"].min(), self.scenario.last_window_end_s
            )
        is_new = self.with_fleet.violations(limits) & ~self.without.violations(limits)
        found = {
            "excess_kwh": in_reach_h @ needed_kw.sum(axis=1),
            "excess_removed_kwh": in_reach_h @ relief_kw.clip(0).sum(axis=1),
            "excess_added_kwh": hours @ (-relief_kw).clip(0).sum(axis=1),
            "unneeded_kwh": hours @ (-self.fleet_kw - needed_kw).clip(0).sum(axis=1),
            "unneeded_requests": sum(map(self._was_unneeded, self.requests)),
            "new_violation_min": 60 * hours @ is_new.any(axis=1),
            "unsolved_min": np.diff(self.edges_s) @ ~solved / 60,
        }
        for side, course in [("", self.with_fleet), ("_without", self.without)]:
            found[f"violation_min{side}"] = 60 * hours @ course.violations(limits).any(axis=1)
            found[f"peak_loading{side}"] = np.fmax.reduce(course.peak_loading[solved], initial=np.nan)
            found[f"lowest_voltage_pu{side}"] = np.fmin.reduce(
                course.lowest_voltage_pu[solved], initial=np.nan
            )
            found[f"losses_kwh{side}"] = hours[solved] @ course.flows.losses_kw[solved].sum(axis=1)
        return {name: float(found[name]) for name in FIGURES}

    def plain_figures(self) -> dict[str, float | None]:
        """For JSON, which has no NaN."""
        return {name: None if np.isnan(value) else value for name, value in self.figures.items()}

    def _between(self, from_s: float, until_s: float) -> Bools:
        middles_s = (self.edges_s[:-1] + self.edges_s[1:]) / 2
        return np.asarray((from_s < middles_s) & (middles_s < until_s))

    def _was_unneeded(self, request: Any) -> bool:
        """It asked for energy, and its feeder would have kept its limits all through the window."""
        needs_kw = self.without.needs_kw[
            self._between(request["deadline_s"], request["window_end_s"]), request["district"]
        ]
        return bool(request["energy_kwh"] > MISSED_KWH and (needs_kw == 0).all())


class Auditor:
    """Call `read` after the reset and after each step, and `audit` at the end, with the episode's world."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._meter = scenario, PowerMeter(scenario)
        self._relief, self._calendar = kept_compilation(_prepare, scenario)
        self.read = self._meter.read

    def audit(self, world: Any) -> Audit:
        scenario, feeder, requests = self._scenario, self._scenario.loaded_feeder, world.requests.copy()
        assert feeder is not None
        relief, end_s = self._relief, audited_s(scenario)
        start_s, spells = self._calendar.start_of(int(world.metrics["episode_seed"][0])), self._meter.spells()
        edges = [np.arange(0, end_s, feeder.interval_s), [end_s], spells["from_s"], spells["until_s"]]
        edges_s = np.unique(np.concatenate([*edges, requests["deadline_s"], requests["window_end_s"]]))
        stations_kw = power_kw(spells, edges_s, len(scenario.stations))
        samples = ((start_s - feeder.start_s + edges_s[:-1]) // feeder.interval_s).astype(int)

        def course(samples: Any, stations_kw: Floats) -> Course:
            parts = [
                feeder.flows(feeder.factors[samples[rows]], stations_kw[rows])
                for rows in batches(feeder.circuit, len(samples))
            ]
            flows = Flows(*map(np.concatenate, zip(*parts, strict=True)))
            return Course(flows, relief.needs_kw(flows).clip(0))

        distinct, spans = np.unique(samples, return_inverse=True)
        flows, needs_kw = course(distinct, np.zeros((len(distinct), len(scenario.stations))))
        without = Course(Flows._make(array[spans] for array in flows), needs_kw[spans])
        return Audit(
            scenario,
            start_s,
            edges_s,
            stations_kw @ relief.members.T,
            course(samples, stations_kw),
            without,
            requests,
        )


def require_audit(scenario: Scenario) -> None:
    """Refuse a scenario whose feeder could not be audited, before any episode is played."""
    if scenario.feeder:
        kept_compilation(_prepare, scenario)


def _prepare(scenario: Scenario) -> tuple[Relief, Calendar]:
    return Relief(scenario), calendar_of(scenario)
