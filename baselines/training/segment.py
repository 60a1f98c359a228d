"""Some seconds of training, from one checkpoint to the next. It touches no file, so any worker can do it."""

import copy
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
import torch

from caev_gym.scenario.model import Scenario

from ..model_file import Model
from . import imitation, turn_imitation, turn_ppo
from .evolution import Evolution
from .interrupt import deferred_interrupt
from .learner import ROLLOUT_STEPS, new_learner, worlds_each
from .run import UNTRAINED, Point, Run
from .torch_state import optimizer_of, restore, weights_of
from .turn_network import TurnNetwork
from .validation import distinct, validate, validation_seeds
from .worlds import TrainingWorlds

SEGMENT_STEPS = 400  # of each world, rounded up to whole episodes
TRAINING_PER_VALIDATION = 8  # steps, at least
IMITATION_WORLDS, IMITATION_STEPS = 32, 300
SEGMENT_ROLLOUTS, IMITATION_ROUNDS = 10, 30  # of `turn-ppo`

Arrays = dict[str, np.ndarray]

_one_at_a_time = threading.Lock()  # Stable-Baselines3 draws from global generators


def train_segment(
    scenarios: Sequence[Scenario], run: Run, report: Callable[[Run], None] | None = None
) -> Run:
    """The run, one segment on. A segment's draws depend on the seed and the step count alone.

    The first segment only sets the starting weights, and scores them.
    """
    run = copy.deepcopy(run)
    is_first, is_fresh = not run.curve, not (run.weights or run.warm_start)
    with deferred_interrupt() as interrupted, _one_at_a_time, _one_torch_thread():
        tick, rng = _clock(run), np.random.default_rng([run.seed, run.steps, len(run.curve) > 0])
        learner = _LEARNERS[run.format](scenarios, run, rng)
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
        run.weights, run.optimizer = learner.finish()
        tick()
        if not run.curve or run.spent == 1 or interrupted.is_set() or _is_worth_validating(scenarios, run):
            run.curve.append(Point(run.steps, _scores(scenarios, run.algorithm, run.weights)))
            if run.best is run.curve[-1]:
                run.best_weights = run.weights
        if is_first:
            run.baselines[UNTRAINED] = (
                run.curve[0].scores if is_fresh else _scores(scenarios, run.algorithm, learner.untrained)
            )
    return run


class Learner(Protocol):
    """It is built from the scenarios, the run and a generator, and goes on from the run's weights."""

    untrained: Arrays

    def updates(self) -> Iterator[int]:
        """Make a segment's updates, and yield the steps of each."""

    def imitate(self) -> None: ...

    def finish(self) -> tuple[Arrays, Arrays]:
        """The weights, and the optimiser's state."""


class _InTorch:
    def __init__(self, run: Run, network: Any) -> None:
        self._run, self.network, self.untrained = run, network, weights_of(network)
        restore(network, run.weights, run.optimizer)

    def finish(self) -> tuple[Arrays, Arrays]:
        return weights_of(self.network), optimizer_of(self.network)


class _AtOnce(_InTorch):
    """The network of `learned`, in which all vehicles choose at once."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        self._scenarios, self._rng = scenarios, rng
        self._model = new_learner(scenarios, run.algorithm, rng, lambda: run.spent, run.budget_steps)
        self._longest = max(scenario.steps for scenario in scenarios)
        super().__init__(run, self._model.policy)

    def updates(self) -> Iterator[int]:
        model = self._model
        while model.num_timesteps < -(-SEGMENT_STEPS // self._longest) * self._longest * model.n_envs:
            model.learn(ROLLOUT_STEPS * model.n_envs, reset_num_timesteps=False)
            self._run.statistics = {name: float(value) for name, value in model.logger.name_to_value.items()}
            yield ROLLOUT_STEPS * model.n_envs

    def imitate(self) -> None:
        worlds = TrainingWorlds(self._scenarios, worlds_each(self._scenarios, IMITATION_WORLDS), 1, self._rng)
        imitation.imitate(self.network, worlds, max(IMITATION_STEPS, self._longest), self._rng)

    def finish(self) -> tuple[Arrays, Arrays]:
        del self._model.rollout_buffer  # the model is in a reference cycle, and would hold it for long
        return super().finish()


class _InTurn(_InTorch):
    """The network of `learned-v2`."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        self._scenarios, self._rng = scenarios, rng
        super().__init__(run, TurnNetwork(rng))

    def updates(self) -> Iterator[int]:
        for _ in range(SEGMENT_ROLLOUTS):
            steps, self._run.statistics = turn_ppo.improve(
                self.network, self._scenarios, self._run.spent, self._rng
            )
            yield steps

    def imitate(self) -> None:
        turn_imitation.imitate(self.network, self._scenarios, IMITATION_ROUNDS, self._rng)


_LEARNERS: dict[int, Callable[..., Learner]] = {1: _AtOnce, 2: _InTurn, 3: Evolution}  # by format


def _is_worth_validating(scenarios: Sequence[Scenario], run: Run) -> bool:
    cost = sum(len(validation_seeds(each)) * each.steps for each in distinct(scenarios))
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
