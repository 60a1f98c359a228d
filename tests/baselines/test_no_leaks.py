"""Two episodes that differ only in what is still to come look, and are played, the same until then."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.envs.single import simulation_of
from caev_gym.policies.registry import env_id_of, policy_factory, policy_names
from tests.worlds import same

STEPS = 5  # to 90 s, before any request is firm


def change_the_future(env):
    simulation = simulation_of(env)
    incidents, world = simulation.traffic.state.incidents, simulation.world
    incidents["link"][incidents["start"] > 18 * STEPS] += 1
    incidents["start"][incidents["start"] > 18 * STEPS] += 7
    incidents["end"][incidents["end"] > 18 * STEPS] += 50
    world.outlooks_kwh[:, STEPS + 1 :] = 120 - world.outlooks_kwh[:, STEPS + 1 :]
    world.requests["energy_kwh"] = world.outlooks_kwh[:, -1]


def what_is_seen(name, env, obs, steps):
    policy, seen = policy_factory(name)(env), []
    for _ in range(steps):
        action, _ = policy.predict(obs)
        seen.append((obs, copy.deepcopy(action), env.action_masks(), env.forecast_traffic(400)))
        obs, reward, *_, info = env.step(action)
        seen.append((reward, info))
    return seen


@pytest.mark.parametrize("name", sorted(set(policy_names()) - {"oracle"}))
@pytest.mark.parametrize("first_firm_s", [0, 108], ids=["one request firm", "outlooks only"])
def test_nothing_leaks(name, first_firm_s):
    overrides = {"traffic.incidents.per_hour": 400, "requests.0.firm_s": first_firm_s, "requests.0.chance": 1}
    scenario = caev_gym.load_scenario("short-notice", overrides)
    env = gym.make(env_id_of(policy_factory(name)), scenario=scenario).unwrapped
    obs, _ = env.reset(seed=1)
    twin = copy.deepcopy(env)
    change_the_future(twin)
    if first_firm_s == 0:
        ours, theirs = simulation_of(env).world, simulation_of(twin).world
        theirs.outlooks_kwh[0], theirs.requests[0] = ours.outlooks_kwh[0], ours.requests[0]
    assert same(twin.restore(twin.snapshot()), obs)

    first, second = (what_is_seen(name, each, obs, STEPS + 3) for each in (env, twin))
    assert same(first[: 2 * STEPS + 1], second[: 2 * STEPS + 1])
    assert not np.array_equal(first[-2][0]["request_kwh"], second[-2][0]["request_kwh"])
    assert not np.array_equal(first[-2][3], second[-2][3])
