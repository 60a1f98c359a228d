"""What `release` runs with each version. It may use only what both of them have."""

from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path

import gymnasium as gym

import caev_baselines
import caev_gym

from . import play
from .rounds import Rounds

_LEAST_STEPS = 200  # in a round, which is short so that both versions meet the machine in the same state


def installed_version(site: str) -> Iterator[str]:
    """The version's number, after a check that its code and its metadata are those in `site`."""
    metadata = distribution("caev-gym")
    for path in caev_gym.__file__, caev_baselines.__file__, metadata.locate_file(""):
        if not Path(path).is_relative_to(site):
            raise SystemExit(f"{path} is no part of the version in {site}.")
    yield metadata.version


def timing(scenario: str, env_id: str | None = None, worlds: int | None = None) -> Rounds:
    """The CPU time of a step, in whole episodes of random actions."""
    env_id = env_id or play.env_id(scenario)
    if worlds:
        for figures in play.vector_stepping(gym.make_vec(env_id, worlds, scenario=scenario, threads=1), 1):
            yield {"µs": 1e6 * figures["cores"] / figures["steps_per_s"]}
    else:
        env = gym.make(gym.spec(env_id), scenario=scenario)  # by its spec, a superseded one gives no warning
        if scenario in ("congestion", "feeder"):
            play.with_all_warm_ups(env)
        for figures in play.stepping(env, _LEAST_STEPS):
            yield {"µs": 1e6 / figures["steps_per_s"]}
