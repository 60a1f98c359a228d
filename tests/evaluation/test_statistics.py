import math

import numpy as np
import pytest
from scipy import stats

from benchmarks import coverage as simulated
from caev_gym.evaluation.statistics import interquartile_mean, jackknife, mean, median, ratio, share

TRIALS = 400  # the rate's standard error is 1.1 points


def coverage(estimate_of, truth, trials=TRIALS):
    rng = np.random.default_rng(1)
    return np.mean([low <= truth <= high for _, low, high in (estimate_of(rng) for _ in range(trials))])


def paired(rng, count):
    """Bounds that vary widely, and two policies that get 80% and 70% of them on average."""
    bounds = rng.gamma(4, 50, count)
    return bounds * rng.normal(0.8, 0.1, count), bounds * rng.normal(0.7, 0.1, count), bounds


@pytest.mark.parametrize("count", [10, 60])
def test_intervals_cover_a_known_value_at_their_stated_rate(count):
    def difference(rng):
        ours, theirs, bounds = paired(rng, count)
        return ratio(ours, bounds, less=(theirs, bounds))

    assert 0.915 <= coverage(lambda rng: mean(rng.gamma(4, 50, count)), 200) <= 0.98
    assert 0.915 <= coverage(lambda rng: ratio(*paired(rng, count)[::2]), 0.8) <= 0.98
    assert 0.915 <= coverage(difference, 0.1) <= 0.98
    assert 0.93 <= coverage(lambda rng: median(rng.exponential(1, count)), math.log(2)) <= 0.995


@pytest.mark.parametrize("count", [50, 200])
def test_a_share_covers_at_every_true_value_though_an_episode_s_vehicles_fail_together(count):
    """The coverage is exact: a sum over all numbers of good episodes."""
    good, truths = np.arange(count + 1), np.linspace(0.5, 0.999, 500)[:, None]
    _, low, high = np.transpose([share(20.0 * (np.arange(count) < k), np.full(count, 20.0)) for k in good])
    assert (stats.binom.pmf(good, count, truths) * ((low <= truths) & (truths <= high))).sum(
        axis=1
    ).min() >= 0.95
    assert (np.diff(low) > 0).all() and (np.diff(high) > 0).all()


@pytest.mark.parametrize(("count", "truth"), [(50, 0.5), (50, 0.97), (200, 0.995)])
def test_a_share_covers_where_a_few_vehicles_fail_alone_and_whole_fleets_fail_rarely(count, truth):
    def estimate(rng):
        sent = rng.integers(3, 7, count)
        return share(1.0 * rng.binomial(sent, truth**0.2) * (rng.random(count) < truth**0.8), 1.0 * sent)

    assert coverage(estimate, truth, trials=150) >= 0.93


def test_one_late_vehicle_lowers_both_limits():
    sent = np.full(200, 20.0)
    worse, best = share(sent - np.eye(200)[0], sent), share(sent, sent)
    assert worse.low < best.low and worse.high < best.high


def test_a_share_of_steady_episodes_has_the_limits_that_random_weights_give():
    rng = np.random.default_rng(0)
    sent = rng.integers(5, 30, 20)
    arrived, weights = rng.binomial(sent, 0.6), rng.exponential(size=(100_000, 21))
    low, high = (
        weights @ np.append(arrived, part) / (weights @ np.append(sent, sent.max()))
        for part in (0, sent.max())
    )
    expected = np.quantile(low, 0.025), np.quantile(high, 0.975)
    assert share(1.0 * arrived, 1.0 * sent)[1:] == pytest.approx(expected, abs=2e-3)


def test_two_shares_with_no_failure_may_still_differ():
    ones = np.ones(50)
    most = 1 - 0.025 ** (1 / 50)  # the chance of an episode of a kind that 50 did not show
    assert share(ones, ones, less=(ones, ones)) == pytest.approx((0, -most, most), abs=1e-5)


def test_mean_has_student_s_interval():
    values = np.array([3.0, 1.0, 4.0, 1.0, 5.0])
    assert mean(values) == pytest.approx((2.8, *stats.ttest_1samp(values, 0).confidence_interval()))


@pytest.mark.parametrize("good", [0, 1, 13, 19, 20])
def test_share_of_single_outcomes_has_the_exact_binomial_interval(good):
    expected = good / 20, *stats.binomtest(good, 20).proportion_ci()
    assert share(1.0 * (np.arange(20) < good), np.ones(20)) == pytest.approx(expected, abs=1e-5)


def test_ratio_is_of_sums_and_not_a_mean_of_ratios():
    assert ratio(np.array([1.0, 9.0]), np.array([1.0, 99.0])).value == pytest.approx(0.1)


def test_one_episode_has_no_interval_and_an_empty_whole_no_ratio():
    assert np.isnan([*mean(np.ones(1))[1:], *ratio(np.ones(1), np.ones(1))[1:]]).all()
    assert np.isnan(share(np.zeros(3), np.zeros(3))).all()


def test_the_jackknife_of_two_sets_of_runs_without_skew_gives_welch_s_interval():
    ours, theirs = np.array([1.0, 2, 3, 4, 5]), np.array([0.0, 4, 8])
    found = jackknife(lambda _, first, second: first @ ours - second @ theirs, 4, 5, 3)
    assert found == pytest.approx((-1, *stats.ttest_ind(ours, theirs, equal_var=False).confidence_interval()))


def test_the_jackknife_leaves_many_seeds_out_in_groups():
    values = np.random.default_rng(0).normal(size=20_000)
    _, low, high = jackknife(lambda seeds: seeds @ values, len(values))
    assert high - low == pytest.approx(2 * 1.96 / len(values) ** 0.5, rel=0.2)


def test_the_interquartile_mean_is_scipy_s_of_the_values_that_have_weight():
    values = np.random.default_rng(0).exponential(size=15)
    found = interquartile_mean(values, np.arange(15) >= 3)
    assert found == pytest.approx(stats.trim_mean(values[3:], 0.25))


@pytest.mark.parametrize("case", ["Runs dominate", "Runs dominate, in both methods", "Runs and seeds alike"])
@pytest.mark.parametrize(("runs", "least"), [(5, 0.90), (10, 0.93)])
def test_intervals_over_runs_cover_the_truth_and_are_not_far_too_wide(case, runs, least):
    truth = {
        name: value for name, value in simulated.exact_truths().items() if name.startswith("share_of_bound")
    }
    covered, width = simulated.coverage(simulated.CASES[case], runs, 15, truth, 400, np.random.default_rng(0))
    assert min(covered.values()) >= least
    assert width < 1.8
