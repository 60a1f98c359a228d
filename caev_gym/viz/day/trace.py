"""The record of a working day of K steps and M minutes, which tables and figures are made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats, Records
from ...day.moment import FreeFlowRoutes, share_left
from ...day.vehicles import STATUSES, TASKS
from ...fleet.vehicles import NONE
from ...scenario.model import Scenario
from ...units import MINUTE_S
from ..clocks import WallClock
from ..trace import AnyTrace, Headline, OrderSpans


def wall_clock(scenario: Scenario) -> WallClock:
    assert scenario.day
    return WallClock(scenario.day.start_hour)


def _mobility_kwh(vehicles: Records, times_s: Floats) -> Floats:
    """The mobility energy as shown: a drive spends it evenly along the way, and not all at its start."""
    return np.asarray(
        vehicles["mobility_kwh"] + vehicles["drive_kwh"] * share_left(vehicles, times_s[:, None])
    )


@dataclass(eq=False, repr=False)
class DayTrace(AnyTrace):
    scenario: Scenario
    routes: FreeFlowRoutes
    minutes: Records  # (M + 1, V) the vehicles at the reset and after each minute
    ordered: Records  # (M, V) at each minute's start, once they have their orders
    metrics: Records  # (K + 1,)
    request_kwh: Floats
    secured_kwh: Floats
    requests: Records
    accounts: Mapping[str, float]
    headroom_kw: Floats  # (M + 1, D), or empty if charging is not limited
    drawn_kwh: Floats  # (M, S), or empty without a feeder
    order_words = "Hold for the grid at"

    def __post_init__(self) -> None:
        self.clock = wall_clock(self.scenario)
        self.time_s = self.scenario.step_s * np.arange(len(self.metrics), dtype=float)
        self.amount_times_s = MINUTE_S * np.arange(len(self.minutes), dtype=float)
        self.vehicles = self.minutes[:: (len(self.minutes) - 1) // self.scenario.steps].copy()
        self.vehicles["mobility_kwh"] = _mobility_kwh(self.vehicles, self.time_s)

    def energies_kwh(self) -> tuple[Floats, Floats]:
        vehicles = np.concatenate([self.ordered, self.minutes[-1:]])
        return _mobility_kwh(vehicles, self.amount_times_s), vehicles["grid_kwh"]

    def headlines(self, info: Mapping[str, Any]) -> list[Headline]:
        asked = np.count_nonzero(self.requests["energy_kwh"])
        return [
            ("Score", f"{info['score']:,.0f}", "in money"),
            ("Requests met", f"{asked - info['missed']}", f"of {asked}"),
            self._delivered(info),
            ("Rides served", f"{info['rides_served']:,}", f"of {info['rides_requested']:,}"),
            ("Used to drive", f"{info['mobility_used_kwh']:,.0f}", "kWh"),
        ]

    def order_spans(self) -> OrderSpans:
        after = self.minutes[1:]
        first_station = len(self.routes.junctions) - len(self.scenario.stations)  # the zones come before it
        has_arrived = (after["link"] == NONE) & (after["place"] == first_station + self.ordered["target"])
        return OrderSpans(MINUTE_S * np.arange(1.0, len(self.minutes)), self.ordered, after, has_arrived)

    def table_columns(self) -> tuple[Records, dict[str, Any]]:
        vehicles = self.vehicles.copy()
        for at_one_time, time_s in zip(vehicles, self.time_s, strict=True):
            self.routes.place_on_map(at_one_time, time_s)
        return vehicles, {
            "status": np.array(STATUSES)[vehicles["status"]],
            "station": vehicles["station"],
            "task": np.array(TASKS)[vehicles["task"]],
        }
