"""What the sequential environments share: each steps a `Dispatch-v0`, and shows its world."""

from typing import Any

import gymnasium as gym

from ..arrays import Floats, Ints
from ..maps.network import Network
from ..scenario.load import ScenarioSource
from ..scenario.model import Scenario
from .base import Obs
from .single import DispatchEnv


class DispatchView(gym.Env[Floats, int]):
    """An environment that asks one vehicle at a time for the orders of a `Dispatch-v0`."""

    metadata = DispatchEnv.metadata

    @property
    def scenario(self) -> Scenario:
        """The present scenario's settings. It holds distributions, and never an episode's draws."""
        return self._world.scenario

    @property
    def network(self) -> Network:
        """That scenario's roads, as read-only arrays."""
        return self._world.network

    @property
    def episode_seed(self) -> int:
        """The seed that replays this episode. A policy can seed its own random numbers from it."""
        return self._world.episode_seed

    def render(self) -> Any:
        """Draw the world at the start of this round.

        Returns:
            An RGB array of shape (height, width, 3) if `render_mode` is `"rgb_array"`, or else `None`.
        """
        return self._world.render()

    def close(self) -> None:
        """Close the window, and release whatever the simulator holds outside this process."""
        self._world.close()

    def _enter(self, scenario: ScenarioSource) -> None:
        self._world = DispatchEnv(scenario, self.render_mode)
        self.dispatch: gym.Env[Obs, Ints] = self._world  # which it steps, perhaps through a recorder
