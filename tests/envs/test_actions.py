import copy

import gymnasium as gym
import numpy as np
import pytest

from caev_gym import InputError, load_scenario
from tests.worlds import DISPATCH, DRIVE, finish, same, started


@pytest.mark.parametrize(
    "action", [[1], (1.0,), np.uint8([1]), np.float16([1]), [True], np.array([1], object)]
)
def test_an_actions_dtype_is_free(action):
    assert started()[0].step(action)[-1]["dispatched"] == 1


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (1, r"shape \(\), and should have \(1,\)"),
        ([[1]], "shape"),
        ([3], "holds 3, and should hold values from 0 to 2"),
        ([-1], "holds -1"),
        ([2**64 + 1], "from 0 to 2"),
        ([0.5], "whole numbers"),
        ([np.nan], "holds nan"),
        (["1"], "should be numbers"),
        ([1, [1]], "should be numbers"),
        ({"station": [1]}, "should be numbers"),
    ],
)
def test_a_wrong_action_raises_and_changes_nothing(action, message):
    env, _ = started(traffic={})
    untouched = copy.deepcopy(env)
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert same(env.step([1]), untouched.step([1]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"speed": [1.1]}, r"action\['speed'\] holds 1.1"),
        ({"route": np.full((1, 8), 8)}, r"action\['route'\] holds 8"),
        ({"route": [[0]]}, r"should have \(1, 8\)"),
        ({"sped": [1]}, "'sped'"),
    ],
)
def test_a_wrong_part_of_a_drive_action_is_named(change, message):
    env, _ = started(DRIVE)
    with pytest.raises(InputError, match=message):
        env.step({"station": [1], "speed": [1], "route": np.full((1, 8), -1)} | change)
    assert not env.action_masks().tolist().count(False)


def test_a_step_outside_an_episode_asks_for_a_reset():
    for env in (gym.make(DISPATCH), gym.make(DISPATCH).unwrapped, gym.make_vec(DISPATCH)):
        with pytest.raises(gym.error.ResetNeeded, match="reset"):
            env.step(env.action_space.sample())
    env, _ = started()
    finish(env, [0])
    with pytest.raises(gym.error.ResetNeeded, match="episode is over"):
        env.step([0])


@pytest.mark.parametrize("seed", [-1, 1.5, "7"])
def test_a_wrong_seed_is_named(seed):
    with pytest.raises(InputError, match="A seed is a whole number"):
        started()[0].reset(seed=seed)


def test_routes_that_would_not_fit_in_memory_are_refused():
    scenario = load_scenario("paper", {"fleet.size": 1000, "fleet.route_links": 500_000})
    with pytest.raises(InputError, match=r"route_links: routes of 500,000 links for 1,000 vehicles"):
        gym.make(DRIVE, scenario=scenario)


def test_a_drive_action_without_a_route_is_one_with_an_empty_route():
    env, _ = started(DRIVE)
    twin, action = copy.deepcopy(env), {"station": [1], "speed": [0.1]}
    assert same(env.step(action), twin.step(action | {"route": np.full((1, 8), -1)}))
    assert env.step(action)[-1]["mobility_used_kwh"] > 0
    with pytest.raises(InputError, match="'station', 'speed' and, if you wish, 'route'"):
        env.step({"station": [1]})
