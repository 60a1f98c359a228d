"""Finding a policy by its name, its model's path or `module:Class`, and the environment that it plays."""

import importlib
import os
import re
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any, NamedTuple, Protocol, cast

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Dict, Discrete, MultiDiscrete

from ..arrays import Bools
from ..envs.actions import Masks
from ..envs.day.observation import day_masks
from ..envs.sequential_v1 import question
from ..errors import InputError, suggest
from ..scenario.model import Kind, Scenario
from .options import Options, check_options, parse_options, without_options

DISPATCH = "caev_gym/Dispatch-v0"
DRIVE = "caev_gym/Drive-v0"
SEQUENTIAL = "caev_gym/Sequential-v0"
SEQUENTIAL_V1 = "caev_gym/Sequential-v1"
DAY = "caev_gym/Day-v0"


class Environments(NamedTuple):
    """The environments that play one kind of scenario, and the policies that the commands play by default."""

    ids: dict[str, type]  # each with the type of its action space, the default first
    masks: Callable[[Mapping[str, np.ndarray]], Bools]  # of the default's actions, from raw observations
    advice: str  # follows the scenario's name, for a policy of another kind
    run_policy: str
    compared_policies: tuple[str, ...]

    @property
    def default(self) -> str:
        return next(iter(self.ids))

    def id_for(self, observations: gym.Space[Any], actions: gym.Space[Any]) -> str | None:
        if question.has_its_spaces(observations, actions):
            return SEQUENTIAL_V1
        return next((env_id for env_id, space in self.ids.items() if isinstance(actions, space)), None)


_ENVIRONMENTS: dict[Kind, Environments] = {
    "dispatch": Environments(
        {DISPATCH: MultiDiscrete, DRIVE: Dict, SEQUENTIAL: Discrete, SEQUENTIAL_V1: Discrete},
        lambda obs: Masks(obs["target"].shape[-1])(obs["status"].argmax(axis=-1)),
        "is no working day. Choose a scenario such as `day`",
        run_policy="rcsp-mpc",
        compared_policies=("rcsp-mpc", "assignment"),
    ),
    "day": Environments(
        {DAY: MultiDiscrete},
        day_masks,
        "is a working day. Choose one for Day-v0, such as day-rule",
        run_policy="day-rule",
        compared_policies=("day-nearest", "day-rule"),
    ),
}
_ENV_IDS = [env_id for each in _ENVIRONMENTS.values() for env_id in each.ids]


class Policy(Protocol):
    """Anything with Stable-Baselines3's `predict`, which is built from the environment that it plays.

    Its class may set `env_id` to the environment that it needs, which is `caev_gym/Dispatch-v0` by default,
    or `caev_gym/Day-v0` on a working day. It may also have a method `diagnostics()` that returns a dict of
    counts about the last episode.
    """

    def predict(
        self, obs: Any, /, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        """Choose the action for an observation.

        Args:
            obs: The observation, in the units that its keys name.
            state: What the last call returned as its state, or `None` at the first step.
            episode_start: An array that holds `True` at an episode's first step.
            deterministic: Whether to take the best action and not a sample. Evaluations pass `True`.

        Returns:
            action: An element of the environment's action space.
            state: Anything that the next call should get, or `None`.
        """


PolicyFactory = Callable[..., Policy]  # takes the environment; its `env_id` says which
PolicySource = str | os.PathLike[str] | PolicyFactory


def policy_names() -> list[str]:
    return sorted(_registered("caev_gym.policies").names)


def policy_factory(source: PolicySource) -> PolicyFactory:
    return with_options(*find_policy(source))


def with_options(constructor: PolicyFactory, options: Options) -> PolicyFactory:
    return partial(constructor, **options) if options else constructor


def find_policy(source: PolicySource, /, **arguments: Any) -> tuple[PolicyFactory, Options]:
    """A policy's constructor and its checked options: those in its label, and then these arguments."""
    if isinstance(source, partial) and getattr(source.func, "takes_policy_name", False) and source.args:
        return find_policy(source.args[0], **source.keywords | arguments)  # as `caev_baselines.make` would
    if callable(source) and (isinstance(source, type) or not hasattr(source, "predict")):
        return source, arguments
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A policy is a name, a model's path, or a factory(env) such as its class, not an instance of "
            f"{type(source).__name__}. For a Stable-Baselines3 model, use caev_baselines.from_sb3(model)."
        )
    name = without_options(os.fspath(source))
    constructor = _constructor(name, is_path=not isinstance(source, str))
    options = parse_options(os.fspath(source))
    check_options(name, constructor, options)
    check_options(name, constructor, arguments, in_code=True)
    return constructor, options | arguments


def _constructor(name: str, is_path: bool) -> PolicyFactory:
    if not is_path and name in policy_names():
        return cast("PolicyFactory", _registered("caev_gym.policies")[name].load())
    if os.path.exists(name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return _load_model(Path(name))
    if re.fullmatch(r"\w[\w.]*:\w[\w.]*", name):
        return _import(name)
    if Path(name).suffix or len(Path(name).parts) > 1:
        raise InputError(f"{name}: there is no such model file.")
    raise InputError(f"There is no policy {name!r}. {suggest(name, policy_names())}")


def environments_of(scenario: Scenario) -> Environments:
    found = _ENVIRONMENTS[scenario.kind]
    if scenario.limits_charging:  # `day-rule` would wait at plugs that give no power
        return found._replace(run_policy="day-headroom", compared_policies=("day-nearest", "day-headroom"))
    return found


def env_id_played_by(world: Any) -> str:
    """The id of a bare environment, or the name of its class if it has none."""
    scenario = getattr(world, "scenario", None)
    if isinstance(scenario, Scenario):
        env_id = environments_of(scenario).id_for(world.observation_space, world.action_space)
        if env_id:
            return env_id
    return str(getattr(getattr(world, "spec", None), "id", type(world).__name__))


def env_id_of(factory: PolicyFactory, scenario: Scenario | None = None, name: str = "The policy") -> str:
    """The environment that a policy plays. With a scenario, one that cannot play it is refused."""
    env_id = stated_env_id(factory)
    if scenario is None:
        return env_id or DISPATCH
    fitting = environments_of(scenario)
    if env_id in _ENV_IDS and env_id not in fitting.ids:
        raise InputError(f"{name} plays {env_id}, and {scenario.name!r} {fitting.advice}.")
    return env_id or fitting.default


def make_env(env_id: str, scenario: Scenario) -> gym.Env[Any, Any]:
    """An environment for a policy to play. Made from its spec, a superseded one raises no warning."""
    return gym.make(gym.spec(env_id), scenario=scenario, disable_env_checker=True)


def stated_env_id(factory: PolicyFactory) -> str | None:
    """The environment that a policy needs, if any: its `required_env_id`, or else its `env_id`."""
    if isinstance(factory, partial) and not hasattr(factory, "env_id"):
        return stated_env_id(factory.func)
    env_id: str | None = getattr(factory, "required_env_id", getattr(factory, "env_id", None))
    if env_id is not None and env_id not in gym.registry:
        raise InputError(f"The policy's env_id is {env_id!r}. {suggest(str(env_id), _ENV_IDS)}")
    return env_id


@cache
def _registered(group: str) -> EntryPoints:
    return entry_points(group=group)


def _load_model(path: Path) -> PolicyFactory:
    """Ask each loader for a factory. It returns None for a file that is not its kind."""
    for loader in _registered("caev_gym.model_loaders"):
        factory: PolicyFactory | None = loader.load()(path)
        if factory is not None:
            return factory
    raise InputError(f"{path}: this is neither what `caev-gym train` writes nor a Stable-Baselines3 file.")


def _import(name: str) -> PolicyFactory:
    module_name, _, attribute = name.partition(":")
    if str(Path.cwd()) not in sys.path:  # a console script does not look beside the user
        sys.path.append(str(Path.cwd()))
    try:
        found: Any = importlib.import_module(module_name)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"Cannot import the policy {name!r}: {error}.") from error
    return policy_factory(found)
