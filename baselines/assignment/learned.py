"""`assignment-learned`, whose matching weighs its jobs as training on `towns-train` found best."""

import json
from functools import cache, partial
from importlib.resources import files

from caev_gym.arrays import Ints

from ..base import Baseline, Env, Observation
from .corrections import CorrectedProblems, Weights
from .policy import Matcher


class LearnedAssignment(Baseline):
    """Matches as `assignment` does, with chances, costs and needs that were learned in four towns."""

    def __init__(self, env: Env, *, _weights: Weights | None = None) -> None:
        super().__init__(env)
        weights = shipped_weights() if _weights is None else _weights
        self._matcher = Matcher(self.scenario, problems=partial(CorrectedProblems, weights=weights))

    def act(self, obs: Observation) -> Ints:
        return self._matcher(obs)


@cache
def shipped_weights() -> Weights:
    """What `python -m tools.learn_matching` writes with its defaults."""
    weights: Weights = json.loads((files(__package__) / "weights.json").read_text("utf-8"))
    return weights
