"""Some seconds of training, from one checkpoint to the next. It touches no file, so any worker can do it."""

import copy
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from caev_gym.scenario.model import Scenario

from ..model_file import Model
from .imitation import imitate
from .interrupt import deferred_interrupt
from .learner import ROLLOUT_STEPS, new_learner, worlds_each
from .run import UNTRAINED, Algorithm, Point, Run
from .torch_state import optimizer_of, restore, weights_of
from .turn_learner import TurnLearner
from .validation import distinct, episode_steps, validate, validation_seeds
from .worlds import TrainingWorlds

SEGMENT_STEPS = 400  # of each world, rounded up to whole episodes
TRAINING_PER_VALIDATION = 8  # steps, at least
IMITATION_WORLDS, IMITATION_STEPS = 32, 300
SEGMENT_ROLLOUTS, IMITATION_ROUNDS = 10, 30  # of `turn-ppo`

_one_at_a_time = threading.Lock()  # Stable-Baselines3 draws from global generators


def train_segment(
    scenarios: Sequence[Scenario], run: Run, report: Callable[[Run], None] | None = None
) -> Run:
    """The run, one segment on. A segment's draws depend on the seed and the step count alone.

    The first segment only sets the starting weights, and scores them.
    """
    run = copy.deepcopy(run)
    with deferred_interrupt() as interrupted, _one_at_a_time, _one_torch_thread():
        tick, rng = _clock(run), np.random.default_rng([run.seed, run.steps, len(run.curve) > 0])
        learner = (_InTurn if run.algorithm == Algorithm.TURN_PPO else _AtOnce)(scenarios, run, rng)
        untrained = weights_of(learner.network)
        restore(learner.network, run.weights, run.optimizer)
        if run.curve:
            for steps in learner.updates():
                run.steps += steps
                tick()
                if report is not None:
                    report(run)
                if run.spent == 1 or interrupted.is_set():
                    break
        elif run.warm_start:
            learner.imitate()
        run.weights, run.optimizer = weights_of(learner.network), optimizer_of(learner.network)
        learner.close()
        tick()
        if not run.curve:
            run.baselines[UNTRAINED] = _scores(scenarios, run.algorithm, untrained)
        if not run.curve or run.spent == 1 or interrupted.is_set() or _is_worth_validating(scenarios, run):
            run.curve.append(Point(run.steps, _scores(scenarios, run.algorithm, run.weights)))
            if run.best is run.curve[-1]:
                run.best_weights = run.weights
    return run


class _AtOnce:
    """The network of `learned`, in which all vehicles choose at once."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        self._scenarios, self._run, self._rng = scenarios, run, rng
        self._model = new_learner(scenarios, run.algorithm, rng, lambda: run.spent, run.budget_steps)
        self._longest = max(map(episode_steps, scenarios))
        self.network: Any = self._model.policy

    def updates(self) -> Iterator[int]:
        """Yields the steps of each."""
        model = self._model
        while model.num_timesteps < -(-SEGMENT_STEPS // self._longest) * self._longest * model.n_envs:
            model.learn(ROLLOUT_STEPS * model.n_envs, reset_num_timesteps=False)
            self._run.statistics = {name: float(value) for name, value in model.logger.name_to_value.items()}
            yield ROLLOUT_STEPS * model.n_envs

    def imitate(self) -> None:
        worlds = TrainingWorlds(self._scenarios, worlds_each(self._scenarios, IMITATION_WORLDS), 1, self._rng)
        imitate(self.network, worlds, max(IMITATION_STEPS, self._longest), self._rng)

    def close(self) -> None:
        del self._model.rollout_buffer  # the model is in a reference cycle, and would hold it for long


class _InTurn:
    """The network of `learned-v2`."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        self._run, self.network = run, TurnLearner(scenarios, rng)

    def updates(self) -> Iterator[int]:
        for _ in range(SEGMENT_ROLLOUTS):
            steps, self._run.statistics = self.network.improve(self._run.spent)
            yield steps

    def imitate(self) -> None:
        self.network.imitate(IMITATION_ROUNDS)

    def close(self) -> None:
        pass


def _is_worth_validating(scenarios: Sequence[Scenario], run: Run) -> bool:
    cost = sum(len(validation_seeds(each)) * episode_steps(each) for each in distinct(scenarios))
    return run.steps - run.curve[-1].steps >= TRAINING_PER_VALIDATION * cost


def _scores(scenarios: Sequence[Scenario], algorithm: str, weights: dict[str, np.ndarray]) -> list[float]:
    return [validate(algorithm, Model(weights, {}).actor, scenario) for scenario in distinct(scenarios)]


def _clock(run: Run) -> Callable[[], None]:
    """A function that brings the run's times up to now."""
    wall_s, cpu_s = time.monotonic() - run.seconds, time.process_time() - run.cpu_s

    def tick() -> None:
        run.seconds, run.cpu_s = time.monotonic() - wall_s, time.process_time() - cpu_s

    return tick


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The network is too small to gain from more, and its results then do not depend on the core count."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
