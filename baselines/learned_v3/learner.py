"""The learner of `learned-v2`, with a few scenarios in each update, so that it scales to many."""

from collections.abc import Sequence

from caev_gym.scenario.model import Scenario

from ..learned_v2.learner import TurnLearner
from .questions import TownQuestioner
from .variants import variant_of

SCENARIOS_AN_UPDATE = 4
VARIED_SHARE = 1 / 3  # of the draws of a task. A scenario of one's own is played as it is.


class TownLearner(TurnLearner):
    """Trains the network by `town-ppo`."""

    questioner = TownQuestioner
    worlds = 128
    segment_rollouts = 40
    learning_rates = 6e-4, 2e-5
    imitation_worlds = 12
    most_labels = 250_000

    def next_scenarios(self) -> Sequence[Scenario]:
        return [self._drawn() for _ in range(SCENARIOS_AN_UPDATE)]

    def _drawn(self) -> Scenario:
        scenario = self.scenarios[int(self.rng.random() * len(self.scenarios))]
        return variant_of(scenario) if scenario.task and self.rng.random() < VARIED_SHARE else scenario
