"""What our policies share: the check of the environment, and the names of what they observe."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

import gymnasium
import numpy as np
from numpy.typing import NDArray

from caev_gym import InputError, Scenario
from caev_gym.arrays import Bools
from caev_gym.toolkit import DISPATCH, DRIVE, PLUGGED

Observation: TypeAlias = Mapping[str, NDArray[Any]]
Env: TypeAlias = gymnasium.Env[Any, Any]


class Baseline:
    """A policy with Stable-Baselines3's `predict`. A subclass gives `act`, and `start` if it remembers."""

    env_id: ClassVar[str] = DISPATCH

    def __init__(self, env: Env) -> None:
        self.world: Any = getattr(env, "unwrapped", env)
        given = type(self.world).__name__
        if hasattr(self.world, "station_nodes"):
            given = DRIVE if isinstance(self.world.action_space, gymnasium.spaces.Dict) else DISPATCH
        if given != self.env_id:
            raise InputError(
                f"{type(self).__name__} plays {self.env_id}, not {given}. "
                f'Make the environment with gym.make("{self.env_id}").'
            )
        space, own_space = env.observation_space, self.world.observation_space
        if space is not own_space and space != own_space:
            raise InputError(
                f"{type(self).__name__} reads observations in their own units. "
                "Give it the environment without the wrapper that changes them."
            )
        self.scenario: Scenario = self.world.scenario

    def predict(
        self, obs: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """The action for one observation, in the environment's own units."""
        if obs["time_s"][0] == 0:
            self.start()
        return self.act(obs), None

    def start(self) -> None:
        """Forget the last episode."""

    def act(self, obs: Observation) -> Any:
        raise NotImplementedError


def open_requests(obs: Observation) -> Bools:
    """(Q,) firm, and not past the deadline."""
    return np.asarray((obs["firm_in_s"] == 0) & (obs["due_in_s"] > 0))


def takes_orders(obs: Observation) -> Bools:
    """(V,) parked, driving or waiting."""
    return np.asarray(obs["status"][:, :PLUGGED].any(axis=1))
