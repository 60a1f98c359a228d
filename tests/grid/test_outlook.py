import numpy as np
import pytest
from scipy import stats

from caev_gym.grid.outlook import Operator
from tests.worlds import request, scenario, started


def outlooks(**settings):
    operator = Operator(scenario(requests=[request(deadline_s=200, **settings)]))
    return np.array([operator.draw_outlooks(np.random.default_rng(seed))[0] for seed in range(3000)])


def test_the_request_is_uniform_in_its_range_or_else_nothing():
    asked_kwh = outlooks(energy_kwh=[20, 60], chance=0.7, firm_s=100)[:, -1]
    assert np.mean(asked_kwh == 0) == pytest.approx(0.3, abs=0.03)
    assert stats.kstest(asked_kwh[asked_kwh > 0], stats.uniform(20, 40).cdf).pvalue > 0.01


def test_no_revision_of_the_outlook_can_be_predicted():
    paths = outlooks(energy_kwh=[20, 60], chance=0.7, firm_s=100)
    assert paths[:, 0] == pytest.approx(0.7 * 40)
    for step in range(1, 6):
        fit = stats.linregress(paths[:, step], paths[:, -1] - paths[:, step])
        assert abs(fit.slope) < 3 * fit.stderr
        assert paths[:, step].mean() == pytest.approx(28, abs=1)
    assert np.all(paths[:, 6:] == paths[:, -1:])


def test_the_metrics_count_a_request_only_once_it_is_firm():
    env, obs = started(requests=[request([20, 60], firm_s=20)])
    assert (obs["request_kwh"], obs["firm_in_s"], env.step([0])[-1]["requested_kwh"]) == (40, 20, 0)
    obs, *_, info = env.step([0])
    assert (obs["firm_in_s"], info["requested_kwh"]) == (0, pytest.approx(obs["request_kwh"][0]))
    assert 20 < info["requested_kwh"] < 60
