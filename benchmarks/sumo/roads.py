"""A scenario's map as a SUMO network. Edges and junctions are named by our indices."""

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import sumolib

import sumo
from caev_gym.maps.junctions import project

from .signals import green_stages, phases

_LANE_CHANGE_KM = 0.02


def write_xml(path, root, elements):
    """Write elements given as (tag, attributes, *children), and return the path as text."""

    def build(tag, attributes, *children):
        element = ElementTree.Element(tag, {name: str(value) for name, value in attributes.items()})
        element.extend(build(*child) for child in children)
        return element

    ElementTree.ElementTree(build(root, {}, *elements)).write(path)
    return str(path)


def build_roads(scenario, trips, folder):
    """Write the network and its signal plans, and return the options that load them."""
    network, net_file = scenario.network, str(folder / "roads.net.xml")
    command = [
        Path(sumo.SUMO_HOME, "bin", "netconvert"),
        *("--node-files", write_xml(folder / "nodes.xml", "nodes", _nodes(network))),
        *("--edge-files", write_xml(folder / "edges.xml", "edges", _edges(network, trips))),
        *("--connection-files", write_xml(folder / "turns.xml", "connections", _turns(network))),
        *("--output-file", net_file, "--no-warnings", "--xml-validation", "never"),
    ]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    plans = _signal_plans(scenario, trips, sumolib.net.readNet(net_file))
    return ["-n", net_file, "-a", write_xml(folder / "signals.xml", "additional", plans)]


def _nodes(network):
    east_km, north_km = project(network, network.lat, network.lon)
    for node, signalised in enumerate(network.signalised):
        kind = "traffic_light" if signalised else "priority"
        yield "node", {"id": node, "x": 1000 * east_km[node], "y": 1000 * north_km[node], "type": kind}


def _edges(network, trips):
    """Major roads have priority, then busier ones. netconvert finds the roundabouts, which override both."""
    points_m = 1000 * np.column_stack(project(network, *network.shape_points.T))
    priority = 1000 * network.major + (999 * trips.share_on(trips.links)).astype(int)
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
        yield "edge", attributes


def _turns(network):
    """Our vehicles may take any turn. netconvert chooses the lanes, where there is room to change them."""
    for link in range(network.link_count):
        for onward in np.flatnonzero(network.tail == network.head[link]):
            turn = {"from": link, "to": onward}
            if network.lanes[link] == 1 or network.length_km[link] > _LANE_CHANGE_KM:
                yield "connection", turn
                continue
            for lane in range(network.lanes[link]):
                yield "connection", {**turn, "fromLane": lane, "toLane": min(lane, network.lanes[onward] - 1)}


def _signal_plans(scenario, trips, net):
    green = green_stages(scenario.network, trips)
    for signal in net.getTrafficLights():
        plan = phases(scenario, green, net.getNode(signal.getID()))
        steps = [("phase", {"duration": seconds, "state": state}) for seconds, state in plan]
        yield "tlLogic", {"id": signal.getID(), "type": "static", "programID": "two-stages"}, *steps
