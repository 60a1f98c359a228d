"""One seed's training so far. It is all that a worker needs to go on, and all that a checkpoint holds."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

DEFAULT_STEPS, DEFAULT_DAY_STEPS = 500_000, 5_000_000
UNTRAINED = "untrained"  # among the baselines


class Algorithm(StrEnum):
    MASKED_PPO = "masked-ppo"
    PPO = "ppo"
    A2C = "a2c"
    TURN_PPO = "turn-ppo"  # trains the network of `learned-v2`, and those above that of `learned`
    EVOLUTION = "evolution"  # trains that of `day-learned`


# The one that trains the network of each format of model file
USUAL_ALGORITHMS = {1: Algorithm.MASKED_PPO, 2: Algorithm.TURN_PPO, 3: Algorithm.EVOLUTION}


@dataclass
class Point:
    """The mean score on each scenario's validation seeds, after this many steps."""

    steps: int
    scores: list[float]

    @property
    def score(self) -> float:
        return sum(self.scores) / len(self.scores)


@dataclass
class Run:
    # What was asked for
    commands: list[str]  # that made it, from those of its starting weights to each resumption
    scenarios: list[str]  # as fingerprints
    algorithm: str
    seed: int
    warm_start: bool
    budget_steps: int | None
    budget_s: float | None

    # How far it is
    steps: int = 0
    seconds: float = 0.0
    cpu_s: float = 0.0
    curve: list[Point] = field(default_factory=list)
    baselines: dict[str, list[float]] = field(default_factory=dict)  # validation scores, by policy
    statistics: dict[str, float] = field(default_factory=dict)  # of the last update

    # Arrays by name. Before the first step, `weights` holds the starting weights or nothing.
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    optimizer: dict[str, np.ndarray] = field(default_factory=dict)
    best_weights: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def format(self) -> int:
        """Of its model files."""
        return next((number for number, usual in USUAL_ALGORITHMS.items() if usual == self.algorithm), 1)

    @property
    def unit(self) -> str:
        """Of its scores."""
        return "in money" if self.algorithm == Algorithm.EVOLUTION else "kWh"

    @property
    def best(self) -> Point:
        return max(self.curve, key=lambda point: point.score)

    @property
    def spent(self) -> float:
        """The share of the budget that is used."""
        by_steps = self.steps / self.budget_steps if self.budget_steps else 0.0
        return min(1.0, max(by_steps, self.seconds / self.budget_s if self.budget_s else 0.0))

    @property
    def is_over(self) -> bool:
        return bool(self.curve) and self.spent == 1
