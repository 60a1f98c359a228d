"""Measures over several scenarios and training runs, with intervals that keep the scenarios fixed.

A method's episodes are an array (R, S, T) of runs, seeds and scenarios. A run is the same model in every
scenario, and a seed can bring the same traffic to all of a town's, so each is resampled as a whole.
"""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ..arrays import Floats
from .measures import MEASURES, POOLED, Measure, summarise, summary_row, with_totals
from .statistics import Estimate, interquartile_mean, jackknife, median, share, unseen_share

Statistic = Callable[[Floats, Floats], Floats]  # of one method, from rows of weights on its seeds and runs


class Sample:
    """One method's episodes, as an array (R, S, T) for each column of numbers."""

    def __init__(self, columns: Mapping[str, Floats], failed: int = 0) -> None:
        self._columns = columns
        self.runs, self.seeds, self.scenarios = columns["score"].shape
        self.failed = failed

    def __getitem__(self, column: str) -> Floats:
        return self._columns[column]

    def statistic(self, measure: Measure) -> Statistic:
        """A measure as a ratio of sums. That of a mean is over the episodes that have a value."""
        if measure.ratio_of:
            parts, wholes = (_mean(self[name]) for name in measure.ratio_of)
        else:
            is_known = np.isfinite(self[measure.name])
            parts = _mean(np.where(is_known, self[measure.name], 0.0))
            wholes = _mean(is_known.astype(float))
        return lambda seeds, runs: _divided(parts(seeds, runs), wholes(seeds, runs))

    def shares_of_bound(self, seeds: Floats) -> Floats:
        """Each run's share of each scenario's bound, as (K, R, T) for K rows of weights on the seeds.

        What a run lacks is a share of at least 1 kWh, as in `Bound.gap`, so a bound near 0 has one too.
        """
        score, bound = (np.einsum("ks,rst->krt", seeds, self[name]) for name in ("score", "bound"))
        shares: Floats = 1 - (bound - score) / np.maximum(np.abs(bound), 1.0)
        return shares

    def interquartile_share(self, seeds: Floats, runs: Floats) -> Floats:
        shares = self.shares_of_bound(seeds)
        weights = np.broadcast_to(runs[..., None], shares.shape)
        return interquartile_mean(shares.reshape(len(shares), -1), weights.reshape(len(shares), -1))

    def estimate(self, statistic: Statistic) -> Estimate:
        return jackknife(statistic, self.seeds, self.runs)


def samples_of(episodes: pd.DataFrame) -> dict[str, Sample]:
    """Each method's sample. The episodes must hold each of its runs on every seed of every scenario."""
    samples = {}
    for method, rows in with_totals(episodes).groupby("policy", sort=False):
        numbers = rows.sort_values(["run", "seed", "scenario"]).select_dtypes("number")
        arrays = numbers.to_numpy(float).T.reshape(-1, *rows[["run", "seed", "scenario"]].nunique())
        columns = dict(zip(numbers.columns, arrays, strict=True))
        samples[str(method)] = Sample(columns, int((rows["error"] != "").sum()))
    return samples


def pooled_summary(
    episodes: pd.DataFrame, versus: str | None = None, names: Iterable[str] = MEASURES
) -> pd.DataFrame:
    """A summary of these measures with a row for each method, set against `versus` or else the first."""
    samples = samples_of(episodes)
    reference = samples[versus or next(iter(samples))]
    first_row = with_totals(episodes[:1])
    measures = [MEASURES[name] for name in names if name in POOLED or MEASURES[name].is_in(first_row)]
    table = {}
    for method, sample in samples.items():
        estimates: dict[str, Estimate] = {}
        for measure in measures:
            estimates |= estimates_of(measure, sample, reference)
        table[method] = summary_row(estimates, sample["score"].size, sample.failed) | {"runs": sample.runs}
    summary = pd.DataFrame.from_dict(table, orient="index").rename_axis("policy")
    if episodes["scenario"].nunique() == 1 and (summary["runs"] == 1).all():  # it is a plain evaluation
        summary.update(summarise(episodes, versus, names))
    return summary


def summary_by(
    episodes: pd.DataFrame, by: str, versus: str | None = None, names: Iterable[str] = MEASURES
) -> pd.DataFrame:
    """A summary for each value of a column, with a row for each value and method."""
    groups = episodes.groupby(by, sort=False)
    return pd.concat({value: pooled_summary(rows, versus, names) for value, rows in groups}, names=[by])


def estimates_of(measure: Measure, ours: Sample, theirs: Sample) -> dict[str, Estimate]:
    """A measure and any paired difference in it, by their names in a summary."""
    name = measure.name
    if name in _AGAINST:
        return {name: Estimate(math.nan) if theirs.failed else _AGAINST[name](ours, theirs)}
    if name == "share_of_bound_iqm":
        value = ours.estimate(ours.interquartile_share)
        difference = _paired(_less, lambda sample: sample.interquartile_share, ours, theirs)
    elif measure.estimate is median:  # the jackknife fails on a median
        value = median(ours[name].ravel())
        difference = median((np.median(ours[name], axis=0) - np.median(theirs[name], axis=0)).ravel())
    else:
        value = ours.estimate(ours.statistic(measure))
        difference = _paired(_less, lambda sample: sample.statistic(measure), ours, theirs)
    if name.startswith("share_of_bound") and value.high > 1 >= value.value:  # no policy can pass the bound
        value = value._replace(high=1.0)
    if measure.estimate is share:
        value = _widened(value, ours, 0.0)
        difference = difference if ours is theirs else _widened(difference, ours, -1.0)
    return {name: value, f"{name}_diff": Estimate(math.nan) if theirs.failed else difference}


def _paired(
    combine: Callable[[Floats, Floats], Floats],
    statistic_of: Callable[[Sample], Statistic],
    ours: Sample,
    theirs: Sample,
) -> Estimate:
    """A function of two methods' statistics. They share their seeds, and their runs are independent."""
    our_value, their_value = map(statistic_of, (ours, theirs))
    if ours is theirs:
        return ours.estimate(lambda *weights: combine(our_value(*weights), our_value(*weights)))

    def combined(seeds: Floats, our_runs: Floats, their_runs: Floats) -> Floats:
        return combine(our_value(seeds, our_runs), their_value(seeds, their_runs))

    return jackknife(combined, ours.seeds, ours.runs, theirs.runs)


def _share_of_score(ours: Sample, theirs: Sample) -> Estimate:
    """Our score as a share of theirs. It has an interval only if theirs is surely above 0."""
    score = MEASURES["score"]
    found = _paired(_divided, lambda sample: sample.statistic(score), ours, theirs)
    is_sure = theirs.estimate(theirs.statistic(score)).low > 0
    return found if is_sure else Estimate(found.value)


def _share_won(ours: Sample, theirs: Sample) -> Estimate:
    """The chance that a run of ours beats a run of theirs in an episode. A tie counts half."""
    if ours is theirs:
        return Estimate(math.nan)
    margins = (ours["score"][:, None] - theirs["score"]).round(6)
    wins = (1 + np.sign(margins).mean(axis=-1)) / 2

    def chance(seeds: Floats, our_runs: Floats, their_runs: Floats) -> Floats:
        return np.asarray(np.einsum("abs,ks,ka,kb->k", wins, seeds, our_runs, their_runs))

    # A chance varies least near 0 and 1, so an interval of its log-odds reaches further toward a half.
    counts = ours.seeds, ours.runs, theirs.runs
    value, low, high = jackknife(chance, *counts)
    odds = jackknife(lambda *weights: logit(chance(*weights).clip(0.001, 0.999)), *counts)
    return _widened(Estimate(value, min(low, expit(odds.low)), max(high, expit(odds.high))), ours, 0.0)


_AGAINST = {"share_of_versus": _share_of_score, "share_won": _share_won}  # these take two methods


def _widened(found: Estimate, sample: Sample, least: float) -> Estimate:
    """The interval of a share from `least` to 1, with room for an outcome that no episode showed."""
    value, low, high = found
    unseen = unseen_share(sample.seeds * sample.scenarios)
    low = np.minimum(low, value - unseen * min(value - least, 1.0))
    high = np.maximum(high, value + unseen * min(1 - value, 1.0))
    return Estimate(value, *np.clip([low, high], least, 1.0).tolist())


def _mean(values: Floats) -> Statistic:
    by_run_and_seed = values.mean(axis=-1)
    return lambda seeds, runs: np.asarray(np.einsum("rs,ks,kr->k", by_run_and_seed, seeds, runs))


def _less(ours: Floats, theirs: Floats) -> Floats:
    return (ours - theirs).round(9)  # or a rounding error could earn a verdict


def _divided(parts: Floats, wholes: Floats) -> Floats:
    return parts / np.where(wholes > 0, wholes, np.nan)
