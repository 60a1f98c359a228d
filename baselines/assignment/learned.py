"""`assignment-learned`, whose matching weighs its jobs as training on `towns-train` found best."""

from functools import partial

from caev_gym.arrays import Ints

from ..base import Baseline, Env, Observation
from .corrections import LEARNED, CorrectedProblems, Corrections
from .policy import Matcher


class LearnedAssignment(Baseline):
    """Matches as `assignment` does, with chances, costs and needs that were learned in four towns."""

    def __init__(self, env: Env, *, _corrections: Corrections = LEARNED) -> None:
        super().__init__(env)
        self._matcher = Matcher(self.scenario, problems=partial(CorrectedProblems, corrections=_corrections))

    def act(self, obs: Observation) -> Ints:
        return self._matcher(obs)
