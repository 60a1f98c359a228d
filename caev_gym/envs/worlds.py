"""What the native vector environments share: their arguments, seeds and threads, and their restarts."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, partial
from itertools import pairwise
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, MultiDiscrete
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space
from gymnasium.wrappers import TimeLimit

from .. import limits
from ..arrays import Bools, Floats, Ints, Records
from ..errors import InputError
from ..scenario.model import Scenario
from ..seeds import checked_seed, training_seed
from .actions import checked
from .base import Obs
from .spaces import dict_space


def checked_step_limit(
    num_envs: int, threads: int | None, max_episode_steps: int | None, **others: int
) -> int | None:
    """The limit on an episode's steps, once all these counts are found to be sound."""
    step_limit = None if max_episode_steps == -1 else max_episode_steps  # −1 is Gymnasium's "no limit"
    optional = {"threads": threads, "max_episode_steps": step_limit}
    counts = {"num_envs": num_envs} | {name: count for name, count in optional.items() if count is not None}
    for name, count in (counts | others).items():
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is a whole number, at least 1, not {count!r}.")
    limits.require_at_most("worlds", num_envs, limits.WORLDS)
    return step_limit


def _limited(make: Callable[[], gym.Env[Any, Any]], steps: int) -> gym.Env[Any, Any]:
    return TimeLimit(make(), steps)


class LoopedVectorEnv(SyncVectorEnv):
    """A plain loop over single environments."""

    def __init__(
        self,
        make: Callable[[], gym.Env[Any, Any]],
        count: int,
        step_limit: int | None,
        mode: AutoresetMode = AutoresetMode.NEXT_STEP,
    ) -> None:
        limited = make if step_limit is None else partial(_limited, make, int(step_limit))
        super().__init__([limited] * count, autoreset_mode=mode)

    @property
    def scenario(self) -> Scenario:
        scenario: Scenario = self.envs[0].get_wrapper_attr("scenario")
        return scenario

    def action_masks(self) -> Bools:
        return np.array(self.call("action_masks"))


class WorldSeeds:
    """Each world's generator of training seeds, which is seeded as a single environment's is."""

    def __init__(self, count: int) -> None:
        self._generators = [np_random()[0] for _ in range(count)]

    def restart(
        self, seed: int | Sequence[int | None] | None, options: dict[str, Any] | None
    ) -> list[int | None]:
        """Take the arguments of a `reset`, and return the seed that each world is given, if any."""
        if options and not np.all(options.get("reset_mask", True)):
            raise InputError("These worlds start together. For a reset_mask, use vectorization_mode='sync'.")
        seeds = self._listed(seed)
        for index, episode_seed in enumerate(seeds):
            if episode_seed is not None:
                self._generators[index] = np_random(episode_seed)[0]
        return seeds

    def draw(self, index: int) -> int:
        return training_seed(self._generators[index])

    def _listed(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        count = len(self._generators)
        if seed is None:
            return [None] * count
        if not isinstance(seed, Sequence | np.ndarray):
            return [checked_seed(checked_seed(seed) + index) for index in range(count)]
        if len(seed) != count:
            raise InputError(f"There are {len(seed)} seeds for {count} worlds.")
        return [None if each is None else checked_seed(each) for each in seed]


def vector_info(metrics: Records, is_shown: Bools | None = None, **others: np.ndarray) -> dict[str, Any]:
    """An `info` with copies of these columns, each with Gymnasium's flags for the worlds that it is about."""
    columns = {key: metrics[key] for key in metrics.dtype.names} | others
    flags = np.full((len(columns), len(metrics)), True if is_shown is None else is_shown)
    info = {}
    for (key, column), row in zip(columns.items(), flags, strict=True):
        info[key] = column.copy()
        info[f"_{key}"] = row
    return info


class WorldsEnv(VectorEnv):
    """Many worlds of one scenario. Its episodes are equally long, so they end, and start again, together."""

    _worlds: Any  # a tuple of arrays with the worlds along a first axis

    def __init__(
        self, count: int, scenario: Scenario, boxes: dict[str, Box], actions: MultiDiscrete, limit: int | None
    ) -> None:
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}
        self.num_envs = count
        self.scenario = scenario
        self.network = scenario.network
        self.station_nodes = scenario.places.stations
        self.single_observation_space = dict_space(boxes)
        self.single_action_space = actions
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._seeds = WorldSeeds(count)
        self._shapes = [(count, *box.shape) for box in boxes.values()]
        self._last_order = int(actions.nvec.max()) - 1
        self._last_step = scenario.steps
        self._steps: int | None = None  # until the first reset
        self._step_limit = limit or math.inf

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Obs, dict[str, Any]]:
        """Start an episode in every world.

        Args:
            seed: One seed, of which world i gets `seed + i`, or a list with an entry for each world. A world
                without a seed draws a training seed.
            options: A `reset_mask` that leaves out any world is refused, since the worlds start together.

        Returns:
            obs: The observations, with the worlds along the first axis of each array.
            info: The totals so far, with an array for each key.
        """
        seeds = self._seeds.restart(seed, options)
        super().reset(seed=seeds[0])
        self._start(
            [self._seeds.draw(index) if given is None else given for index, given in enumerate(seeds)]
        )
        self._steps = 0
        return self._advance(np.zeros(self._worlds.vehicles.shape, np.int64), None), self._info()

    def step(self, actions: Any) -> tuple[Obs, Floats, Bools, Bools, dict[str, Any]]:
        """Run one step in every world. The call after an episode's last step starts the next episode.

        Args:
            actions: An order for each world and vehicle, of shape (`num_envs`, V).

        Returns:
            obs: The observations, with the worlds along the first axis of each array.
            rewards: The change in each world's score.
            terminated: Whether the episode is over, for each world.
            truncated: Whether `max_episode_steps` have passed, for each world.
            info: The totals so far, with an array for each key.
        """
        if self._steps is None:
            raise gym.error.ResetNeeded("Call reset() before step().")
        orders = checked("The actions", actions, self._worlds.vehicles.shape, 0, self._last_order, np.int64)
        if self._steps < min(self._step_limit, self._last_step):
            scores = self._worlds.metrics["score"][:, 0].copy()
            observations = self._advance(orders, self._steps)
            info = self._info()
            self._steps += 1
            rewards = info["score"] - scores
        else:
            observations, info = self.reset()
            rewards = np.zeros(self.num_envs)
        terminated = np.full(self.num_envs, self._steps == self._last_step)
        truncated = np.full(self.num_envs, self._steps >= self._step_limit)
        return observations, rewards, terminated, truncated, info

    def action_masks(self) -> Bools:
        """Say which orders each vehicle can obey.

        Returns:
            A row of the single environment's masks for each world.
        """
        if self._steps is None:
            raise gym.error.ResetNeeded("Call reset() before action_masks().")
        return self._obeyable()

    def call(self, name: str) -> tuple[Any, ...]:
        """A value for each world, as Gymnasium's own vector environments give it."""
        if name == "action_masks":
            return tuple(self.action_masks())
        if name in ("scenario", "network", "station_nodes"):
            return (getattr(self, name),) * self.num_envs
        raise AttributeError(f"These worlds have no {name!r} of their own. Use vectorization_mode='sync'.")

    def _info(self) -> dict[str, Any]:
        return vector_info(self._worlds.metrics[:, 0])

    def _start(self, seeds: list[int]) -> None:
        """Draw an episode into each world."""
        raise NotImplementedError

    def _advance(self, orders: Ints, step: int | None) -> Obs:
        """Run this step in every world, or with None only ready them, and observe."""
        raise NotImplementedError

    def _obeyable(self) -> Bools:
        raise NotImplementedError


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call `work(first, last)` on even parts of `range(count)`, one of them in this thread.

    Kernels release the GIL, so plain threads will do. Numba's own parallel loops would not: on GNU OpenMP
    they kill a forked child, and on the fallback layer they abort when two threads enter at once.
    """
    if threads == 1:
        work(0, count)
        return
    ours, *others = pairwise(count * part // threads for part in range(threads + 1))
    futures = [_pool(os.getpid()).submit(work, *part) for part in others]
    try:
        work(*ours)
    finally:
        wait(futures)
    for future in futures:
        future.result()


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """The threads of this process. A forked child has none of its parent's."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix="caev-gym")
