"""A scenario's map as a SUMO network. Edges and junctions are named by our indices."""

import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...arrays import Bools
from ...errors import SimulatorError
from ...maps.junctions import project
from ...maps.network import Network
from ...routing.shortest_paths import graph_of
from ...scenario.model import Scenario
from ...traffic.junctions import green_stages, inside_signals, road_priority, stage_times_s
from ...traffic.trips import Trips
from .process import ADDITIONS_FILE, ROADS_FILE

Element = tuple[Any, ...]  # a tag, a dict of attributes, and then any children

_LANE_CHANGE_KM = 0.02
_DRAWN_TO_SCALE = 0.1  # a link's shape may be this much longer or shorter than the link
_GAP_M = 2.5  # SUMO's default between standing cars


class SumoNetwork(NamedTuple):
    folder: Path
    turns: frozenset[tuple[int, int]]  # netconvert leaves some out, such as a U-turn at a roundabout


def write_network(scenario: Scenario, trips: Trips, folder: Path) -> SumoNetwork:
    """Write the roads, the signal plans and the types of car."""
    import sumo
    import sumolib

    network = scenario.network
    command = [
        str(Path(sumo.SUMO_HOME, "bin", "netconvert")),
        *("--node-files", _write_xml(folder / "nodes.xml", "nodes", _nodes(network))),
        *("--edge-files", _write_xml(folder / "edges.xml", "edges", _edges(network, trips))),
        *("--connection-files", _write_xml(folder / "turns.xml", "connections", _turns(network))),
        *("--output-file", ROADS_FILE, "--no-warnings", "--xml-validation", "never"),
        *("--lefthand", str(scenario.traffic.drives_on == "left")),
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", check=False)
    if done.returncode:
        reason = done.stderr.strip()[:500] or "netconvert crashed or was killed."
        raise SimulatorError(f"SUMO cannot build the map {network.name}: {reason}")
    net = sumolib.net.readNet(str(folder / ROADS_FILE))
    length_m = max(0.1, scenario.traffic.vehicle_spacing_m - _GAP_M)
    additions = [
        ("vType", {"id": "driver", "length": length_m}),
        ("vType", {"id": "fleet", "length": length_m, "speedDev": 0, "sigma": 0}),
        *_signal_plans(scenario, trips, net),
    ]
    _write_xml(folder / ADDITIONS_FILE, "additional", additions)
    turns = ((int(edge.getID()), int(to.getID())) for edge in net.getEdges() for to in edge.getOutgoing())
    return SumoNetwork(folder, frozenset(turns))


def _write_xml(path: Path, root: str, elements: Iterable[Element]) -> str:
    """Write a file, and return its name."""

    def build(tag: str, attributes: dict[str, Any], *children: Element) -> ElementTree.Element:
        element = ElementTree.Element(tag, {name: str(value) for name, value in attributes.items()})
        element.extend(build(*child) for child in children)
        return element

    ElementTree.ElementTree(build(root, {}, *elements)).write(path)
    return path.name


def _nodes(network: Network) -> Iterator[Element]:
    east_km, north_km = project(network, network.lat, network.lon)
    for node, signalised in enumerate(network.signalised):
        kind = "traffic_light" if signalised else "priority"
        yield "node", {"id": node, "x": 1000 * east_km[node], "y": 1000 * north_km[node], "type": kind}


def _edges(network: Network, trips: Trips) -> Iterator[Element]:
    """An edge for each link. netconvert finds the roundabouts itself, and gives them priority."""
    points_m = 1000 * np.column_stack(project(network, *network.shape_points.T))
    priority = road_priority(network, trips)
    for link in range(network.link_count):
        shape = points_m[network.shape_start[link] : network.shape_start[link + 1]]
        attributes = {
            "id": link,
            "from": network.tail[link],
            "to": network.head[link],
            "numLanes": network.lanes[link],
            "speed": network.free_speed_kmh[link] / 3.6,
            "priority": priority[link],
            "shape": " ".join(f"{x:.2f},{y:.2f}" for x, y in shape),
        }
        drawn_m, length_m = np.hypot(*np.diff(shape, axis=0).T).sum(), 1000 * network.length_km[link]
        if abs(drawn_m - length_m) > _DRAWN_TO_SCALE * length_m:
            attributes["length"] = length_m
        yield "edge", attributes


def _turns(network: Network) -> Iterator[Element]:
    """A connection for every turn. netconvert chooses the lanes, where there is room to change them."""
    graph = graph_of(network)
    for link, node in enumerate(network.head):
        for onward in graph.out_links[graph.out_start[node] : graph.out_start[node + 1]]:
            turn = {"from": link, "to": onward}
            if network.lanes[link] == 1 or network.length_km[link] > _LANE_CHANGE_KM:
                yield "connection", turn
                continue
            for lane in range(network.lanes[link]):
                yield "connection", {**turn, "fromLane": lane, "toLane": min(lane, network.lanes[onward] - 1)}


def _signal_plans(scenario: Scenario, trips: Trips, net: Any) -> Iterator[Element]:
    green = green_stages(scenario.network, trips)
    inside = inside_signals(scenario.network)
    times_s = stage_times_s(scenario.traffic.cycle_s, scenario.traffic.green_s)
    for signal in net.getTrafficLights():
        phases = _phases(net.getNode(signal.getID()), green, inside, times_s)
        yield "tlLogic", {"id": signal.getID(), "type": "static", "programID": "two-stages"}, *phases


def _phases(junction: Any, green: Bools, inside: Bools, times_s: tuple[float, ...]) -> Iterator[Element]:
    turns = {turn: int(turn.getFrom().getID()) for turn in junction.getConnections()}
    in_order = sorted(turns, key=lambda turn: turn.getTLLinkIndex())
    for stage in range(2):
        moving = [turn for turn, link in turns.items() if green[link, stage]]
        state = {
            turn: "g" if any(junction.forbids(other, turn) for other in moving) else "G" for turn in moving
        }
        for phase, seconds in enumerate(times_s):
            now = {}
            for turn in moving:
                # A link between signals clears: it turns yellow a phase later, if at all.
                later = 2 if green[turns[turn]].all() else int(inside[turns[turn]])
                now[turn] = (state[turn], "y", "r")[max(0, phase - later)]
            if seconds > 0:
                lights = "".join(now.get(turn, "r") for turn in in_order)
                yield "phase", {"duration": seconds, "state": lights}
