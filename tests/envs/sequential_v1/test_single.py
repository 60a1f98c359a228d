"""`Sequential-v1`. The small town is a line of junctions 500 m apart, which a vehicle passes in 50 s each."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import caev_gym
from caev_gym import InputError
from caev_gym.envs.sequential_v1.question import option_feature
from caev_gym.envs.sequential_v1.single import shaped_rewards
from tests.worlds import (
    DISPATCH,
    MONACO,
    SEQUENTIAL,
    SEQUENTIAL_V1,
    line,
    request,
    same,
    scenario,
    station,
    vehicle,
)

TASKS = ["monaco-battery-1", "monaco-waves-3"]
MIX = ["paper", "short-notice-v2", "low-battery"]


FREE_TRIPS = {"score.mobility": 0}


def made(world, **options):
    return gym.make(SEQUENTIAL_V1, scenario=world, **options).unwrapped


def played(env, choose, seed=0):
    """Each question's `info` with the action and the reward, and the last `info`."""
    obs, info = env.reset(seed=seed)
    turns = []
    is_over = False
    while not is_over:
        assert obs in env.observation_space
        asked = info | {"action": choose(obs, info)}
        obs, asked["reward"], is_over, _, info = env.step(asked["action"])
        turns.append(asked)
    assert obs in env.observation_space
    return turns, info


def at_random(seed=0):
    rng = np.random.default_rng(seed)
    return lambda *_: int(rng.integers(7))


def station_of(turn):
    return [-1, *turn["stations"]][turn["action"]]


@pytest.mark.filterwarnings("error")
def test_the_checkers_have_no_warning():
    check_env(made(MIX), skip_render_check=True)
    check_env(made("paper"))
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(
        gym.make(SEQUENTIAL_V1, scenario=MIX)
    )


@pytest.mark.parametrize("name", MONACO + TASKS)
def test_the_same_orders_give_the_totals_of_dispatch_and_the_rounds_of_sequential_v0(name):
    turns, info = played(made(name), at_random(), seed=3)

    plain = gym.make(DISPATCH, scenario=name)
    obs, _ = plain.reset(seed=3)
    stand_down = obs["target"].shape[1] + 1
    is_over = False
    while not is_over:
        orders = np.zeros(len(obs["grid_kwh"]), int)
        for turn in turns:
            if turn["time_s"] == obs["time_s"][0]:
                orders[turn["vehicle"]] = 1 + station_of(turn) or stand_down
        obs, _, is_over, _, expected = plain.step(orders)
    assert {key: info[key] for key in expected} == expected
    assert expected["dispatched"] > 0

    older = gym.make(gym.spec(SEQUENTIAL), scenario=name)
    asked = older.reset(seed=3)[1]
    for turn in turns:
        assert (asked["time_s"], asked["vehicle"]) == (turn["time_s"], turn["vehicle"])
        *_, is_over, _, asked = older.step(1 + station_of(turn))
    assert is_over


@pytest.mark.parametrize("name", ["short-notice-v2", "districts", *TASKS])
def test_shaped_and_plain_returns_differ_by_the_same_amount_for_every_policy(name):
    world = caev_gym.load_scenario(name, {"score.delivered": 2, "score.dispatched": 3})
    first_outlooks_kwh = gym.make(DISPATCH, scenario=world).reset(seed=5)[0]["request_kwh"].sum()
    shaped = made(world)
    plain = made(world, reward="score")

    def claim_and_withdraw(obs, _):
        return 0 if obs[0] else 1

    def grab(*_):
        return shaped_rewards(shaped).argmax()

    scores = set()
    for choose in (lambda *_: 0, lambda *_: 1, at_random(), claim_and_withdraw, grab):
        turns, info = played(shaped, choose, seed=5)
        actions = iter([turn["action"] for turn in turns])
        plain_turns, _ = played(plain, lambda *_, actions=actions: next(actions), seed=5)
        shaped_kwh, plain_kwh = (10 * sum(turn["reward"] for turn in each) for each in (turns, plain_turns))
        assert plain_kwh == pytest.approx(info["score"])
        assert plain_kwh - shaped_kwh == pytest.approx(
            2 * (info["requested_kwh"] - first_outlooks_kwh), abs=1e-3
        )
        scores.add(info["score"])
    assert len(scores) >= 4


def test_an_answer_is_paid_for_the_energy_that_it_would_bring():
    fleet = [vehicle(1, 16), vehicle(1, 12), vehicle(1, 10, mobility_kwh=0.001), vehicle(1, 8)]
    stations = [station(2, plugs=1), station(3)]
    env = made(scenario(None, fleet, stations, [request(20, 900)], **FREE_TRIPS))
    env.reset(seed=0)
    assert env.step(1)[1] == pytest.approx((16 - 1) / 10)  # less its call-out
    # Two claims on one plug bring their mean. At the other station, only 4 kWh are still needed.
    assert shaped_rewards(env)[:3] == pytest.approx([0, (14 - 16 - 1) / 10, (4 - 1) / 10])
    assert env.step(0)[1] == 0
    assert env.step(2)[1] == pytest.approx((-1 - 10) / 10)  # it would be stranded


def test_a_claim_counts_half_if_the_trip_takes_all_the_time_and_is_paid_back_if_withdrawn():
    env = made(scenario(None, [vehicle(0), vehicle(0, 5)], [station(4)], [request(30, 200)]))
    trip_kwh = 2 * (0.076 + 1.35e-4 * 36)
    env.reset(seed=0)
    assert env.step(1)[1] == pytest.approx((10 / 2 - 1 - trip_kwh) / 10)

    env = made(
        scenario(
            None, [vehicle(0), vehicle(2, 5)], [station(2)], [request(30, 900, firm_s=800)], **FREE_TRIPS
        )
    )
    env.reset(seed=0)
    env.step(1)
    env.step(0)
    assert shaped_rewards(env)[:2] == pytest.approx([-10 / 10, 0])


def test_times_are_in_typical_trips():
    """The trips to junction 2 take 100, 50, 0, 50 and 100 s, so 50 s read as 180."""
    obs, _ = made(scenario(None, [vehicle(1, 12)], [station(2)], [request(30, 100)])).reset(seed=0)
    assert obs[:5] == pytest.approx([0, 0, 0, -1, 3 * 30 / 230 - 1])
    seen = {name: option_feature(obs, name)[0] for name in ("is_option", "trip_time", "due_in", "offer")}
    assert seen == pytest.approx(
        {"is_option": 1, "trip_time": 2 * 180 / 300 - 1, "due_in": 2 * 360 / 610 - 1, "offer": 0}, abs=1e-6
    )
    assert not obs[25:].any()


def test_a_town_in_which_all_takes_twice_as_long_looks_the_same():
    def first(slowness):
        stations = [station(2, power_kw=40 / slowness), station(4, "b", power_kw=40 / slowness)]
        times = {"firm_s": 36 * slowness, "window_s": 600 * slowness}
        requests = [request(30, 180 * slowness, **times), request(9, 216 * slowness, "b", **times)]
        fleet = [vehicle(1), vehicle(3, 5, booked_s=400 * slowness)]
        world = scenario(line(kmh=36 // slowness), fleet, stations, requests, step_s=18 * slowness)
        return made(world).reset(seed=0)[0]

    assert first(2) == pytest.approx(first(1), abs=1e-3)  # slower trips take a little less energy
    assert np.count_nonzero(first(1)) > 25


def test_options_are_the_present_station_and_then_the_nearest_with_a_place_for_each_district():
    stations = [*(station(node, plugs=1) for node in range(1, 8)), station(9, "b"), station(8, "c")]
    requests = [request(50, 1800, firm_s=18), request(50, 1800, "b")]
    env = made(scenario(line(9), [vehicle(0, 12), vehicle(0)], stations, requests))
    assert env.reset(seed=0)[1]["stations"].tolist() == [0, 1, 2, 3, 4, 7]  # nobody asks in c
    assert env.step(3)[-1]["stations"].tolist() == [0, 1, 3, 4, 5, 7]  # the claimed plug makes room
    obs, *_, info = env.step(0)
    assert (info["time_s"], info["stations"].tolist()) == (18, [2, 0, 1, 3, 4, 7])
    assert option_feature(obs, "is_present_station").tolist() == [1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("speed_factor", "deadline_s", "is_offered", "delivered_kwh"),
    [(1.25, 180, True, 10), (1.25, 144, False, 0), (0.8, 216, True, 0), (0.8, 180, False, 0)],
)
def test_a_trip_is_masked_only_if_it_is_late_both_at_free_flow_and_as_traffic_stands(
    speed_factor, deadline_s, is_offered, delivered_kwh
):
    """The trip takes 200 s at the speed limits, and 160 s or 250 s as people drive."""
    traffic = {"model": "queues", "trips_per_hour": 0, "speed_factor": speed_factor}
    env = made(scenario(None, [vehicle(0)], [station(4)], [request(10, deadline_s)], traffic))
    env.reset(seed=0)
    assert env.action_masks()[1] == is_offered
    assert played(env, lambda *_: 1)[1]["delivered_kwh"] == delivered_kwh


def test_a_masked_action_means_no_station():
    env = made(scenario(None, [vehicle(0)], [station(4)], [request(1, 270)]))
    env.reset(seed=0)
    assert env.action_masks().tolist() == [True, True] + [False] * 5
    _, info = played(env, lambda _, info: 1 if info["time_s"] == 0 else 5)
    assert (info["dispatched"], info["called_back"], info["delivered_kwh"]) == (1, 1, 0)


def test_an_episode_can_start_with_every_vehicle_away():
    env = made(scenario(None, [vehicle(1, free_s=90)], [station(2)], [request(1, 540)]))
    env.reset(seed=0)
    assert env.action_masks().sum() == 1
    assert env.step(1)[-1]["dispatched"] == 0
    assert env.step(1)[-1]["is_success"]
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_an_episode_in_a_mix_is_that_of_its_scenario_alone_and_its_seed_replays_it():
    env = made(MIX)
    env.reset(seed=0)
    starts = [env.reset() for _ in range(12)]
    assert {info["scenario"] for _, info in starts} == set(MIX)
    for start in starts[:4]:
        seed = start[1]["episode_seed"]
        assert same(env.reset(seed=seed), start)
        assert same(played(env, at_random(), seed), played(made(start[1]["scenario"]), at_random(), seed))


def test_a_reset_can_name_the_scenario():
    env = made([*MIX, caev_gym.load_scenario("paper", {"fleet.size": 3, "name": "paper"})])
    for wanted in ("low-battery", 2, caev_gym.load_scenario("low-battery")):
        assert env.reset(options={"scenario": wanted})[1]["scenario"] == env.scenario.name == "low-battery"
    for wanted, message in [("paper", "Several"), ("city", "not made with"), (4, "not made with")]:
        with pytest.raises(InputError, match=message):
            env.reset(options={"scenario": wanted})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"world": []}, "at least one"),
        ({"world": ["paper", "day"]}, "working day"),
        ({"reward": 1}, "shaped"),
    ],
)
def test_wrong_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        made(**{"world": "paper"} | options)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_identically_even_after_wrong_actions(duplicate):
    env = made(MIX)
    env.reset(seed=0)
    env.step(1)
    twin = duplicate(env)
    for action in (-1, 7, 0.5, [1, 1], "1"):
        with pytest.raises(InputError, match="The action"):
            env.step(action)
    assert same([env.step(turn % 3) for turn in range(35)], [twin.step(turn % 3) for turn in range(35)])
    assert same(env.reset(), twin.reset())


def test_the_published_environment_has_not_changed():
    """A trained model depends on every value. These sums are those of the release that added it."""
    seen = []

    def choose(obs, _):
        seen.append(obs)
        return len(seen) % 4

    turns, _ = played(made("monaco-waves-3"), choose)
    observed = np.sum(seen, axis=0, dtype=float) @ np.sqrt(np.arange(1, 126))
    paid = sum(abs(turn["reward"]) for turn in turns)
    assert (len(turns), observed, paid) == pytest.approx((407, 29578.489, 70.330854), rel=1e-6)
