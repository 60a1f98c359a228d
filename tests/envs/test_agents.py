import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from tests.worlds import DISPATCH, scenario, vehicle

pettingzoo_test = pytest.importorskip("pettingzoo.test")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["paper", "short-notice"])
def test_pettingzoos_api_and_seed_tests_pass(name):
    pettingzoo_test.parallel_api_test(caev_gym.parallel_env(name), num_cycles=100)
    pettingzoo_test.parallel_seed_test(lambda: caev_gym.parallel_env(name))


def test_agents_play_the_episode_of_the_single_view():
    agents, single = caev_gym.parallel_env("rush-hour"), gym.make(DISPATCH, scenario="rush-hour")
    agents.reset(seed=2)
    single.reset(seed=2)
    orders = np.arange(len(agents.agents)) % 5
    while agents.agents:
        views, rewards, *_, infos = agents.step(dict(zip(agents.agents, orders, strict=True)))
        obs, reward, *_, info = single.step(orders)
        assert (rewards["vehicle_3"], infos["vehicle_3"]) == (reward, info)
        assert np.array_equal(views["vehicle_3"]["observation"]["eta_s"], obs["eta_s"][3])
        assert views["vehicle_3"] in agents.observation_space("vehicle_3")
        assert np.array_equal(agents.state(), gym.spaces.flatten(single.observation_space, obs))
        assert agents.state() in agents.state_space


def test_an_agent_sees_its_own_mask_and_where_the_others_head():
    agents = caev_gym.parallel_env(scenario(vehicles=[vehicle(2), vehicle(0)]))
    agents.reset(seed=0)
    views, *_ = agents.step({"vehicle_0": 1})
    assert [view["action_mask"].tolist() for view in views.values()] == [[1, 0, 0], [1, 1, 1]]
    assert views["vehicle_1"]["observation"]["vehicles_sent"] == 1
    with pytest.raises(caev_gym.InputError, match="no agent 'vehicle_2'"):
        agents.step({"vehicle_2": 1})
