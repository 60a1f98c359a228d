"""`Day-v0`, for one world."""

from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Ints
from ...day.compiled_day import compile_day
from ...day.moment import FreeFlowRoutes, day_moment
from ...day.simulation import DaySimulation
from ...jit import for_fixed_types
from ...scenario.load import ScenarioSource
from ...simulation.moment import Moment
from ..actions import checked
from ..base import Obs, ScenarioEnv
from ..spaces import ObservationAllocator, dict_space, observation_caps
from .observation import DayObservation, day_actions, day_masks, day_observations, observe_day

_observe_day = for_fixed_types(observe_day)


class DayEnv(ScenarioEnv[DaySimulation, Ints]):
    """Run a fleet for a working day: it carries riders, charges, and serves the grid.

    Args:
        scenario: A built-in name, the path of a scenario file, or a `Scenario`. It needs a `[day]` table.
        render_mode: `"rgb_array"` for pictures, `"human"` for a window, or `None` for neither.
    """

    def __init__(self, scenario: ScenarioSource = "day", render_mode: str | None = None) -> None:
        super().__init__(scenario, render_mode, lambda loaded: DaySimulation(compile_day(loaded)))
        boxes = day_observations(self._simulation.compiled)
        self.observation_space = dict_space(boxes)
        self.action_space = actions = day_actions(self._scenario)
        self._allocator = ObservationAllocator(boxes)
        self._caps = observation_caps(self._scenario)
        self._last_order = int(actions.nvec.max()) - 1

    def step(self, action: Ints) -> tuple[Obs, float, bool, bool, dict[str, Any]]:
        """Give the vehicles their orders, and run the day for `scenario.step_s` seconds.

        Args:
            action: An order for each vehicle. 0 keeps its order, and 1 makes it available where it is.
                2 + 4 s + t sends it to station s for task t, which is 0 to wait for rides, 1 to charge the
                mobility part, 2 to charge the grid part, and 3 to hold for the grid.

        Returns:
            obs: The observation after the step.
            reward: The change in the score, in money.
            terminated: Whether the day is over.
            truncated: Always `False`.
            info: The totals so far.

        Raises:
            InputError: If the action is outside the action space. The episode is then unchanged.
        """
        return self._step(action)

    def action_masks(self) -> Bools:
        """Say which orders each vehicle can obey and afford. Any other is ignored.

        Returns:
            A flat array of V × (2 + 4 S) flags, vehicle by vehicle, as `MaskablePPO` expects.
        """
        self._running("action_masks()")
        return day_masks(self._observe())

    def _orders(self, action: Ints) -> Ints:
        return checked("The action", action, (self._scenario.fleet.size,), 0, self._last_order, np.int64)

    def _observe(self) -> Obs:
        obs = self._allocator.new()
        out = DayObservation(*obs.values())
        _observe_day(self._simulation.compiled.rules, self._caps, self._simulation.world, out)
        return obs

    def _moment(self) -> Moment:
        return day_moment(self._simulation.world, self._routes)

    @cached_property
    def _routes(self) -> FreeFlowRoutes:
        return FreeFlowRoutes(self._simulation.compiled)
