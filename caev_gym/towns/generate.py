"""Writing the text of a first scenario file for a map."""

import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..files import user_path
from ..maps.load import BUNDLED_MAPS, load_network, log_notes
from ..maps.network import Network
from ..scenario.grid import Station
from ..scenario.load import FORMAT, built_in_scenarios
from ..scenario.map import Download
from ..scenario.writing import toml_comment, toml_rows, toml_value
from .day import DAY_PREAMBLE, fit_day
from .sizing import TYPICAL_SPEEDS, Sizes, driving_side, fit_sizes
from .stations import TownOptions, choose_stations, require_crossings

_FILE = """\
# Written by `caev-gym {command}`. Try it with `caev-gym run`, and change it here or with `caev-gym edit`.
format = {format}
map = {map}
{preamble}
requests = [
{requests}
]

{notes}
stations = [
{stations}
]

[traffic]
# These two are typical values from real taxi trips. `caev-gym calibrate` fits them to trips of your own town.
speed_factor = {speed_factor} # on every speed limit
speed_spread = {speed_spread} # by which neighbourhoods and episodes differ
drives_on = {drives_on}
{tables}"""

_DISPATCH_PREAMBLE = """
# One request for each district, drawn from its range in each episode. By the deadline, vehicles
# from most of the town can get there. They then deliver through the window."""

_DISPATCH_TABLES = """\
model = "queues" # car by car; "sumo" plays the same scenario in SUMO
trips_per_hour = {trips_per_hour} # busy but moving

[fleet]
size = {fleet_size} # at random junctions, with random charge
"""


@dataclass(frozen=True)
class Town:
    text: str
    notes: list[str]  # where the stations come from, and what was left out or assumed
    stations: list[Station]
    sizes: Sizes


def generate_town(
    source: str | Download,
    folder: Path,
    options: TownOptions,
    day: bool = False,
    trips: Mapping[str, Any] | None = None,
    drives_on: str | None = None,
) -> Town:
    """A scenario for a bundled map, a map file or a place, as a file in `folder` would hold it.

    `trips` has the keys of `day.trips`.
    """
    map_file = user_path(source) if isinstance(source, str) and source not in BUNDLED_MAPS else None
    network = _usable_network(map_file or source)
    notes: list[str] = []
    stations = choose_stations(network, map_file, options, notes)
    drives_on = drives_on or driving_side(network)
    sizes = fit_sizes(network, stations, drives_on)
    if day:
        sizes, tables = fit_day(network, stations, sizes, trips, partial(path_from, folder))
        preamble = DAY_PREAMBLE
    else:
        preamble = _DISPATCH_PREAMBLE
        demand = toml_value(sizes.trips_per_hour)
        tables = _DISPATCH_TABLES.format(trips_per_hour=demand, fleet_size=sizes.fleet_size)
    map_value = source.model_dump() if isinstance(source, Download) else source
    text = _FILE.format(
        command="new --day" if day else "new",
        format=FORMAT,
        map=toml_value(path_from(folder, map_file) if map_file else map_value),
        preamble=preamble,
        requests=toml_rows(sizes.requests),
        notes="\n".join(toml_comment(line) for note in notes for line in textwrap.wrap(note, 100)),
        stations=toml_rows(stations),
        drives_on=toml_value(drives_on),
        tables=tables,
        **TYPICAL_SPEEDS,
    )
    return Town(text, notes, stations, sizes)


def _usable_network(source: str | Path | Download) -> Network:
    if isinstance(source, Download):
        from ..maps.download.place import load_place  # slow to import

        network = load_place(source.place)
    else:
        network = load_network(source)
    if source not in BUNDLED_MAPS:
        log_notes(network)  # even if the map has been read before
    require_crossings(network)
    return network


def path_from(folder: Path, file: Path) -> str:
    file = file.parent.resolve() / file.name
    try:
        path = Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
    return f"./{path}" if path in [*BUNDLED_MAPS, *built_in_scenarios()] or path.startswith("~") else path
