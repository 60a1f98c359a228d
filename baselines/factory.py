"""Policies by name."""

from os import PathLike
from typing import Any

import gymnasium

from caev_gym.policies.registry import Policy, policy_factory


def make(name_or_path: str | PathLike[str], env: gymnasium.Env[Any, Any], **options: Any) -> Policy:
    """The policy with this name, or the trained model at this path, ready to play `env`.

    `options` go to the policy's constructor.
    """
    return policy_factory(name_or_path)(env, **options)
