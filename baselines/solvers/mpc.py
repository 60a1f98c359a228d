"""The speed problem of the model predictive controller (MPC), solved exactly in O(N).

    minimise   Σ (1 − p(h))            h = 0 … N − 1
    such that  Σ u T = distance,   Σ (η1 u + η2 u²) T < energy,   0 ≤ u ≤ v̄

The distance fixes the η1 term, so the energy limits Σ u² alone. By the optimality conditions the
speeds are a falling ramp, clipped to [0, v̄].
"""

import operator

import numpy as np

from caev_gym import InputError, Scenario, limits
from caev_gym.arrays import Floats
from caev_gym.jit import kernel
from caev_gym.scenario.fleet import Fleet
from caev_gym.units import HOUR_S

from .checks import require_non_negative

_FLEET = Fleet()  # its defaults are the paper's
ROLLING, DRAG = _FLEET.rolling_kwh_per_km, _FLEET.drag_kwh_h_per_km2
_KEPT_SHARE = 1e-9  # of the energy, which has to end above zero
_ROUNDING = 1e-12
_FLOAT32_MARGIN_KWH = 1e-5  # covers the rounding of observations and actions to float32


def solve_mpc(
    distance_km: float, energy_kwh: float, max_speed_kmh: float, steps: int, step_s: float = 18.0
) -> Floats | None:
    """The speed in km/h at each step that covers a distance soonest and leaves some energy.

    The energy law and its two coefficients are the paper's.

    Args:
        distance_km: The distance to cover, in km.
        energy_kwh: The energy that the vehicle has, in kWh. It may be infinite.
        max_speed_kmh: The speed limit v̄, in km/h. It may be infinite.
        steps: The number of steps within which the vehicle must arrive.
        step_s: The length of a step, in seconds.

    Returns:
        One speed in km/h for each step, or `None` if no speeds up to the limit cover the distance within
            the steps and the energy.
    """
    distance_km = require_non_negative("distance_km", distance_km, finite=True)
    energy_kwh = require_non_negative("energy_kwh", energy_kwh)
    max_speed_kmh = require_non_negative("max_speed_kmh", max_speed_kmh)
    step_s = require_non_negative("step_s", step_s, finite=True, positive=True)
    speeds_kmh = np.empty(_step_count(steps))
    solved = _fill_ramp(speeds_kmh, distance_km, energy_kwh, max_speed_kmh, step_s, ROLLING, DRAG)
    return speeds_kmh if solved else None


def mpc_speed_kmh(
    scenario: Scenario, distance_km: float, energy_kwh: float, max_speed_kmh: float, time_left_s: float
) -> tuple[float, bool]:
    """The first speed of the MPC, and whether it had a solution.

    If it has none, the speed is the highest that the limit and the energy allow over the whole distance.
    """
    rolling, drag = scenario.fleet.rolling_kwh_per_km, scenario.fleet.drag_kwh_h_per_km2
    energy_kwh -= _FLOAT32_MARGIN_KWH
    speeds_kmh: Floats = np.empty(int(max(time_left_s, 0.0) / scenario.step_s + 1e-6))
    if len(speeds_kmh) == 0:
        return max_speed_kmh, True
    if _fill_ramp(speeds_kmh, distance_km, energy_kwh, max_speed_kmh, scenario.step_s, rolling, drag):
        return float(speeds_kmh[0]), True
    return min(steady_speed_kmh(distance_km, energy_kwh, rolling, drag), max_speed_kmh), False


def _step_count(steps: int) -> int:
    try:
        count = operator.index(steps)
    except TypeError:
        count = -1
    if count < 0:
        raise InputError(f"steps must be a whole number from 0 up, not {steps!r}.")
    limits.require_at_most("steps", count, limits.TICKS)
    return count


@kernel
def _fill_ramp(
    speeds_kmh: Floats,
    distance_km: float,
    energy_kwh: float,
    max_speed_kmh: float,
    step_s: float,
    rolling: float,
    drag: float,
) -> bool:
    """Write the optimal speeds, or return False if there are none. `rolling` is η1 and `drag` η2.

    The ramp starts flat, which is the thriftiest way to drive, and tilts until the energy is spent.
    Each end that meets its limit on the way stays there and leaves the ramp.
    """
    first = 0  # the ramp is `count` steps from this one
    count = len(speeds_kmh)
    if distance_km == 0:
        for step in range(count):
            speeds_kmh[step] = 0.0
        return True
    step_h = step_s / HOUR_S
    total = distance_km / step_h  # Σ u over the ramp
    spare_kwh = energy_kwh * (1 - _KEPT_SHARE) - rolling * distance_km
    squares = spare_kwh / (drag * step_h) if drag > 0 else np.inf  # the limit of Σ u² over the ramp
    if count == 0 or spare_kwh < 0:
        return False
    if total > count * max_speed_kmh * (1 + _ROUNDING) or total**2 / count > squares:
        return False

    slope = 0.0
    while count > 1:
        mean = total / count
        slope = np.sqrt(max(squares - total * mean, 0.0) * 12 / (count * (count**2 - 1.0)))
        if slope * (count - 1) / 2 <= min(max_speed_kmh - mean, mean):
            break
        if max_speed_kmh - mean < mean:
            speeds_kmh[first] = max_speed_kmh
            first += 1
            total -= max_speed_kmh
            squares -= max_speed_kmh**2
        else:
            speeds_kmh[first + count - 1] = 0.0
        count -= 1
        slope = 0.0

    for step in range(count):
        speed = total / count + slope * ((count - 1) / 2 - step)
        speeds_kmh[first + step] = min(max(speed, 0.0), max_speed_kmh)
    return True


@kernel
def steady_speed_kmh(distance_km: float, energy_kwh: float, rolling: float, drag: float) -> float:
    """The speed at which a distance takes exactly this energy, or 0 if even a crawl takes more."""
    return max((energy_kwh / distance_km - rolling) / drag, 0.0) if distance_km > 0 else np.inf
