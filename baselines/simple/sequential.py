"""The two floors of learning on `Sequential-v0`, whose rounds already do part of the work."""

from contextlib import suppress
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from caev_gym.toolkit import SEQUENTIAL

from ..base import Baseline
from .floors import Random

_TRIP_TIMES = np.s_[..., 6::9]  # in `Sequential-v0`: after the vehicle's 4 values, the third of a station's 9


class SequentialRandom(Random):
    """Answers each question of `Sequential-v0` uniformly at random."""

    env_id = SEQUENTIAL
    _episode_seed: int | None = None  # of the last question

    def predict(
        self, obs: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """Draw an answer. No observation shows an episode's start, so `episode_start` or a new seed does."""
        with suppress(ResetNeeded):
            if np.ndim(obs) == 1 and (np.any(episode_start) or self.world.episode_seed != self._episode_seed):
                self._episode_seed = self.world.episode_seed
                self.start()
        answers = self._rng.random(np.shape(obs)[:-1]) * self._answer_count(obs)
        return answers.astype(np.int64), None

    def _answer_count(self, obs: Any) -> Any:
        return self.world.action_space.n


class SequentialNearest(Baseline):
    """Answers each question of `Sequential-v0` with the nearest station."""

    env_id = SEQUENTIAL

    def predict(
        self, obs: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        return 1 + obs[_TRIP_TIMES].argmin(axis=-1), None
