"""Environments under random actions, as contestants."""

import time
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import gymnasium as gym

import caev_gym
from caev_gym.traffic.demand import WARM_UPS

from .rounds import Rounds

Clock = Callable[[], float]

_SAMPLED_ACTIONS = 251  # a prime, so that episodes do not repeat one sequence


def env_id(scenario: str | caev_gym.Scenario) -> str:
    return "caev_gym/Day-v0" if caev_gym.load_scenario(scenario).day else "caev_gym/Dispatch-v0"


def dispatch(scenario: str | caev_gym.Scenario) -> gym.Env[Any, Any]:
    return gym.make(env_id(scenario), scenario=scenario)


def with_all_warm_ups(env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
    """`queues` keeps each warm-up that it has simulated, and a long run soon has them all."""
    env.reset(seed=0)
    for _ in range(8 * WARM_UPS):
        env.reset()
    return env


def random_actions(space: gym.Space[Any], count: int = _SAMPLED_ACTIONS) -> Iterator[Any]:
    """Drawn in advance, since sampling can take longer than a step."""
    space.seed(0)
    return cycle([space.sample() for _ in range(count)])


def play_episode(env: gym.Env[Any, Any], actions: Iterator[Any], seed: int | None = None) -> int:
    """Reset, play to the end, and return the number of steps."""
    env.reset(seed=seed)
    steps, terminated, truncated = 0, False, False
    while not (terminated or truncated):
        _, _, terminated, truncated, _ = env.step(next(actions))
        steps += 1
    return steps


def stepping(env: gym.Env[Any, Any], least_steps: int, clock: Clock = time.process_time) -> Rounds:
    """A round is whole episodes, with their resets."""
    actions = random_actions(env.action_space)
    env.reset(seed=0)
    while True:
        steps, start_s = 0, clock()
        while steps < least_steps:
            steps += play_episode(env, actions)
        yield {"steps_per_s": steps / (clock() - start_s), "steps": steps}


def cartpole(least_steps: int = 30_000, clock: Clock = time.process_time) -> Rounds:
    return stepping(gym.make("CartPole-v1"), least_steps, clock)


def vector_stepping(envs: gym.vector.VectorEnv, episodes: int) -> Rounds:
    """In wall time. The call that resets the worlds is timed, and counts as no step."""
    actions = random_actions(envs.action_space)
    envs.reset(seed=0)
    while True:
        steps, start_s, start_cpu_s = 0, time.perf_counter(), time.process_time()
        for _ in range(episodes):
            is_over = False
            while not is_over:
                is_over = envs.step(next(actions))[2][0]  # the worlds end together
                steps += envs.num_envs
            envs.step(next(actions))
        wall_s = time.perf_counter() - start_s
        yield {"steps_per_s": steps / wall_s, "cores": (time.process_time() - start_cpu_s) / wall_s}
