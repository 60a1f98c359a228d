"""The three floors of learning on `Sequential-v1`, whose rounds, options and reward do part of the work."""

from typing import Any

import numpy as np

from caev_gym.envs.sequential_v1.question import masks_of, option_feature
from caev_gym.envs.sequential_v1.single import shaped_rewards
from caev_gym.errors import InputError
from caev_gym.policies.registry import SEQUENTIAL_V1

from .base import Baseline
from .simple import SequentialRandom


class OptionRandom(SequentialRandom):
    """Answers each question of `Sequential-v1` at random, among the actions that are not masked."""

    env_id = SEQUENTIAL_V1

    def _answer_count(self, obs: Any) -> Any:
        return masks_of(obs).sum(axis=-1)  # those come first


class OptionNearest(Baseline):
    """Answers each question of `Sequential-v1` with the nearest of its options."""

    env_id = SEQUENTIAL_V1

    def predict(
        self, obs: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        is_option = masks_of(obs)[..., 1:]
        nearest = np.where(is_option, option_feature(obs, "trip_time"), np.inf).argmin(axis=-1)
        return (1 + nearest) * is_option.any(axis=-1), None


class OptionMyopic(Baseline):
    """Answers each question of `Sequential-v1` for the best immediate shaped reward."""

    env_id = SEQUENTIAL_V1

    def predict(
        self, obs: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        if np.ndim(obs) > 1:
            raise InputError("OptionMyopic asks one environment for its rewards, so it takes no batch.")
        # Rounding makes ties of rewards that differ only by the dust of running sums.
        return shaped_rewards(self.world).round(9).argmax(), None
