"""An episode's trace as a table."""

import numpy as np
import pandas as pd

from ..fleet.vehicles import NONE
from ..viz.map.geometry import MapGeometry
from ..viz.trace import AnyTrace


def trace_table(trace: AnyTrace) -> pd.DataFrame:
    """A row for each vehicle and time: its state then, and what it did in the step that ended then."""
    vehicles, columns = trace.table_columns()
    times, size = vehicles.shape
    rows = vehicles.T.ravel()
    columns = {name: values.T.ravel() for name, values in columns.items()}
    station = columns.pop("station")
    geometry = MapGeometry(trace.scenario.network)
    lat, lon = geometry.degrees(geometry.locate(rows))
    districts = np.array([*(site.district for site in trace.scenario.stations), None], object)
    return pd.DataFrame(
        {
            "vehicle": np.repeat(np.arange(size), times),
            "time_s": np.tile(trace.time_s, size),
            "status": columns.pop("status"),
            "lat": lat,
            "lon": lon,
            "mobility_kwh": rows["mobility_kwh"],
            "grid_kwh": rows["grid_kwh"],
            "driven_km": rows["driven_km"],
            "station": pd.Series(station, dtype="Int64").mask(station == NONE),
            "district": districts[station],
            **columns,
        }
    )
