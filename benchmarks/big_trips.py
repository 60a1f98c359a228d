"""Loading a month of trips, for reports/big-trips.md. Run `python -m benchmarks.big_trips`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from .page import REPORTS, replace_part, table

TRIPS = 3_000_000
CSV_TRIPS = 1_000_000
ZONES = 263
MEASURE = """
import logging, re, sys, time, caev_gym, pandas
logging.disable()
path, zones = sys.argv[1], sys.argv[2] or None
rows = len({})
print(rows, time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
OURS = "caev_gym.load_trips(path, zones=zones, duration=True)"
PANDAS = "(pandas.read_csv if path.endswith('csv') else pandas.read_parquet)(path)"


def yellow_taxis(rng):
    """Random trips, under the names and types of New York's yellow taxis in 2024."""
    start = np.datetime64("2024-01-01", "us") + rng.integers(31 * 86400, size=TRIPS).astype("m8[s]")
    columns = {
        "VendorID": rng.integers(1, 3, TRIPS, np.int32),
        "tpep_pickup_datetime": start,
        "tpep_dropoff_datetime": start + rng.integers(60, 3600, TRIPS).astype("m8[s]"),
        "store_and_fwd_flag": "N",
        "PULocationID": rng.integers(1, ZONES + 1, TRIPS, np.int32),
        "DOLocationID": rng.integers(1, ZONES + 1, TRIPS, np.int32),
    }
    counts = "passenger_count RatecodeID payment_type"
    amounts = (
        "trip_distance fare_amount extra mta_tax tip_amount tolls_amount improvement_surcharge total_amount "
        "congestion_surcharge Airport_fee"
    )
    columns |= {name: rng.integers(1, 5, TRIPS) for name in counts.split()}
    columns |= {name: rng.integers(3000, size=TRIPS) / 100 for name in amounts.split()}
    return pd.DataFrame(columns)


def write_files(folder):
    """Each case's name, its file of trips, and its file of zones."""
    rng = np.random.default_rng(0)
    corners = [(-74 + k % 16 / 100, 40.6 + k // 16 / 100) for k in range(ZONES)]
    squares = [shapely.box(x, y, x + 0.01, y + 0.01).__geo_interface__ for x, y in corners]
    features = [
        {"type": "Feature", "properties": {"LocationID": number}, "geometry": square}
        for number, square in enumerate(squares, 1)
    ]
    (zones := folder / "zones.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    trips = yellow_taxis(rng)
    trips.to_parquet(folder / "zones.parquet")
    yield "Parquet, with zones", folder / "zones.parquet", zones

    trips = trips.drop(columns=["PULocationID", "DOLocationID"])
    for end in "pickup", "dropoff":
        trips[f"{end}_latitude"] = rng.uniform(40.6, 40.8, TRIPS).round(6)
        trips[f"{end}_longitude"] = rng.uniform(-74, -73.8, TRIPS).round(6)
    trips.to_parquet(folder / "places.parquet")
    yield "Parquet, with coordinates", folder / "places.parquet", ""

    trips = trips.astype({"tpep_pickup_datetime": str, "tpep_dropoff_datetime": str})
    trips.to_parquet(folder / "texts.parquet")
    yield "Parquet, with coordinates and times as text", folder / "texts.parquet", ""

    trips.drop(columns=trips.columns[9:17])[:CSV_TRIPS].to_csv(folder / "places.csv", index=False)
    yield "CSV of 13 columns", folder / "places.csv", ""


def measured(call, path, zones):
    """The rows, CPU seconds and peak GB of a fresh process that makes this call."""
    printed = subprocess.check_output([sys.executable, "-c", MEASURE.format(call), path, zones], text=True)
    rows, seconds, peak_kb = printed.split()
    return int(rows), float(seconds), int(peak_kb) * 1024 / 1e9


def main():
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for name, path, zones in list(write_files(Path(folder))):
            rows, seconds, peak_gb = measured(OURS, path, zones)
            _, plain_s, plain_gb = measured(PANDAS, path, zones)
            times = f"{seconds:.1f} s ({seconds / plain_s:.1f}×)"
            lines.append([name, f"{rows:,}", times, f"{peak_gb:.2f} GB ({peak_gb / plain_gb:.1f}×)"])
            print(*lines[-1], sep="; ")
    text = table(["File", "Trips loaded", "CPU time", "Peak memory"], lines)
    replace_part(REPORTS / "big-trips.md", "loading", text)


if __name__ == "__main__":
    main()
