"""Scores on validation seeds, which choose the best checkpoint."""

from collections.abc import Iterable, Sequence

import gymnasium as gym
import numpy as np

from caev_gym.arrays import Floats
from caev_gym.episodes.episode import play
from caev_gym.policies.registry import env_id_of, environments_of, make_env, policy_factory
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import VALIDATION_SEEDS_FROM

from ..model_file import Model
from ..networks import Actor, NetworkSpec
from .run import Arrays


def validation_seeds(network: NetworkSpec, scenario: Scenario) -> range:
    affordable = network.validation_vehicle_steps // (scenario.steps * scenario.fleet.size)
    episodes = max(2, min(network.validation_episodes, affordable))
    return range(VALIDATION_SEEDS_FROM, VALIDATION_SEEDS_FROM + episodes)


def batch_scores(scenario: Scenario, actor: Actor, seeds: Iterable[int]) -> Floats:
    """The score of each seed's episode, all played as one batch."""
    seeds = list(seeds)
    worlds = gym.make_vec(environments_of(scenario).default, len(seeds), scenario=scenario)
    obs, info = worlds.reset(seed=seeds)  # type: ignore[arg-type]
    for _ in range(scenario.steps):
        obs, *_, info = worlds.step(actor(obs))
    return np.asarray(info["score"])


def validate(network: NetworkSpec, weights: Arrays, scenarios: Sequence[Scenario]) -> list[float]:
    """The network's mean score on each scenario."""
    actor = Model(weights, {}).actor
    return [
        float(batch_scores(each, network.actor(each, actor), validation_seeds(network, each)).mean())
        for each in scenarios
    ]


def baseline_score(name: str, scenario: Scenario, seeds: range) -> float:
    factory = policy_factory(name)
    env = make_env(env_id_of(factory), scenario).unwrapped
    policy = factory(env)
    return float(sum(list(play(policy, env, seed))[-1].info["score"] for seed in seeds) / len(seeds))
