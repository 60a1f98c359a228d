"""A random generator for each of many worlds.

NumPy's `SeedSequence` hashes one seed at a time, which is half the cost of drawing a batch of episodes.
So the same hash is worked out here for all worlds at once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from .arrays import Floats, Ints


class Generators:
    """Their draws are stacked, so one pass of arithmetic serves all."""

    def __init__(self, stream: int, seeds: Sequence[int]) -> None:
        """Each is the same as `np.random.default_rng((stream, seed))`."""
        hashed: list[Any] = [_Hashed(state) for state in _states(stream, np.array(seeds, np.uint64))]
        self.each = [np.random.Generator(np.random.PCG64(seed)) for seed in hashed]

    def random(self, shape: int | tuple[int, ...]) -> Floats:
        return np.array([generator.random(shape) for generator in self.each])


class _Hashed(ISeedSequence):
    def __init__(self, state: Ints) -> None:
        self._state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._state


_INTO_POOL = np.cumprod([0x43B0D7E5] + [0x931E8875] * 16, dtype=np.uint32)[:, None]
_OUT_OF_POOL = np.cumprod([0x8B51F9DD] + [0x58F38DED] * 8, dtype=np.uint32)[:, None]


def _states(stream: int, seeds: Ints) -> Ints:
    """For each seed, the four 64-bit words with which `PCG64` begins. Products wrap at 32 bits."""
    words = np.zeros((4, len(seeds)), np.uint32)
    words[0], words[1], words[2] = stream, seeds & 0xFFFFFFFF, seeds >> 32
    pool = _hash(words, _INTO_POOL[:5])
    for source in range(4):
        others, factors = np.arange(4) != source, _INTO_POOL[4 + 3 * source :][:4]
        mixed = 0xCA01F9DD * pool[others] - 0x4973F715 * _hash(pool[source], factors)
        pool[others] = mixed ^ (mixed >> 16)
    halves = _hash(np.tile(pool, (2, 1)), _OUT_OF_POOL).astype(np.uint64)
    return np.ascontiguousarray((halves[::2] | halves[1::2] << 32).T)


def _hash(words: Ints, factors: Ints) -> Ints:
    product: Ints = (words ^ factors[:-1]) * factors[1:]
    return product ^ (product >> 16)
