"""The clock on which every scenario's typical trip takes the same time, so that towns look alike."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..jit import kernel
from .observation import Observation

TYPICAL_TRIP_S = 180.0  # on this clock


def on_typical_clock(obs: Mapping[str, np.ndarray], typical_trip_s: float) -> dict[str, np.ndarray]:
    """A copy of an observation of `Dispatch-v0`, or of a batch, on that clock."""
    copies = {key: np.array(obs[key], np.float32, order="C") for key in Observation._fields}
    set_typical_clock(Observation(*[array.reshape(-1) for array in copies.values()]), float(typical_trip_s))
    return {**obs, **copies}


@kernel
def set_typical_clock(obs: Observation, typical_trip_s: float) -> None:
    """Put an observation on that clock. The plugs' power changes too, so that no energy does."""
    rate = np.float32(TYPICAL_TRIP_S / typical_trip_s)
    for times_s in (obs.time_s, obs.firm_in_s, obs.due_in_s, obs.window_s):
        _multiply(times_s, rate)
    for times_s in (obs.free_in_s, obs.booked_in_s, obs.plug_free_in_s):
        _multiply(times_s, rate)
    _multiply(obs.eta_s, rate)
    _multiply(obs.free_flow_eta_s, rate)
    for station in range(len(obs.power_kw)):
        obs.power_kw[station] /= rate


@kernel
def _multiply(values: Floats, factor: np.float32) -> None:
    for index in range(values.size):
        values.flat[index] *= factor
