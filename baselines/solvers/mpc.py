"""The public face of the speed problem."""

import operator

import numpy as np

from caev_gym import limits
from caev_gym.arrays import Floats
from caev_gym.errors import InputError
from caev_gym.scenario.fleet import Fleet

from .checks import amount
from .ramp import fill_ramp

_FLEET = Fleet()  # its defaults are the paper's
ROLLING, DRAG = _FLEET.rolling_kwh_per_km, _FLEET.drag_kwh_h_per_km2


def solve_mpc(
    distance_km: float, energy_kwh: float, max_speed_kmh: float, steps: int, step_s: float = 18.0
) -> Floats | None:
    """The speed in km/h at each step that covers a distance soonest and leaves some energy.

    The energy law is the paper's. Returns None if no speeds up to `max_speed_kmh` cover the distance
    within the steps and the energy. The two limits may be infinite.
    """
    distance_km = amount("distance_km", distance_km, finite=True)
    energy_kwh = amount("energy_kwh", energy_kwh)
    max_speed_kmh = amount("max_speed_kmh", max_speed_kmh)
    step_s = amount("step_s", step_s, finite=True, positive=True)
    speeds_kmh = np.empty(_step_count(steps))
    solved = fill_ramp(speeds_kmh, distance_km, energy_kwh, max_speed_kmh, step_s, ROLLING, DRAG)
    return speeds_kmh if solved else None


def _step_count(steps: int) -> int:
    try:
        count = operator.index(steps)
    except TypeError:
        count = -1
    if count < 0:
        raise InputError(f"steps must be a whole number from 0 up, not {steps!r}.")
    limits.require_at_most("steps", count, limits.TICKS)
    return count
