"""The network of `day-learned`: four small perceptrons, each of which corrects one part of `day-rule`."""

from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.jit import kernel

from ..model_file import Weights

# A change to a head's features or to their order needs a new model format.
HEADS = REQUEST, CANDIDATE, VEHICLE, STATION = range(4)
MOST_FEATURES, HIDDEN, OUTPUTS = 10, 8, 3
SHAPES = {"hidden": (len(HEADS), HIDDEN, MOST_FEATURES + 1), "out": (len(HEADS), OUTPUTS, HIDDEN + 1)}


class Perceptrons(NamedTuple):
    """The weights of each head, in rows that end in their bias. `day-rule` has no heads."""

    hidden: Floats
    out: Floats


def initial_weights(rng: np.random.Generator) -> Weights:
    """Random weights whose outputs are all 0, so that they play as `day-rule` does."""
    hidden = rng.normal(0, 2 / np.sqrt(MOST_FEATURES), SHAPES["hidden"])
    return {"hidden": hidden.astype(np.float32), "out": np.zeros(SHAPES["out"], np.float32)}


@kernel
def corrections(network: Perceptrons, head: int, features: tuple[float, ...]) -> tuple[float, float, float]:
    """A head's outputs, out · softsign(hidden · features), for features roughly between 0 and 1."""
    if not len(network.hidden):
        return 0.0, 0.0, 0.0
    out = network.out[head]
    first, second, third = float(out[0, HIDDEN]), float(out[1, HIDDEN]), float(out[2, HIDDEN])
    for unit in range(HIDDEN):
        row = network.hidden[head, unit]
        total = float(row[MOST_FEATURES])
        for index in range(len(features)):
            total += row[index] * (2 * features[index] - 1)
        total /= 1 + abs(total)
        first += out[0, unit] * total
        second += out[1, unit] * total
        third += out[2, unit] * total
    return first, second, third
