"""`learned`, in which all vehicles choose at once."""

from functools import partial
from pathlib import Path

from caev_gym.arrays import Ints

from ..base import Baseline, Env, Observation
from ..model_file import Weights
from ..networks import NetworkSpec
from .candidates import list_candidates, orders_for
from .network import SHAPES, choose


class Learned(Baseline):
    """Plays a small neural network, trained on Monaco, for any fleet on any map."""

    def __init__(self, env: Env, weights: Weights | None = None) -> None:
        super().__init__(env)
        self._weights = weights or NETWORK.built_in_weights

    def act(self, obs: Observation) -> Ints:
        return act(self._weights, {key: value[None] for key, value in obs.items()}).ravel()


def act(weights: Weights, obs: Observation) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations."""
    candidates = list_candidates(obs)
    return orders_for(candidates, choose(weights, candidates))


NETWORK = NetworkSpec(
    format=1,
    kind="dispatch",
    shapes=SHAPES,
    folder=Path(__file__).parent,
    policy=Learned,
    actor=lambda _, weights: partial(act, weights),
    learner="caev_baselines.learned.learner:SimultaneousLearner",
)
