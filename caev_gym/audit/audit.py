"""Solving an episode's true loads with the fleet and without it, and what differs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Records, record_type
from ..feeder.circuit import Flows
from ..grid.calendar import Calendar, calendar_of
from ..grid.sensitivity import FeederSensitivity
from ..grid.settlement import MISSED_KWH
from ..scenario.feeder import FeederTable
from ..scenario.model import Kind, Scenario
from ..simulation.compiled_scenario import kept_compilation
from ..units import HOUR_S, MINUTE_S

_PAIRED = ("violation_min", "peak_loading", "lowest_voltage_pu", "losses_kwh")
FIGURES = (
    *("excess_kwh", "excess_removed_kwh", "excess_added_kwh", "unneeded_kwh", "unneeded_requests"),
    *(name + side for name in _PAIRED for side in ("", "_without")),
    *("new_violation_min", "unsolved_min"),
)

# Energy that a station draws evenly. Feeding in counts as a negative draw.
POWER_INTERVAL = record_type(station=np.int64, from_s=np.float64, until_s=np.float64, kwh=np.float64)


class FleetPower(NamedTuple):
    """All that a fleet drew and fed in, and the times over which that is judged."""

    intervals: Records
    end_s: float  # how long the grid feels the episode
    reach_s: tuple[float, float]  # from when until when the fleet could have helped

    def stations_kw(self, edges_s: Floats, stations: int) -> Floats:
        """Each station's power, (spans, S), between edges that include both ends of every interval."""
        each = self.intervals
        kw = HOUR_S * each["kwh"] / (each["until_s"] - each["from_s"])
        steps_kw = np.zeros((len(edges_s), stations))
        np.add.at(steps_kw, (np.searchsorted(edges_s, each["from_s"]), each["station"]), kw)
        np.add.at(steps_kw, (np.searchsorted(edges_s, each["until_s"]), each["station"]), -kw)
        return np.asarray(steps_kw.cumsum(axis=0)[:-1].round(6))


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


@dataclass(frozen=True, eq=False)
class Audit:
    scenario: Scenario
    start_s: int  # of the episode, on the loads' clock
    edges_s: Floats  # (T + 1,) within each span, the loads and the fleet's power are constant
    fleet_kw: Floats  # (T, districts) drawn
    with_fleet: GridTrajectory
    without: GridTrajectory
    requests: Records
    reach_s: tuple[float, float]  # from when until when the fleet could have helped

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
        in_reach_h = hours * self._between(*self.reach_s)
        needed_kw = np.nan_to_num(self.without.needs_kw)
        # Where there is no flow to tell, each kW that a district draws adds one to its need.
        estimate_kw = (self.without.signed_needs_kw + self.fleet_kw).clip(0)
        left_kw = np.where(self.is_collapsed[:, None], estimate_kw, self.with_fleet.needs_kw)
        relief_kw = np.nan_to_num(self.without.needs_kw - left_kw)
        before, after = self.without.violations(limits), self.with_fleet.violations(limits)
        found = {
            "excess_kwh": in_reach_h @ needed_kw.sum(axis=1),
            "excess_removed_kwh": (in_reach_h * solved) @ relief_kw.clip(0).sum(axis=1),
            "excess_added_kwh": hours @ (-relief_kw).clip(0).sum(axis=1),
            "unneeded_kwh": hours @ (-self.fleet_kw - needed_kw).clip(0).sum(axis=1),
            "unneeded_requests": sum(map(self._was_unneeded, self.requests)),
            "violation_min": 60 * hours @ (after.any(axis=1) | self.is_collapsed),
            "violation_min_without": 60 * hours @ before.any(axis=1),
            "new_violation_min": 60 * hours @ ((after & ~before).any(axis=1) | self.is_collapsed),
            "unsolved_min": np.diff(self.edges_s) @ ~solved / 60,
        }
        for side, grid in [("", self.with_fleet), ("_without", self.without)]:
            found[f"peak_loading{side}"] = np.fmax.reduce(grid.peak_loading[solved], initial=np.nan)
            found[f"lowest_voltage_pu{side}"] = np.fmin.reduce(grid.lowest_voltage_pu[solved], initial=np.nan)
            found[f"losses_kwh{side}"] = hours[solved] @ grid.flows.losses_kw[solved].sum(axis=1)
        return {name: float(found[name]) for name in FIGURES}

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
        power = _WITH_CHARGING[self._scenario.kind](self._scenario, world, fed_in)
        start_s = self._calendar.start_of(int(world.metrics["episode_seed"][0]))
        edges = [np.arange(0, power.end_s, self._feeder.interval_s), [power.end_s]]
        edges += [power.intervals["from_s"], power.intervals["until_s"]]
        edges_s = np.unique(np.concatenate([*edges, requests["deadline_s"], requests["window_end_s"]]))
        stations_kw = power.stations_kw(edges_s, len(self._scenario.stations))
        samples = self._feeder.samples_at(start_s + edges_s[:-1])
        return Audit(
            self._scenario,
            start_s,
            edges_s,
            fleet_kw=stations_kw @ self._sensitivity.members.T,
            with_fleet=self._solve(samples, stations_kw),
            without=self._solve(samples, np.zeros_like(stations_kw)),
            requests=requests,
            reach_s=power.reach_s,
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


def _with_assumed_charging(scenario: Scenario, world: Any, fed_in: Records) -> FleetPower:
    """Have each station evenly buy back what it gave, after the last window."""
    assert scenario.feeder
    from_s = scenario.last_window_end_s
    end_s = from_s + scenario.feeder.recharge_s
    kwh = -np.bincount(fed_in["station"], fed_in["kwh"], len(scenario.stations))
    charging = [(station, from_s, end_s, each) for station, each in enumerate(kwh) if end_s > from_s]
    intervals = np.concatenate([fed_in, np.array(charging, POWER_INTERVAL)])
    return FleetPower(intervals, end_s, (world.requests["deadline_s"].min(), from_s))


def _with_real_charging(scenario: Scenario, world: Any, fed_in: Records) -> FleetPower:
    """Add what each station drew in each minute of a working day."""
    minutes, stations = np.nonzero(world.drawn_kwh)
    columns = stations, MINUTE_S * minutes, MINUTE_S * (minutes + 1), world.drawn_kwh[minutes, stations]
    intervals = np.concatenate([fed_in, np.rec.fromarrays(columns, POWER_INTERVAL)])
    return FleetPower(intervals, scenario.horizon_s, (0.0, scenario.horizon_s))


_WITH_CHARGING: dict[Kind, Callable[[Scenario, Any, Records], FleetPower]] = {
    "dispatch": _with_assumed_charging,
    "day": _with_real_charging,
}
