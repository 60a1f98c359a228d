"""Evolution strategies on paired seeds, which train the network of `day-learned` and tune `day-rule`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from caev_gym.arrays import Floats, Ints
from caev_gym.envs.day.vector import DayVectorEnv
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import training_seed

from ..base import Observation
from ..day.network import SHAPES, initial_weights
from ..day.rule import Planner
from ..model_file import Model
from .run import Run

PAIRS, MOST_VEHICLES = 128, 4096  # opposite changes tried in a generation; vehicles of all its worlds at once
NOISE = {"hidden": 0.15, "out": 0.06}
RATE, LAST_RATE = 0.2, 0.02  # of a step, in those units
SEGMENT_GENERATIONS = 4
_SLOW, _QUICK = 0.99, 0.8  # how Adam's two moments fade


def play_days(scenario: Scenario, act: Callable[[Observation], Ints], seeds: Sequence[int]) -> dict[str, Any]:
    """The last `info` of a world for each seed."""
    worlds = DayVectorEnv(len(seeds), scenario, 1, None)
    obs, info = worlds.reset(seed=seeds)
    for _ in range(scenario.steps):
        obs, *_, info = worlds.step(act(obs))
    return info


def ascent(noise: Floats, gains: Floats) -> Floats:
    """The direction in which the score rises, from each change's gain over its opposite.

    The gains are cut at twice their usual size, since a request that is missed by luck would drown the rest.
    """
    scale = gains.std() or 1.0
    return np.asarray((noise * np.clip(gains / scale, -2, 2)[:, None]).mean(axis=0))


def adam_step(moments: dict[str, Floats], direction: Floats) -> Floats:
    """A step of about 1 in each number whose direction is steady. `moments` starts empty, and is updated."""
    count = moments["count"] = moments.get("count", np.zeros(())) + 1
    mean = moments["mean"] = _QUICK * moments.get("mean", np.zeros(())) + (1 - _QUICK) * direction
    square = moments["square"] = _SLOW * moments.get("square", np.zeros(())) + (1 - _SLOW) * direction**2
    return np.asarray(mean / (1 - _QUICK**count) / np.sqrt(square / (1 - _SLOW**count) + 1e-12))


class Evolution:
    """The network of `day-learned`. A change and its opposite play the same day, which takes out its luck."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        self._scenarios, self._run, self._rng = scenarios, run, rng
        self.untrained = {f"actor.{name}": array for name, array in initial_weights(rng).items()}
        self._weights, self._moments = Model(self.untrained | run.weights, {}).actor, dict(run.optimizer)

    def updates(self) -> Iterator[int]:
        for _ in range(SEGMENT_GENERATIONS):
            noise = self._rng.standard_normal((PAIRS, sum(array.size for array in self._weights.values())))
            parts = np.array_split(noise, len(self._scenarios))
            gains = np.concatenate([self._gains(*each) for each in zip(self._scenarios, parts, strict=True)])
            rate = RATE + (LAST_RATE - RATE) * self._run.spent
            self._weights = self._moved(rate * adam_step(self._moments, ascent(noise, gains)))
            self._run.statistics = {"train/spread_of_gains": float(gains.std())}
            yield sum(2 * len(part) * each.steps for each, part in zip(self._scenarios, parts, strict=True))

    def imitate(self) -> None:
        """There is nothing to do, since untrained it plays as `day-rule`."""

    def finish(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        return {f"actor.{name}": array for name, array in self._weights.items()}, self._moments

    def _moved(self, change: Floats) -> dict[str, Floats]:
        """The weights, after one change or after each of several."""
        parts = np.split(change, [self._weights["hidden"].size], axis=-1)
        return {
            name: (self._weights[name] + NOISE[name] * part.reshape(*change.shape[:-1], *shape)).astype(
                np.float32
            )
            for (name, shape), part in zip(SHAPES.items(), parts, strict=True)
        }

    def _gains(self, scenario: Scenario, noise: Floats) -> Floats:
        gains, at_once = [np.empty(0)], max(1, MOST_VEHICLES // 2 // scenario.fleet.size)
        for first in range(0, len(noise), at_once):
            changes = noise[first : first + at_once]
            seeds = [training_seed(self._rng) for _ in changes]
            planner = Planner(scenario, weights=self._moved(np.concatenate([changes, -changes])))
            gains.append(np.subtract(*play_days(scenario, planner, seeds * 2)["score"].reshape(2, -1)))
        return np.concatenate(gains)
