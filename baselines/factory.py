"""`make`, which builds a policy from its name."""

from os import PathLike
from typing import Any

import gymnasium

from caev_gym.policies.registry import Policy, policy_factory


def make(name_or_path: str | PathLike[str], env: gymnasium.Env[Any, Any], **options: Any) -> Policy:
    """Build a policy that is ready to play an environment.

    Args:
        name_or_path: A name from `caev-gym list`, the path of a trained model, or `"module:Class"`.
        env: The environment that it will play, without wrappers that change the observations.
        **options: Arguments for the policy's constructor. `rcsp-mpc` and `rcsp-mpc-live` take `plan_every_s`,
            in seconds, and `planning_kwh_per_km`.

    Returns:
        The policy, whose `predict(obs)` returns an action and a state.

    Raises:
        InputError: If there is no such policy, or if it plays another environment.
    """
    return policy_factory(name_or_path)(env, **options)
