"""Some seconds of training, from one checkpoint to the next. It touches no file, so any worker can do it."""

import copy
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Protocol

import numpy as np
import torch

from caev_gym.scenario.model import Scenario

from .interrupt import deferred_interrupt
from .run import UNTRAINED, Arrays, Point, Run
from .tasks import Tasks
from .validation import validate, validation_seeds

TRAINING_PER_VALIDATION = 8  # steps, at least

_one_at_a_time = threading.Lock()  # Stable-Baselines3 draws from global generators


def train_segment(tasks: Tasks, run: Run, report: Callable[[Run], None] | None = None) -> Run:
    """Train the run one segment on. A segment's draws depend on the seed and the step count alone.

    Ctrl-C does not cut it short, since a run that resumed from there would draw other numbers. The first
    segment only sets the starting weights, and scores them.
    """
    run = copy.deepcopy(run)
    is_first = not run.curve
    is_fresh = not (run.weights or run.warm_start)
    with deferred_interrupt(), _one_at_a_time, _one_torch_thread():
        tick = _clock(run)
        rng = np.random.default_rng([run.seed, run.steps, not is_first])
        learner: Learner = resolve_name(run.network.learner)(tasks.training, run, rng)
        if not is_first:
            for steps in learner.updates():
                run.steps += steps
                tick()
                if report is not None:
                    report(run)
                if run.spent == 1:
                    break
        elif run.warm_start:
            learner.imitate()
        run.weights, run.optimizer = learner.finish()
        tick()
        if is_first or run.spent == 1 or _is_worth_validating(tasks.validation, run):
            run.curve.append(Point(run.steps, validate(run.network, run.weights, tasks.validation)))
            if run.best is run.curve[-1]:
                run.best_weights = run.weights
        if is_first and is_fresh:
            run.baselines[UNTRAINED] = run.curve[0].scores
        elif is_first:
            run.baselines[UNTRAINED] = validate(run.network, learner.untrained, tasks.validation)
    return run


class Learner(Protocol):
    """Trains a network on from the run's weights. It is built from the scenarios, run and generator."""

    untrained: Arrays

    def updates(self) -> Iterator[int]:
        """Make a segment's updates, and yield the steps of each."""

    def imitate(self) -> None: ...

    def finish(self) -> tuple[Arrays, Arrays]:
        """The weights, and the optimiser's state."""


def _is_worth_validating(scenarios: Sequence[Scenario], run: Run) -> bool:
    cost = sum(len(validation_seeds(run.network, each)) * each.steps for each in scenarios)
    return run.steps - run.curve[-1].steps >= TRAINING_PER_VALIDATION * cost


def _clock(run: Run) -> Callable[[], None]:
    """A function that brings the run's times up to now."""
    wall_s, cpu_s = time.monotonic() - run.seconds, time.process_time() - run.cpu_s

    def tick() -> None:
        run.seconds, run.cpu_s = time.monotonic() - wall_s, time.process_time() - cpu_s

    return tick


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Keep torch to one thread, so that results do not depend on the cores. More would gain nothing."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
