"""`Sequential-v0`: `Dispatch-v0`, asked one vehicle at a time."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..arrays import Bools, Floats
from ..fleet.orders import NO_ORDER
from ..jit import for_fixed_types
from ..scenario.load import ScenarioSource
from .actions import checked
from .base import Obs
from .dispatch_view import DispatchView
from .observation import Observation
from .rounds import Round, observation_space
from .schedule import lacks_energy, next_round_s

_lacks_energy = for_fixed_types(lacks_energy)
_next_round_s = for_fixed_types(next_round_s)


class SequentialEnv(DispatchView):
    """Choose a station for one vehicle at a time, from a flat observation between −1 and 1.

    Args:
        scenario: A built-in name, the path of a scenario file, or a `Scenario`.
        render_mode: `"rgb_array"` for pictures, `"human"` for a window, or `None` for neither.
    """

    def __init__(self, scenario: ScenarioSource = "paper", render_mode: str | None = None) -> None:
        self.render_mode = render_mode
        self._enter(scenario)
        self._stations = len(self.scenario.stations)
        self.metadata = self._world.metadata
        self.observation_space = observation_space(self._stations)
        self.action_space: gym.Space[Any] = gym.spaces.Discrete(self._stations + 1)
        self._round: Round | None = None  # outside an episode
        self._info: dict[str, Any] = {}
        self._next_round_s = self._rewarded_kwh = 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start an episode, and its first round.

        Args:
            seed: Decides the fleet, the traffic and the requests. Without one, a training seed is drawn.
            options: Not used.

        Returns:
            obs: What the first vehicle is told.
            info: The totals of `Dispatch-v0`, with the index of that `vehicle` and the `time_s`.
        """
        obs, info = self.dispatch.reset(seed=seed)
        super().reset(seed=None if seed is None else int(seed))
        return self._start(Round(obs, self.scenario.step_s), obs, info)

    def step(self, action: int) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Give the vehicle its station. After a round's last vehicle, the world runs to the next round.

        Args:
            action: 0 for no station, which stands the vehicle down if it has one, or k for station k − 1.

        Returns:
            obs: What the next vehicle is told.
            reward: The change in the score, in kWh. A call-out is charged at once, and all else comes with
                a round's last vehicle.
            terminated: Whether the last deadline has come.
            truncated: Always `False`.
            info: The totals so far, with the index of the next `vehicle` and the `time_s`.

        Raises:
            InputError: If the action is outside the action space. The episode is then unchanged.
        """
        asking = self._asking("step()")
        choice = int(checked("The action", action, (), 0, self._stations, np.int64))
        reward = -self.scenario.score.dispatched if asking.calls_out(choice) else 0.0
        if (orders := asking.answer(choice)) is None:
            self._rewarded_kwh += reward
            return asking.observe(), reward, False, False, self._info | {"vehicle": asking.vehicle}
        while True:
            obs, _, is_over, _, info = self.dispatch.step(orders)
            if is_over or (obs["time_s"][0] >= self._next_round_s and _lacks_energy(Observation(**obs))):
                asking = Round(obs, self.scenario.step_s)
                if is_over or not asking.is_empty:
                    break
            orders = np.full_like(orders, NO_ORDER)
        reward = info["score"] - self._rewarded_kwh
        seen, info = self._start(asking, obs, info)
        self._round = None if is_over else asking
        return seen, reward, is_over, False, info

    def action_masks(self) -> Bools:
        """Say which actions the vehicle can obey.

        Returns:
            S + 1 flags. All are set, unless the episode starts with no vehicle that takes orders.
        """
        return np.append(True, np.full(self._stations, self._asking("action_masks()").can_obey))

    def _asking(self, caller: str) -> Round:
        if self._round is None:
            raise gym.error.ResetNeeded(f"No episode is under way. Call reset() before {caller}.")
        return self._round

    def _start(self, asking: Round, obs: Obs, info: dict[str, Any]) -> tuple[Floats, dict[str, Any]]:
        self._round = asking
        self._info = info | {"time_s": float(obs["time_s"][0])}
        self._rewarded_kwh = info["score"]
        self._next_round_s = _next_round_s(Observation(**obs), float(self.scenario.tick_s))
        return asking.observe(), self._info | {"vehicle": asking.vehicle}
