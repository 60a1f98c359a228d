"""Playing a Stable-Baselines3 policy."""

import inspect
import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import torch
from stable_baselines3.common.save_util import load_from_zip_file

from caev_gym import Scenario
from caev_gym.envs.scaling import scale
from caev_gym.errors import InputError
from caev_gym.policies.model_checks import ModelMetadata
from caev_gym.policies.registry import DISPATCH, environments_of

from .base import Baseline, Env, Observation, episode_rng, single_world

_lock = threading.Lock()  # threads share torch's generator, and the distribution that a model last made


class Factory:
    """Builds a policy from a Stable-Baselines3 model. It pickles with its weights, for workers."""

    def __init__(self, policy: Any, metadata: ModelMetadata, scaled: bool | None) -> None:
        self.__name__ = metadata.name
        self.policy = policy
        self.metadata = metadata
        self.scaled = scaled  # with None, the model's bounds decide
        self.env_id = metadata.sequential_id or DISPATCH
        self.required_env_id = metadata.sequential_id  # flat spaces do not say which
        self.takes_masks = "action_masks" in inspect.signature(policy.predict).parameters

    def __call__(self, env: Env, *, deterministic: bool = True) -> "Player | DirectPlayer":
        if not self.metadata.sequential_id:
            return Player(env, self, deterministic)
        self.metadata.check_sequential(env.unwrapped)
        return DirectPlayer(env, self, deterministic)

    def behind_wrappers(self, env: Env, *, deterministic: bool = True) -> "DirectPlayer":
        """The policy for an environment that `with_wrappers` has wrapped."""
        self.metadata.check_behind_wrappers(env)
        return DirectPlayer(env, self, deterministic)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle through cloudpickle, since a policy may hold lambdas and classes from a script."""
        return _rebuild, (cloudpickle.dumps((self.policy, self.metadata, self.scaled)),)


class _Decider:
    """Asks a model for one player's actions. If it samples them, the episode's seed decides the draws."""

    def __init__(self, world: Any, model: Factory, deterministic: bool) -> None:
        self._world = world
        self._model = model
        self._samples = not deterministic
        self._actor = getattr(model.policy, "actor", model.policy)
        self._rng = episode_rng(world, np.random.default_rng(0))
        if self._samples and not hasattr(self._actor, "action_dist"):
            raise InputError(f"{model.__name__} has no distribution to sample from, so it is deterministic.")

    def __call__(
        self, seen: Any, masks: Any, state: Any, starts: Any, deterministic: bool
    ) -> tuple[Any, Any]:
        """The action and the next state."""
        if (normalizer := self._model.metadata.normalizer) is not None:
            seen = normalizer.normalize_obs(seen)
        options = {"action_masks": masks} if self._model.takes_masks else {}
        options["deterministic"] = deterministic and not self._samples
        with _lock, self._seeded(np.all(starts)) if self._samples else nullcontext():
            action, state = self._model.policy.predict(seen, state, starts, **options)
        return action, state

    @contextmanager
    def _seeded(self, is_start: Any) -> Iterator[None]:
        """Seed torch for one decision, and then give it back the state that it had."""
        if is_start:
            self._rng = episode_rng(self._world, self._rng)
        device = self._model.policy.device
        with torch.random.fork_rng([device] if device.type == "cuda" else []):
            seed = torch.manual_seed if device.type != "cpu" else torch.default_generator.manual_seed
            seed(int(self._rng.random() * 2**53))
            if getattr(self._actor, "use_sde", False):  # its noise is drawn ahead
                self._actor.reset_noise()
            yield


class Player(Baseline):
    """Plays a model on raw observations, which it scales and flattens as in training."""

    def __init__(self, env: Env, model: Factory, deterministic: bool) -> None:
        if isinstance(scenario := getattr(single_world(env), "scenario", None), Scenario):
            self.env_id = environments_of(scenario).default
        super().__init__(env)
        self._model = model
        self._decide = _Decider(self.world, model, deterministic)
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
        action, self._state = self._decide(seen, masks, state, starts, deterministic)
        return action, None


class DirectPlayer:
    """Plays a model on observations as they are, from a sequential environment or the user's wrappers."""

    def __init__(self, env: Env, model: Factory, deterministic: bool) -> None:
        self._env = env
        self._model = model
        self._decide = _Decider(env.unwrapped, model, deterministic)

    def predict(
        self, obs: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        masks = self._env.get_wrapper_attr("action_masks")() if self._model.takes_masks else None
        return self._decide(obs, masks, state, episode_start, deterministic)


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
