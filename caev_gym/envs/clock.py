"""The clock on which every scenario's typical trip takes the same time, so that towns look alike."""

from collections.abc import Mapping

import numpy as np

TYPICAL_TRIP_S = 180.0  # on this clock


def on_typical_clock(obs: Mapping[str, np.ndarray], typical_trip_s: float) -> dict[str, np.ndarray]:
    """An observation of `Dispatch-v0`, or a batch, on that clock. Power changes so that energy does not."""
    rate = np.float32(TYPICAL_TRIP_S / typical_trip_s)
    times = {key: value * rate for key, value in obs.items() if key.endswith("_s")}
    return {**obs, **times, "power_kw": obs["power_kw"] / rate}
