import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pytest

from caev_gym import InputError
from caev_gym.envs.vector import DispatchVectorEnv
from tests.worlds import DISPATCH, same


def rollout(envs, steps):
    rng, space = np.random.default_rng(0), envs.action_space
    for _ in range(steps):
        result = envs.step(
            rng.integers(envs.single_action_space.nvec, size=space.shape) * (rng.random(space.shape) < 0.2)
        )
        yield (*result, np.array(envs.call("action_masks")))


@pytest.mark.parametrize(
    ("name", "steps"), [("paper", 72), ("rush-hour", 40), ("districts", 205), ("congestion", 40)]
)
@pytest.mark.parametrize("threads", [1, 3])
def test_worlds_give_the_episodes_of_single_environments_across_resets(name, steps, threads):
    native = gym.make_vec(DISPATCH, 4, scenario=name, threads=threads)
    looped = gym.make_vec(DISPATCH, 4, scenario=name, vectorization_mode="sync")
    assert isinstance(native, DispatchVectorEnv) and native.observation_space == looped.observation_space
    assert same(native.reset(seed=11), looped.reset(seed=11))
    kept = list(rollout(native, steps))
    assert all(same(*pair) for pair in zip(kept, rollout(looped, steps), strict=True))
    assert any(step[2].all() for step in kept)


def test_each_world_can_have_its_own_seed():
    envs = gym.make_vec(DISPATCH, 3)
    assert envs.reset(seed=[9, 2, 9])[1]["episode_seed"].tolist() == [9, 2, 9]
    with pytest.raises(InputError, match="2 seeds for 3 worlds"):
        envs.reset(seed=[1, 2])


def test_gymnasiums_statistics_wrapper_sees_the_score():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(DISPATCH, 2))
    envs.reset(seed=0)
    for _ in range(34 + 35):
        info = envs.step(np.ones((2, 20)))[-1]
    assert info["episode"]["r"] == pytest.approx(info["score"])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_a_child_process_steps_on_from_its_parent(method):
    envs = gym.make_vec(DISPATCH, 4, threads=2)
    envs.reset(seed=0)
    actions = np.ones((4, 20))
    envs.step(actions)
    with multiprocessing.get_context(method).Pool(1) as pool:
        in_child = pool.apply_async(envs.step, (actions,)).get(timeout=300)
    twin = pickle.loads(pickle.dumps(envs))
    assert same(in_child, envs.step(actions)) and same(in_child, twin.step(actions))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"num_envs": 10**6}, "too many worlds"),
        ({"num_envs": 10_000, "scenario": "city"}, "10,000 worlds of this scenario would take"),
        ({"num_envs": 0}, "at least 1"),
        ({"max_episode_steps": 0}, "max_episode_steps is a whole number"),
    ],
)
def test_too_many_worlds_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec(DISPATCH, **settings)


@pytest.mark.parametrize("limit", [5, 34, 50])  # an episode has 34 steps
@pytest.mark.parametrize("render_mode", [None, "rgb_array"])
def test_a_step_limit_truncates_as_gymnasiums_wrapper_does(limit, render_mode):
    ours = gym.make_vec(DISPATCH, 2, max_episode_steps=limit, render_mode=render_mode)
    theirs = gym.make_vec(DISPATCH, 2, max_episode_steps=limit, vectorization_mode="sync")
    assert same(ours.reset(seed=3), theirs.reset(seed=3))
    kept = list(rollout(ours, 40))
    assert all(same(*pair) for pair in zip(kept, rollout(theirs, 40), strict=True))
    assert any(step[3].all() for step in kept) == (limit <= 34)


def test_the_vector_environment_keeps_the_seed_that_it_was_given():
    envs = gym.make_vec(DISPATCH, 2)
    envs.reset(seed=7)
    envs.reset()
    assert (envs.np_random_seed, envs.np_random.random()) == (7, np.random.default_rng(7).random())
