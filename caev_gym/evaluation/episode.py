"""Playing one episode."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from .policies import Policy


class Step(NamedTuple):
    action: Any  # None at the reset
    info: dict[str, Any]
    decision_s: float  # the time that the policy took


def play(policy: Policy, env: gym.Env[Any, Any], seed: int) -> Iterator[Step]:
    """Yield after the reset and after each step, while `env` is in that state."""
    obs, info = env.reset(seed=seed)
    yield Step(None, info, 0.0)
    state, is_first, is_over = None, True, False
    while not is_over:
        started_s = perf_counter()
        action, state = policy.predict(
            obs, state=state, episode_start=np.array([is_first]), deterministic=True
        )
        decision_s = perf_counter() - started_s
        obs, _, terminated, truncated, info = env.step(action)
        is_first, is_over = False, terminated or truncated
        yield Step(action, info, decision_s)
