"""The action that the `Drive-v0` policies start from."""

from typing import Any

import numpy as np

from caev_gym.toolkit import NO_ORDER

from .base import Env


def blank_action(env: Env) -> dict[str, Any]:
    """No new order, no new route, and a speed of 0."""
    spaces: Any = env.action_space
    return {
        "station": np.full(spaces["station"].shape, NO_ORDER),
        "speed": np.zeros(spaces["speed"].shape, np.float32),
        "route": np.full(spaces["route"].shape, -1, spaces["route"].dtype),
    }
