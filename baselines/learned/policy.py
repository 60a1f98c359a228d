"""Playing trained weights."""

from functools import cache
from pathlib import Path

from caev_gym.arrays import Ints

from ..base import Baseline, Env, Observation
from ..model_file import POLICY_FILE, Weights, read_model
from .candidates import list_candidates, orders_for
from .network import FORMAT, SHAPES, choose

BUILT_IN = Path(__file__).with_name(POLICY_FILE)


class Learned(Baseline):
    """Plays a small neural network, trained on Monaco, for any fleet on any map."""

    def __init__(self, env: Env, weights: Weights | None = None) -> None:
        super().__init__(env)
        self._weights = weights or _built_in_weights()

    def act(self, obs: Observation) -> Ints:
        return act(self._weights, {key: value[None] for key, value in obs.items()}).ravel()


def act(weights: Weights, obs: Observation) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations."""
    candidates = list_candidates(obs)
    return orders_for(candidates, choose(weights, candidates))


@cache
def _built_in_weights() -> Weights:
    return read_model(BUILT_IN, {FORMAT: SHAPES}).actor
