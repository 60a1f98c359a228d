"""Evolution strategies on paired seeds, which train the network of `day-learned` and tune `day-rule`."""

from collections.abc import Iterator, Sequence

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import training_seed

from ..model_file import Model
from ..training.run import Arrays, Run
from ..training.validation import batch_scores
from .network import SHAPES, initial_weights
from .policy import Planner

PAIRS = 128  # of opposite changes, tried in a generation
MOST_VEHICLES = 4096  # in all the worlds that are played at once
NOISE = {"hidden": 0.15, "out": 0.06}
RATE, LAST_RATE = 0.2, 0.02  # of a step, in those units
SEGMENT_GENERATIONS = 4
BETA1, BETA2 = 0.8, 0.99  # how Adam's two moments fade


def ascent(noise: Floats, gains: Floats) -> Floats:
    """The direction in which the score rises, from each change's gain over its opposite.

    The gains are cut at twice their usual size, since a request that is missed by luck would drown the rest.
    """
    scale = gains.std() or 1.0
    return np.asarray((noise * np.clip(gains / scale, -2, 2)[:, None]).mean(axis=0))


def adam_step(moments: dict[str, Floats], direction: Floats) -> Floats:
    """A step of about 1 in each number whose direction is steady. `moments` starts empty, and is updated."""
    count = moments["count"] = moments.get("count", np.zeros(())) + 1
    mean = moments["mean"] = BETA1 * moments.get("mean", np.zeros(())) + (1 - BETA1) * direction
    square = moments["square"] = BETA2 * moments.get("square", np.zeros(())) + (1 - BETA2) * direction**2
    return np.asarray(mean / (1 - BETA1**count) / np.sqrt(square / (1 - BETA2**count) + 1e-12))


class Evolution:
    """Trains the network. A change and its opposite play the same day, which takes out its luck."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        self._scenarios = scenarios
        self._run = run
        self._rng = rng
        self.untrained = {f"actor.{name}": array for name, array in initial_weights(rng).items()}
        self._weights = Model(self.untrained | run.weights, {}).actor
        self._moments = dict(run.optimizer)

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
        """Do nothing, since the untrained network plays as `day-rule`."""

    def finish(self) -> tuple[Arrays, Arrays]:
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
        gains = [np.empty(0)]
        at_once = max(1, MOST_VEHICLES // 2 // scenario.fleet.size)
        for first in range(0, len(noise), at_once):
            changes = noise[first : first + at_once]
            seeds = [training_seed(self._rng) for _ in changes]
            planner = Planner(scenario, weights=self._moved(np.concatenate([changes, -changes])))
            gains.append(np.subtract(*batch_scores(scenario, planner, seeds * 2).reshape(2, -1)))
        return np.concatenate(gains)
