"""`learned-v3`, which is trained on many towns and plays any."""

from functools import partial
from pathlib import Path

import numpy as np

from ..base import Env
from ..learned_v2.policy import TurnPolicy, act, shapes_for
from ..model_file import Weights
from ..networks import LONGER_STEPS, NetworkSpec
from .questions import TownQuestioner


class LearnedV3(TurnPolicy):
    """Plays a network that was trained on towns-train, and gives each vehicle its order in turn."""

    def __init__(self, env: Env, weights: Weights | None = None, *, deterministic: bool = True) -> None:
        super().__init__(env, TownQuestioner, _widened(weights or NETWORK.built_in_weights), deterministic)


def _widened(weights: Weights) -> Weights:
    """The weights in float64, so that the order in which a processor adds products decides no choice."""
    return {name: array.astype(np.float64) for name, array in weights.items()}


NETWORK = NetworkSpec(
    format=4,
    kind="dispatch",
    shapes=shapes_for(TownQuestioner.feature_count),
    folder=Path(__file__).parent,
    policy=LearnedV3,
    actor=lambda scenario, weights: partial(act, TownQuestioner(scenario), _widened(weights)),
    learner="caev_baselines.learned_v3.learner:TownLearner",
    default_steps=LONGER_STEPS,
    baselines=("assignment", "greedy"),
    floors=("option-random", "option-nearest", "option-myopic"),
    validation_episodes=24,
    shares_traffic=True,
    takes_suites=True,
)
