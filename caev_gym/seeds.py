"""Seeds are split by purpose, so that no policy is judged on an episode that it was trained on."""

import numpy as np

from .errors import InputError

VALIDATION_SEEDS_FROM = 900_000_000  # those below are for training
EVALUATION_SEEDS_FROM = 1_000_000_000
PURPOSES = ("training", "validation", "evaluation")
TRAINING = 0
# A seed's separate streams, so that a larger fleet meets the same traffic.
TRAFFIC, FLEET, OPERATOR, RIDERS, SCENARIO = range(5)


def purpose_of(seed: int) -> int:
    """An index into `PURPOSES`."""
    return (seed >= VALIDATION_SEEDS_FROM) + (seed >= EVALUATION_SEEDS_FROM)


def training_seed(rng: np.random.Generator) -> int:
    return int(rng.random() * VALIDATION_SEEDS_FROM)


def checked_seed(seed: object) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= int(seed) < 2**63:
        raise InputError(f"A seed is a whole number from 0 to 2**63 − 1, not {seed!r}.")
    return int(seed)
