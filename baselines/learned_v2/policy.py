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
from .questions import Questioner, Questions

WIDTH = 64
_INITIAL_GAINS = {"option": 1.4, "own": 1.2, "others": 0.6, "out": 0.1}  # the others start at 0
_KEEP_LOGIT = 3.0


def shapes_for(features: int) -> dict[str, tuple[int, ...]]:
    return {
        "option": (features, WIDTH),
        "option_bias": (WIDTH,),
        "own": (WIDTH, WIDTH),
        "others": (WIDTH, WIDTH),
        "hidden_bias": (WIDTH,),
        "out": (WIDTH,),
        "direct": (features,),
    }


def initial_weights(rng: np.random.Generator, features: int = FEATURES) -> Weights:
    """Random weights with a liking for the present station, without which no vehicle would ever arrive."""
    weights = {
        name: rng.normal(0, _INITIAL_GAINS.get(name, 0.0) / shape[0] ** 0.5, shape).astype(np.float32)
        for name, shape in shapes_for(features).items()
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


class TurnPolicy(Randomized):
    """Gives each vehicle its order in turn, by a network's answers to a questioner."""

    def __init__(self, env: Env, questioner: type[Questioner], weights: Weights, deterministic: bool) -> None:
        super().__init__(env)
        self._questioner = questioner(self.scenario)
        self._weights = weights
        self._deterministic = deterministic

    def act(self, obs: Observation) -> Ints:
        batch = {key: value[None] for key, value in obs.items()}
        return act(self._questioner, self._weights, batch, None if self._deterministic else self._rng).ravel()


class LearnedV2(TurnPolicy):
    """Plays a network that was trained in car-by-car traffic, and gives each vehicle its order in turn."""

    def __init__(self, env: Env, weights: Weights | None = None, *, deterministic: bool = True) -> None:
        super().__init__(env, Questioner, weights or NETWORK.built_in_weights, deterministic)


def act(
    questioner: Questioner, weights: Weights, obs: Observation, rng: np.random.Generator | None = None
) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations at one step."""
    return questioner.ask_in_turn(obs, partial(choose_answers, weights, rng=rng))


NETWORK = NetworkSpec(
    format=2,
    kind="dispatch",
    shapes=shapes_for(FEATURES),
    folder=Path(__file__).parent,
    policy=LearnedV2,
    actor=lambda scenario, weights: partial(act, Questioner(scenario), weights),
    learner="caev_baselines.learned_v2.learner:TurnLearner",
    shares_traffic=True,
)
