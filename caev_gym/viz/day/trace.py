"""The record of a working day of K steps and M minutes, which tables and figures are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Records
from ..day.moment import Ways, share_left
from ..scenario.model import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class DayTrace:
    scenario: Scenario
    ways: Ways
    minutes: Records  # (M + 1, V) the vehicles at the reset and after each minute
    metrics: Records  # (K + 1,) at the reset and after each step
    request_kwh: Floats  # (K + 1, Q) the outlook, until firm
    secured_kwh: Floats  # (K + 1, Q)
    requests: Records  # (Q,) as they were settled
    accounts: Records  # (1,) at the end

    @cached_property
    def time_s(self) -> Floats:
        """(K + 1,)"""
        return self.scenario.step_s * np.arange(len(self.metrics), dtype=float)

    @cached_property
    def vehicles(self) -> Records:
        """(K + 1, V), with the energy of a drive spent evenly along it, and not all at its start."""
        vehicles = self.minutes[:: (len(self.minutes) - 1) // self.scenario.steps].copy()
        vehicles["mobility_kwh"] += vehicles["drive_kwh"] * share_left(vehicles, self.time_s[:, None])
        return vehicles
