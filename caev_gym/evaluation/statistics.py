"""Estimates with 95% intervals, from independent episodes or from training runs that share their seeds."""

import math
import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from ..arrays import Floats, Ints

_LEVEL = 0.95
_TAIL = (1 - _LEVEL) / 2
_RESAMPLES = 2000
_MOST_DRAWS = 2**22  # held in memory at once
_MOST_GROUPS = 100  # that the jackknife leaves out in turn
_LOG_STEP = 0.1
_FREQUENCIES = np.exp(np.arange(-14, 14, _LOG_STEP))

Ratio = tuple[Floats, Floats]  # each episode's part, and its whole


class Estimate(NamedTuple):
    """A value, and the ends of its 95% interval if it has one."""

    value: float
    low: float = math.nan
    high: float = math.nan


def mean(values: Floats) -> Estimate:
    """The mean, with Student's interval."""
    count = len(values)
    value = float(values.mean())
    if count < 2:
        return Estimate(value)
    half = _student(count) * float(values.std(ddof=1)) / math.sqrt(count)
    return Estimate(value, value - half, value + half)


def median(values: Floats) -> Estimate:
    """The median, with the interval between two order statistics. It takes six values to have one."""
    ordered = np.sort(values)
    count = len(values)
    value = float(np.median(values))
    outside = int((stats.binom.cdf(np.arange(count), count, 0.5) <= _TAIL).sum())
    if outside == 0 or math.isnan(value):
        return Estimate(value)
    return Estimate(value, float(ordered[outside - 1]), float(ordered[-outside]))


def ratio(parts: Floats, wholes: Floats, less: Ratio | None = None) -> Estimate:
    """A ratio of sums, or its difference from another over the same episodes, with a bootstrap's interval.

    Whole episodes are resampled, so parts stay paired. The percentiles move out as far as Student's
    interval passes the normal one, since the plain ones are too narrow for few episodes.
    """
    columns = (parts, wholes, *(less or ()))
    count = len(parts)
    value = float(_ratio_of_sums(*columns))
    if count < 2 or math.isnan(value):
        return Estimate(value)
    with warnings.catch_warnings(action="ignore", category=stats.DegenerateDataWarning):
        resampled = stats.bootstrap(
            columns,
            _ratio_of_sums,
            n_resamples=_RESAMPLES,
            batch=math.ceil(_MOST_DRAWS / count),
            paired=True,
            method="percentile",
            rng=np.random.default_rng(0),
        ).bootstrap_distribution
    tail = stats.norm.cdf(-_student(count) * math.sqrt(count / (count - 1)))
    return Estimate(value, *np.nanquantile(resampled, [tail, 1 - tail]).tolist())


def share(parts: Floats, wholes: Floats, less: Ratio | None = None) -> Estimate:
    """A ratio of sums between 0 and 1, or its difference from another over the same episodes.

    A bootstrap cannot draw a failure that the sample lacks, so it is too sure of a share near either end.
    Each limit here allows for one more episode that is as bad, or as good, as an episode can be. Where each
    episode is one success or one failure, that gives exactly Clopper and Pearson's interval.
    """
    value = float(_ratio_of_sums(parts, wholes, *(less or ())))
    if len(parts) < 2 or math.isnan(value):
        return Estimate(value)
    if less is None:
        return Estimate(value, _lower_limit(parts, wholes), 1 - _lower_limit(wholes - parts, wholes))
    # To first order a difference is a mean over episodes. Halved and shifted, it is a share itself.
    halves = ((1 + value + _influence(parts, wholes) - _influence(*less)) / 2).round(5)
    _, low, high = share(halves, np.ones(len(halves)))
    return Estimate(value, 2 * low - 1, 2 * high - 1)


def jackknife(statistic: Callable[..., Floats], seeds: int, *runs: int) -> Estimate:
    """A statistic of episodes in which seeds are crossed with the runs of one method or more.

    Each seed and each run is left out in turn. The variances of these sources add up, and the interval is
    Student's with Welch and Satterthwaite's degrees of freedom. So it is wide when a few runs decide it,
    where a bootstrap's is too narrow. Noise that belongs to a run and a seed together counts twice. Runs
    and seeds often have a tail of poor ones, so the limit on that side moves out by Johnson's correction.

    `statistic` takes a (K, count) array of weights for each source, and returns K values. A single run is
    taken as fixed, and a single seed gives no interval.
    """
    counts = (seeds, *runs)
    samples = [_leaving_out(count) for count in counts]
    ends = np.cumsum([1, *map(len, samples)])
    weights = [np.full((ends[-1], count), 1 / count) for count in counts]
    for source, sample, (start, end) in zip(weights, samples, pairwise(ends), strict=True):
        source[start:end] = sample
    values = statistic(*weights)
    value = float(values[0])
    if seeds < 2:
        return Estimate(value)
    # Each source's pseudo-values, less the estimate. Their mean varies as the statistic does.
    sources = [
        (end - start - 1) * (value - values[start:end]) for start, end in pairwise(ends) if end > start
    ]
    variances = np.array([source.var(ddof=1) / len(source) for source in sources])
    if not (variance := variances.sum()) > 0:
        return Estimate(value, value - variance, value + variance)
    freedom = 1 / ((variances / variance) ** 2 / [len(source) - 1 for source in sources]).sum()
    error = math.sqrt(variance)
    quantile = _student(freedom + 1)
    skewness = sum(_third_cumulant_of_mean(source / error) for source in sources)
    shift = skewness * (2 * quantile**2 + 1) / 6
    return Estimate(
        value, value - error * (quantile - min(shift, 0)), value + error * (quantile + max(shift, 0))
    )


def interquartile_mean(values: Floats, weights: Floats) -> Floats:
    """The mean of the middle half of each row, by weight. A value on a quartile counts in part."""
    order = values.argsort(axis=-1)
    reached = np.take_along_axis(weights, order, -1).cumsum(axis=-1) / weights.sum(axis=-1, keepdims=True)
    inside = np.diff(reached.clip(0.25, 0.75), prepend=0.25)
    return np.asarray(2 * (inside * np.take_along_axis(values, order, -1)).sum(axis=-1))


def unseen_share(episodes: int) -> float:
    """Clopper and Pearson's upper limit for the share of an outcome that none of these episodes had."""
    return 1 - math.pow(_TAIL, 1 / episodes)


def _third_cumulant_of_mean(values: Floats) -> float:
    count = len(values)
    if count < 3:
        return 0.0
    return float(((values - values.mean()) ** 3).sum()) / (count * (count - 1) * (count - 2))


def _leaving_out(count: int) -> Floats:
    """Rows of weights, each of which leaves out one item, or one group of them if there are many."""
    groups = min(count, _MOST_GROUPS) if count > 1 else 0
    is_kept = np.arange(count) % _MOST_GROUPS != np.arange(groups)[:, None]
    return np.asarray(is_kept / is_kept.sum(axis=1, keepdims=True))


def _student(count: float) -> float:
    """The half width of Student's interval for so many values, in standard errors."""
    return float(stats.t.ppf(1 - _TAIL, count - 1))


def _ratio_of_sums(*columns: Floats, axis: int = -1) -> Floats:
    """Σ part / Σ whole for the first two columns, minus the same for the next two if there are four."""
    part, whole = (column.sum(axis) for column in columns[:2])
    first: Floats = part / np.where(whole > 0, whole, np.nan)
    return first - _ratio_of_sums(*columns[2:], axis=axis) if columns[2:] else first


def _influence(parts: Floats, wholes: Floats) -> Floats:
    """How far each episode pulls the ratio of sums, times the number of episodes."""
    pull: Floats = (parts - wholes * parts.sum() / wholes.sum()) / wholes.mean()
    return pull


def _lower_limit(parts: Floats, wholes: Floats) -> float:
    """The 2.5% quantile of Σ g·part / Σ g·whole, over independent exponential weights g.

    The sums include one added episode, with the largest whole and no part. That is Gaffke's limit for the
    mean of a bounded variable, applied to a ratio.
    """
    episodes = np.column_stack([np.append(parts, 0.0), np.append(wholes, wholes.max())])
    kinds, counts = np.unique(episodes, axis=0, return_counts=True)
    part, whole = kinds.T
    value = parts.sum() / wholes.sum()
    if value <= 0:
        return 0.0

    def excess_chance(limit: float) -> float:
        return _chance_of_negative_sum(part - limit * whole, counts) - _TAIL

    spread = math.sqrt(counts @ (part - value * whole) ** 2) / wholes.sum()
    least = max(0.0, value - 6 * spread)
    return least if excess_chance(least) >= 0 else float(brentq(excess_chance, least, value, xtol=1e-7))


def _chance_of_negative_sum(factors: Floats, counts: Ints) -> float:
    """P(Σ factor·g < 0), where each factor has `counts` exponential terms g, by Gil-Pelaez's inversion."""
    terms = np.outer(_FREQUENCIES, factors / math.sqrt(counts @ factors**2))
    imaginary_part = np.sin(np.arctan(terms) @ counts) * np.exp(-0.5 * np.log1p(terms**2) @ counts)
    return 0.5 - float(imaginary_part.sum()) * _LOG_STEP / math.pi
