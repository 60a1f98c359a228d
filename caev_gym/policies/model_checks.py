"""Checking that a Stable-Baselines3 model is about to see what it saw in training.

A model that is given other observations still acts, and gets a plausible score. These checks read only a
model's attributes, which its file holds too, so they need no import of Stable-Baselines3.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, Self

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ..envs import rounds
from ..envs.scaling import ScaledEnv, units_of
from ..envs.sequential_v1 import question
from ..errors import InputError
from .registry import SEQUENTIAL, SEQUENTIAL_V1, env_id_played_by
from .wrappers import Env, layers_of

_ADVICE = "Play it behind the same wrappers, with caev_gym.with_wrappers(policy, wrap)."
_WRAP_ADVICE = "Have wrap apply every wrapper from training, including scale_observations if you used it."
_KNOWN_WRAPPERS = (ScaledEnv, gym.wrappers.FlattenObservation)
_FEW_OBSERVATIONS = 100
_FLAGS = ("called_out", "status", "task", "target", "serves")
_IS_TRUE_OBSERVATION = {SEQUENTIAL: rounds.is_true_observation, SEQUENTIAL_V1: question.is_true_observation}


@dataclass(frozen=True)
class ModelMetadata:
    """What a model shows of how it was trained."""

    name: str
    observation_space: Any
    action_space: Any
    normalizer: Any  # its `VecNormalize`, if that scales observations
    wrappers: tuple[str, ...]  # the user's own on observations or actions, if its environment is at hand
    last_seen: Any  # a batch of observations, or None
    first_raw: Any  # an earlier batch from behind a `VecNormalize` that is now missing, or None

    @classmethod
    def of(cls, name: str, model: Mapping[str, Any]) -> Self:
        """Read `vars(model)` or a file's data, and refuse a model that lacks its `VecNormalize`."""
        normalizer = model.get("_vec_normalize_env")
        last_seen = model.get("_last_obs")
        first_raw = model.get("_last_original_obs") if normalizer is None else None
        if normalizer is None or not normalizer.norm_obs:
            normalizer = None
        elif _observations_seen(normalizer.obs_rms) < min(model.get("num_timesteps", 0), _FEW_OBSERVATIONS):
            _refuse_without_statistics(name)
        space = model["observation_space"]
        if first_raw is not None and not _only_rewards_were_scaled(space, model["action_space"], last_seen):
            _refuse_without_statistics(name)
        wrappers = tuple(
            type(layer).__name__
            for env in getattr(getattr(model.get("env"), "unwrapped", None), "envs", [])[:1]
            for layer in layers_of(env)
            if isinstance(layer, gym.ObservationWrapper | gym.ActionWrapper)
            and not isinstance(layer, _KNOWN_WRAPPERS)
        )
        seen = last_seen if normalizer is None else None
        return cls(name, space, model["action_space"], normalizer, wrappers, seen, first_raw)

    @property
    def is_flat(self) -> bool:
        return isinstance(self.observation_space, spaces.Box)

    @property
    def sequential_id(self) -> str | None:
        """The sequential environment that it was trained on, if any."""
        return _sequential_id(self.observation_space, self.action_space)

    def check_sequential(self, world: Env) -> None:
        """Refuse a model that cannot play this sequential environment without wrappers."""
        self._check_unwrapped(world, world.observation_space)
        is_true_observation = _IS_TRUE_OBSERVATION[env_id_played_by(world)]
        is_true = self.last_seen is None or all(map(is_true_observation, self.last_seen))
        if self.observation_space != world.observation_space or not is_true:
            raise InputError(f"{self.name} was trained on observations that a wrapper had changed. {_ADVICE}")

    def units_without_wrappers(self, world: Env) -> str:
        """The units that the model was trained on, "raw" or "scaled". Any other model is refused."""
        space: Any = world.observation_space
        self._check_unwrapped(world, spaces.flatten_space(space) if self.is_flat else space)
        units = units_of(self.observation_space, space)
        if units is None:
            raise InputError(
                f"{self.name} was trained on observations with bounds that caev_gym never gives, as behind "
                f"NormalizeObservation. {_ADVICE}"
            )
        if self.last_seen is not None and not self._saw_true_observations(space):
            if self.first_raw is not None:
                _refuse_without_statistics(self.name)
            raise InputError(f"{self.name} was trained on observations that a wrapper had changed. {_ADVICE}")
        return units

    def check_behind_wrappers(self, env: Env) -> None:
        """Refuse wrappers that give other spaces. Bounds differ by scenario, so only their kind counts."""
        world = env.unwrapped
        self._check_sizes(world, env.observation_space, env.action_space, _WRAP_ADVICE)
        their_kind, their_bounds = _kind(self.observation_space, world)
        our_kind, our_bounds = _kind(env.observation_space, world)
        if their_kind != our_kind or not np.array_equal(their_bounds, our_bounds):
            raise InputError(
                f"{self.name} was trained on {their_kind}, and these wrappers give {our_kind}. {_WRAP_ADVICE}"
            )

    def _check_unwrapped(self, world: Env, observations: Any) -> None:
        self._check_sizes(world, observations, world.action_space, _ADVICE)
        if self.wrappers:
            raise InputError(f"{self.name} was trained behind {' and '.join(self.wrappers)}. {_ADVICE}")

    def _check_sizes(self, world: Any, observations: Any, actions: Any, advice: str) -> None:
        misfit = f"{self.name} does not fit the scenario {world.scenario.name!r}"
        their_sizes = _sizes(self.observation_space, self.action_space)
        our_sizes = _sizes(world.observation_space, world.action_space)
        if (env_id := self.sequential_id) and env_id != env_id_played_by(world):
            raise InputError(
                f"{self.name} was trained on {env_id.removeprefix('caev_gym/')}, and would play another "
                "environment. Give its path, or caev_baselines.from_sb3(model), as the policy."
            )
        if their_sizes not in (None, our_sizes):
            raise InputError(
                f"{misfit}, which has {our_sizes}. It was trained on {their_sizes}. Play it on a scenario of "
                "its own sizes, or train on Sequential-v1, whose models fit any."
            )
        theirs, ours = _shapes(self.observation_space), _shapes(observations)
        if theirs != ours:
            raise InputError(
                f"{misfit}. It was trained on {_difference(theirs, ours)} and "
                f"{_describe(self.action_space)}, and would get {_difference(ours, theirs)}. So it was "
                f"trained on other sizes, or behind other wrappers. {advice}"
            )
        if self.action_space != actions:
            raise InputError(
                f"{self.name} gives {_describe(self.action_space)}, and this environment takes "
                f"{_describe(actions)}. {advice}"
            )

    def _saw_true_observations(self, space: spaces.Dict) -> bool:
        """Whether the model's last observation has what every observation has, in any units."""
        last = _first_of(self.last_seen, space)
        flags = np.concatenate([last[key].ravel() for key in _FLAGS if key in last])
        last.pop("price_per_kwh", None)  # which alone may be negative
        if (_flat(last) < 0).any() or not np.isin(flags, (0, 1)).all() or not last["status"].any():
            return False
        if self.first_raw is None:
            return True
        first = _first_of(self.first_raw, space)
        same = [(last[key], first[key]) for key in ("window_s", "power_kw")]
        last_deadlines = [each["time_s"] + each["due_in_s"].max() for each in (last, first)]
        return all(np.allclose(*pair) for pair in [*same, last_deadlines])


Training = ModelMetadata  # its name in policies that release 1.1 or 1.0 pickled


def check_bare_model(model: Any, env: Env, is_wrapped: bool) -> None:
    """Refuse a model, returned by a factory, that cannot take the observations of `env` as they are."""
    metadata = ModelMetadata.of(type(model).__name__, vars(model))
    if is_wrapped:
        metadata.check_behind_wrappers(env)
    needs_help = metadata.normalizer is not None
    if not is_wrapped and metadata.sequential_id:
        metadata.check_sequential(env.unwrapped)
    elif not is_wrapped and not needs_help:
        needs_help = metadata.units_without_wrappers(env.unwrapped) == "scaled" or metadata.is_flat
    if needs_help:
        raise InputError(
            f"{metadata.name} was trained on scaled, normalised or flattened observations, and would get raw "
            "ones. Pass caev_baselines.from_sb3(model) in place of a factory that returns the model."
        )


def _refuse_without_statistics(name: str) -> NoReturn:
    raise InputError(
        f"{name} was trained behind VecNormalize, and its statistics are missing. Load them with "
        "VecNormalize.load, give that to the model's load as env, and pass caev_baselines.from_sb3(model) as "
        "the policy. If it scaled only rewards, load the model without an env."
    )


def _only_rewards_were_scaled(observations: Any, actions: Any, last_seen: Any) -> bool:
    """Whether `VecNormalize` left the observations alone: it would make some negative, and blur flags."""
    if last_seen is None:
        return False
    if env_id := _sequential_id(observations, actions):
        return all(map(_IS_TRUE_OBSERVATION[env_id], last_seen.reshape(-1, observations.shape[-1])))
    box: Any = spaces.flatten_space(observations)
    return not (box.low < 0).any() and not (_flat(last_seen) < 0).any()


def _sequential_id(observations: Any, actions: Any) -> str | None:
    if question.has_its_spaces(observations, actions):
        return SEQUENTIAL_V1
    return None if _sequential_stations(observations, actions) is None else SEQUENTIAL


def _sequential_stations(observations: Any, actions: Any) -> int | None:
    """How many stations `Sequential-v0` has with these spaces, or None if they are not of that kind."""
    if not isinstance(actions, spaces.Discrete) or not isinstance(observations, spaces.Box):
        return None
    stations = int(actions.n) - 1
    return stations if observations.shape[-1:] == rounds.observation_space(stations).shape else None


def _observations_seen(statistics: Any) -> float:
    by_key = statistics.values() if isinstance(statistics, dict) else [statistics]
    return min(float(each.count) for each in by_key)


def _flat(observation: Any) -> np.ndarray:
    parts = observation.values() if isinstance(observation, Mapping) else [observation]
    return np.concatenate([np.ravel(part) for part in parts])


def _first_of(batch: Any, space: Any) -> dict[str, np.ndarray]:
    if isinstance(batch, Mapping):
        return {key: values[0] for key, values in batch.items()}
    return dict(spaces.unflatten(space, batch[0]))


def _kind(space: Any, world: Env) -> tuple[str, np.ndarray]:
    """The kind of observations in words, and which of their bounds are below 0 or infinite."""
    box: Any = spaces.flatten_space(space)
    is_dict = isinstance(world.observation_space, spaces.Dict)
    units = units_of(space, world.observation_space) if is_dict else None
    words = f"{units} observations" if units else f"observations from {box.low.min():g} to {box.high.max():g}"
    return words, np.array([box.low < 0, np.isinf(box.high)])


def _shapes(space: Any) -> Any:
    return {key: box.shape for key, box in space.items()} if isinstance(space, spaces.Dict) else space.shape


def _difference(shapes: Any, others: Any) -> str:
    """Describe observations of these shapes by the first thing that sets them apart from the others."""
    if not isinstance(shapes, dict):
        return f"observations of shape {shapes}"
    if not isinstance(others, dict):
        return "a Dict of observations"
    key = min(key for key in shapes | others if shapes.get(key) != others.get(key))
    return "observations " + (f"with {key} of shape {shapes[key]}" if key in shapes else f"without {key}")


def _sizes(space: Any, actions: Any) -> str | None:
    if stations := _sequential_stations(space, actions):
        return f"{stations} station{'s' * (stations != 1)}"
    shapes = _shapes(space)
    if not isinstance(shapes, dict) or any(len(shapes.get(key) or ()) != 2 for key in ("target", "serves")):
        return None
    vehicles, stations = shapes["target"]
    requests = shapes["serves"][1]
    return f"{vehicles} vehicles, {stations} stations and {requests} request{'s' * (requests != 1)}"


def _describe(actions: Any) -> str:
    words = f"{type(actions).__name__} actions of shape {actions.shape}"
    if isinstance(actions, spaces.Box):
        return f"{words} from {actions.low.min():g} to {actions.high.max():g}"
    choices = getattr(actions, "nvec", getattr(actions, "n", None))
    return words if choices is None else f"{words} with {np.max(choices)} choices"
