import math

import numpy as np
import pytest
from scipy import stats

from caev_gym.evaluation.statistics import mean, median, ratio, share

TRIALS = 400  # the rate's standard error is 1.1 points


def coverage(estimate_of, truth):
    rng = np.random.default_rng(1)
    return np.mean([low <= truth <= high for _, low, high in (estimate_of(rng) for _ in range(TRIALS))])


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


def test_interval_of_a_share_near_one_still_covers():
    assert coverage(lambda rng: share(1.0 * (rng.random(30) < 0.97), np.ones(30)), 0.97) >= 0.93


def test_mean_has_student_s_interval():
    values = np.array([3.0, 1.0, 4.0, 1.0, 5.0])
    assert mean(values) == pytest.approx((2.8, *stats.ttest_1samp(values, 0).confidence_interval()))


def test_share_with_no_failure_has_the_exact_binomial_interval():
    expected = stats.binomtest(20, 20).proportion_ci()
    assert share(np.ones(20), np.ones(20)) == pytest.approx((1, *expected))


def test_ratio_is_of_sums_and_not_a_mean_of_ratios():
    assert ratio(np.array([1.0, 9.0]), np.array([1.0, 99.0])).value == pytest.approx(0.1)


def test_one_episode_has_no_interval_and_an_empty_whole_no_ratio():
    assert np.isnan([*mean(np.ones(1))[1:], *ratio(np.ones(1), np.ones(1))[1:]]).all()
    assert np.isnan(share(np.zeros(3), np.zeros(3))).all()
