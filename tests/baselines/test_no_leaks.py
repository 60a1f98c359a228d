"""Two episodes that differ only in what is still to come look, and are played, the same until then."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.envs.single import simulation_of
from caev_gym.policies.registry import env_id_of, policy_factory, policy_names
from tests.worlds import MONACO, same

STEPS = 5  # to 90 s, before any request is firm
# The floors play the sequential environments, which have no snapshots and show only what `Dispatch-v0` does.
FAIR = [name for name in policy_names() if not name.startswith(("oracle", "day-", "sequential-", "option-"))]


def change_the_future(env):
    simulation = simulation_of(env)
    state = simulation.traffic.state
    world = simulation.world
    incidents = state.incidents
    if hasattr(state, "cars"):
        later = state.cars["entered_s"] >= state.clock["start_tick"] + 18 * STEPS
        state.cars["move"][later] = 0
        state.cars["entered_s"][later] += 3
    incidents["link"][incidents["start"] > 18 * STEPS] += 1
    incidents["start"][incidents["start"] > 18 * STEPS] += 7
    incidents["end"][incidents["end"] > 18 * STEPS] += 50
    hidden = world.requests["firm_s"] > 18 * STEPS
    world.outlooks_kwh[hidden, STEPS + 1 :] += 7
    world.requests["energy_kwh"] = world.outlooks_kwh[:, -1]


def what_is_seen(name, env, obs, steps):
    policy = policy_factory(name)(env)
    seen = []
    for _ in range(steps):
        action, _ = policy.predict(obs)
        seen.append((obs, copy.deepcopy(action), env.action_masks(), env.forecast_traffic(100)))
        obs, reward, *_, info = env.step(action)
        seen.append((reward, info))
    return seen


@pytest.mark.parametrize("name", FAIR)
@pytest.mark.parametrize("first_firm_s", [0, 108], ids=["one request firm", "outlooks only"])
@pytest.mark.parametrize("model", ["spillback", "queues"])
def test_nothing_leaks_to_any_policy(name, first_firm_s, model):
    overrides = {"traffic.incidents.per_hour": 400, "requests.0.firm_s": first_firm_s, "requests.0.chance": 1}
    first, second = twin_episodes(
        name, caev_gym.load_scenario("short-notice", overrides | {"traffic.model": model})
    )
    assert not np.array_equal(first[0]["request_kwh"], second[0]["request_kwh"])
    assert not np.array_equal(first[3], second[3])


@pytest.mark.parametrize("scenario", [*MONACO, "city"])
def test_nothing_leaks_on_any_built_in_scenario(scenario):
    scenario = caev_gym.load_scenario(scenario)
    first, second = twin_episodes("send-all", scenario)
    if scenario.traffic.model == "queues":
        assert not np.array_equal(first[0]["eta_s"], second[0]["eta_s"])
    if any(request.firm_s > 18 * STEPS for request in scenario.requests):
        assert not np.array_equal(first[0]["request_kwh"], second[0]["request_kwh"])


def twin_episodes(name, scenario):
    """Check that they are the same until they part, and return what each shows two steps later."""
    env = gym.make(env_id_of(policy_factory(name)), scenario=scenario).unwrapped
    obs, _ = env.reset(seed=1)
    twin = copy.deepcopy(env)
    change_the_future(twin)
    assert same(twin.restore(twin.snapshot()), obs)
    first, second = (what_is_seen(name, each, obs, STEPS + 3) for each in (env, twin))
    assert same(first[: 2 * STEPS + 1], second[: 2 * STEPS + 1])
    return first[-2], second[-2]
