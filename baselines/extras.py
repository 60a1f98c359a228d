"""The check that the `rl` extra is installed."""

from importlib.util import find_spec

from caev_gym.errors import InputError


def require_rl(subject: str) -> None:
    for module in ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"):
        if find_spec(module) is None:
            raise InputError(
                f"{subject} needs the rl extra, and {module} is missing. "
                'In a clone of caev-gym, run: pip install ".[rl]"'
            )
