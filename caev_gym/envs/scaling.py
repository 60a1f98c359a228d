"""Observations near 1, for neural networks."""

from collections.abc import Mapping
from typing import Any, overload

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict, flatdim, flatten_space, unflatten
from gymnasium.vector import VectorEnv, VectorObservationWrapper
from gymnasium.vector.utils import batch_space

from ..arrays import Bools
from ..errors import InputError

Obs = dict[str, np.ndarray]

# The same on every scenario, so that a model carries over. Other keys stay as they are.
_DIVISORS = {
    **dict.fromkeys(["time_s", "firm_in_s", "due_in_s", "eta_s", "free_flow_eta_s"], 600.0),
    **dict.fromkeys(["window_s", "free_in_s", "booked_in_s", "plug_free_in_s"], 3600.0),
    **dict.fromkeys(["request_kwh", "secured_kwh"], 200.0),
    "mobility_kwh": 62.0,
    "grid_kwh": 20.0,
    "free_plugs": 10.0,
    "power_kw": 200.0,
    "headroom_kw": 1000.0,
    **dict.fromkeys(["expected_rides", "waiting_riders"], 10.0),
    "link_vehicles": 50.0,
    "link_speed_kmh": 50.0,
}


def scale(observation: Mapping[str, np.ndarray]) -> Obs:
    return {
        key: value / np.float32(_DIVISORS[key]) if key in _DIVISORS else value
        for key, value in observation.items()
    }


def _scaled_space(space: gym.Space[Any]) -> gym.Space[Any]:
    if not isinstance(space, Dict) or "eta_s" not in space.spaces:
        raise InputError(
            "Scaling needs the Dict observations of a caev_gym environment. Apply it before flattening."
        )
    boxes = {key: box for key, box in space.items() if isinstance(box, Box)}
    highs = scale({key: box.high for key, box in boxes.items()})
    return Dict({key: Box(box.low, highs[key], dtype=highs[key].dtype.type) for key, box in boxes.items()})


def units_of(space: gym.Space[Any], layout: gym.Space[Any]) -> str | None:
    """Whether a space, flat or not, has the bounds of "raw" or of "scaled" observations, or of neither.

    `layout` is the raw space of any scenario of the same sizes. Bounds differ between scenarios, but those
    of times keep their ratios.
    """
    box: Any = flatten_space(space)
    raw: Any = flatten_space(layout)
    if flatdim(box) != flatdim(layout) or (box.low != raw.low).any() or not np.isfinite(box.high).all():
        return None
    high = {key: float(values.max()) for key, values in unflatten(layout, box.high).items()}
    for units, divisors in [("raw", {}), ("scaled", _DIVISORS)]:
        most = {key: value * divisors.get(key, 1.0) for key, value in high.items()}
        pairs = [
            (most["eta_s"], most["window_s"]),
            (most["eta_kwh"], 2 * most["mobility_kwh"]),
            (most["status"], 1),
        ]
        if most["eta_s"] > 3599 and all(np.isclose(first, second) for first, second in pairs):
            return units
    return None


class ScaledEnv(gym.ObservationWrapper[Obs, Any, Obs], gym.utils.RecordConstructorArgs):
    def __init__(self, env: gym.Env[Obs, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self.observation_space = _scaled_space(env.observation_space)

    def observation(self, observation: Obs) -> Obs:
        return scale(observation)

    def action_masks(self) -> Bools:
        return np.asarray(self.env.get_wrapper_attr("action_masks")())


class ScaledVectorEnv(VectorObservationWrapper):
    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self.single_observation_space = _scaled_space(env.single_observation_space)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def observations(self, observations: Any) -> Any:
        return scale(observations)

    def action_masks(self) -> Bools:
        worlds: Any = self.unwrapped
        return np.asarray(worlds.call("action_masks"))


@overload
def scale_observations(env: gym.Env[Obs, Any]) -> ScaledEnv: ...
@overload
def scale_observations(env: VectorEnv) -> ScaledVectorEnv: ...
def scale_observations(env: gym.Env[Obs, Any] | VectorEnv) -> ScaledEnv | ScaledVectorEnv:
    """Divide an environment's observations by fixed constants, which brings them near 1 for a network.

    The constants are the same on every scenario, so a model carries over.

    Args:
        env: A caev_gym environment, single or vector, whose observations are still a `Dict`.

    Returns:
        The wrapped environment, which also has `action_masks()`.

    Raises:
        InputError: The observations are flattened, or scaled already.
    """
    layer: Any = env
    while hasattr(layer, "env"):
        if isinstance(layer, ScaledEnv | ScaledVectorEnv):
            raise InputError("These observations are scaled already.")
        layer = layer.env
    return ScaledVectorEnv(env) if isinstance(env, VectorEnv) else ScaledEnv(env)
