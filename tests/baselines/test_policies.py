import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
from caev_gym import InputError, evaluate, scale_observations
from tests.baselines.playing import play, ready, steps
from tests.worlds import DISPATCH, DRIVE, request, same, scenario, station, vehicle

NAMES = ["rcsp-mpc", "rcsp-mpc-live", "random", "nearest", "send-all", "assignment", "lookahead"]
NAMES += ["greedy", "stochastic", "learned-v2", "learned-v3", "sequential-random", "sequential-nearest"]
NAMES += ["option-random", "option-nearest", "option-myopic", "assignment-learned"]


def busy():
    """Plug limits, a customer, a booking, an outlook, and two requests in one district."""
    return scenario(
        vehicles=[vehicle(0), vehicle(1, free_s=50), vehicle(3, booked_s=400), vehicle(4, mobility_kwh=0.05)],
        stations=[station(1, plugs=1, power_kw=150), station(2, power_kw=150), station(4, "b", power_kw=50)],
        requests=[
            request([5, 15], 180, firm_s=72, window_s=120),
            request([5, 15], 450, firm_s=400, chance=0.6),
            request(8, 250, "b"),
        ],
    )


@pytest.mark.parametrize("name", NAMES)
def test_actions_are_legal_and_a_used_policy_starts_afresh(name):
    env, policy = ready(name, busy())
    first = [info for _, _, info in steps(env, policy, seed=1)]
    assert all(env.action_space.contains(action) for _, action, _ in steps(env, policy, seed=2))
    assert same([info for _, _, info in steps(env, policy, seed=1)], first)
    assert first[-1]["dispatched"] > 0


@pytest.mark.parametrize("name", NAMES)
def test_wrong_environment_is_told_which_one_to_make(name):
    plays = ready(name, scenario())[1].env_id
    other = DRIVE if plays == DISPATCH else DISPATCH
    for env in (gym.make(other, scenario=scenario()), gym.make("CartPole-v1")):
        with pytest.raises(InputError, match=f"plays {plays}"):
            caev_baselines.make(name, env)


@pytest.mark.parametrize(
    "name", [name for name in NAMES if not name.endswith(("random", "-nearest", "-myopic"))]
)
def test_request_of_zero_calls_nobody_out(name):
    assert play(name, scenario(requests=[request(0)]))["dispatched"] == 0


def test_random_orders_follow_the_episode_seed():
    env, policy = ready("random", scenario(vehicles=[vehicle(0)] * 30))
    first, second = (next(steps(env, policy, seed))[1] for seed in (0, 1))
    assert set(first) == {0, 1, 2}
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("name", ["nearest", "rcsp-mpc"])
def test_filter_takes_the_nearest_free_vehicles_until_the_request_is_covered(name):
    fleet = [vehicle(0), vehicle(3), vehicle(4, booked_s=900), vehicle(4, free_s=10), vehicle(2), vehicle(1)]
    world = scenario(vehicles=fleet, stations=[station(4, power_kw=50)], requests=[request(20, 360)])
    result = play(name, world)
    assert (result["sent"], result["delivered_kwh"]) == ([1, 4], 20)


def test_send_all_sends_everyone_to_the_nearest_station_of_a_firm_request():
    stations = [station(0), station(3), station(4, "b")]
    requests = [request(1), request(1, district="b", firm_s=90)]
    env, policy = ready("send-all", scenario(None, [vehicle(1), vehicle(4)], stations, requests))
    assert next(steps(env, policy))[1].tolist() == [1, 2]


@pytest.mark.parametrize(("node", "answer"), [(0, 2), (2, 3), (4, 1)])
def test_sequential_nearest_answers_with_the_nearest_station(node, answer):
    env, policy = ready(
        "sequential-nearest", scenario(None, [vehicle(node)], [station(4), station(0), station(2)])
    )
    obs, action, _ = next(steps(env, policy))
    assert action == answer
    assert policy.predict(np.stack([obs, obs]))[0].tolist() == [answer, answer]


def test_sequential_random_gives_every_answer_equally_often_and_follows_the_episode_seed():
    env, policy = ready("sequential-random", scenario(stations=[station(0), station(2), station(4)]))

    def answers(seed):
        obs, _ = env.reset(seed=seed)
        return [int(policy.predict(obs, episode_start=np.array([turn == 0]))[0]) for turn in range(2000)]

    first = answers(0)
    assert np.bincount(first) / 2000 == pytest.approx([0.25] * 4, abs=0.03)
    assert first == answers(0) != answers(1)


@pytest.mark.parametrize(
    ("name", "world"), [("sequential-random", "scarce-plugs"), ("sequential-nearest", "congestion")]
)
def test_a_floor_is_far_above_never_sending_a_vehicle(name, world):
    """Never sending one scores −10, as some untrained networks do."""
    assert evaluate(name, world, 3, bound=False).episodes["score"].mean() > 120


def test_scaled_observations_are_refused_rather_than_misread():
    with pytest.raises(InputError, match="own units"):
        caev_baselines.make("nearest", scale_observations(gym.make(DISPATCH, scenario=scenario())))


def test_options_reach_the_policy():
    env = gym.make(DRIVE, scenario=scenario())
    policy = caev_baselines.make("rcsp-mpc", env, plan_every_s=36)
    list(steps(env, policy, seed=0))
    assert [event["time_s"] for event in policy.diagnostics()["events"]] == [0, 36, 72]
