"""`learned`, in which all vehicles choose at once, and `greedy`, which has its rules without its network.

The network is written once for NumPy arrays and torch tensors.
"""

from collections.abc import Mapping
from functools import partial
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.fleet.vehicles import NONE

from ..base import Baseline, Env, Observation, Randomized, sample_choices
from ..model_file import Weights
from ..networks import NetworkSpec
from .candidates import Candidates, list_candidates, orders_for
from .features import ONE, OPTION_FEATURES, REQUEST_FEATURES, OptionFeatures

_WIDTH = 32
SHAPES = {
    "request": (REQUEST_FEATURES, _WIDTH),
    "own_request": (_WIDTH, _WIDTH),
    "all_requests": (_WIDTH, _WIDTH),
    "option": (OPTION_FEATURES, _WIDTH),
    "hidden": (_WIDTH, _WIDTH),
    "hidden_bias": (_WIDTH,),
    "out": (_WIDTH,),
}

# Before any training a vehicle keeps its station, or stays without one, so it does not dither.
_KEEP_LOGIT, _CHANGE_LOGIT = 4.0, -3.0

# Under a half, since a vehicle that is sampled at every step soon takes even a modest chance.
_CHANGE_CHANCE = 1 / 3
_ADVICE = OptionFeatures._fields.index("is_greedy_choice")


def option_logits(
    weights: Mapping[str, Any], requests: Any, options: Any, owners: Any, relu: Any, rows: Any
) -> Any:
    """The logits (N,) of options (N, features), given requests (B, Q, features). No station has the logit 0.

    `owners` (N,) holds each option's request, counted through all worlds. `relu` and `rows`, which picks rows
    from a table, are passed in since NumPy and torch spell them differently.
    """
    embedded = relu(requests @ (weights["request"] / ONE))  # 0 for a request that is over
    mean = embedded.sum(1) / (requests[..., :1] / ONE).sum(1).clip(1)
    context = embedded @ weights["own_request"] + (mean @ weights["all_requests"])[:, None]
    hidden = relu(options @ (weights["option"] / ONE) + rows(context.reshape(-1, _WIDTH), owners))
    hidden = relu(hidden @ weights["hidden"] + weights["hidden_bias"])
    return hidden @ weights["out"] + _CHANGE_LOGIT + (_KEEP_LOGIT - _CHANGE_LOGIT) / ONE * options[:, 0]


def choose(weights: Weights, candidates: Candidates, rng: np.random.Generator | None = None) -> Ints:
    """Each vehicle's choice (B, V): its likeliest change if changes pass `_CHANGE_CHANCE`, else none.

    With `rng`, each choice is drawn as in training.
    """
    listed = np.nonzero(candidates.request >= 0)
    logits = np.full((*candidates.request.shape[:2], 1 + candidates.request.shape[2]), -np.inf, np.float32)
    logits[..., 0] = 0
    logits[..., 1:][listed] = option_logits(
        weights,
        candidates.request_features.astype(np.float32),
        candidates.option_features[listed].astype(np.float32),
        listed[0] * candidates.request_features.shape[1] + candidates.request[listed],
        relu=lambda values: values.clip(0),
        rows=getitem,
    )
    if rng:
        return sample_choices(logits, rng)
    present = (candidates.commitments.vehicles["target"] >= 0).astype(int)
    odds = np.exp(logits - logits.max(axis=2, keepdims=True))
    is_present = np.arange(odds.shape[2]) == present[..., None]
    changes = np.where(is_present, 0, odds)
    is_due = changes.sum(axis=2) > _CHANGE_CHANCE * odds.sum(axis=2)
    return np.asarray(np.where(is_due, changes.argmax(axis=2), present))


class Learned(Randomized):
    """Plays a small neural network, trained on Monaco, for any fleet on any map."""

    def __init__(self, env: Env, weights: Weights | None = None, *, deterministic: bool = True) -> None:
        super().__init__(env)
        self._deterministic = deterministic
        self._weights = weights or NETWORK.built_in_weights

    def act(self, obs: Observation) -> Ints:
        batch = {key: value[None] for key, value in obs.items()}
        return act(self._weights, batch, None if self._deterministic else self._rng).ravel()


def act(weights: Weights, obs: Observation, rng: np.random.Generator | None = None) -> Ints:
    """The `Dispatch-v0` actions (B, V) for a batch of unscaled observations."""
    candidates = list_candidates(obs)
    return orders_for(candidates, choose(weights, candidates, rng))


NETWORK = NetworkSpec(
    format=1,
    kind="dispatch",
    shapes=SHAPES,
    folder=Path(__file__).parent,
    policy=Learned,
    actor=lambda _, weights: partial(act, weights),
    learner="caev_baselines.learned.learner:SimultaneousLearner",
)


class Greedy(Baseline):
    """Sends idle vehicles, the largest offer first, to the nearest free plug whose request is short."""

    def act(self, obs: Observation) -> Ints:
        candidates = list_candidates({key: value[None] for key, value in obs.items()})
        is_advised = candidates.option_features[..., _ADVICE] > 0
        keeps = candidates.commitments.vehicles["target"] != NONE  # the present station is choice 1
        choices = np.where(is_advised.any(axis=2), 1 + is_advised.argmax(axis=2), keeps)
        return orders_for(candidates, choices).ravel()
