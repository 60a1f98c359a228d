import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
import caev_gym
from caev_baselines.learned_v2.policy import NETWORK, act
from caev_baselines.learned_v2.questions import Questioner
from caev_baselines.networks import read_trained
from caev_gym.envs.features import Features
from tests.worlds import DISPATCH, request, started, station, vehicle


def questions_of(obs, answers):
    """Each question's vehicle, with the features of its options by station, and then the orders."""
    asked = {}

    def choose(questions):
        vehicle = int(questions.vehicles[0])
        rows = (Features(*row.tolist()) for row in questions.features)
        asked[vehicle] = dict(zip(questions.stations.tolist(), rows, strict=True))
        return answers[vehicle]

    questioner = Questioner(caev_gym.load_scenario("paper"))  # which has the same step
    return asked, questioner.ask_in_turn({key: value[None] for key, value in obs.items()}, choose)[0].tolist()


def test_a_vehicle_sees_the_claims_of_those_before_it():
    fleet = [vehicle(1, 5.0), vehicle(1, 15.0), vehicle(3, 10.0)]
    _, obs = started(vehicles=fleet, stations=[station(2, plugs=2)], requests=[request(22.0, 180)])
    asked, orders = questions_of(obs, {1: 1, 2: 0, 0: 1})
    assert (list(asked), orders) == ([1, 2, 0], [1, 1, 0])
    first, second, third = (options[0] for options in asked.values())
    assert [each.gap_medium for each in (first, second, third)] == pytest.approx([22 / 37, 7 / 22, 7 / 22])
    assert [each.plugs_left for each in (first, second)] == pytest.approx([1.5 / 2.5, 0.5 / 1.5])
    assert [each.idle_supply for each in (first, second, third)] == pytest.approx([15 / 75, 5 / 65, 10 / 70])
    assert third.unasked_surplus == pytest.approx(-7 / 27)


def test_only_trips_that_cannot_succeed_are_left_out():
    fleet = [vehicle(0), vehicle(2, mobility_kwh=0.05), vehicle(2, booked_s=100), vehicle(2, free_s=50)]
    _, obs = started(
        vehicles=fleet, stations=[station(at, power_kw=50) for at in (1, 4)], requests=[request(50.0, 180)]
    )
    asked, _ = questions_of(obs, {0: 0, 1: 0})
    assert {vehicle: list(options) for vehicle, options in asked.items()} == {0: [0], 1: [0]}


def test_a_batch_gets_the_orders_of_its_single_worlds():
    envs, weights = (
        gym.make_vec(DISPATCH, 6, scenario="short-notice-v2"),
        read_trained(NETWORK.folder).actor,
    )
    single = caev_baselines.make("learned-v2", gym.make(DISPATCH, scenario="short-notice-v2"))
    obs, _ = envs.reset(seed=0)
    for _ in range(14):
        orders = act(Questioner(envs.unwrapped.scenario), weights, obs)
        np.testing.assert_array_equal(single.predict(obs)[0], orders)
        obs, *_, info = envs.step(orders)
    assert info["delivered_kwh"].sum() > 100


def test_its_skill_lies_in_its_weights():
    model = read_trained(NETWORK.folder)
    shuffled = {k: np.random.default_rng(0).permuted(v) for k, v in model.actor.items()}
    policies = {"shuffled": lambda env: caev_baselines.make("learned-v2", env, weights=shuffled)}
    summary = caev_gym.evaluate(policies | {"own": "learned-v2"}, "congestion", 5, bound=False).summary()
    assert summary.loc["own", "score_diff_low"] > 20
    assert all(command.startswith("caev-gym train ") for command in model.note["commands"])


def test_playing_loads_no_torch():
    code = "import sys, caev_gym; caev_gym.run_episode('learned-v2'); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
