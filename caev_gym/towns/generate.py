"""From a map to the text of a scenario file."""

import os
import textwrap
from dataclasses import dataclass
from pathlib import Path

from .. import limits
from ..errors import InputError
from ..files import user_path
from ..maps.load import BUNDLED_MAPS, load_network
from ..maps.network import Network
from ..scenario.grid import Request, Station
from ..scenario.load import FORMAT
from ..scenario.map import Download
from ..scenario.writing import toml_comment, toml_value
from .day import STEP_S, fit_day
from .sites import junction_sites
from .sizing import Sizes, fit_sizes
from .stations import TownOptions, choose_stations

LEAST_CROSSINGS = 3

_FILE = """\
# Written by `caev-gym new`. Try it with `caev-gym run`, and change it here or with `caev-gym edit`.
format = {format}
map = {map}

# One request for each district, drawn from its range in each episode. By the deadline, vehicles
# from most of the town can get there. They then deliver through the window.
requests = [
{requests}
]

{notes}
stations = [
{stations}
]

[traffic]
model = "queues" # car by car; "sumo" plays the same scenario in SUMO
trips_per_hour = {trips_per_hour} # busy but moving

[fleet]
size = {fleet_size} # at random junctions, with random charge
"""

_DAY_FILE = """\
# Written by `caev-gym new --day`. Try it with `caev-gym run`. The manual's page on the day explains each key.
format = {format}
map = {map}
step_s = {step_s}

# Times count from 04:00. Each of these may turn into a request, and its outlook tells ever more of that.
requests = [
{requests}
]

{notes}
stations = [
{stations}
]

[traffic]
model = "queues" # in which the travel times are measured
trips_per_hour = {peak_trips_per_hour} # in the busiest hour

[fleet]
size = {fleet_size}
rolling_kwh_per_km = 0.155
mobility_charge = [0.6, 0.9]
grid_charge = [0.6, 0.9]

[day]
{demand}
"""


@dataclass(frozen=True)
class Town:
    text: str
    notes: list[str]  # where the stations come from, and what was left out or assumed
    stations: list[Station]
    sizes: Sizes


def generate_town(
    source: str | Download, folder: Path, options: TownOptions, day: bool = False, trips: Path | None = None
) -> Town:
    """A scenario for a bundled map, a map file or a place, as a file in `folder` would hold it."""
    map_file = user_path(source) if isinstance(source, str) and source not in BUNDLED_MAPS else None
    network = _usable_network(map_file or source)
    notes: list[str] = []
    stations = choose_stations(network, map_file, options, notes)
    if day and len(stations) > limits.DAY_STATIONS:
        raise InputError(
            f"too many stations in a day: {len(stations):,}, and the limit is {limits.DAY_STATIONS:,}. "
            "Keep fewer with --max-stations."
        )
    sizes = fit_sizes(network, stations)
    demand = ""
    if day:
        sizes = fit_day(network, stations, sizes, trips)
        demand = f"rides = {toml_value(sizes.rides)} # in a day, so that the fleet is busy at the peak"
        if trips:
            demand = f"trips = {toml_value({'file': _path_from(folder, trips)})}"
    map_value = source.model_dump() if isinstance(source, Download) else source
    text = (_DAY_FILE if day else _FILE).format(
        step_s=STEP_S,
        demand=demand,
        peak_trips_per_hour=toml_value(sizes.trips_per_hour[1]),
        format=FORMAT,
        map=toml_value(_path_from(folder, map_file) if map_file else map_value),
        requests=_rows(sizes.requests),
        notes="\n".join(toml_comment(line) for note in notes for line in textwrap.wrap(note, 100)),
        stations=_rows(stations),
        trips_per_hour=toml_value(sizes.trips_per_hour),
        fleet_size=sizes.fleet_size,
    )
    return Town(text, notes, stations, sizes)


def _usable_network(source: str | Path | Download) -> Network:
    if isinstance(source, Download):
        from ..maps.download.place import load_place  # slow to import

        network = load_place(source.place)
    else:
        network = load_network(source)
    if (count := len(junction_sites(network))) < LEAST_CROSSINGS:
        raise InputError(
            f"{network.name}: the map is too small for a scenario. It needs {LEAST_CROSSINGS} crossings that "
            f"can all be reached from each other, and has {count}. Export a larger area."
        )
    return network


def _path_from(folder: Path, file: Path) -> str:
    file = file.parent.resolve() / file.name
    try:
        path = Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
    return f"./{path}" if path in BUNDLED_MAPS or path.startswith("~") else path


def _rows(entries: list[Station] | list[Request]) -> str:
    tables = [entry.model_dump(exclude_unset=True) for entry in entries]
    for table in tables:
        if name := table.pop("name", ""):  # last, so that the rest lines up
            table["name"] = name
    return "\n".join(f"    {toml_value(table)}," for table in tables)
