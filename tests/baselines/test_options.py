"""The floors and the teacher of `Sequential-v1`."""

import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
import caev_gym
from caev_gym import InputError
from tests.baselines.playing import ready, steps
from tests.worlds import DISPATCH, SEQUENTIAL_V1, line, request, scenario, station, vehicle


def test_random_answers_are_spread_evenly_over_the_actions_that_are_not_masked():
    env, policy = ready("option-random", scenario(stations=[station(0), station(2), station(4)]))
    obs, _ = env.reset(seed=0)  # junction 4 is out of reach
    answers = policy.predict(np.tile(obs, (3000, 1)))[0]
    assert np.bincount(answers) / 3000 == pytest.approx([1 / 3] * 3, abs=0.03)


def test_nearest_leaves_its_present_station_for_a_nearer_one():
    world = scenario(None, [vehicle(0)], [station(4), station(1)], [request(5, 540, firm_s=18)])
    env, policy = ready("option-nearest", world)
    env.reset(seed=0)
    obs, *_, info = env.step(2)
    assert (info["stations"][:2].tolist(), policy.predict(obs)[0]) == ([0, 1], 2)


def test_myopic_sends_those_who_add_energy_and_takes_no_batch():
    fleet = [vehicle(1, 12, mobility_kwh=0.001), vehicle(1, 11), vehicle(1, 10), vehicle(1, 9)]
    world = scenario(None, fleet, [station(2, plugs=1), station(3, plugs=2)], [request(21, 540)])
    env, policy = ready("option-myopic", world)
    _, actions, infos = zip(*steps(env, policy), strict=True)
    assert (actions[:4], infos[-1]["delivered_kwh"]) == ((0, 1, 2, 0), 21)
    with pytest.raises(InputError, match="no batch"):
        policy.predict(env.reset()[0][None])


def test_a_floor_can_be_made_from_the_vector_environment():
    envs = gym.make_vec(SEQUENTIAL_V1, 2, scenario=["paper", "scarce-plugs"])
    assert caev_baselines.make("option-nearest", envs).predict(envs.reset(seed=0)[0])[0].tolist() == [1, 1]


def test_the_teachers_first_round_gives_the_first_orders_of_assignment():
    plain, policy = ready("assignment", "congestion")
    orders = next(steps(plain, policy, seed=4))[1]
    env = caev_baselines.Teacher(gym.make(SEQUENTIAL_V1, scenario=["paper", "congestion"]))
    _, info = env.reset(seed=4, options={"scenario": "congestion"})
    taught = np.zeros_like(orders)
    while info["time_s"] == 0:
        taught[info["vehicle"]] = 1 + [-1, *info["stations"]][info["teacher_action"]]
        info = env.step(info["teacher_action"])[-1]
    assert orders.any()
    assert np.array_equal(taught, orders)


def test_the_teacher_leaves_earlier_than_assignment_if_the_next_round_would_be_too_late():
    world = scenario(line(8), [vehicle(0)], [station(8)], [request(10, 720, firm_s=702)])
    assert not next(steps(*ready("assignment", world)))[1].any()
    assert caev_baselines.Teacher(gym.make(SEQUENTIAL_V1, scenario=world)).reset()[1]["teacher_action"] == 1


def test_the_teacher_refuses_another_environment():
    with pytest.raises(InputError, match="not caev_gym/Dispatch-v0"):
        caev_baselines.Teacher(gym.make(DISPATCH))


def test_an_episode_of_a_floor_is_recorded_like_any_other():
    world = scenario(None, [vehicle(0), vehicle(1)], [station(2)], [request(100, 180)])
    floor, rule = (caev_gym.run_episode(policy, world) for policy in ("option-nearest", "send-all"))
    assert floor.info == rule.info
    assert floor.trace.equals(rule.trace)
