"""Scores on validation seeds, which choose the best checkpoint."""

import math
from collections.abc import Sequence
from functools import partial

import gymnasium as gym

from caev_gym.envs.vector import make_vector_env
from caev_gym.episodes.episode import play
from caev_gym.policies.registry import env_id_of, policy_factory
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import VALIDATION_SEEDS_FROM

from ..learned import policy as learned
from ..learned_v2 import policy as learned_v2
from ..model_file import Weights
from .run import Algorithm

BASELINES = ("assignment", "greedy", "rcsp-mpc", "random")
MOST_EPISODES, MOST_VEHICLE_STEPS = 100, 300_000  # of one scenario


def distinct(scenarios: Sequence[Scenario]) -> list[Scenario]:
    return list({scenario.fingerprint: scenario for scenario in scenarios}.values())


def episode_steps(scenario: Scenario) -> int:
    return math.ceil(scenario.ticks(scenario.horizon_s) / scenario.ticks(scenario.step_s))


def validation_seeds(scenario: Scenario) -> range:
    affordable = MOST_VEHICLE_STEPS // (episode_steps(scenario) * scenario.fleet.size)
    return range(VALIDATION_SEEDS_FROM, VALIDATION_SEEDS_FROM + max(2, min(MOST_EPISODES, affordable)))


def validate(algorithm: str, weights: Weights, scenario: Scenario) -> float:
    """The mean score of the algorithm's network with these weights."""
    act = partial(learned_v2.act, step_s=scenario.step_s) if algorithm == Algorithm.TURN_PPO else learned.act
    seeds = validation_seeds(scenario)
    worlds = make_vector_env(len(seeds), scenario)
    obs, info = worlds.reset(seed=seeds[0])
    for _ in range(episode_steps(scenario)):
        obs, *_, info = worlds.step(act(weights, obs))
    return float(info["score"].mean())


def baseline_score(name: str, scenario: Scenario) -> float:
    factory, seeds = policy_factory(name), validation_seeds(scenario)
    env = gym.make(env_id_of(factory), scenario=scenario).unwrapped
    policy = factory(env)
    return float(sum(list(play(policy, env, seed))[-1].info["score"] for seed in seeds) / len(seeds))
