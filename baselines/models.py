"""Building a policy from its name, from what `caev-gym train` wrote, or from a Stable-Baselines3 model."""

import zipfile
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import gymnasium

from caev_gym.errors import InputError
from caev_gym.policies.model_checks import ModelMetadata
from caev_gym.policies.registry import Policy, PolicyFactory, find_policy

from .extras import require_rl
from .model_file import NOTE
from .networks import read_trained, registration_of


def make(name_or_path: str | PathLike[str], env: gymnasium.Env[Any, Any], **options: Any) -> Policy:
    """Build a policy that is ready to play an environment.

    Args:
        name_or_path: A name from `caev-gym list`, the path of a trained model, or `"module:Class"`. Options
            may follow it, as in `"rcsp-mpc,plan_every_s=60"`.
        env: The environment that it will play, without wrappers that change the observations.
        **options: Arguments for the policy's constructor, such as `plan_every_s=60`. A trained model takes
            `deterministic=False`, with which it samples its actions.

    Returns:
        The policy, whose `predict(obs)` returns an action and a state.

    Raises:
        InputError: There is no such policy or option, a value is wrong, or it plays another environment.
    """
    constructor, checked = find_policy(name_or_path, **options)
    return constructor(env, **checked)


make.takes_policy_name = True  # type: ignore[attr-defined]  # so a `partial` of it is played like that name


def load(path: Path) -> PolicyFactory | None:
    """The factory for a model's file or folder, or None if it is of no kind that we know."""
    if path.is_dir():
        members = [f"{NOTE}.npy"] if any(path.glob("*.npz")) or any(path.glob("seed-*")) else []
    else:
        try:
            with zipfile.ZipFile(path) as archive:
                members = archive.namelist()
        except (OSError, zipfile.BadZipFile):
            return None
    if f"{NOTE}.npy" in members:
        model = read_trained(path)
        return partial(registration_of(model).network.policy, weights=model.actor)
    if {"data", "policy.pth"} <= set(members):
        require_rl(f"{path} is a Stable-Baselines3 file, which")
        from .sb3 import read_file

        return read_file(path)
    return None


def from_sb3(model: Any, scaled: bool = False) -> PolicyFactory:
    """Make a Stable-Baselines3 model of any of our environments but `Drive-v0` into a policy.

    The model gets action masks if it takes them, and its observations are flattened and passed through its
    `VecNormalize` as in training. For any other wrappers, pass the result to `caev_gym.with_wrappers`.

    Args:
        model: The algorithm's object, such as `PPO(...)`, with its `VecNormalize` attached if it had one.
        scaled: Whether it was trained on `scale_observations`. It has no effect on the sequential
            environments, or under `with_wrappers`.

    Returns:
        A policy for `run_episode` and `evaluate`.

    Raises:
        InputError: `model` is no Stable-Baselines3 model, or lacks the statistics of its `VecNormalize`.
    """
    if not hasattr(model, "policy") or not hasattr(model, "get_vec_normalize_env"):
        raise InputError(
            f"from_sb3 takes a Stable-Baselines3 model such as PPO(...), not a {type(model).__name__}. "
            "A saved model needs no from_sb3: give its path as the policy."
        )
    from .sb3 import Factory

    return Factory(model.policy, ModelMetadata.of(type(model).__name__, vars(model)), bool(scaled))
