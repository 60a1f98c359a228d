from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from caev_gym import InputError, evaluate, run_episode, with_wrappers
from caev_gym.evaluation.parallel import serialization
from caev_gym.policies.named import named_policies
from tests.worlds import DISPATCH, scenario

SENT = pytest.approx(10 - 1 - (0.076 + 1.35e-4 * 36))


class Go:
    """It sees only the time, and answers with a word."""

    def __init__(self, env):
        pass

    def predict(self, obs, **_):
        return "go" if obs == 0 else "wait", None


class TwoSteps(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


class OtherSeed(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed + 1)


def wrap(env):
    env = gym.wrappers.TransformReward(TwoSteps(env), lambda reward: 1000.0)
    env = gym.wrappers.TransformObservation(env, lambda obs: obs["time_s"][0], gym.spaces.Box(0, np.inf, ()))
    return gym.wrappers.TransformAction(env, lambda word: [int(word == "go")], gym.spaces.Text(4))


def test_a_policy_plays_behind_its_wrappers_and_is_scored_and_traced_inside_them():
    policy = with_wrappers(Go, wrap)
    episode = run_episode(policy, scenario())
    assert (episode.policy, episode.info["score"]) == ("Go", SENT)
    assert episode.trace["time_s"].tolist() == list(range(0, 181, 18))
    with serialization.unpacked(serialization.pack(scenario(), named_policies(policy))) as spec:
        on_a_worker = spec.factories["Go"]
    with ThreadPoolExecutor(1) as executor:
        assert evaluate(on_a_worker, scenario(), 1, executor, bound=False).episodes["score"][0] == SENT


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda env: gym.wrappers.TimeLimit(env, 3), "not played to its end"),
        (OtherSeed, "not played to its end"),
        (lambda env: gym.make(DISPATCH), "must return the environment that it is given"),
        (lambda env: None, "must return the environment that it is given"),
    ],
)
def test_wrappers_that_change_the_episode_get_no_score(wrap, message):
    with pytest.raises(InputError, match=message):
        run_episode(with_wrappers("send-all", wrap), scenario())
    assert (
        message in evaluate(with_wrappers("send-all", wrap), scenario(), 1, bound=False).episodes["error"][0]
    )


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="wrap is a function"):
        with_wrappers(Go, [TwoSteps])
    with pytest.raises(InputError, match="has wrappers already"):
        with_wrappers(with_wrappers(Go, wrap), wrap)
