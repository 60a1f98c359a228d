"""Playing a Stable-Baselines3 policy."""

import inspect
import pickle
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from stable_baselines3.common.save_util import load_from_zip_file

from caev_gym import Scenario
from caev_gym.envs.scaling import scale
from caev_gym.errors import InputError
from caev_gym.policies.model_checks import ModelMetadata
from caev_gym.policies.registry import DISPATCH, SEQUENTIAL, environments_of

from .base import Baseline, Env, Observation, single_world


class Factory:
    """Builds a policy from a Stable-Baselines3 model. It pickles with its weights, for workers."""

    def __init__(self, policy: Any, metadata: ModelMetadata, scaled: bool | None) -> None:
        self.__name__ = metadata.name
        self.policy, self.metadata = policy, metadata
        self.scaled = scaled  # with None, the model's bounds decide
        self.env_id = SEQUENTIAL if metadata.is_sequential else DISPATCH
        self.required_env_id = SEQUENTIAL if metadata.is_sequential else None  # flat spaces do not say which
        self.takes_masks = "action_masks" in inspect.signature(policy.predict).parameters

    def __call__(self, env: Env) -> "Player | DirectPlayer":
        if not self.metadata.is_sequential:
            return Player(env, self)
        self.metadata.check_sequential(env.unwrapped)
        return DirectPlayer(env, self)

    def behind_wrappers(self, env: Env) -> "DirectPlayer":
        """The policy for an environment that `with_wrappers` has wrapped."""
        self.metadata.check_behind_wrappers(env)
        return DirectPlayer(env, self)

    def decide(self, seen: Any, masks: Any, *memory: Any, deterministic: bool) -> tuple[Any, Any]:
        """The action and the next state, given the state and `episode_start` as `memory`."""
        if self.metadata.normalizer is not None:
            seen = self.metadata.normalizer.normalize_obs(seen)
        options = {"action_masks": masks} if self.takes_masks else {}
        action, state = self.policy.predict(seen, *memory, deterministic=deterministic, **options)
        return action, state

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle through cloudpickle, since a policy may hold lambdas and classes from a script."""
        return _rebuild, (cloudpickle.dumps((self.policy, self.metadata, self.scaled)),)


class Player(Baseline):
    """Plays a model on raw observations, which it scales and flattens as in training."""

    def __init__(self, env: Env, model: Factory) -> None:
        if isinstance(scenario := getattr(single_world(env), "scenario", None), Scenario):
            self.env_id = environments_of(scenario).default
        super().__init__(env)
        self._model = model
        self._state = None
        self._scaled = model.metadata.units_without_wrappers(self.world) == "scaled"
        if model.scaled not in (None, self._scaled):
            raise InputError(
                f"{model.__name__} was trained on {'scaled' if self._scaled else 'unscaled'} observations. "
                f"Use from_sb3(model, scaled={self._scaled})."
            )

    def predict(
        self, obs: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        if is_batch := obs["time_s"].ndim > 1:
            self.check_batch(obs)
        starts = obs["time_s"].ravel() == 0
        seen: Any = scale(obs) if self._scaled else dict(obs)
        if self._model.metadata.is_flat:
            rows = np.hstack([seen[key].reshape(len(starts), -1) for key in self.world.observation_space])
            seen = rows if is_batch else rows[0]
        masks = environments_of(self.scenario).masks(obs)
        state = None if starts.all() else self._state
        action, self._state = self._model.decide(seen, masks, state, starts, deterministic=deterministic)
        return action, None


class DirectPlayer:
    """Plays a model on observations as they are, from `Sequential-v0` or from the user's wrappers."""

    def __init__(self, env: Env, model: Factory) -> None:
        self._env, self._model = env, model

    def predict(
        self, obs: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        masks = self._env.get_wrapper_attr("action_masks")() if self._model.takes_masks else None
        return self._model.decide(obs, masks, state, episode_start, deterministic=deterministic)


def read_file(path: Path) -> Factory:
    """Unpickle a saved model's policy alone, so that the algorithm that trained it does not matter."""
    try:
        data: Any
        data, parameters, _ = load_from_zip_file(path, device="cpu")
        # On-policy algorithms pass this option themselves. The others keep it among the policy's.
        options = ({"use_sde": True} if data.get("use_sde") else {}) | data["policy_kwargs"]
        policy = data["policy_class"](
            data["observation_space"], data["action_space"], lambda _: 0.0, **options
        )
        policy.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling can raise anything
        raise InputError(
            f"{path}: Stable-Baselines3 cannot load it ({type(error).__name__}: {error}). "
            "Load it in Python, and pass caev_baselines.from_sb3(model) as the policy."
        ) from error
    return Factory(policy, ModelMetadata.of(str(path), data), scaled=None)


def _rebuild(pickled: bytes) -> Factory:
    return Factory(*pickle.loads(pickled))
