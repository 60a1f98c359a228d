"""Random draws that stay the same in every NumPy release.

NumPy may change how `Generator.normal` and its like use the bit stream, and published numbers would
move with it. So all draws are made from `Generator.random`.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from .arrays import Floats, Ints

Shape = int | tuple[int, ...]


class Generators:
    """A generator for each of many worlds. Their draws are stacked, so one pass of arithmetic serves all."""

    def __init__(self, stream: int, seeds: Sequence[int]) -> None:
        self.each = [np.random.default_rng((stream, seed)) for seed in seeds]

    def random(self, shape: Shape) -> Floats:
        return np.array([generator.random(shape) for generator in self.each])


Source = np.random.Generator | Generators


def uniform(rng: Source, span: tuple[float, float], shape: Shape) -> Floats:
    return span[0] + (span[1] - span[0]) * rng.random(shape)


def normal(rng: Source, shape: Shape) -> Floats:
    return np.asarray(ndtri(np.maximum(rng.random(shape), 1e-300)))


def choice(rng: Source, options: Ints, shape: Shape) -> Ints:
    return options[(rng.random(shape) * len(options)).astype(np.int64)]
