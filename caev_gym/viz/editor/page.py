"""The editor's page: one file that holds the map, the scenario and the scripts."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...arrays import Floats
from ...errors import InputError
from ...maps import junctions
from ...maps.network import Network
from ...scenario.fleet import Fleet
from ...scenario.load import FORMAT, built_in_scenarios, load_scenario
from ...scenario.model import Scenario
from ...scenario.places import find_places
from ...scenario.section import locate
from ...scenario.writing import toml_value
from ...tables.text import read_text
from ..map.geometry import distinct_roads
from ..pages.html import render_page
from .template import MARKS, Template

_SIGNATURE = b'<meta name="generator" content="caev-gym edit">'


def editor_page(name_or_path: str) -> str:
    scenario = load_scenario(name_or_path)
    if name_or_path in built_in_scenarios():
        file_name = f"{name_or_path}-edited.toml"
        template = Template(f"format = {FORMAT}\nextends = {toml_value(name_or_path)}\n", Path.cwd())
    else:
        path = locate(name_or_path, Path.cwd())
        file_name = path.name
        template = Template(read_text(path, path.stat().st_size), path.parent)
    roads = distinct_roads(scenario.network, _metres(scenario.network, *scenario.network.shape_points.T))
    nodes = scenario.places.stations.tolist()
    town = {
        "fileName": file_name,
        "template": template.pieces(),
        "roads": {kind: [shape.ravel().tolist() for shape in shapes] for kind, shapes in roads.items()},
        "junctions": _junctions(scenario),
        "marks": _named_marks(scenario),
        "defaultTerminals": junctions.default_terminals(scenario.network).tolist(),
        "stations": [
            {"origin": index, "node": nodes[index], **station.model_dump(), "at": toml_value(station.at)}
            for index, station in enumerate(scenario.stations)
        ],
        "requests": [
            {"origin": index, **request.model_dump(exclude_unset=True)}
            for index, request in enumerate(scenario.requests)
        ],
        "vehicles": scenario.places.vehicles.tolist(),
        "districtsWithSeries": [district.name for district in scenario.districts],
        "needsPower": _needs_power(scenario),
        "limits": {"stations": limits.STATIONS, "requests": limits.REQUESTS},
    }
    return render_page("editor/editor.html", scenario=scenario, town=town)


def is_editor_page(path: Path) -> bool:
    if not os.path.isfile(path):  # noqa: PTH113 (the method raises on a name that is too long)
        return False
    with suppress(OSError), path.open("rb") as file:
        return _SIGNATURE in file.read(200)
    return False


def _junctions(scenario: Scenario) -> dict[str, Any]:
    network = scenario.network
    every = np.arange(network.node_count)
    return {
        "ids": [toml_value(node_id) for node_id in network.node_ids.tolist()],  # JavaScript would round them
        "points": _metres(network, network.lat, network.lon).tolist(),
        "core": scenario.places.core.tolist(),
        "deadEnds": np.setdiff1d(every, network.tail).tolist(),
        # The default entries and sinks follow the terminals, so the page needs all that could be one.
        "entryCandidates": junctions.default_entries(network, every).tolist(),
        "sinkCandidates": junctions.sink_candidates(network, every).tolist(),
    }


def _needs_power(scenario: Scenario) -> bool:
    """Whether the scenario would refuse a station of unlimited power."""
    try:
        load_scenario(scenario, {"stations.0.power_kw": None})
    except InputError:
        return True
    return False


def _named_marks(scenario: Scenario) -> dict[str, list[int] | None]:
    """The junctions of each kind that the scenario names, or None where it leaves them to the map."""
    traffic = scenario.traffic
    no_sinks = traffic.model_copy(update={"sinks": ()})  # or they would be among the terminals
    terminals = find_places(scenario.network, no_sinks, Fleet(), (), scenario.snap_km).terminals
    found = {"terminals": terminals, "entries": scenario.places.entries, "sinks": scenario.places.sinks}
    return {kind: None if getattr(traffic, kind) is None else found[kind].tolist() for kind in MARKS}


def _metres(network: Network, lat: Floats, lon: Floats) -> Floats:
    """Points in metres east and south, as a screen counts, of shape (P, 2)."""
    east, north = junctions.project(network, lat, lon)
    return np.round(1000 * np.column_stack([east, -north]), 1)
