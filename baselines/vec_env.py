"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from caev_gym.arrays import Bools
from caev_gym.envs.scaling import scale_observations
from caev_gym.envs.vector import make_vector_env
from caev_gym.errors import InputError
from caev_gym.scenario.load import ScenarioSource


class BatchedVecEnv(VecEnv):
    """A `VecEnv` with no single environments inside, so all its worlds share its attributes."""

    render_mode = None

    def action_masks(self) -> Bools:
        raise NotImplementedError

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"These worlds have no {attr_name!r} of their own to set. Use a DummyVecEnv.")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"These worlds have no method {method_name!r}. Use a DummyVecEnv.")
        masks = self.action_masks()
        return [masks[index] for index in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[None]:
        return [None] * self.num_envs

    def close(self) -> None:
        """Do nothing, since the worlds hold only memory."""


class DispatchVecEnv(BatchedVecEnv):
    """`n_envs` worlds of `Dispatch-v0` for Stable-Baselines3, stepped in one compiled call.

    It gives the episodes of a `DummyVecEnv` with the same seed, and has action masks. The last `info` of an
    episode holds its return and length under `episode`, which Stable-Baselines3 logs.

    Args:
        scenario: A built-in name, a path or a `Scenario`.
        n_envs: How many environments to step together.
        scaled: Whether to apply `scale_observations`.
    """

    def __init__(self, scenario: ScenarioSource = "paper", n_envs: int = 16, *, scaled: bool = False) -> None:
        worlds: Any = make_vector_env(n_envs, scenario)
        self.scenario = worlds.scenario
        self._steps = 0
        self._worlds = scale_observations(worlds) if scaled else worlds
        super().__init__(n_envs, self._worlds.single_observation_space, self._worlds.single_action_space)

    def reset(self) -> dict[str, np.ndarray]:
        obs, info = self._worlds.reset(seed=list(self._seeds))
        self.reset_infos = _rows(info)
        self._reset_seeds()
        self._reset_options()
        self._steps = 0
        return dict(obs)

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, dones, _, info = self._worlds.step(self._actions)
        infos = _rows(info | {"TimeLimit.truncated": np.zeros(self.num_envs, bool)})
        self._steps += 1
        if dones.all():  # the worlds of a scenario end together
            for index, row in enumerate(infos):
                row["terminal_observation"] = {key: value[index] for key, value in obs.items()}
                row["episode"] = {"r": row["score"], "l": self._steps}
            self._steps = 0
            obs, info = self._worlds.reset()
            self.reset_infos = _rows(info)
        return obs, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> Bools:
        return np.asarray(self._worlds.action_masks())


def _rows(info: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    columns = {key: values.tolist() for key, values in info.items() if not key.startswith("_")}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
