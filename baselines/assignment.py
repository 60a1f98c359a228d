"""The strongest rival on `Dispatch-v0`."""

from caev_gym.arrays import Ints

from .base import Baseline, Env, Observation
from .matching.matcher import Matcher


class Assignment(Baseline):
    """Matches vehicles to plugs and requests again at every step, and acts on the outlook.

    It remembers nothing, so `Matcher(scenario)(obs)` gives its action for any observation or batch.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self._matcher = Matcher(self.scenario)

    def act(self, obs: Observation) -> Ints:
        return self._matcher(obs)
