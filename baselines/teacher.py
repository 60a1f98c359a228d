"""`assignment`'s answers on `Sequential-v1`, for imitation."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from caev_gym.arrays import Ints
from caev_gym.envs.actions import targets_in
from caev_gym.envs.base import view_of
from caev_gym.envs.sequential_v1.single import pause_s
from caev_gym.errors import InputError
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE
from caev_gym.policies.registry import SEQUENTIAL_V1, env_id_played_by

from .assignment.policy import Matcher
from .base import Env


class Teacher(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Adds `assignment`'s answer to the present question to each `info`, as `teacher_action`.

    It plans at the start of each round, knowing when the next is due, and takes no notice of the answers that
    are given in between. If its station is not among the vehicle's options, it names the first of them in the
    same district, or none.

    Args:
        env: A `Sequential-v1` environment.
    """

    def __init__(self, env: Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._world: Any = env.unwrapped
        if (given := env_id_played_by(self._world)) != SEQUENTIAL_V1:
            raise InputError(f"Teacher wraps {SEQUENTIAL_V1}, not {given}.")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode, as the environment does."""
        obs, info = self.env.reset(seed=seed, options=options)
        scenario = view_of(self).scenario
        self._matcher = Matcher(scenario)
        self._districts = [station.district for station in scenario.stations]
        self._planned_s: float | None = None
        return obs, self._with_answer(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Take any action, as the environment does."""
        obs, reward, terminated, truncated, info = self.env.step(action)
        return obs, reward, terminated, truncated, self._with_answer(info)

    def _with_answer(self, info: dict[str, Any]) -> dict[str, Any]:
        if info["time_s"] != self._planned_s:
            self._planned_s = info["time_s"]
            self._wanted = self._plan()
        action = self._action(self._wanted[info["vehicle"]], info["stations"].tolist())
        return info | {"teacher_action": action}

    def _plan(self) -> Ints:
        """The station that each vehicle should have, or `NONE`."""
        obs = view_of(self)._observe()
        self._matcher.pause_s = pause_s(self._world)
        orders = self._matcher(obs)
        stand_down = len(self._districts) + 1
        return np.where(orders == NO_ORDER, targets_in(obs), orders % stand_down - 1)

    def _action(self, wanted: int, options: list[int]) -> int:
        if wanted == NONE:
            return 0
        district = self._districts[wanted]
        alike = [station for station in options if station != NONE and self._districts[station] == district]
        if not alike:
            return 0
        return 1 + options.index(wanted if wanted in alike else alike[0])
