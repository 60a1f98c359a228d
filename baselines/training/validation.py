"""Scores on validation seeds, which choose the best checkpoint."""

from collections.abc import Sequence
from functools import partial

import gymnasium as gym

from caev_gym.envs.vector import make_vector_env
from caev_gym.episodes.episode import play
from caev_gym.policies.registry import env_id_of, policy_factory
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import VALIDATION_SEEDS_FROM

from ..day.rule import Planner
from ..learned import policy as learned
from ..learned_v2 import policy as learned_v2
from ..model_file import Weights
from .evolution import play_days
from .run import Algorithm

BASELINES = ("assignment", "rcsp-mpc", "random", "greedy")  # in the order of their columns in curve.csv
DAY_BASELINES = ("day-rule",)
MOST_EPISODES, MOST_VEHICLE_STEPS = 100, 300_000  # of one scenario
MOST_DAYS, MOST_DAY_VEHICLE_STEPS = 200, 3_500_000  # a day is quick, and its gains are small


def distinct(scenarios: Sequence[Scenario]) -> list[Scenario]:
    return list({scenario.fingerprint: scenario for scenario in scenarios}.values())


def validation_seeds(scenario: Scenario) -> range:
    most, budget = (
        (MOST_DAYS, MOST_DAY_VEHICLE_STEPS) if scenario.day else (MOST_EPISODES, MOST_VEHICLE_STEPS)
    )
    affordable = budget // (scenario.steps * scenario.fleet.size)
    return range(VALIDATION_SEEDS_FROM, VALIDATION_SEEDS_FROM + max(2, min(most, affordable)))


def validate(algorithm: str, weights: Weights, scenario: Scenario) -> float:
    """The mean score of the algorithm's network with these weights."""
    if algorithm == Algorithm.EVOLUTION:
        planner = Planner(scenario, weights=weights)
        return float(play_days(scenario, planner, validation_seeds(scenario))["score"].mean())
    act = partial(learned_v2.act, step_s=scenario.step_s) if algorithm == Algorithm.TURN_PPO else learned.act
    seeds = validation_seeds(scenario)
    worlds = make_vector_env(len(seeds), scenario)
    obs, info = worlds.reset(seed=seeds[0])
    for _ in range(scenario.steps):
        obs, *_, info = worlds.step(act(weights, obs))
    return float(info["score"].mean())


def baseline_score(name: str, scenario: Scenario) -> float:
    factory, seeds = policy_factory(name), validation_seeds(scenario)
    env = gym.make(env_id_of(factory), scenario=scenario).unwrapped
    policy = factory(env)
    return float(sum(list(play(policy, env, seed))[-1].info["score"] for seed in seeds) / len(seeds))
