"""How often the intervals of `compare` cover a known truth, in simulated suites."""

import argparse
from typing import NamedTuple

import numpy as np

from caev_gym.evaluation.measures import MEASURES
from caev_gym.evaluation.pooling import Sample, estimates_of

from .page import REPORTS, replace_part, table

TOWNS = np.repeat(range(3), 8)  # of each task
MEAN_BOUNDS_KWH = np.array([15.0, 60.0, 150.0])[TOWNS] * np.tile([0.5, 1.5, 1.0, 0.02], 6)
OURS, THEIRS = 0.85, 0.8  # the two methods' true shares of the bound
RUN_SHAPES = {  # each with a mean of 0 and a variance of 1
    "normal": lambda rng, shape: rng.normal(size=shape),
    "skewed": lambda rng, shape: 1 - rng.exponential(size=shape),
    "collapsing": lambda rng, shape: (rng.normal(size=shape) + 1 - 5 * (rng.random(shape) < 0.2)) / 5**0.5,
}
COLUMNS = {
    "score": "Mean score",
    "share_of_bound": "Share of bound",
    "score_diff": "Score difference",
    "share_of_bound_diff": "Share difference",
    "share_of_versus": "Relative score",
    "share_met": "Requests met",
    "share_of_bound_iqm": "Interquartile mean",
    "share_won": "Chance to win",
}


class Case(NamedTuple):
    """The standard deviations of the parts of an episode's share of the bound."""

    run: float  # on every task, and half as much again in each town
    seed: float  # on every task of a town, and alike for all runs of a method
    episode: float
    shape: str = "normal"  # of the runs
    is_rival_trained: bool = False


CASES = {
    "Runs dominate": Case(0.08, 0.01, 0.05),
    "Runs dominate, in both methods": Case(0.08, 0.01, 0.05, is_rival_trained=True),
    "Runs and seeds alike": Case(0.03, 0.05, 0.15),
    "Seeds dominate": Case(0.005, 0.1, 0.15),
    "Runs do not differ": Case(0.0, 0.0, 0.2),
    "Skewed runs dominate": Case(0.08, 0.01, 0.05, "skewed"),
    "One run in five collapses": Case(0.08, 0.01, 0.05, "collapsing"),
}


def simulate(case, runs, seeds, rng):
    """Two methods on the same seeds. The second is one fixed policy, unless the case trains it too."""
    # Where runs dominate, the seeds must move the bound little too.
    spread = 5 * max(case.seed, case.episode / 5)
    luck = rng.normal(size=(seeds, 3))[:, TOWNS] + rng.normal(size=(seeds, len(TOWNS)))
    bound = MEAN_BOUNDS_KWH * np.exp(spread * luck - spread**2)

    def method(share, count, run_sd):
        draw = RUN_SHAPES[case.shape]
        of_run = run_sd * (draw(rng, (count, 1, 1)) + draw(rng, (count, 1, 3))[..., TOWNS] / 2)
        of_seed = case.seed * rng.normal(size=(seeds, 3))[:, TOWNS]
        shares = share + of_run + of_seed + case.episode * rng.normal(size=(count, *bound.shape))
        columns = {"score": shares * bound, "bound": bound, "requests": 1.0}
        columns["met"] = 1.0 * (rng.random(shares.shape) < shares - 0.2)
        return Sample({name: np.broadcast_to(values, shares.shape) for name, values in columns.items()})

    rival = (runs, case.run) if case.is_rival_trained else (1, 0.0)
    return method(OURS, runs, case.run), method(THEIRS, *rival)


def truths(case, rng):
    """The true values. The last three have no formula, and come from a great many runs and seeds."""
    shares, met, won = [], [], []
    for _ in range(400):
        ours, theirs = simulate(case, 40, 10, rng)
        met.append(ours["met"].mean())
        won.append((ours["score"] > theirs["score"]).mean())
    for _ in range(100):
        ours, _ = simulate(case, 100, 200, rng)
        score, bound = ours["score"].mean(axis=1), ours["bound"].mean(axis=1)
        shares.append(1 - (bound - score) / np.maximum(bound, 1))
    ordered = np.sort(shares, axis=None)
    return exact_truths() | {
        "share_met": np.mean(met),
        "share_of_bound_iqm": ordered[len(ordered) // 4 : -len(ordered) // 4].mean(),
        "share_won": np.mean(won),
    }


def exact_truths():
    return {
        "score": OURS * MEAN_BOUNDS_KWH.mean(),
        "share_of_bound": OURS,
        "score_diff": (OURS - THEIRS) * MEAN_BOUNDS_KWH.mean(),
        "share_of_bound_diff": OURS - THEIRS,
        "share_of_versus": OURS / THEIRS,
    }


def coverage(case, runs, seeds, truth, trials, rng):
    """The share of trials in which each interval holds its truth, and how wide that of the share is.

    The width is a multiple of that of an interval which knew the estimate's true spread.
    """
    found = []
    for _ in range(trials):
        samples = simulate(case, runs, seeds, rng)
        found.append({})
        for name in truth.keys() & MEASURES.keys():
            found[-1] |= estimates_of(MEASURES[name], *samples)
    covered = {
        name: np.mean([each[name].low <= value <= each[name].high for each in found])
        for name, value in truth.items()
    }
    values, lows, highs = np.array([each["share_of_bound"] for each in found]).T
    return covered, (highs - lows).mean() / (2 * 1.96 * values.std())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    trials = parser.parse_args().trials
    rng = np.random.default_rng(0)
    rows = []
    for name, case in CASES.items():
        truth = truths(case, rng)
        for runs, seeds in [(5, 5), (5, 15), (10, 5), (10, 15)]:
            covered, width = coverage(case, runs, seeds, truth, trials, rng)
            cells = [f"{100 * covered[column]:.1f}" for column in COLUMNS]
            rows.append([name, str(runs), str(seeds), *cells, f"{width:.2f}"])
            print(*rows[-1], flush=True)
    header = ["Case", "Runs", "Seeds", *COLUMNS.values(), "Width"]
    replace_part(REPORTS / "coverage.md", "coverage", table(header, rows))


if __name__ == "__main__":
    main()
