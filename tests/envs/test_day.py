"""`Day-v0` as Gymnasium and its users meet it."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import caev_baselines
import caev_gym
from caev_gym import InputError
from caev_gym.day import vehicles as codes
from caev_gym.envs.single import simulation_of
from tests.worlds import DAY, day, request, same, small_day


@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes_without_a_warning():
    check_env(gym.make(DAY, scenario=small_day()).unwrapped, skip_render_check=True)


@pytest.mark.filterwarnings("error", "ignore:.*is different from the unwrapped version")
def test_the_scaled_day_passes_the_checker_and_divides_its_observations():
    raw = gym.make(DAY, scenario=small_day()).unwrapped
    scaled = caev_gym.scale_observations(gym.make(DAY, scenario=small_day()).unwrapped)
    check_env(scaled, skip_render_check=True)
    found, expected = scaled.reset(seed=0)[0], raw.reset(seed=0)[0]
    for key, divisor in [("expected_rides", 10), ("mobility_kwh", 62), ("price_per_kwh", 1)]:
        assert found[key] == pytest.approx(expected[key] / divisor)


@pytest.mark.parametrize(("asked_kwh", "is_met"), [(0, True), (5, False)])
def test_a_day_is_a_success_only_once_it_is_over(asked_kwh, is_met):
    """Its one request is due after the first of 24 steps, and no vehicle serves it."""
    scenario = day(requests=[request(asked_kwh, 300, window_s=300)])
    env, worlds = gym.make(DAY, scenario=scenario), gym.make_vec(DAY, 2, scenario=scenario)
    env.reset(seed=0)
    worlds.reset(seed=0)
    expected = [False] * 23 + [is_met]
    assert [env.step([0])[-1]["is_success"] for _ in range(24)] == expected
    assert [worlds.step([[0], [0]])[-1]["is_success"][1] for _ in range(24)] == expected


def test_a_seed_gives_every_policy_and_fleet_the_same_riders_and_requests():
    found = []
    for size, scale in [(12, 0), (12, 1), (30, 1)]:
        env = gym.make(DAY, scenario=small_day(**{"fleet.size": size}))
        env.reset(seed=5)
        infos = [env.step(scale * env.action_space.sample())[-1] for _ in range(288)]
        riders = simulation_of(env).world.riders[["time_s", "origin", "destination"]].tolist()
        found.append((riders, [(info["rides_requested"], info["requested_kwh"]) for info in infos]))
    assert found[0] == found[1] == found[2]


def test_nothing_of_the_future_leaks():
    """Later riders, later outlooks and the real ends of the drives under way are all changed."""
    env = gym.make(DAY, scenario=small_day()).unwrapped
    policy, obs = caev_baselines.make("day-rule", env), env.reset(seed=1)[0]
    for _ in range(55):
        obs = env.step(policy.predict(obs)[0])[0]
    twin = copy.deepcopy(env)
    world = simulation_of(twin).world
    later = world.riders["time_s"] > 55 * 300
    world.riders["time_s"][later] += 200
    world.riders["origin"][later] = 0
    world.outlooks_kwh[:, 56:] += 3
    world.requests["energy_kwh"][world.requests["firm_s"] > 55 * 300] += 3
    is_driving = np.isin(world.vehicles["status"], (codes.FETCHING, codes.WITH_RIDER))
    world.vehicles["free_s"][is_driving] += 500
    assert is_driving.any()
    assert same(env._observe(), twin._observe())
    assert same(env.action_masks(), twin.action_masks())
    assert not same(env.step([0] * 12)[0], twin.step([0] * 12)[0])


@pytest.mark.parametrize("threads", [1, 2])
def test_vector_worlds_are_the_single_ones_and_start_again_together(threads):
    scenario = small_day(**{"day.hours": 4, "requests": [small_day().requests[0]]})
    worlds, env = (
        gym.make_vec(DAY, 3, scenario=scenario, threads=threads),
        gym.make(DAY, scenario=scenario).unwrapped,
    )
    worlds.action_space.seed(0)
    found, expected = worlds.reset(seed=7), env.reset(seed=9)
    for _ in range(48):
        assert same({key: value[2] for key, value in found[0].items()}, expected[0])
        assert same(worlds.action_masks()[2], env.action_masks())
        actions = worlds.action_space.sample()
        found, expected = worlds.step(actions), env.step(actions[2])
        assert (found[1][2], found[2][2]) == expected[1:3]
        assert {key: found[4][key][2] for key in expected[4]} == expected[4]
    assert found[2].all()
    assert not worlds.step(actions)[0]["time_s"].any()


def test_a_pickled_environment_goes_on_alike_and_a_wrong_action_changes_nothing():
    env = gym.make(DAY, scenario=small_day()).unwrapped
    env.reset(seed=0)
    twin = pickle.loads(pickle.dumps(env))
    for wrong in ([0] * 11, [99] * 12, [0.5] * 12):
        with pytest.raises(InputError, match="The action"):
            env.step(wrong)
    assert same(env.step([3] * 12), twin.step([3] * 12))


def test_rendering_draws_the_vehicles_on_their_way():
    env = gym.make(DAY, scenario=small_day(), render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    for _ in range(50):
        env.step([0] * 12)
    gold = [(picture[:, :640] == (255, 200, 87)).all(axis=2).sum() for picture in (first, env.render())]
    assert first.shape == (640, 960, 3)
    assert gold[0] == 0 < gold[1]
