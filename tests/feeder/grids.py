"""Grids that fit in the head, in pandapower's JSON."""

import json

import numpy as np
import pandas as pd

from tests.worlds import request, scenario, station, vehicle


def frame(rows):
    columns = list(dict.fromkeys(key for row in rows for key in row))
    content = {
        "columns": columns,
        "index": list(range(len(rows))),
        "data": [[row.get(key) for key in columns] for row in rows],
    }
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(content),
        "orient": "split",
    }


def cable(first, second, ohms=2.0, kiloamps=1.0):
    per_km = {"r_ohm_per_km": ohms, "x_ohm_per_km": 0, "c_nf_per_km": 0}
    return {"from_bus": first, "to_bus": second, "length_km": 1, "max_i_ka": kiloamps, **per_km}


def grid_file(folder, **tables):
    """By default 1 MW at bus 1, at the end of a 2 Ω line from a 10 kV source."""
    tables = {
        "bus": [{"vn_kv": 10}] * 2,
        "ext_grid": [{"bus": 0, "vm_pu": 1.0}],
        "line": [cable(0, 1)],
        "load": [{"bus": 1, "p_mw": 1.0, "q_mvar": 0}],
    } | tables
    content = {name: frame(rows) if isinstance(rows, list) else rows for name, rows in tables.items()}
    (path := folder / "grid.json").write_text(json.dumps({"_class": "pandapowerNet", "_object": content}))
    return path


def on_feeder(folder, kw, tables=None, days=5, minutes=15, **settings):
    """One station at bus 1, whose vehicle can give 20 kWh. `kw` repeats over the samples of the days.

    An episode starts at noon, and its request is due at 900 s, for a quarter of an hour.
    """
    times = pd.date_range("2024-03-04", periods=days * 1440 // minutes, freq=f"{minutes}min")
    pd.DataFrame({"time": times, "kW": np.resize(kw, len(times))}).to_csv(folder / "load.csv", index=False)
    usual = {
        "vehicles": [vehicle(2, grid_kwh=20)],
        "stations": [station(2, plugs=1, power_kw=100, bus=1)],
        "requests": [request("forecast", 900, firm_s=900, window_s=900)],
        "forecast": {"history_days": 2, "hours": [12]},
        "feeder": {
            "file": str(grid_file(folder, **tables or {})),
            "load": [{"file": str(folder / "load.csv")}],
        },
    }
    return scenario(**usual | settings)
