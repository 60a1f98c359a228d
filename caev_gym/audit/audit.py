"""Solving an episode's true loads with the fleet and without it, and what differs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Records
from ..feeder.circuit import Flows
from ..grid.calendar import Calendar, calendar_of
from ..grid.sensitivity import FeederSensitivity
from ..grid.settlement import MISSED_KWH
from ..scenario.feeder import FeederTable
from ..scenario.model import Scenario
from ..simulation.compiled_scenario import kept_compilation
from ..units import HOUR_S, MINUTE_S
from .power import POWER_INTERVAL, FleetPower, fleet_power
from .verdict import Verdict, verdict_of

_PAIRED = ("violation_min", "peak_loading", "lowest_voltage_pu", "losses_kwh")
FIGURES = (
    *("excess_kwh", "excess_removed_kwh", "excess_added_kwh", "unneeded_kwh", "unneeded_requests"),
    *(name + side for name in _PAIRED for side in ("", "_without")),
    *("new_violation_min", "unsolved_min"),
    *("net_removed_kwh", "export_added_kwh", "export_violation_min", "recharge_min", "unrecharged_kwh"),
)


class GridTrajectory(NamedTuple):
    """The grid in each of T spans, with the fleet or without it."""

    flows: Flows
    signed_needs_kw: Floats  # (T, districts) a negative value is spare capacity

    @property
    def needs_kw(self) -> Floats:
        return self.signed_needs_kw.clip(0)

    @property
    def peak_loading(self) -> Floats:
        return np.where(self.flows.is_solved, self.flows.loading.max(axis=1, initial=0), np.nan)

    @property
    def lowest_voltage_pu(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.flows.voltage_pu, axis=1))

    def violations(self, limits: FeederTable) -> Bools:
        """Which branches are overloaded, and which voltages are too low and too high: (T, B + 2 N)."""
        voltage_pu = self.flows.voltage_pu
        is_low, is_high = voltage_pu < limits.min_voltage_pu, voltage_pu > limits.max_voltage_pu
        return np.hstack([self.flows.loading > limits.max_loading, is_low, is_high])


class Change(NamedTuple):
    """What some power at the stations does to the grid, in each of T spans."""

    relief_kw: Floats  # (T, districts) a negative value is excess that it adds
    is_new_violation: Bools

    @property
    def added_kw(self) -> Floats:
        return np.asarray((-self.relief_kw).clip(0).sum(axis=1))


def _change(without: GridTrajectory, grid: GridTrajectory, drawn_kw: Floats, limits: FeederTable) -> Change:
    is_collapsed = without.flows.is_solved & ~grid.flows.is_solved
    # Where there is no flow to tell, each kW that a district draws adds one to its need.
    estimate_kw = (without.signed_needs_kw + drawn_kw).clip(0)
    left_kw = np.where(is_collapsed[:, None], estimate_kw, grid.needs_kw)
    is_new = (grid.violations(limits) & ~without.violations(limits)).any(axis=1) | is_collapsed
    return Change(np.nan_to_num(without.needs_kw - left_kw), is_new)


@dataclass(frozen=True, eq=False)
class Audit:
    """An episode's feeder, solved with the fleet and without it, and the figures that follow."""

    scenario: Scenario
    start_s: int  # of the episode, on the loads' clock
    edges_s: Floats  # (T + 1,) within each span, the loads and the fleet's power are constant
    fleet_kw: Floats  # (T, districts) drawn
    with_fleet: GridTrajectory
    without: GridTrajectory
    change: Change  # by the fleet
    by_charging: Change  # by what it draws alone, in the spans in which it does harm
    requests: Records
    power: FleetPower

    @cached_property
    def is_solved(self) -> Bools:
        """The spans in which both flows converge."""
        return self.with_fleet.flows.is_solved & self.without.flows.is_solved

    @cached_property
    def is_collapsed(self) -> Bools:
        """The spans whose flow fails only with the fleet. Each is a new violation."""
        return self.without.flows.is_solved & ~self.with_fleet.flows.is_solved

    @cached_property
    def figures(self) -> dict[str, float]:
        limits = self.scenario.feeder
        assert limits is not None
        solved = self.is_solved
        hours = np.diff(self.edges_s) / HOUR_S * self.without.flows.is_solved
        minutes = 60 * hours
        in_reach_h = hours * self._between(*self.power.reach_s)
        needed_kw = np.nan_to_num(self.without.needs_kw)
        change = self.change
        before, after = self.without.violations(limits), self.with_fleet.violations(limits)
        found = {
            "excess_kwh": in_reach_h @ needed_kw.sum(axis=1),
            "excess_removed_kwh": (in_reach_h * solved) @ change.relief_kw.clip(0).sum(axis=1),
            "excess_added_kwh": hours @ change.added_kw,
            "unneeded_kwh": hours @ (-self.fleet_kw - needed_kw).clip(0).sum(axis=1),
            "unneeded_requests": sum(map(self._was_unneeded, self.requests)),
            "violation_min": minutes @ (after.any(axis=1) | self.is_collapsed),
            "violation_min_without": minutes @ before.any(axis=1),
            "new_violation_min": minutes @ change.is_new_violation,
            "unsolved_min": np.diff(self.edges_s) @ ~solved / MINUTE_S,
            "export_added_kwh": hours @ (change.added_kw - self.by_charging.added_kw).clip(0),
            "export_violation_min": minutes @ (change.is_new_violation & ~self.by_charging.is_new_violation),
            "recharge_min": self.power.recharge_s / MINUTE_S,
            "unrecharged_kwh": self.power.unrecharged_kwh,
        }
        found["net_removed_kwh"] = found["excess_removed_kwh"] - found["excess_added_kwh"]
        for side, grid in [("", self.with_fleet), ("_without", self.without)]:
            found[f"peak_loading{side}"] = np.fmax.reduce(grid.peak_loading[solved], initial=np.nan)
            found[f"lowest_voltage_pu{side}"] = np.fmin.reduce(grid.lowest_voltage_pu[solved], initial=np.nan)
            found[f"losses_kwh{side}"] = hours[solved] @ grid.flows.losses_kw[solved].sum(axis=1)
        return {name: float(found[name]) for name in FIGURES}

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.figures, self.power.is_played, self.scenario.limits_charging)

    def plain_figures(self) -> dict[str, float | None]:
        """The figures with None for NaN, which JSON lacks."""
        return {name: None if np.isnan(value) else value for name, value in self.figures.items()}

    def _between(self, from_s: float, until_s: float) -> Bools:
        middles_s = (self.edges_s[:-1] + self.edges_s[1:]) / 2
        return np.asarray((from_s < middles_s) & (middles_s < until_s))

    def _was_unneeded(self, request: Any) -> bool:
        """Whether a request asked for energy, though its feeder would have kept its limits without any."""
        window = self._between(request["deadline_s"], request["window_end_s"])
        needs_kw = self.without.needs_kw[window, request["district"]]
        return bool(request["energy_kwh"] > MISSED_KWH and (needs_kw == 0).all())


class Auditor:
    """Audits one episode. Call `read` after the reset and after each step, and `audit` at the end."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.loaded_feeder
        self._scenario = scenario
        self._feeder = scenario.loaded_feeder
        self._sensitivity, self._calendar = kept_compilation(_prepare, scenario)
        self._fed_in: list[tuple[int, float, float, float]] = []
        self._gave_from_s = np.full(scenario.fleet.size, -np.inf)

    def read(self, world: Any) -> None:
        """Note what the vehicles have begun to feed in."""
        vehicles = world.vehicles
        for vehicle in vehicles[(vehicles["gave_kwh"] > 0) & (vehicles["gave_from_s"] > self._gave_from_s)]:
            span_s = vehicle["gave_from_s"], vehicle["gave_until_s"]
            self._fed_in.append((vehicle["gave_at"], *span_s, -vehicle["gave_kwh"]))
        self._gave_from_s = np.where(vehicles["gave_kwh"] > 0, vehicles["gave_from_s"], -np.inf)

    def audit(self, world: Any) -> Audit:
        requests = world.requests.copy()
        fed_in = np.array(self._fed_in, POWER_INTERVAL)
        start_s = self._calendar.start_of(int(world.metrics["episode_seed"][0]))
        power = fleet_power(self._scenario, world, start_s, fed_in)
        edges = [np.arange(0, power.end_s, self._feeder.interval_s), [power.end_s]]
        edges += [power.intervals["from_s"], power.intervals["until_s"]]
        edges_s = np.unique(np.concatenate([*edges, requests["deadline_s"], requests["window_end_s"]]))
        stations_kw = power.stations_kw(edges_s, len(self._scenario.stations))
        samples = self._feeder.samples_at(start_s + edges_s[:-1])
        limits = self._scenario.feeder
        assert limits
        members = self._sensitivity.members.T
        fleet_kw = stations_kw @ members
        with_fleet = self._solve(samples, stations_kw)
        without = self._solve(samples, np.zeros_like(stations_kw))
        change = by_charging = _change(without, with_fleet, fleet_kw, limits)
        is_harmed = (change.is_new_violation | (change.added_kw > 0))[:, None]
        if (is_harmed & (stations_kw < 0)).any():  # a third flow tells the two causes apart
            drawn_kw = stations_kw.clip(0) * is_harmed
            by_charging = _change(without, self._solve(samples, drawn_kw), drawn_kw @ members, limits)
        return Audit(
            scenario=self._scenario,
            start_s=start_s,
            edges_s=edges_s,
            fleet_kw=fleet_kw,
            with_fleet=with_fleet,
            without=without,
            change=change,
            by_charging=by_charging,
            requests=requests,
            power=power,
        )

    def _solve(self, samples: Ints, stations_kw: Floats) -> GridTrajectory:
        """Solve the grid in each span. A run of spans with the same loads and powers is solved once."""
        is_first = np.append(True, (np.diff(samples) != 0) | np.diff(stations_kw, axis=0).any(axis=1))
        parts = self._feeder.flows(self._feeder.factors[samples[is_first]], stations_kw[is_first])
        runs = is_first.cumsum() - 1
        flows = Flows._make(np.concatenate(arrays)[runs] for arrays in zip(*parts, strict=True))
        return GridTrajectory(flows, self._sensitivity.needs_kw(flows))


def require_audit(scenario: Scenario) -> None:
    """Refuse a scenario whose feeder could not be audited, before any episode is played."""
    if scenario.feeder:
        kept_compilation(_prepare, scenario)


def _prepare(scenario: Scenario) -> tuple[FeederSensitivity, Calendar]:
    return FeederSensitivity(scenario), calendar_of(scenario)
