import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
import caev_gym
from caev_baselines.day import DayLearned
from caev_baselines.day.evolution import adam_step, ascent
from caev_baselines.day.network import (
    HIDDEN,
    MOST_FEATURES,
    SHAPES,
    Perceptrons,
    corrections,
    initial_weights,
)
from caev_baselines.day.policy import Planner
from caev_baselines.training.validation import batch_scores
from caev_gym import InputError
from tests.feeder.grids import cable, on_feeder
from tests.worlds import DAY, day, order, request, small_day, station, vehicle

NAMES = ["day-nearest", "day-rule", "day-learned", "day-headroom"]


def first_orders(name, scenario):
    env = gym.make(DAY, scenario=scenario)
    return caev_baselines.make(name, env).predict(env.reset(seed=0)[0])[0].tolist()


def test_nearest_sends_the_nearest_that_cover_a_firm_request_and_charges_the_empty():
    fleet = [vehicle(0, 20, 60), vehicle(3, 20, 60), vehicle(2, 20, 60), vehicle(4, 20, 1)]
    scenario = day(fleet, [station(2, plugs=4, power_kw=60)], [request(30, 900, window_s=3600)])
    assert first_orders("day-nearest", scenario) == [0, order(0, 3), order(0, 3), order(0, 1)]


@pytest.mark.parametrize(("chance", "holds"), [(0.9, True), (0.0001, False)])
def test_the_rule_holds_a_vehicle_on_a_likely_outlook_alone(chance, holds):
    asked = request(15, 600, firm_s=600, chance=chance, window_s=3600)
    assert (first_orders("day-rule", day([vehicle(1, 20, 62)], requests=[asked])) == [order(0, 3)]) == holds


@pytest.mark.parametrize("name", NAMES)
def test_orders_are_allowed_and_a_batch_plays_as_single_worlds_do(name):
    scenario = small_day()
    worlds = gym.make_vec(DAY, 2, scenario=scenario)
    policy = caev_baselines.make(name, worlds)
    obs, _ = worlds.reset(seed=3)
    for _ in range(288):
        orders = policy.predict(obs)[0]
        assert np.take_along_axis(worlds.action_masks().reshape(2, 12, -1), orders[..., None], 2).all()
        obs, *_, info = worlds.step(orders)
    assert caev_gym.run_episode(name, scenario, 4).info["score"] == info["score"][1]


@pytest.mark.parametrize(("kw", "station_chosen"), [(1000, 0), (1700, 1)])
def test_headroom_drives_past_a_station_that_has_no_room(tmp_path, kw, station_chosen):
    """The nearer station is on a line that takes 1,672 kW."""
    grid = {"bus": [{"vn_kv": 10}] * 3, "line": [cable(0, 1, kiloamps=0.1), cable(0, 2)]}
    grid["load"] = [{"bus": 1, "p_mw": 1.0, "q_mvar": 0}]
    feeder = on_feeder(tmp_path, kw, grid, **{"feeder.limit_charging": True}).feeder
    stations = [station(2, "a", power_kw=50, bus=1), station(3, "b", power_kw=50, bus=2)]
    scenario = day([vehicle(2, 20, 1)], stations, feeder=feeder, forecast={"history_days": 2})
    assert first_orders("day-headroom", scenario) == [order(station_chosen, 1)]
    assert first_orders("day-rule", scenario) == [order(0, 1)]


def test_the_rule_beats_the_filter_on_a_town_that_it_was_not_tuned_for():
    summary = caev_gym.evaluate(NAMES[:2], small_day(), 60).summary()
    assert summary.loc["day-rule", "score_diff_low"] > 0


def test_an_untrained_network_plays_as_the_rule_and_the_trained_one_does_not():
    scenario = small_day()
    weights = initial_weights(np.random.default_rng(0))
    rule, untrained = (
        batch_scores(scenario, Planner(scenario, weights=each), [0]) for each in (None, weights)
    )
    assert rule == untrained
    assert caev_gym.run_episode(DayLearned, scenario).info["score"] != rule[0]


def test_the_network_is_the_perceptron_that_it_says():
    rng = np.random.default_rng(0)
    hidden, out = (rng.normal(size=shape).astype(np.float32) for shape in SHAPES.values())
    features = rng.random(MOST_FEATURES)
    units = hidden[2] @ np.append(2 * features - 1, 1)
    expected = out[2] @ np.append(units / (1 + np.abs(units)), 1)
    assert len(units) == HIDDEN
    assert corrections(Perceptrons(hidden, out), 2, tuple(features)) == pytest.approx(expected, abs=1e-5)


def test_observations_of_other_sizes_are_refused():
    policy = caev_baselines.make("day-rule", gym.make(DAY, scenario=day()))
    with pytest.raises(InputError, match="other sizes"):
        policy.predict(gym.make(DAY, scenario=small_day()).reset(seed=0)[0])


def test_evolution_climbs_a_noisy_hill():
    rng = np.random.default_rng(0)
    moments = {}
    point = np.zeros(5)
    top = np.arange(5.0)
    for _ in range(150):
        noise = rng.standard_normal((32, 5))
        up, down = (-np.square(point + sign * noise - top).sum(axis=1) for sign in (1, -1))
        point += 0.1 * adam_step(moments, ascent(noise, up - down + rng.standard_normal(32)))
    assert point == pytest.approx(top, abs=0.3)
