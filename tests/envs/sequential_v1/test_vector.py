import gc
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from caev_gym import InputError
from caev_gym.envs.sequential_v1 import draws
from caev_gym.envs.sequential_v1.mix import Mix
from caev_gym.envs.sequential_v1.vector import SequentialVectorEnv
from caev_gym.simulation.shared_traffic import TrafficStep, draw_bytes
from tests.worlds import SEQUENTIAL_V1, request, same, scenario

MIX = ["paper", "congestion", "short-notice-v2", "monaco-waves-3"]


def rollout(envs, steps):
    rng = np.random.default_rng(0)
    return [
        (*envs.step(rng.integers(4, size=envs.num_envs)), np.array(envs.call("action_masks")))
        for _ in range(steps)
    ]


def shown(info):
    """Each key's values in the worlds that it is about."""
    return {
        key: shown(values)
        if isinstance(values, dict)
        else [np.ravel(each).tolist() for each in values[flags]]
        for key, values in info.items()
        if (flags := info.get(f"_{key}")) is not None
    }


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("options", [{}, {"reward": "score", "max_episode_steps": 70}])
def test_worlds_give_the_episodes_of_single_environments_with_any_number_of_threads(mode, options):
    looped = gym.make_vec(SEQUENTIAL_V1, 5, "sync", {"autoreset_mode": mode}, scenario=MIX, **options)
    start = looped.reset(seed=11)
    expected = rollout(looped, 250)
    assert sum((step[2] | step[3]).sum() for step in expected) > 5
    assert len({name for step in expected for name in step[4]["scenario"]}) == len(MIX)
    for threads in (1, 2, 5):
        native = gym.make_vec(SEQUENTIAL_V1, 5, scenario=MIX, threads=threads, autoreset_mode=mode, **options)
        assert isinstance(native, SequentialVectorEnv)
        assert same(native.reset(seed=11), start)
        for ours, theirs in zip(rollout(native, 250), expected, strict=True):
            assert same((*ours[:4], ours[5]), (*theirs[:4], theirs[5]))
            assert shown(ours[4]) == shown(theirs[4])


def test_shared_traffic_gives_the_same_with_any_number_of_threads_and_after_any_reset():
    runs = []
    for threads in (1, 4):
        envs = gym.make_vec(SEQUENTIAL_V1, 24, scenario=MIX[1:3], threads=threads, share_traffic=4)
        for _ in range(threads):
            envs.reset(seed=0)
            steps = rollout(envs, 100)
        runs.append(steps)
    assert same(*runs)


def test_an_episode_that_replays_a_draw_is_the_one_that_simulated_it(monkeypatch):
    monkeypatch.setattr(draws, "MOST_OPEN", 1)
    envs = gym.make_vec(SEQUENTIAL_V1, 4, scenario="congestion", share_traffic=3)
    envs.reset(seed=[7, 8, 7, 8])
    scores = np.full(4, np.nan)
    while np.isnan(scores).any():
        _, _, is_over, _, info = envs.step(np.ones(4))
        scores = np.where(is_over & np.isnan(scores), info["score"], scores)
    single = gym.make(SEQUENTIAL_V1, scenario="congestion")
    alone = {}
    for seed in (7, 8):
        single.reset(seed=seed)
        while not (last := single.step(1))[2]:
            pass
        alone[seed] = last[4]["score"]
    assert scores[[0, 2, 3]].tolist() == [alone[7], alone[7], alone[8]]
    assert scores[1] not in alone.values()  # it has a fleet of its own, in the traffic of seed 7


@pytest.mark.parametrize("room", [0.5, 1.5, 3.5])
def test_draws_stay_within_their_memory_and_large_scenarios_are_played_as_often(monkeypatch, room):
    mix = Mix([scenario(requests=[request(10, deadline_s)]) for deadline_s in (18, 900)])
    most_bytes = room * draw_bytes(mix.compiled[1])
    monkeypatch.setattr(draws, "MOST_BYTES", most_bytes)
    pool = draws.Draws(mix, worlds=6, sharing=4)
    starts = {}
    played = Counter()
    for seed in range(1200):
        index, starts[seed % 6] = pool.join(seed % 6, seed)
        played[index] += 1
        uses = Counter(starts.values())
        shared = {start for start in uses if uses[start] > 1} | {
            draw.start for draw in pool._open if draw.start
        }
        assert sum(draw_bytes(start.compiled) for start in shared) <= most_bytes
    assert played[1] / 1200 == pytest.approx(0.5, abs=0.08)


def test_a_draw_takes_no_more_than_its_estimate_and_is_freed_without_the_garbage_collector():
    def steps():
        return [each for each in gc.get_objects() if type(each) is TrafficStep]

    gc.collect()
    before = len(steps())
    envs = gym.make_vec(SEQUENTIAL_V1, 1, scenario="congestion", share_traffic=2)
    envs.reset(seed=0)
    while not envs.step([1])[2][0]:
        pass
    kept = steps()[before:]
    arrays = {id(array): array for step in kept for array in (*step.conditions, *step.navigator)}
    estimate_bytes = draw_bytes(kept[0].compiled)
    assert sum(array.nbytes for array in arrays.values()) == pytest.approx(estimate_bytes, rel=0.01)
    del kept
    envs.close()
    assert len(steps()) == before


def test_a_reset_can_name_the_scenario_of_the_first_episodes():
    envs = gym.make_vec(SEQUENTIAL_V1, 3, scenario=MIX, share_traffic=8)
    assert envs.reset(options={"scenario": "paper"})[1]["scenario"].tolist() == ["paper"] * 3


def test_pictures_get_a_plain_loop():
    envs = gym.make_vec(
        SEQUENTIAL_V1, 2, scenario="paper", render_mode="rgb_array", autoreset_mode="SameStep"
    )
    envs.reset(seed=0)
    assert envs.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP
    assert envs.action_masks().shape == (2, 7)


@pytest.mark.parametrize(
    "options", [{"share_traffic": 0}, {"share_traffic": 1.5}, {"autoreset_mode": AutoresetMode.DISABLED}]
)
def test_wrong_arguments_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        gym.make_vec(SEQUENTIAL_V1, 2, scenario="paper", **options)


def test_steps_need_a_reset_and_an_action_for_each_world():
    envs = gym.make_vec(SEQUENTIAL_V1, 2, scenario="paper")
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset()
    for actions in ([0], [0, 7]):
        with pytest.raises(InputError, match="The actions"):
            envs.step(actions)
