"""What the two `Drive-v0` policies share: the blank action, and the choice of a speed."""

from typing import Any

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.scenario.model import Scenario

from .base import Env
from .solvers.ramp import fill_ramp, steady_speed_kmh

RESERVE_KWH = 1e-5  # covers the rounding of observations and actions to float32


def blank_action(env: Env) -> dict[str, Any]:
    """No new order, no new route, and a speed of 0."""
    spaces: Any = env.action_space
    return {
        "station": np.full(spaces["station"].shape, NO_ORDER),
        "speed": np.zeros(spaces["speed"].shape, np.float32),
        "route": np.full(spaces["route"].shape, -1, spaces["route"].dtype),
    }


def mpc_speed_kmh(
    scenario: Scenario, distance_km: float, energy_kwh: float, max_speed_kmh: float, time_left_s: float
) -> tuple[float, bool]:
    """The first speed of the MPC, and whether it had a solution.

    If it has none, the speed is the highest that the limit and the energy allow over the whole distance.
    """
    rolling, drag = scenario.fleet.rolling_kwh_per_km, scenario.fleet.drag_kwh_h_per_km2
    energy_kwh -= RESERVE_KWH
    speeds_kmh: Floats = np.empty(int(max(time_left_s, 0.0) / scenario.step_s + 1e-6))
    if len(speeds_kmh) == 0:
        return max_speed_kmh, True
    if fill_ramp(speeds_kmh, distance_km, energy_kwh, max_speed_kmh, scenario.step_s, rolling, drag):
        return float(speeds_kmh[0]), True
    return min(steady_speed_kmh(distance_km, energy_kwh, rolling, drag), max_speed_kmh), False
