import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
import caev_gym
from caev_baselines.learned_v3.policy import NETWORK
from caev_baselines.learned_v3.questions import FurtherFeatures, TownQuestioner
from caev_baselines.learned_v3.variants import variant_of
from caev_gym.envs.features import FEATURES
from tests.worlds import DISPATCH, line, request, started, station, vehicle


def features_seen(env, obs):
    """The features of each question's options, if every vehicle takes the first station."""
    seen = []

    def choose(questions):
        seen.append(questions.features.copy())
        return 1

    TownQuestioner(env.scenario).ask_in_turn({key: value[None] for key, value in obs.items()}, choose)
    return seen


def test_a_town_in_which_everything_takes_four_times_as_long_looks_the_same():
    def seen(factor):
        env, obs = started(
            network=line(kmh=40 / factor),
            vehicles=[vehicle(0, 15.0), vehicle(1, 5.0)],
            stations=[station(2, plugs=2, power_kw=48 / factor)],
            requests=[request(22.0, 180 * factor, window_s=900 * factor)],
            step_s=9 * factor,
            **{"fleet.drag_kwh_h_per_km2": 1.35e-4 * factor},
        )
        return np.concatenate(features_seen(env, obs))

    np.testing.assert_allclose(seen(1), seen(4), atol=1e-4)
    assert seen(1).shape == (2, FEATURES + 16)


def test_further_features_by_hand():
    """The typical trip is 50 s, so times are 3.6 times as long. A trip of 0.5 km takes 0.04043 kWh."""
    env, obs = started(
        vehicles=[vehicle(1, 15.0), vehicle(1, 5.0, mobility_kwh=0.05)],
        stations=[station(2, plugs=3)],
        requests=[request(22.0, 180)],
    )
    first, second = (FurtherFeatures(*rows[0, FEATURES:]) for rows in features_seen(env, obs))
    assert first.step == pytest.approx(2 * 64.8 / 82.8 - 1)
    slack = (648 - 64.8 - 180) / 185
    assert first.slack_next_step == pytest.approx(slack / (slack + 0.3))
    assert (first.chance, first.spread) == (1, 0)
    assert (first.gap_if_it_comes, second.gap_if_it_comes) == pytest.approx((22 / 47, 7 / 32))
    assert second.gap_after_in_spreads == pytest.approx(2 / 3)
    assert (first.district_plugs_left, second.district_plugs_left) == pytest.approx((-1 / 7, -1 / 3))
    assert second.offer_over_share == pytest.approx(1.5 / 5.5)
    margin = (0.05 - 0.04043) / 0.04053
    assert second.energy_margin == pytest.approx(2 * margin / (margin + 0.15) - 1, abs=1e-3)


def test_the_contest_for_a_plug_by_hand():
    """The first is 100 s from the contested station, and the second 50 s. It alone can reach the other."""
    env, obs = started(
        network=line(8),
        vehicles=[vehicle(4, 15.0), vehicle(1, 6.0)],
        stations=[station(2, plugs=1), station(6, plugs=1)],
        requests=[request(22.0, 162)],
    )
    first, second = (FurtherFeatures(*rows[0, FEATURES:]) for rows in features_seen(env, obs))
    assert (first.dependence, second.dependence) == pytest.approx((0, 1), abs=0.01)
    assert first.plugs_left_by_all == pytest.approx(-0.5 / 2.5, abs=0.01)
    assert (first.dependent_supply, first.most_dependent_offer) == pytest.approx((12 / 26 - 1, 0), abs=0.01)
    assert (first.gain_over_last, second.plugs_left_on_arrival) == pytest.approx((0, 1 / 3))
    assert second.gain_over_last == pytest.approx(-9 / 12, abs=0.01)


def test_an_open_request_shows_its_chance_and_its_size_if_it_comes():
    uncertain = request([40, 80], 162, firm_s=90, chance=0.25)
    [[row]] = features_seen(*started(requests=[uncertain]))
    features = FurtherFeatures(*row[FEATURES:])
    assert (features.chance + 1) / 2 == pytest.approx(0.25, abs=0.1)
    assert features.gap_if_it_comes == pytest.approx(60 / 85, abs=0.08)


def test_a_batch_gets_the_orders_of_its_single_worlds():
    envs = gym.make_vec(DISPATCH, 4, scenario="kotka-outlook-2")
    single = caev_baselines.make("learned-v3", gym.make(DISPATCH, scenario="kotka-outlook-2"))
    actor = NETWORK.actor(single.scenario, NETWORK.built_in_weights)
    obs, _ = envs.reset(seed=0)
    for _ in range(single.scenario.steps):
        orders = actor(obs)
        np.testing.assert_array_equal(single.predict(obs)[0], orders)
        obs, *_, info = envs.step(orders)
    assert info["delivered_kwh"].sum() > 100


def test_it_beats_its_forerunner_in_a_town_that_neither_trained_on():
    summary = caev_gym.evaluate(["learned-v2", "learned-v3"], "kotka-battery-1", 6, bound=False).summary()
    assert summary.loc["learned-v3", "score_diff_low"] > 0


@pytest.mark.parametrize("name", ["kotka-firm-0", "kotka-waves-3"])
def test_a_variant_gives_more_warning_and_may_ask_for_more(name):
    task = caev_gym.load_scenario(name)
    variant = variant_of(task)
    pairs = list(zip(task.requests, variant.requests, strict=True))
    [delay_s] = {new.deadline_s - old.deadline_s for old, new in pairs}
    assert delay_s > 0 and delay_s % task.step_s == 0
    for old, new in pairs:
        assert new.firm_s == (old.firm_s + delay_s if old.firm_s else 0)
        assert new.energy_kwh[0] == old.energy_kwh[0]
        assert old.energy_kwh[1] < new.energy_kwh[1] <= 4 * old.energy_kwh[1]
    assert (variant.stations, variant.fleet, variant.traffic) == (task.stations, task.fleet, task.traffic)
