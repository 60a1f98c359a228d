"""When the sequential environments hold their rounds."""

import numpy as np

from ..grid.settlement import MISSED_KWH
from ..jit import kernel
from .observation import Observation

_PAUSE_SHARE = 1 / 3  # of the time until the next deadline that lacks energy


@kernel
def lacks_energy(obs: Observation) -> bool:
    """Whether any request that is still to fall due is not secured, as its outlook stands."""
    for request in range(len(obs.due_in_s)):  # noqa: SIM110 (Numba has no generators)
        if _is_lacking(obs, request):
            return True
    return False


@kernel
def next_round_s(obs: Observation, tick_s: float) -> float:
    """The time from which the round after this one is due, less half a tick against rounding."""
    pause_s = np.inf
    for request, firm_s in enumerate(obs.firm_in_s):
        if firm_s > 0:
            pause_s = min(pause_s, firm_s)
        if _is_lacking(obs, request):
            pause_s = min(pause_s, np.float32(_PAUSE_SHARE) * obs.due_in_s[request])
    return float(obs.time_s[0] + pause_s - tick_s / 2)


@kernel
def _is_lacking(obs: Observation, request: int) -> bool:
    lacking_kwh = obs.request_kwh[request] - obs.secured_kwh[request]
    return bool(lacking_kwh > np.float32(MISSED_KWH) and obs.due_in_s[request] > 0)
