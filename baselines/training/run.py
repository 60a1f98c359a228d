"""One seed's training so far. It is all that a worker needs to go on, and all that a checkpoint holds."""

from dataclasses import dataclass, field

import numpy as np

from ..networks import NetworkSpec, network_trained_by

UNTRAINED = "untrained"  # among the baselines

Arrays = dict[str, np.ndarray]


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
    weights: Arrays = field(default_factory=dict)
    optimizer: Arrays = field(default_factory=dict)
    best_weights: Arrays = field(default_factory=dict)

    @property
    def network(self) -> NetworkSpec:
        return network_trained_by(self.algorithm)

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
