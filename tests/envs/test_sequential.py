"""`Sequential-v0`. The small town is a line of junctions 500 m apart, which a vehicle passes in 50 s each."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import caev_gym
from caev_gym import InputError
from caev_gym.envs.rounds import STATION_FACTS, VEHICLE_FACTS
from tests.worlds import DISPATCH, MONACO, SEQUENTIAL, request, same, scenario, station, vehicle


def facts(obs, station):
    return dict(
        zip(STATION_FACTS, obs[len(VEHICLE_FACTS) :].reshape(-1, len(STATION_FACTS))[station], strict=True)
    )


def turns(env, choose, seed=0):
    """The time, vehicle, action and reward of each turn, and the last `info`."""
    (obs, info), seen, is_over = env.reset(seed=seed), [], False
    while not is_over:
        assert obs in env.observation_space
        action, asked = choose(info), info
        obs, reward, is_over, _, info = env.step(action)
        seen.append((asked["time_s"], asked["vehicle"], action, reward))
    assert obs in env.observation_space
    return seen, info


@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes():
    check_env(gym.make(gym.spec(SEQUENTIAL), scenario="short-notice-v2").unwrapped, skip_render_check=True)


@pytest.mark.parametrize("name", MONACO)
def test_the_same_orders_give_the_episode_of_dispatch(name):
    env, plain = gym.make(SEQUENTIAL, scenario=name), gym.make(DISPATCH, scenario=name)
    env.action_space.seed(0)
    seen, info = turns(env, lambda _: env.action_space.sample(), seed=3)
    (obs, _), is_over = plain.reset(seed=3), False
    while not is_over:
        orders = np.zeros(len(obs["grid_kwh"]), int)
        for time_s, asked, action, _ in seen:
            if time_s == obs["time_s"][0]:
                orders[asked] = action or env.action_space.n
        obs, _, is_over, _, expected = plain.step(orders)
    assert {key: info[key] for key in expected} == expected
    assert sum(reward for *_, reward in seen) == pytest.approx(expected["score"])
    assert expected["dispatched"] > 0


def test_the_fullest_battery_is_asked_first_and_the_next_sees_its_claim():
    fleet = [vehicle(0, grid_kwh=5), vehicle(1, grid_kwh=15), vehicle(1, free_s=400)]
    stations = [station(2, plugs=2, power_kw=1000), station(4, plugs=1, power_kw=12)]
    env = gym.make(SEQUENTIAL, scenario=scenario(None, fleet, stations, [request(30, 180, window_s=3000)]))
    obs, info = env.reset(seed=0)
    assert info["vehicle"] == 1
    assert obs[:4] == pytest.approx([15 / 30, 0, 1 / 11, 5 / 105])
    near = {"is_target": 0, "offer": 15 / 30, "trip_time": 50 / 170, "slack": 130 / 160, "firm_in": 0}
    near |= {"due_in": 180 / 480, "unclaimed_plugs": 2 / 3, "unclaimed_energy": 30 / 45}
    assert {key: facts(obs, 0)[key] for key in near} == pytest.approx(near, abs=1e-5)
    assert facts(obs, 1)["offer"] == pytest.approx(10 / 25)  # 12 kW for 3,000 s

    obs, reward, *_, info = env.step(1)
    assert (info["vehicle"], info["time_s"], reward) == (0, 0, -1)  # the call-out
    assert [facts(obs, s)["unclaimed_plugs"] for s in (0, 1)] == pytest.approx([1 / 2, 1 / 2])
    assert [facts(obs, s)["unclaimed_energy"] for s in (0, 1)] == pytest.approx([15 / 30] * 2)


def test_rounds_come_closer_towards_a_deadline_and_when_a_request_becomes_firm():
    world = scenario(None, [vehicle(1)], [station(2)], [request([20, 30], 540, firm_s=216)])
    seen, _ = turns(gym.make(SEQUENTIAL, scenario=world), lambda _: 0)
    assert [time_s for time_s, *_ in seen] == [0, 180, 216, 324, 396, 450, 486]  # then 50 s are too long


def test_nobody_is_asked_once_the_request_is_covered():
    world = scenario(None, [vehicle(1), vehicle(0)], [station(2)], [request(1, 540)])
    seen, info = turns(gym.make(SEQUENTIAL, scenario=world), lambda info: int(info["vehicle"] == 0))
    assert (len(seen), info["is_success"], info["time_s"]) == (2, True, 540)


def test_none_stands_a_vehicle_down():
    world = scenario(None, [vehicle(0)], [station(4)], [request(1, 270)])
    _, info = turns(gym.make(SEQUENTIAL, scenario=world), lambda info: int(info["time_s"] == 0))
    assert (info["dispatched"], info["called_back"], info["delivered_kwh"]) == (1, 1, 0)


def test_an_episode_can_start_with_every_vehicle_away():
    env = gym.make(
        SEQUENTIAL, scenario=scenario(None, [vehicle(1, free_s=90)], [station(2)], [request(1, 540)])
    )
    env.reset(seed=0)
    assert env.unwrapped.action_masks().tolist() == [True, False]
    assert env.step(1)[-1]["dispatched"] == 0
    assert env.unwrapped.action_masks().all()
    assert env.step(1)[-1]["is_success"]
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize("action", [-1, 5, 0.5, [1, 1], "1"])
def test_a_wrong_action_raises_and_changes_nothing(action):
    env = gym.make(SEQUENTIAL, scenario="scarce-plugs").unwrapped
    env.reset(seed=0)
    untouched = copy.deepcopy(env)
    with pytest.raises(InputError, match="The action"):
        env.step(action)
    assert same(env.step(1), untouched.step(1))


class FirstStation:
    env_id = SEQUENTIAL

    def __init__(self, env):
        pass

    def predict(self, obs, **_):
        return 1, None


def test_a_policy_of_its_own_is_recorded_and_evaluated_like_any_other():
    world = scenario(None, [vehicle(0), vehicle(1)], [station(2)], [request(100, 180)])
    mine, rule = (caev_gym.run_episode(policy, world) for policy in (FirstStation, "send-all"))
    assert mine.info == rule.info
    assert mine.trace.equals(rule.trace)
    assert caev_gym.evaluate(FirstStation, world, 1).episodes["score"].item() == rule.info["score"]
