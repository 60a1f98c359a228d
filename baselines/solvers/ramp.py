"""The speed problem, solved exactly in O(N).

    minimise   Σ (1 − p(h))            h = 0 … N − 1
    such that  Σ u T = distance,   Σ (η1 u + η2 u²) T < energy,   0 ≤ u ≤ v̄

The distance fixes the η1 term, so the energy limits Σ u² alone. By the optimality conditions the
speeds are a falling ramp, clipped to [0, v̄].
"""

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.jit import kernel

KEPT_SHARE = 1e-9  # of the energy, which has to end above zero
ROUNDING = 1e-12


@kernel
def fill_ramp(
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
    first, count = 0, len(speeds_kmh)  # the steps on the ramp
    if distance_km == 0:
        speeds_kmh[:] = 0.0
        return True
    step_h = step_s / 3600
    total = distance_km / step_h  # Σ u over the ramp
    spare_kwh = energy_kwh * (1 - KEPT_SHARE) - rolling * distance_km
    squares = spare_kwh / (drag * step_h) if drag > 0 else np.inf  # the limit of Σ u² over the ramp
    if count == 0 or spare_kwh < 0:
        return False
    if total > count * max_speed_kmh * (1 + ROUNDING) or total**2 / count > squares:
        return False

    slope = 0.0
    while count > 1:
        mean = total / count
        slope = np.sqrt(max(squares - total * mean, 0.0) * 12 / (count * (count**2 - 1.0)))
        if slope * (count - 1) / 2 <= min(max_speed_kmh - mean, mean):
            break
        if max_speed_kmh - mean < mean:
            speeds_kmh[first] = max_speed_kmh
            first, total, squares = first + 1, total - max_speed_kmh, squares - max_speed_kmh**2
        else:
            speeds_kmh[first + count - 1] = 0.0
        count, slope = count - 1, 0.0

    for step in range(count):
        speed = total / count + slope * ((count - 1) / 2 - step)
        speeds_kmh[first + step] = min(max(speed, 0.0), max_speed_kmh)
    return True


@kernel
def steady_speed_kmh(distance_km: float, energy_kwh: float, rolling: float, drag: float) -> float:
    """The speed at which a distance takes exactly this energy, or 0 if even a crawl takes more."""
    return max((energy_kwh / distance_km - rolling) / drag, 0.0) if distance_km > 0 else np.inf
