"""The learner of `learned-v2`, with a few scenarios in each update, so that it scales to many."""

from collections.abc import Sequence

from caev_gym.scenario.model import Scenario

from ..learned_v2.learner import TurnLearner
from .questions import TownQuestioner

SCENARIOS_AN_UPDATE = 4


class TownLearner(TurnLearner):
    """Trains the network by `town-ppo`."""

    questioner = TownQuestioner
    worlds = 128
    segment_rollouts = 40
    learning_rates = 6e-4, 2e-5
    imitation_worlds = 12
    most_labels = 250_000

    def next_scenarios(self) -> Sequence[Scenario]:
        picks = self.rng.random(SCENARIOS_AN_UPDATE) * len(self.scenarios)
        return [self.scenarios[int(pick)] for pick in picks]
