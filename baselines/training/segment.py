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

from ..learned.weights import Model
from .imitation import imitate
from .interrupt import deferred_interrupt
from .learner import ROLLOUT_STEPS, new_learner, optimizer_of, restore, weights_of, worlds_each
from .run import Point, Run
from .validation import distinct, episode_steps, validate, validation_seeds
from .worlds import TrainingWorlds

SEGMENT_STEPS = 400  # of each world, rounded up to whole episodes
TRAINING_PER_VALIDATION = 8  # steps, at least
IMITATION_WORLDS, IMITATION_STEPS = 32, 300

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
        model = new_learner(scenarios, run.algorithm, rng, lambda: run.spent)
        restore(model, run.weights, run.optimizer)
        longest = max(map(episode_steps, scenarios))
        if run.curve:
            while (
                model.num_timesteps < -(-SEGMENT_STEPS // longest) * longest * model.n_envs and run.spent < 1
            ):
                model.learn(ROLLOUT_STEPS * model.n_envs, reset_num_timesteps=False)
                run.steps += ROLLOUT_STEPS * model.n_envs
                tick()
                if report is not None:
                    report(run)
                if interrupted.is_set():
                    break
            run.statistics = {name: float(value) for name, value in model.logger.name_to_value.items()}
        elif run.warm_start:
            policy: Any = model.policy
            worlds = TrainingWorlds(scenarios, worlds_each(scenarios, IMITATION_WORLDS), 1, rng)
            imitate(policy, worlds, max(IMITATION_STEPS, longest), rng)
        run.weights, run.optimizer = weights_of(model), optimizer_of(model)
        del model.rollout_buffer  # the model is in a reference cycle, and would hold it for long
        tick()
        if not run.curve or run.spent == 1 or interrupted.is_set() or _is_worth_validating(scenarios, run):
            _validate(scenarios, run)
    return run


def _is_worth_validating(scenarios: Sequence[Scenario], run: Run) -> bool:
    cost = sum(len(validation_seeds(each)) * episode_steps(each) for each in distinct(scenarios))
    return run.steps - run.curve[-1].steps >= TRAINING_PER_VALIDATION * cost


def _validate(scenarios: Sequence[Scenario], run: Run) -> None:
    actor = Model(run.weights, {}).actor
    run.curve.append(Point(run.steps, [validate(actor, scenario) for scenario in distinct(scenarios)]))
    if run.best is run.curve[-1]:
        run.best_weights = run.weights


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
