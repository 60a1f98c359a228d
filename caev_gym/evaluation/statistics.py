"""Estimates with 95% intervals, from independent episodes."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, ndtr, stdtrit

from ..arrays import Floats

_LEVEL = 0.95
_RESAMPLES = 2000


class Estimate(NamedTuple):
    value: float
    low: float = math.nan
    high: float = math.nan


def mean(values: Floats) -> Estimate:
    """With Student's interval."""
    count, value = len(values), float(values.mean())
    if count < 2:
        return Estimate(value)
    half = _student(count) * float(values.std(ddof=1)) / math.sqrt(count)
    return Estimate(value, value - half, value + half)


def ratio(parts: Floats, wholes: Floats, less: tuple[Floats, Floats] | None = None) -> Estimate:
    """A ratio of sums, less another over the same episodes, with a percentile bootstrap's interval.

    Whole episodes are resampled, so parts stay paired. The percentiles move out as far as Student's
    interval passes the normal one, since the plain ones are too narrow for few episodes.
    """
    count = len(parts)
    values = _resampled_ratios(parts, wholes) - (0.0 if less is None else _resampled_ratios(*less))
    value, resampled = float(values[0]), values[1:][np.isfinite(values[1:])]
    if count < 2 or math.isnan(value):
        return Estimate(value)
    tail = ndtr(-_student(count) * math.sqrt(count / (count - 1)))
    return Estimate(value, *np.quantile(resampled, [tail, 1 - tail]).tolist())


def share(parts: Floats, wholes: Floats) -> Estimate:
    """A ratio between 0 and 1.

    At either end all resamples agree, so the interval is Clopper and Pearson's for that many episodes.
    """
    estimate = ratio(parts, wholes)
    if estimate.value not in (0.0, 1.0) or len(parts) < 2:
        return estimate
    least = float(((1 - _LEVEL) / 2) ** (1 / np.count_nonzero(wholes)))
    return Estimate(1.0, least, 1.0) if estimate.value else Estimate(0.0, 0.0, 1.0 - least)


def median(values: Floats) -> Estimate:
    """With the interval between two order statistics. It takes six values to have one."""
    ordered, count, value = np.sort(values), len(values), float(np.median(values))
    outside = int((bdtr(np.arange(count), count, 0.5) <= (1 - _LEVEL) / 2).sum())
    if outside == 0 or math.isnan(value):
        return Estimate(value)
    return Estimate(value, float(ordered[outside - 1]), float(ordered[-outside]))


def _student(count: int) -> float:
    return float(stdtrit(count - 1, (1 + _LEVEL) / 2))


def _resampled_ratios(parts: Floats, wholes: Floats) -> Floats:
    part, whole = (np.einsum("re,e->r", _resamples(len(parts)), values) for values in (parts, wholes))
    ratios: Floats = part / np.where(whole > 0, whole, np.nan)
    return ratios


@lru_cache(maxsize=1)
def _resamples(count: int) -> np.ndarray:
    """How often each episode is drawn, (resamples + 1, episodes). The first row is the sample itself."""
    rng, times = np.random.default_rng(0), np.ones((_RESAMPLES + 1, count), np.uint8)
    for row in times[1:]:
        row[:] = np.bincount(rng.integers(count, size=count), minlength=count)
    return times
