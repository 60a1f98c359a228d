"""What holds for every environment id on every scenario."""

import copy
import pickle
import subprocess
import sys
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import caev_gym
from caev_gym.policies.registry import DAY, SEQUENTIAL
from tests.worlds import DISPATCH, DRIVE, MONACO, same, started, vehicles_of

each_id = pytest.mark.parametrize("env_id", [DISPATCH, DRIVE])


def random_steps(env, seed=0, limit=None):
    """Random actions to the episode's end. Orders are rare enough for vehicles to arrive."""
    env.action_space.seed(seed)
    rng, steps = np.random.default_rng(seed), []
    while len(steps) != limit and not (steps and steps[-1][2]):
        action = env.action_space.sample()
        stations = action["station"] if isinstance(action, dict) else action
        stations *= rng.random(len(stations)) < 0.15
        steps.append(env.step(action))
    return steps


@each_id
@pytest.mark.parametrize("name", ["paper", "districts", "congestion"])
def test_gymnasiums_checker_has_no_warning(env_id, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id, scenario=name).unwrapped, skip_render_check=name != "paper")


@pytest.mark.parametrize("env_id", [DISPATCH, SEQUENTIAL, DAY])
def test_stable_baselines_checker_warns_of_nothing_but_tables_among_the_observations(env_id):
    checker, env = pytest.importorskip("stable_baselines3.common.env_checker"), gym.make(env_id)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*unconventional shape")
        checker.check_env(env)


@pytest.mark.parametrize("env_id", [DISPATCH, DRIVE, SEQUENTIAL, DAY])
def test_labelling_one_environment_leaves_the_others_alone(env_id):
    """Gymnasium 1.1 labels a vector environment through the metadata of its first member."""
    for make in (gym.make, partial(gym.make_vec, num_envs=2)):
        make(env_id).unwrapped.metadata["autoreset_mode"] = "relabelled"
        assert make(env_id).unwrapped.metadata.get("autoreset_mode") != "relabelled"


@pytest.mark.parametrize(
    ("env_id", "name"),
    [*((env_id, name) for env_id in (DISPATCH, DRIVE) for name in MONACO), (DISPATCH, "city")],
)
def test_random_episodes_stay_in_the_space_and_balance_energy_and_score(env_id, name):
    env = gym.make(env_id, scenario=name)
    for seed in range(1 if name == "city" else 3):
        obs, first_info = env.reset(seed=seed)
        before = vehicles_of(env).copy()
        steps = random_steps(env, seed)
        assert all(each in env.observation_space for each in [obs, *(step[0] for step in steps)])
        assert all(
            list(map(type, step[4].values())) == list(map(type, first_info.values())) for step in steps
        )
        after, info = vehicles_of(env), steps[-1][4]
        assert steps[-1][2] is True
        assert sum(step[1] for step in steps) == pytest.approx(info["score"])
        assert (before["grid_kwh"] - after["grid_kwh"]).sum() == pytest.approx(info["delivered_kwh"])
        trips_kwh = before["trip_kwh"] * (
            before["free_s"] <= np.minimum(before["booked_s"], steps[-1][0]["time_s"])
        )
        drained_kwh = before["mobility_kwh"] - after["mobility_kwh"] - trips_kwh
        assert drained_kwh.sum() == pytest.approx(info["mobility_used_kwh"])
        assert 0 < info["delivered_kwh"] <= info["requested_kwh"] or info["plugged"] == 0


def test_both_views_give_the_same_episode():
    dispatch, drive = (gym.make(env_id, scenario="short-notice") for env_id in (DISPATCH, DRIVE))
    dispatch.reset(seed=5)
    drive.reset(seed=5)
    navigator = {"speed": np.ones(dispatch.action_space.shape), "route": drive.action_space["route"].low}
    rng, terminated = np.random.default_rng(0), False
    while not terminated:
        stations = rng.integers(dispatch.action_space.nvec) * (rng.random(dispatch.action_space.shape) < 0.2)
        obs, reward, terminated, _, info = dispatch.step(stations)
        more, *rest = drive.step({"station": stations, **navigator})
        assert same((obs, [reward, terminated, False, info]), ({key: more[key] for key in obs}, rest))


def test_a_seed_gives_the_same_episode_in_another_process():
    program = (
        "import gymnasium as gym, caev_gym, numpy as np;"
        "env = gym.make('caev_gym/Dispatch-v0', scenario='districts'); env.reset(seed=7);"
        "last = [env.step(np.arange(env.action_space.shape[0]) % 7) for _ in range(60)][-1];"
        "result = repr((last[0]['eta_s'].tolist(), last[4]))"
    )
    exec(program, here := {})
    other = subprocess.run(
        [sys.executable, "-c", f"{program}; print(result)"], capture_output=True, text=True
    )
    assert other.stdout.strip() == here["result"]


@each_id
def test_neither_a_neighbour_nor_an_earlier_episode_changes_an_episode(env_id):
    env, neighbour = gym.make(env_id, scenario="rush-hour"), gym.make(env_id, scenario="rush-hour")
    alone = [env.reset(seed=1), *(random_steps(env, seed, limit=1) for seed in range(9))]
    neighbour.reset(seed=2)
    beside = [env.reset(seed=1)]
    for seed in range(9):
        random_steps(neighbour, limit=1)
        beside.append(random_steps(env, seed, limit=1))
    assert same(alone, beside)


@each_id
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("name", ["short-notice", "short-notice-v2"])
def test_a_copy_made_mid_episode_continues_identically(env_id, duplicate, name):
    env = gym.make(env_id, scenario=name)
    env.reset(seed=3)
    random_steps(env, limit=5)
    twin = duplicate(env)
    assert same((random_steps(env), env.reset()), (random_steps(twin), twin.reset()))


@each_id
@pytest.mark.parametrize("name", ["rush-hour", "congestion"])
def test_a_snapshot_can_be_restored_again_and_again(env_id, name):
    env = gym.make(env_id, scenario=name).unwrapped
    env.reset(seed=3)
    obs = random_steps(env, limit=5)[-1][0]
    snapshot, expected = env.snapshot(), random_steps(env)
    for _ in range(2):
        env.reset()
        assert same((env.restore(snapshot), random_steps(env)), (obs, expected))
    with pytest.raises(caev_gym.InputError, match="same scenario"):
        gym.make(env_id).unwrapped.restore(snapshot)


def test_a_reset_without_a_seed_draws_a_training_seed_that_replays_it():
    env = gym.make(DISPATCH, scenario="rush-hour")
    env.reset(seed=1_000_000_000)
    starts = [env.reset() for _ in range(30)]
    seeds = [info["episode_seed"] for _, info in starts]
    assert len(set(seeds)) == 30 and max(seeds) < 900_000_000
    assert same(env.reset(seed=seeds[3]), starts[3])


def test_a_seed_fixes_the_traffic_whatever_the_fleet_is_or_does():
    speeds = []
    for size in (3, 40):
        env = gym.make(DRIVE, scenario=caev_gym.load_scenario("rush-hour", {"fleet.size": size}))
        env.reset(seed=0)
        speeds.append(random_steps(env, size)[-1][0]["link_speed_kmh"])
    assert np.array_equal(*speeds)


def test_the_forecast_of_the_papers_traffic_is_exact():
    env = gym.make(DRIVE).unwrapped
    env.reset(seed=0)
    forecast_kmh = env.forecast_traffic(90.5)
    assert forecast_kmh.shape == (91, env.network.link_count)
    assert np.array_equal(forecast_kmh[90], random_steps(env, limit=5)[-1][0]["link_speed_kmh"])
    with pytest.raises(caev_gym.InputError, match="horizon_s"):
        env.forecast_traffic(-1)


@each_id
def test_returned_arrays_belong_to_the_caller(env_id):
    env, obs = started(env_id)
    expected = random_steps(copy.deepcopy(env))
    for array in [*obs.values(), env.action_masks()]:
        array[...] = 0
    assert same(random_steps(env), expected)


def test_importing_the_package_and_playing_loads_no_heavy_library():
    program = (
        "import sys, gymnasium, caev_gym; gymnasium.make('caev_gym/Drive-v0', scenario='districts').reset();"
        "print({'torch', 'osmnx', 'matplotlib', 'pandas', 'networkx', 'power_grid_model'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
