"""Playing a Stable-Baselines3 policy."""

import inspect
import pickle
from pathlib import Path
from typing import Any

import cloudpickle
from gymnasium import spaces
from stable_baselines3.common.save_util import load_from_zip_file

from caev_gym.envs.scaling import scale, scaled_space
from caev_gym.errors import InputError

from .base import Baseline, Env, Observation


class Factory:
    """It pickles with its weights, so a worker needs no file."""

    def __init__(self, name: str, policy: Any, scaled: bool | None, normalizer: Any = None) -> None:
        """With `scaled=None` the model's bounds decide. `normalizer` is a `VecNormalize`."""
        self.__name__, self.policy, self.scaled, self.normalizer = name, policy, scaled, normalizer

    def __call__(self, env: Env) -> "Player":
        return Player(env, self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Through cloudpickle, since a policy may hold lambdas and classes from a script."""
        return _rebuild, (cloudpickle.dumps((self.__name__, self.policy, self.scaled, self.normalizer)),)


class Player(Baseline):
    def __init__(self, env: Env, model: Factory) -> None:
        super().__init__(env)
        self._model, self._space, self._state = model, self.world.observation_space, None
        self._takes_masks = "action_masks" in inspect.signature(model.policy.predict).parameters
        self._is_flat = isinstance(model.policy.observation_space, spaces.Box)
        self._check_shapes()
        self._scaled = self._is_scaled()

    def predict(
        self, obs: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        if obs["time_s"][0] == 0:
            self._state = None
        seen: Any = scale(obs) if self._scaled else dict(obs)
        if self._is_flat:
            seen = spaces.flatten(self._space, seen)
        if self._model.normalizer is not None:
            seen = self._model.normalizer.normalize_obs(seen)
        masks = {"action_masks": self.world.action_masks()} if self._takes_masks else {}
        action, self._state = self._model.policy.predict(seen, self._state, None, deterministic, **masks)
        return action, None

    def _check_shapes(self) -> None:
        policy, ours = self._model.policy, self._seen(self._space)
        if policy.action_space == self.world.action_space and _shapes(policy.observation_space) == _shapes(
            ours
        ):
            return
        raise InputError(
            f"{self._model.__name__} does not fit the scenario {self.scenario.name!r}, which has "
            f"{_describe(self._space, self.world.action_space)}. It was trained on "
            f"{_describe(policy.observation_space, policy.action_space)}. Play it on a scenario of its own "
            "sizes, or use `caev-gym train`, whose models fit any."
        )

    def _is_scaled(self) -> bool:
        """A model's bounds show what it was trained on, and give away a wrong `scaled`."""
        trained = spaces.flatten_space(self._model.policy.observation_space)
        raw, scaled = (spaces.flatten_space(each) for each in (self._space, scaled_space(self._space)))
        if self._model.scaled is None:
            return _distance(trained, scaled) < _distance(trained, raw)
        if trained == (raw if self._model.scaled else scaled):
            raise InputError(
                f"{self._model.__name__} was trained on {'unscaled' if self._model.scaled else 'scaled'} "
                f"observations. Use from_sb3(model, scaled={not self._model.scaled})."
            )
        return self._model.scaled

    def _seen(self, space: spaces.Dict) -> spaces.Space[Any]:
        return spaces.flatten_space(space) if self._is_flat else space


def read_file(path: Path) -> Factory:
    """The policy alone, so the algorithm that trained it does not matter. This unpickles the file."""
    try:
        data: Any
        data, parameters, _ = load_from_zip_file(path, device="cpu")
        policy = data["policy_class"](
            data["observation_space"], data["action_space"], lambda _: 0.0, **data["policy_kwargs"]
        )
        policy.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling can raise anything
        raise InputError(
            f"{path}: Stable-Baselines3 cannot load it ({type(error).__name__}: {error}). "
            "Load it in Python, and pass caev_baselines.from_sb3(model) as the policy."
        ) from error
    if data.get("_last_original_obs") is not None:
        raise InputError(
            f"{path}: it was trained behind VecNormalize, whose statistics are not in this file. "
            "Load both in Python, and pass caev_baselines.from_sb3(model) as the policy."
        )
    return Factory(str(path), policy, scaled=None)


def _rebuild(pickled: bytes) -> Factory:
    return Factory(*pickle.loads(pickled))


def _shapes(space: spaces.Space[Any]) -> object:
    return {key: box.shape for key, box in space.items()} if isinstance(space, spaces.Dict) else space.shape


def _distance(first: Any, second: Any) -> float:
    return float((abs(first.high - second.high) / (first.high + second.high)).sum())


def _describe(observations: spaces.Space[Any], actions: spaces.Space[Any]) -> str:
    shapes: Any = _shapes(observations)
    if isinstance(shapes, dict) and {"target", "serves"} <= shapes.keys():
        (vehicles, stations), requests = shapes["target"][-2:], shapes["serves"][-1]
        return f"{vehicles} vehicles, {stations} stations and {requests} request{'s' * (requests != 1)}"
    return f"observations of shape {shapes} and {type(actions).__name__} actions of shape {actions.shape}"
