"""An episode's trace as a table."""

import numpy as np
import pandas as pd

from ..day import vehicles as day
from ..fleet.vehicles import NONE, STATUSES
from ..viz.day_trace import DayTrace
from ..viz.map.streets import Streets
from ..viz.trace import Trace


def trace_table(trace: Trace | DayTrace) -> pd.DataFrame:
    """A row for each vehicle and time: its state then, and what it did in the step that ended then."""
    if isinstance(trace, DayTrace):
        return _day_table(trace)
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


def _day_table(trace: DayTrace) -> pd.DataFrame:
    vehicles, streets = trace.vehicles.copy(), Streets(trace.scenario.network)
    for at_one_time, time_s in zip(vehicles, trace.time_s, strict=True):
        trace.ways.place_on_map(at_one_time, time_s)
    rows = vehicles.T.ravel()
    lat, lon = streets.degrees(streets.locate(rows))
    districts = np.array([*(site.district for site in trace.scenario.stations), None], object)
    return pd.DataFrame(
        {
            "vehicle": np.repeat(np.arange(vehicles.shape[1]), len(vehicles)),
            "time_s": np.tile(trace.time_s, vehicles.shape[1]),
            "status": np.array(day.STATUSES)[rows["status"]],
            "lat": lat,
            "lon": lon,
            "mobility_kwh": rows["mobility_kwh"],
            "grid_kwh": rows["grid_kwh"],
            "driven_km": rows["driven_km"],
            "station": pd.Series(rows["station"], dtype="Int64").mask(rows["station"] == NONE),
            "district": districts[rows["station"]],
            "task": np.array(day.TASKS)[rows["task"]],
        }
    )
