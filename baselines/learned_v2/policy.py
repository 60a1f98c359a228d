"""`learned-v2`, in which the vehicles choose in turn."""

from functools import partial
from pathlib import Path

from caev_gym.arrays import Ints

from ..base import Baseline, Env, Observation
from ..model_file import Weights
from ..networks import NetworkSpec
from .network import SHAPES, best_choices
from .questions import ask_in_turn


class LearnedV2(Baseline):
    """Plays a network that was trained in car-by-car traffic, and gives each vehicle its order in turn."""

    def __init__(self, env: Env, weights: Weights | None = None) -> None:
        super().__init__(env)
        self._weights = weights or NETWORK.built_in_weights

    def act(self, obs: Observation) -> Ints:
        batch = {key: value[None] for key, value in obs.items()}
        return act(self._weights, batch, self.scenario.step_s).ravel()


def act(weights: Weights, obs: Observation, step_s: float) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations at one step."""
    return ask_in_turn(obs, step_s, partial(best_choices, weights))


NETWORK = NetworkSpec(
    format=2,
    kind="dispatch",
    shapes=SHAPES,
    folder=Path(__file__).parent,
    policy=LearnedV2,
    actor=lambda scenario, weights: partial(act, weights, step_s=scenario.step_s),
    learner="caev_baselines.learned_v2.learner:TurnLearner",
    shares_traffic=True,
)
