"""Playing a policy behind the user's own Gymnasium wrappers."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym

from ..errors import InputError
from .named import policy_name
from .registry import Policy, PolicyFactory, PolicySource, policy_factory, stated_env_id

Env = gym.Env[Any, Any]


def with_wrappers(
    policy: PolicySource, wrap: Callable[[Env], Env], env_id: str | None = None
) -> PolicyFactory:
    """Make a policy play behind the observation and action wrappers that it was trained with.

    The policy then sees exactly what the wrappers return, and nothing is scaled or flattened for it. Scores
    are read from the environment inside, so a wrapper that changes rewards does not change them.

    Args:
        policy: A model's path, the result of `from_sb3`, a name, or a `factory(env)`.
        wrap: A function that takes a new environment and returns it with every wrapper applied. It is called
            once for each episode.
        env_id: The environment to wrap, if it is not the policy's own. A model that was trained on a wrapped
            `caev_gym/Drive-v0` needs this, since its file does not say so.

    Returns:
        A policy for `run_episode` and `evaluate`.

    Raises:
        InputError: The policy cannot be found or has wrappers already, `wrap` is not a function, or there is
            no such environment.
    """
    factory = policy_factory(policy)
    if isinstance(factory, _Wrapped):
        raise InputError(f"{factory.__name__} has wrappers already. Apply them all in one function.")
    if not callable(wrap):
        raise InputError(f"wrap is a function from an environment to a wrapped one, not {wrap!r}.")
    return _Wrapped(policy_name(policy), factory, wrap, env_id or stated_env_id(factory))


class _Wrapped:
    def __init__(
        self, name: str, factory: PolicyFactory, wrap: Callable[[Env], Env], env_id: str | None
    ) -> None:
        self.__name__ = name
        self.func = factory
        self.wrap = wrap
        self.env_id = env_id
        stated_env_id(self)  # refuses an unknown one

    def __call__(self, env: Env) -> Policy:
        """Build the policy for an environment that is wrapped already."""
        build = getattr(self.func, "behind_wrappers", self.func)
        if isinstance(build, partial) and hasattr(build.func, "behind_wrappers"):  # a model with options
            build = partial(build.func.behind_wrappers, **build.keywords)
        return build(env)


def has_wrappers(factory: object) -> bool:
    return isinstance(factory, _Wrapped)


def wrapped_for(factory: PolicyFactory, env: Env) -> Env:
    """The environment behind the policy's wrappers, if it has any."""
    if not isinstance(factory, _Wrapped):
        return env
    wrapped = factory.wrap(env)
    if not any(layer is env for layer in layers_of(wrapped)):
        raise InputError(
            f"wrap must return the environment that it is given, with wrappers, not {wrapped!r}."
        )
    for layer in layers_of(wrapped):
        if isinstance(layer, gym.wrappers.NormalizeObservation) and (
            layer.update_running_mean or layer.obs_rms.count < 1
        ):
            raise InputError(
                "NormalizeObservation would start its statistics afresh, or go on changing them. In wrap, "
                "set its obs_rms to the one from training, and its update_running_mean to False."
            )
    return wrapped


def layers_of(env: object) -> Iterator[object]:
    """The wrappers from the outside in, and then the environment."""
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env
    yield env
