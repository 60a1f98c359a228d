"""Policies by name."""

from os import PathLike
from typing import Any

import gymnasium

from caev_gym.evaluation.policies import Policy, make_policy


def make(name_or_path: str | PathLike[str], env: gymnasium.Env[Any, Any]) -> Policy:
    """The policy with this name, or the trained model at this path, ready to play `env`."""
    return make_policy(name_or_path, env)
