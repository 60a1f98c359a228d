"""Limited charging. The thin line takes 1,672 kW of load, and a load that repeats is forecast exactly."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import caev_gym
from caev_gym.envs.single import simulation_of
from caev_gym.grid.headroom import Headroom
from tests.feeder.grids import on_feeder
from tests.feeder.test_audit import FIXED, THIN
from tests.worlds import DAY, day, order, request, same, station, vehicle

LIMITED = {"feeder.limit_charging": True}
CHARGE = order(0, 1)
QUARTERS = np.arange(96)


def limited_day(folder, kw, vehicles, requests=None, bus=1, **settings):
    feeder = on_feeder(folder, kw, THIN, **LIMITED).feeder
    stations = [station(2, plugs=3, power_kw=60, bus=bus)]
    return day(vehicles, stations, requests, feeder=feeder, forecast={"history_days": 2}, **settings)


def started(scenario):
    env = gym.make(DAY, scenario=scenario).unwrapped
    return env, env.reset(seed=0)[0]


def test_the_earliest_arrival_is_served_first_and_the_next_gets_what_is_left(tmp_path):
    env, obs = started(limited_day(tmp_path, 1582, [vehicle(2, mobility_kwh=10)] * 3))
    headroom_kw = obs["headroom_kw"][0, 0]
    assert headroom_kw == pytest.approx(90, rel=0.05)
    env.step([0, 0, CHARGE])
    env.step([0, CHARGE, 0])
    obs = env.step([CHARGE, 0, 0])[0]
    assert obs["mobility_kwh"] == pytest.approx([10, 10 + (headroom_kw - 60) / 6, 10 + 60 / 4])


def test_a_vehicle_that_fills_up_leaves_the_rest_of_that_minutes_headroom_to_the_next(tmp_path):
    fleet = [vehicle(2, mobility_kwh=61.8), vehicle(2, mobility_kwh=10)]
    env, obs = started(limited_day(tmp_path, 1642, fleet))
    after = env.step([CHARGE, CHARGE])[0]
    assert after["mobility_kwh"] == pytest.approx([62, 10 + obs["headroom_kw"][0, 0] / 12 - 0.2])
    assert after["free_plugs"] == [2]


def test_without_headroom_a_vehicle_keeps_its_plug_unless_it_is_full(tmp_path):
    env, _ = started(limited_day(tmp_path, 1700, [vehicle(2, mobility_kwh=62), vehicle(2, mobility_kwh=10)]))
    obs = env.step([CHARGE, CHARGE])[0]
    assert (obs["mobility_kwh"].tolist(), obs["status"].argmax(axis=1).tolist()) == ([62, 10], [0, 8])


@pytest.mark.parametrize(("asked_kwh", "minutes"), [(5, 30 - 11), (0, 30)])
def test_nobody_charges_in_any_minute_of_a_window_that_asks_for_energy(tmp_path, asked_kwh, minutes):
    asked = [request(asked_kwh, 900, firm_s=300, window_s=630)]
    env, obs = started(limited_day(tmp_path, 1000, [vehicle(2, mobility_kwh=10)], asked))
    seen = [obs] + [env.step([CHARGE])[0] for _ in range(6)]
    assert seen[-1]["mobility_kwh"] == pytest.approx([10 + minutes])
    assert seen[0]["headroom_kw"].all()  # the request is not firm yet
    assert (seen[1]["headroom_kw"][0, :3] > 0).tolist() == [True, not asked_kwh, True]


def test_the_outlook_shows_a_peak_ahead(tmp_path):
    _, obs = started(limited_day(tmp_path, np.where(QUARTERS // 4 == 5, 1700, 1572), [vehicle(2)]))
    assert obs["headroom_kw"][0] == pytest.approx([100] * 4 + [0] * 4 + [100] * 8, rel=0.05)


def test_a_station_at_the_source_has_no_limit(tmp_path):
    scenario = limited_day(tmp_path, 1700, [vehicle(2, mobility_kwh=10)], bus=0)
    env, obs = started(scenario)
    assert obs in env.observation_space
    assert env.step([CHARGE])[0]["mobility_kwh"] == pytest.approx([15])


@pytest.mark.parametrize("minutes", [5, 15, 20, 60])
def test_no_headroom_uses_a_load_from_after_it_is_set(tmp_path, minutes):
    """It is set at 12:45, when the sample that holds that time is not over."""
    kw = 1000 + 100 * np.random.default_rng(0).standard_normal(5 * 1440 // minutes)
    now = (3 * 1440 + 12 * 60 + 45) // minutes
    found = []
    for changed_from in (len(kw), now, now - 1):
        load = kw + 300 * (np.arange(len(kw)) >= changed_from)
        scenario = on_feeder(tmp_path, load, THIN, minutes=minutes, **LIMITED)
        noon_s = scenario.loaded_feeder.start_s + 3600 * (3 * 24 + 12)
        found.append(Headroom(scenario, 16).outlooks_kw(noon_s, 4).tolist())
    assert found[0] == found[1] != found[2]


def test_the_margin_makes_an_overload_rare(tmp_path):
    """Two standard errors of a normal load are passed 2.3% of the time."""
    kw = 1200 + 100 * np.random.default_rng(0).standard_normal(96 * 40)
    scenario = on_feeder(tmp_path, kw, THIN, days=40, **LIMITED, **{"forecast.history_days": 28})
    headroom_kw = Headroom(scenario).outlooks_kw(scenario.loaded_feeder.start_s + 28 * 86_400, 96 * 12)
    assert 0.01 < np.mean(kw[96 * 28 :] + headroom_kw.ravel() > 1672) < 0.06


@pytest.mark.filterwarnings("error")
def test_only_a_limited_day_shows_its_headroom_and_many_worlds_play_as_one(tmp_path):
    kw = 1550 + 20 * np.random.default_rng(0).standard_normal(96 * 9)
    scenario = limited_day(tmp_path, kw, [vehicle(2, mobility_kwh=10)] * 3)
    unlimited = caev_gym.load_scenario(scenario, {"feeder.limit_charging": False})
    assert "headroom_kw" not in started(unlimited)[1]
    assert "headroom_kw" not in gym.make_vec(DAY, 2, scenario=unlimited).reset(seed=0)[0]
    env = gym.make(DAY, scenario=scenario).unwrapped
    check_env(env, skip_render_check=True)
    worlds = gym.make_vec(DAY, 3, scenario=scenario)
    env.reset(seed=2)
    worlds.reset(seed=0)
    for _ in range(12):
        one, many = env.step([CHARGE] * 3)[0], worlds.step([[CHARGE] * 3] * 3)[0]
        assert same(one, {key: value[2] for key, value in many.items()})
    assert 0 < simulation_of(env).world.accounts["bought_kwh"][0] < 180


def test_the_recharging_waits_for_headroom_and_then_keeps_within_it(tmp_path):
    """The line is overloaded until 14:00. The 15 kWh then get about 10 kW, where they would take 15."""
    kw = np.where(QUARTERS < 56, 1712, 1662)
    free, limited = (on_feeder(tmp_path, kw, THIN, requests=FIXED, **more) for more in ({}, LIMITED))
    assert caev_gym.run_episode("send-all", free).audit["excess_added_kwh"] == pytest.approx(15, rel=0.04)
    episode = caev_gym.run_episode("send-all", limited)
    assert episode.audit["excess_added_kwh"] == pytest.approx(0, abs=0.5)
    assert episode.audit["recharge_min"] == 45 + 90  # its window ends at 13:15
    assert np.diff(episode._audit.edges_s) @ episode._audit.fleet_kw == pytest.approx([0], abs=0.1)
    assert "would end at 15:30, 135 minutes after the last window" in str(episode)


def test_policies_that_give_different_amounts_are_audited_over_the_same_time(tmp_path):
    kw = np.where(QUARTERS < 56, 1712, 1662)
    audits = [
        caev_gym.run_episode(
            "send-all", on_feeder(tmp_path, kw, THIN, requests=FIXED, vehicles=[vehicle(2, kwh)], **LIMITED)
        ).audit
        for kwh in (0, 5, 20)
    ]
    assert [audit["recharge_min"] for audit in audits] == [0, 45 + 60, 45 + 90]
    assert [audit["losses_kwh_without"] for audit in audits] == pytest.approx(
        [audits[0]["losses_kwh_without"]] * 3
    )


def test_energy_that_finds_no_headroom_is_reported(tmp_path):
    episode = caev_gym.run_episode("send-all", on_feeder(tmp_path, 1712, THIN, requests=FIXED, **LIMITED))
    assert (episode.audit["unrecharged_kwh"], episode.audit["recharge_min"]) == (15, 1440)
    assert "no headroom within a day for 15.0 kWh" in str(episode)
