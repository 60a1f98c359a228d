"""An episode's trace as a table."""

import numpy as np
import pandas as pd

from ..fleet.vehicles import NONE, STATUSES
from ..viz.map.streets import Streets
from ..viz.trace import Trace


def trace_table(trace: Trace) -> pd.DataFrame:
    """A row for each vehicle and time: its state then, and what it did in the step that ended then."""
    vehicles, streets = trace.vehicles, Streets(trace.scenario.network)
    times, size = vehicles.shape

    def after_reset(values: np.ndarray, at_reset: object) -> np.ndarray:
        return np.vstack([np.full((1, size), at_reset, values.dtype), values]).ravel()

    station = after_reset(trace.ordered["target"], NONE)
    districts = np.array([*(site.district for site in trace.scenario.stations), None], object)
    lat, lon = streets.degrees(streets.locate(vehicles.ravel()))
    links = [" ".join(map(str, trace.entered_links(k, v))) for k in range(times - 1) for v in range(size)]
    table = pd.DataFrame(
        {
            "vehicle": np.tile(np.arange(size), times),
            "time_s": np.repeat(trace.time_s, size),
            "status": np.array(STATUSES)[vehicles["status"].ravel()],
            "lat": lat,
            "lon": lon,
            "mobility_kwh": vehicles["mobility_kwh"].ravel(),
            "grid_kwh": vehicles["grid_kwh"].ravel(),
            "driven_km": vehicles["driven_km"].ravel(),
            "station": pd.Series(station, dtype="Int64").mask(station == NONE),
            "district": districts[station],
            "distance_km": after_reset(trace.distance_km[:, 1], np.nan),
            "speed_kmh": after_reset(trace.speed_kmh, 0.0),
            "links": [""] * size + links,
            "rerouted": after_reset(trace.rerouted, False),
        }
    )
    return table.sort_values(["vehicle", "time_s"], ignore_index=True)
