"""Recording a working day as it is played."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import limits
from ..day.moment import FreeFlowRoutes
from ..day.simulation import DaySimulation
from ..day.state import TERMS
from ..scenario.model import Scenario
from ..simulation.moment import requests_at
from ..units import MINUTE_S
from ..viz.day.trace import DayTrace


class DayRecorder:
    """Make one after the reset, and call `add` after each step."""

    def __init__(self, scenario: Scenario, simulation: DaySimulation) -> None:
        self._scenario, self._simulation, world = scenario, simulation, simulation.world
        limits.require_memory(
            "The trace of this day", 2 * scenario.horizon_s / MINUTE_S * world.vehicles.nbytes
        )
        self._minutes = [world.vehicles.copy()]
        self._steps = [(world.metrics[0].copy(), *requests_at(world))]
        simulation.each_minute = lambda: self._minutes.append(world.vehicles.copy())

    def add(self, orders: object) -> None:
        world = self._simulation.world
        self._steps.append((world.metrics[0].copy(), *requests_at(world)))

    def trace(self, events: Iterable[Mapping[str, Any]]) -> DayTrace:
        world, ways = self._simulation.world, FreeFlowRoutes(self._simulation.compiled)
        metrics, request_kwh, secured_kwh = map(np.array, zip(*self._steps, strict=True))
        return DayTrace(
            self._scenario,
            ways,
            np.stack(self._minutes),
            metrics,
            request_kwh,
            secured_kwh,
            world.requests.copy(),
            {term: float(world.accounts[term][0]) for term in TERMS},
        )
