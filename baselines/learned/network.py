"""The network, written once for NumPy arrays and torch tensors."""

from collections.abc import Mapping
from operator import getitem
from typing import Any

import numpy as np

from caev_gym.arrays import Ints

from ..model_file import Weights
from .candidates import Candidates
from .features import ONE, OPTION_FEATURES, REQUEST_FEATURES

WIDTH = 32
SHAPES = {
    "request": (REQUEST_FEATURES, WIDTH),
    "own_request": (WIDTH, WIDTH),
    "all_requests": (WIDTH, WIDTH),
    "option": (OPTION_FEATURES, WIDTH),
    "hidden": (WIDTH, WIDTH),
    "hidden_bias": (WIDTH,),
    "out": (WIDTH,),
}

# Before any training a vehicle keeps its station, or stays without one, so it does not dither.
KEEP_LOGIT, CHANGE_LOGIT = 4.0, -3.0

# Under a half, since a vehicle that is sampled at every step soon takes even a modest chance.
CHANGE_CHANCE = 1 / 3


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
    hidden = relu(options @ (weights["option"] / ONE) + rows(context.reshape(-1, WIDTH), owners))
    hidden = relu(hidden @ weights["hidden"] + weights["hidden_bias"])
    return hidden @ weights["out"] + CHANGE_LOGIT + (KEEP_LOGIT - CHANGE_LOGIT) / ONE * options[:, 0]


def choose(weights: Weights, candidates: Candidates) -> Ints:
    """Each vehicle's choice (B, V): its likeliest change if changes pass `CHANGE_CHANCE`, else none."""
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
    present = (candidates.commitments.vehicles["target"] >= 0).astype(int)
    odds = np.exp(logits - logits.max(axis=2, keepdims=True))
    is_present = np.arange(odds.shape[2]) == present[..., None]
    changes = np.where(is_present, 0, odds)
    is_due = changes.sum(axis=2) > CHANGE_CHANCE * odds.sum(axis=2)
    return np.asarray(np.where(is_due, changes.argmax(axis=2), present))
