"""What the environments share that play one simulation: seeds, rewards and pictures."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import gymnasium as gym
import numpy as np

from ..day.simulation import DaySimulation
from ..errors import InputError
from ..maps.network import Network
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..seeds import checked_seed, training_seed
from ..simulation.moment import Moment
from ..simulation.protocol import Simulation
from ..simulation.world import metrics_of

if TYPE_CHECKING:
    from .rendering import Renderer

Obs = dict[str, np.ndarray]
Action = TypeVar("Action")
Sim = TypeVar("Sim", bound=Simulation | DaySimulation)


class ScenarioEnv(gym.Env[Obs, Action], Generic[Sim, Action]):
    """An environment of one simulation. A subclass reads its actions, and observes and pictures it."""

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": 6}  # noqa: RUF012 (Gymnasium's way)

    def __init__(
        self, scenario: ScenarioSource, render_mode: str | None, simulate: Callable[[Scenario], Sim]
    ) -> None:
        self.metadata = dict(self.metadata)  # Gymnasium 1.1 writes a vector environment's mode into it
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode is 'human', 'rgb_array' or None, not {render_mode!r}.")
        self.render_mode = render_mode
        self._scenario = load_scenario(scenario)
        self._simulation = simulate(self._scenario)
        self._renderer: Renderer | None = None
        self._score: float | None = None  # until the first reset

    @property
    def scenario(self) -> Scenario:
        """The scenario's settings. It holds distributions, and never an episode's draws."""
        return self._scenario

    @property
    def network(self) -> Network:
        """The roads, as read-only arrays."""
        return self._scenario.network

    @property
    def episode_seed(self) -> int:
        """The seed that replays this episode. A policy can seed its own random numbers from it."""
        return int(metrics_of(self._running("episode_seed").world)["episode_seed"])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Obs, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: Decides the fleet, the traffic and the requests. Without one, a training seed is drawn.
            options: Not used.

        Returns:
            obs: The first observation, a dict of arrays in the units that its keys name.
            info: The totals so far, with the same keys at every step.
        """
        seed = None if seed is None else checked_seed(seed)
        super().reset(seed=seed)
        self._simulation.reset(training_seed(self.np_random) if seed is None else seed)
        self._score = 0.0
        self._show()
        return self._observe(), metrics_of(self._simulation.world)

    def render(self) -> Any:
        """Draw the present step.

        Returns:
            An RGB array of shape (height, width, 3) if `render_mode` is `"rgb_array"`, or else `None`.
        """
        if self.render_mode is None:
            gym.logger.warn("render() draws nothing without gym.make(..., render_mode='rgb_array').")
            return None
        self._running("render()")
        if self._renderer is None:
            from .rendering import Renderer  # loads matplotlib

            self._renderer = Renderer(self._scenario, self.render_mode, self.metadata["render_fps"])
        return self._renderer.render(self._moment())

    def close(self) -> None:
        """Close the window, and release whatever the simulator holds outside this process."""
        self._simulation.close()
        if self._renderer is not None:
            self._renderer.close()
            self._renderer = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_renderer": None}

    def _running(self, caller: str) -> Sim:
        if self._score is None:
            raise gym.error.ResetNeeded(f"Call reset() before {caller}.")
        return self._simulation

    def _show(self) -> None:
        if self.render_mode == "human":
            self.render()

    def _step(self, action: Action) -> tuple[Obs, float, bool, bool, dict[str, Any]]:
        simulation = self._running("step()")
        if simulation.is_over:
            raise gym.error.ResetNeeded("The episode is over. Call reset() before step().")
        simulation.advance(self._orders(action))
        info = metrics_of(simulation.world)
        reward = info["score"] - self._score
        self._score = info["score"]
        self._show()
        return self._observe(), reward, simulation.is_over, False, info

    def _orders(self, action: Action) -> Any:
        raise NotImplementedError

    def _observe(self) -> Obs:
        raise NotImplementedError

    def _moment(self) -> Moment:
        raise NotImplementedError


def view_of(env: gym.Env[Any, Any]) -> ScenarioEnv[Any, Any]:
    """The environment that holds the simulation, inside any wrappers."""
    view = getattr(env.unwrapped, "dispatch", env).unwrapped  # a sequential one steps a `Dispatch-v0`
    if not isinstance(view, ScenarioEnv):
        raise InputError(f"This needs a caev_gym environment, not {view}.")
    return view
