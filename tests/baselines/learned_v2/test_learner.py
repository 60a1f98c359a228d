# ruff: noqa: E402 (the training modules need the rl extra)
from dataclasses import astuple

import gymnasium as gym
import numpy as np
import pytest

from caev_gym import load_scenario
from caev_gym.envs.lockstep import LockstepWorlds
from caev_gym.simulation.compiled_scenario import compile_scenario
from tests.worlds import DISPATCH, same

torch = pytest.importorskip("torch")

from caev_baselines.learned_v2.policy import NETWORK, choose_answers
from caev_baselines.learned_v2.questions import Questioner
from caev_baselines.learned_v2.torch_network import Choices, TurnNetwork
from caev_baselines.networks import read_trained


@pytest.mark.parametrize("name", ["short-notice-v2", "rush-hour"])
def test_twins_play_the_episodes_of_dispatch_whatever_the_other_does(name):
    worlds = LockstepWorlds(compile_scenario(load_scenario(name)), [5, 9], twins=2, sharing=1)
    plain, rng = gym.make_vec(DISPATCH, 4, scenario=name), np.random.default_rng(0)
    obs, info = plain.reset(seed=[5, 5, 9, 9])
    while not worlds.is_over:
        assert same(worlds.obs, obs)
        orders = rng.integers(5, size=plain.action_space.shape) * (rng.random(plain.action_space.shape) < 0.2)
        worlds.step(orders)
        obs, *_, info = plain.step(orders)
    assert worlds.scores.tolist() == info["score"].tolist()
    assert len(set(worlds.scores)) == 4


def test_torch_finds_likeliest_what_numpy_plays():
    scenario, model = load_scenario("short-notice-v2"), read_trained(NETWORK.folder)
    network = TurnNetwork(model.actor)
    worlds = LockstepWorlds(compile_scenario(scenario), range(8), 1, 8)
    played = []

    def choose(questions):
        log_probs = network.log_probs(questions.features, questions.stations, np.bincount(questions.owners))
        played.extend(choices := choose_answers(model.actor, questions))
        assert log_probs.argmax(0).tolist() == choices.tolist()
        return choices

    while not worlds.is_over:
        worlds.step(Questioner(scenario).ask_in_turn(worlds.obs, choose))
    assert set(played) == set(range(7))


def test_taking_choices_takes_their_options_along():
    choices = Choices(
        np.arange(6)[:, None], np.array([0, 1, 2, 0, 1, 3]), np.array([3, 1, 2]), np.array([7, 8, 9])
    )
    taken = choices.take(np.array([2, 0, 2]))
    assert [each.ravel().tolist() for each in astuple(taken)] == [
        [4, 5, 0, 1, 2, 4, 5],
        [1, 3, 0, 1, 2, 1, 3],
        [2, 3, 2],
        [9, 7, 9],
    ]
