"""`learned-v2`, in which the vehicles choose in turn. Its network is written once for NumPy and torch."""

from collections.abc import Mapping
from functools import partial
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np

from caev_gym.arrays import Floats, Ints
from caev_gym.envs.features import FEATURES, Features

from ..base import Env, Observation, Randomized, sample_choices
from ..model_file import Weights
from ..networks import NetworkSpec
from .questions import Questions, ask_in_turn

WIDTH = 64
SHAPES = {
    "option": (FEATURES, WIDTH),
    "option_bias": (WIDTH,),
    "own": (WIDTH, WIDTH),
    "others": (WIDTH, WIDTH),
    "hidden_bias": (WIDTH,),
    "out": (WIDTH,),
    "direct": (FEATURES,),
}
_INITIAL_GAINS = {"option": 1.4, "own": 1.2, "others": 0.6, "out": 0.1}  # the others start at 0
_KEEP_LOGIT = 3.0


def initial_weights(rng: np.random.Generator) -> Weights:
    """Random weights with a liking for the present station, without which no vehicle would ever arrive."""
    weights = {
        name: rng.normal(0, _INITIAL_GAINS.get(name, 0.0) / shape[0] ** 0.5, shape).astype(np.float32)
        for name, shape in SHAPES.items()
    }
    weights["direct"][Features._fields.index("is_present_station")] = _KEEP_LOGIT
    return weights


def _means(rows: Floats, owners: Ints) -> Floats:
    counts = np.bincount(owners)
    return np.asarray(np.add.reduceat(rows, counts.cumsum() - counts) / counts[:, None], np.float32)


def option_logits(
    weights: Mapping[str, Any], features: Any, owners: Any, relu: Any, rows: Any, means: Any
) -> Any:
    """The logits (M,) of options, each in the light of its vehicle's others. No station has the logit 0.

    NumPy and torch spell three operations differently: `relu`, picking `rows`, and the `means` by owner.
    """
    embedded = relu(features @ weights["option"] + weights["option_bias"])
    context = means(embedded, owners) @ weights["others"] + weights["hidden_bias"]
    hidden = relu(embedded @ weights["own"] + rows(context, owners))
    return hidden @ weights["out"] + features @ weights["direct"]


def choose_answers(
    weights: Mapping[str, Floats], questions: Questions, rng: np.random.Generator | None = None
) -> Ints:
    """Each vehicle's likeliest answer, or with `rng` one that is drawn as in training."""
    logits = np.full((len(questions.worlds), 2 + questions.stations.max()), -np.inf, np.float32)
    logits[:, 0] = 0
    logits[questions.owners, 1 + questions.stations] = option_logits(
        weights, questions.features, questions.owners, partial(np.maximum, 0), getitem, _means
    )
    return sample_choices(logits, rng) if rng else np.asarray(logits.argmax(axis=1))


class LearnedV2(Randomized):
    """Plays a network that was trained in car-by-car traffic, and gives each vehicle its order in turn."""

    def __init__(self, env: Env, weights: Weights | None = None, *, deterministic: bool = True) -> None:
        super().__init__(env)
        self._deterministic = deterministic
        self._weights = weights or NETWORK.built_in_weights

    def act(self, obs: Observation) -> Ints:
        batch = {key: value[None] for key, value in obs.items()}
        rng = None if self._deterministic else self._rng
        return act(self._weights, batch, self.scenario.step_s, rng).ravel()


def act(weights: Weights, obs: Observation, step_s: float, rng: np.random.Generator | None = None) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations at one step."""
    return ask_in_turn(obs, step_s, partial(choose_answers, weights, rng=rng))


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
