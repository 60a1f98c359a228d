"""Derive the bundled load and solar profiles from the SimBench database (ODbL).

pip download --no-deps simbench==1.6.3
python tools/make_profiles.py simbench-1.6.3-py3-none-any.whl
"""

import argparse
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from caev_gym.files import whole_file
from caev_gym.scenario.districts import PROFILES_FILE
from caev_gym.tables.clock import regular

FOLDER = "simbench/networks/1-complete_data-mixed-all-0-sw"
COLUMNS = {
    "LoadProfile.csv": {
        "urban": "mv_urban_pload",
        "rural": "mv_rural_pload",
        "commercial": "mv_comm_pload",
        "shops": "G4-M_pload",
        "industrial": "G3-M_pload",
    },
    "RESProfile.csv": {"solar": "PV3"},
}
PEAK = 10_000  # values are stored as whole ten-thousandths of the year's peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("wheel", type=Path)
    profiles = {}
    with zipfile.ZipFile(parser.parse_args().wheel) as wheel:
        for file, columns in COLUMNS.items():
            table = pd.read_csv(wheel.open(f"{FOLDER}/{file}"), sep=";", usecols=["time", *columns.values()])
            times = pd.to_datetime(table["time"], format="%d.%m.%Y %H:%M").to_numpy("datetime64[s]")
            for name, column in columns.items():
                series, _ = regular(times.astype(np.int64), table[column].to_numpy())
                profiles[name] = np.round(PEAK * series.values / series.values.max()).astype(np.uint16)
    with whole_file(PROFILES_FILE) as scratch:
        np.savez_compressed(scratch, start_s=series.start_s, interval_s=series.interval_s, **profiles)
    print(f"{PROFILES_FILE.name}: {series.span()}, {PROFILES_FILE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
