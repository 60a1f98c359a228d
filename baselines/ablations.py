"""Our two networks for `Dispatch-v0` with their learning taken out, to show how much that adds."""

from functools import partial
from typing import Any

import numpy as np

from caev_gym import load_scenario
from caev_gym.envs.features import Features
from caev_gym.policies.registry import PolicyFactory

from .base import Baseline, Observation
from .learned import Learned
from .learned.candidates import list_candidates, orders_for
from .learned_v2 import LearnedV2
from .learned_v2.policy import NETWORK, initial_weights
from .model_file import Weights


class FirstCandidate(Baseline):
    """The rules of `learned` alone: every vehicle asks for the first station on its list."""

    def act(self, obs: Observation) -> Any:
        candidates = list_candidates({key: value[None] for key, value in obs.items()})
        return orders_for(candidates, np.ones(candidates.turns.shape, np.int64)).ravel()


def _nearest_option() -> Weights:
    """The rules of `learned-v2` alone, as weights with which every vehicle takes its nearest option."""
    weights: Weights = {name: np.zeros(shape, np.float32) for name, shape in NETWORK.shapes.items()}
    weights["direct"][Features._fields.index("trip_time")] = -1
    weights["hidden_bias"][0] = weights["out"][0] = 2
    return weights


def ablations() -> dict[str, PolicyFactory]:
    """The ablations by name. Drawing untrained weights as `caev-gym train` does needs the `rl` extra."""
    from .learned.learner import new_model
    from .training.torch_learner import weights_of

    fresh: Any = new_model([load_scenario("paper")], "masked-ppo", np.random.default_rng(0), lambda: 0.0)
    return {
        "learned-v2, untrained": partial(LearnedV2, weights=initial_weights(np.random.default_rng(0))),
        "learned-v2, rules alone": partial(LearnedV2, weights=_nearest_option()),
        "learned, untrained": partial(Learned, weights=weights_of(fresh.policy.actor)),
        "learned, rules alone": FirstCandidate,
    }
