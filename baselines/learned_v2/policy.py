"""Playing trained weights."""

from functools import cache, partial
from pathlib import Path

from caev_gym.arrays import Ints

from ..base import Baseline, Env, Observation
from ..model_file import POLICY_FILE, Weights, read_model
from .network import FORMAT, SHAPES, best_choices
from .questions import ask_in_turn

BUILT_IN = Path(__file__).with_name(POLICY_FILE)


class LearnedV2(Baseline):
    """Plays a network that was trained in car-by-car traffic, and gives each vehicle its order in turn."""

    def __init__(self, env: Env, weights: Weights | None = None) -> None:
        super().__init__(env)
        self._weights = weights or _built_in_weights()

    def act(self, obs: Observation) -> Ints:
        return act(
            self._weights, {key: value[None] for key, value in obs.items()}, self.scenario.step_s
        ).ravel()


def act(weights: Weights, obs: Observation, step_s: float) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations at one step."""
    return ask_in_turn(obs, step_s, partial(best_choices, weights))


@cache
def _built_in_weights() -> Weights:
    return read_model(BUILT_IN, {FORMAT: SHAPES}).actor
