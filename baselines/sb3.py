"""Playing a Stable-Baselines3 policy."""

import inspect
import pickle
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from stable_baselines3.common.save_util import load_from_zip_file

from caev_gym.envs.actions import Masks
from caev_gym.envs.day.observation import day_masks
from caev_gym.envs.scaling import scale
from caev_gym.errors import InputError
from caev_gym.policies.model_checks import Training
from caev_gym.policies.registry import DAY, DISPATCH, SEQUENTIAL

from .base import Baseline, Env, Observation, env_id_played_by, single_world


class Factory:
    """It pickles with its weights, so a worker needs no file."""

    def __init__(self, policy: Any, training: Training, scaled: bool | None) -> None:
        """With `scaled=None` the model's bounds decide."""
        self.__name__, self.policy, self.training, self.scaled = training.name, policy, training, scaled
        self.env_id = SEQUENTIAL if training.is_sequential else DISPATCH
        self.may_play_a_day = not training.is_sequential  # a flat model's spaces do not say
        self.takes_masks = "action_masks" in inspect.signature(policy.predict).parameters

    def __call__(self, env: Env) -> "Player | DirectPlayer":
        if not self.training.is_sequential:
            return Player(env, self)
        self.training.check_sequential(env.unwrapped)
        return DirectPlayer(env, self)

    def behind_wrappers(self, env: Env) -> "DirectPlayer":
        """What `with_wrappers` calls."""
        self.training.check_behind_wrappers(env)
        return DirectPlayer(env, self)

    def decide(self, seen: Any, masks: Any, *memory: Any, deterministic: bool) -> tuple[Any, Any]:
        """The action and the next state, given the state and `episode_start` as `memory`."""
        if self.training.normalizer is not None:
            seen = self.training.normalizer.normalize_obs(seen)
        options = {"action_masks": masks} if self.takes_masks else {}
        action, state = self.policy.predict(seen, *memory, deterministic=deterministic, **options)
        return action, state

    def __reduce__(self) -> tuple[Any, ...]:
        """Through cloudpickle, since a policy may hold lambdas and classes from a script."""
        return _rebuild, (cloudpickle.dumps((self.policy, self.training, self.scaled)),)


class Player(Baseline):
    """It takes raw observations, and scales and flattens them as in training."""

    def __init__(self, env: Env, model: Factory) -> None:
        self.env_id = DAY if env_id_played_by(single_world(env)) == DAY else DISPATCH
        super().__init__(env)
        self._model, self._state, self._masks = model, None, Masks(len(self.scenario.stations))
        self._scaled = model.training.units_without_wrappers(self.world) == "scaled"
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
        if self._model.training.is_flat:
            rows = np.hstack([seen[key].reshape(len(starts), -1) for key in self.world.observation_space])
            seen = rows if is_batch else rows[0]
        masks = day_masks(obs) if self.env_id == DAY else self._masks(obs["status"].argmax(axis=-1))
        state = None if starts.all() else self._state
        action, self._state = self._model.decide(seen, masks, state, starts, deterministic=deterministic)
        return action, None


class DirectPlayer:
    """It takes observations as they are, from `Sequential-v0` or from the user's wrappers."""

    def __init__(self, env: Env, model: Factory) -> None:
        self._env, self._model = env, model

    def predict(
        self, obs: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        masks = self._env.get_wrapper_attr("action_masks")() if self._model.takes_masks else None
        return self._model.decide(obs, masks, state, episode_start, deterministic=deterministic)


def read_file(path: Path) -> Factory:
    """The policy alone, so the algorithm that trained it does not matter. This unpickles the file."""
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
    return Factory(policy, Training.of(str(path), data), scaled=None)


def _rebuild(pickled: bytes) -> Factory:
    return Factory(*pickle.loads(pickled))
