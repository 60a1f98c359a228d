"""The native vector environments as Stable-Baselines3 `VecEnv`s."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from caev_gym.arrays import Bools
from caev_gym.envs.scaling import scale_observations
from caev_gym.envs.sequential_v1.vector import SequentialVectorEnv
from caev_gym.envs.vector import make_vector_env
from caev_gym.errors import InputError
from caev_gym.policies.registry import DAY, DISPATCH, SEQUENTIAL_V1
from caev_gym.scenario.load import ScenarioSource
from caev_gym.scenario.model import Scenario
from caev_gym.scenario.suites import ScenarioSources

_SHARE_TRAFFIC = 64
_NATIVE = SEQUENTIAL_V1, DISPATCH, DAY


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
        return list(masks if indices is None else masks[list(self._get_indices(indices))])

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[None]:
        return [None] * self.num_envs

    def close(self) -> None:
        """Do nothing, since the worlds hold only memory."""


class NativeVecEnv(BatchedVecEnv):
    """One of our vector environments, whose worlds either start again in the same step or end together."""

    def __init__(self, worlds: Any, scaled: bool) -> None:
        self._worlds: Any = scale_observations(worlds) if scaled else worlds
        self._steps = np.zeros(worlds.num_envs, np.int64)
        super().__init__(worlds.num_envs, self._worlds.single_observation_space, worlds.single_action_space)

    @property
    def scenario(self) -> Scenario:
        """The first world's scenario."""
        scenario: Scenario = self._worlds.unwrapped.scenario
        return scenario

    def reset(self) -> Any:
        wanted = [options.get("scenario") for options in self._options]
        if any(scenario != wanted[0] for scenario in wanted):
            raise InputError("These worlds take the same options at a reset. Use a DummyVecEnv.")
        obs, info = self._worlds.reset(seed=list(self._seeds), options={"scenario": wanted[0]})
        self.reset_infos = [_row(info, index) for index in range(self.num_envs)]
        self._reset_seeds()
        self._reset_options()
        self._steps[:] = 0
        return obs

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, terminated, truncated, info = self._worlds.step(self._actions)
        self._steps += 1
        dones = terminated | truncated
        last_obs = info.pop("final_obs", None)
        last_info = info.pop("final_info", None)
        if last_info is None and dones.any():  # they have all ended, and wait for a reset
            last_obs = [{key: value[index] for key, value in obs.items()} for index in range(self.num_envs)]
            last_info = info
            obs, info = self._worlds.reset()
        infos = [row | {"TimeLimit.truncated": False} for row in _rows(info)]
        for index in dones.nonzero()[0].tolist():
            self.reset_infos[index] = _row(info, index)
            steps = self._steps.item(index)
            infos[index] = _last_info(_row(last_info, index), last_obs[index], terminated[index], steps)
            self._steps[index] = 0
        return obs, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> Bools:
        return np.asarray(self._worlds.action_masks())

    def close(self) -> None:
        self._worlds.close()


class _SequentialVecEnv(NativeVecEnv):
    """`Sequential-v1`, whose decisions are so cheap that only an episode's last one gets a full `info`."""

    def step_wait(self) -> VecEnvStepReturn:
        worlds: SequentialVectorEnv = self._worlds
        rewards, terminated, truncated = worlds.answer(self._actions)
        dones = terminated | truncated
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        for index in dones.nonzero()[0].tolist():
            last_obs = worlds.questions[index].copy()
            steps = worlds.steps.item(index)
            infos[index] = _last_info(worlds.info_of(index), last_obs, terminated[index], steps)
            worlds.start(index)
            self.reset_infos[index] = worlds.info_of(index)
        return worlds.questions.copy(), rewards.astype(np.float32), dones, infos


class DispatchVecEnv(NativeVecEnv):
    """`n_envs` worlds of `Dispatch-v0` for Stable-Baselines3, as `make_sb3_env` makes them.

    Args:
        scenario: A built-in name, a path or a `Scenario`.
        n_envs: How many environments to step together.
        scaled: Whether to apply `scale_observations`.
    """

    def __init__(self, scenario: ScenarioSource = "paper", n_envs: int = 16, *, scaled: bool = False) -> None:
        super().__init__(make_vector_env(n_envs, scenario), scaled)

    @cached_property  # a subclass may set it
    def scenario(self) -> Scenario:
        """The scenario of all the worlds."""
        return super().scenario


def make_sb3_env(
    env_id: str, scenario: ScenarioSources, n_envs: int = 64, *, scaled: bool = False, **options: Any
) -> VecEnv:
    """Make a native vector environment for Stable-Baselines3 to train on.

    It has action masks. The last `info` of an episode holds its score in kWh and its length under `episode`,
    which Stable-Baselines3 logs. On `Sequential-v1`, only that last `info` has the environment's keys. Unless
    traffic is shared, it gives the episodes of a `DummyVecEnv` with the same seed.

    Args:
        env_id: `"caev_gym/Sequential-v1"`, `"caev_gym/Dispatch-v0"` or `"caev_gym/Day-v0"`.
        scenario: A built-in name, a path or a `Scenario`. `Sequential-v1` also takes a suite's name or a
            list.
        n_envs: How many environments to step together.
        scaled: Whether to apply `scale_observations`, which `Sequential-v1` has no need of.
        **options: For `gym.make_vec`, such as `threads`, and on `Sequential-v1` `reward` and
            `share_traffic`, which is 64 here.

    Returns:
        A `VecEnv`.

    Raises:
        InputError: The environment has no native vector form, or an argument is wrong.
    """
    if env_id not in _NATIVE:
        raise InputError(f"make_sb3_env takes one of {', '.join(_NATIVE)}, not {env_id!r}.")
    if "autoreset_mode" in options:
        raise InputError("Stable-Baselines3 always resets in the same step, so give no autoreset_mode.")
    if env_id == SEQUENTIAL_V1:
        options = {"share_traffic": _SHARE_TRAFFIC, "autoreset_mode": AutoresetMode.SAME_STEP} | options
    worlds = gym.make_vec(env_id, n_envs, scenario=scenario, **options)
    adapter = _SequentialVecEnv if isinstance(worlds, SequentialVectorEnv) else NativeVecEnv
    return adapter(worlds, scaled)


def _last_info(info: dict[str, Any], obs: Any, is_terminated: bool, steps: int) -> dict[str, Any]:
    """The `info` of an episode's last step, with the keys that Stable-Baselines3 looks for."""
    return info | {
        "TimeLimit.truncated": not is_terminated,
        "terminal_observation": obs,
        "episode": {"r": info["score"], "l": steps},
    }


def _rows(info: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    columns = {key: values.tolist() for key, values in info.items() if key[0] != "_"}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _row(info: dict[str, np.ndarray], index: int) -> dict[str, Any]:
    return {
        key: values.item(index) if values.ndim == 1 else values[index]
        for key, values in info.items()
        if key[0] != "_"
    }
