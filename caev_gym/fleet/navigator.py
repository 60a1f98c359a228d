"""The fastest way from every junction to every station, at the link speeds of each step's start."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record, Records
from ..jit import kernel
from ..routing.shortest_paths import BRANCH, Graph, graph_of, grow_tree, update_trees
from ..scenario.model import Scenario
from ..units import HOUR_S
from .energy import Drivetrain, drivetrain_of, kwh_per_km
from .vehicles import NONE


class Roads(NamedTuple):
    """All that is constant about driving."""

    graph: Graph
    length_km: Floats  # (L,)
    station_nodes: Ints  # (S,)
    station_districts: Ints  # (S,) equal for the stations of one district
    drivetrain: Drivetrain


class Navigator(NamedTuple):
    """A tree for each station, whose `cost` is in seconds."""

    trees: Records  # (S, N)
    orders: Ints  # (S, N)
    link_s: Floats  # (L,)
    link_kwh: Floats  # (L,)


def roads_of(scenario: Scenario) -> Roads:
    network = scenario.network
    return Roads(
        graph_of(network),
        network.length_km.copy(),
        scenario.places.stations.copy(),
        np.unique([station.district for station in scenario.stations], return_inverse=True)[1],
        drivetrain_of(scenario.fleet),
    )


def new_navigator(roads: Roads, speed_kmh: Floats) -> Navigator:
    shape = (len(roads.station_nodes), len(roads.graph.in_start) - 1)
    link_s, link_kwh = np.empty((2, len(roads.length_km)))
    navigator = Navigator(np.zeros(shape, BRANCH), np.empty(shape, np.int32), link_s, link_kwh)
    _price_links(roads, speed_kmh.astype(np.float32), navigator)
    for station, node in enumerate(roads.station_nodes):
        grown = grow_tree(roads.graph, link_s, link_kwh, np.array([node]))
        navigator.trees[station], navigator.orders[station] = grown
    return navigator


@kernel
def refresh(roads: Roads, speed_kmh: Floats, navigator: Navigator) -> None:
    _price_links(roads, speed_kmh, navigator)
    update_trees(roads.graph, navigator.link_s, navigator.link_kwh, navigator.trees, navigator.orders)


@kernel
def _price_links(roads: Roads, speed_kmh: Floats, navigator: Navigator) -> None:
    for link in range(len(speed_kmh)):
        speed = min(speed_kmh[link], roads.drivetrain.top_speed_kmh)
        navigator.link_s[link] = HOUR_S * roads.length_km[link] / speed
        navigator.link_kwh[link] = roads.length_km[link] * kwh_per_km(roads.drivetrain, speed)


@kernel
def estimate(
    roads: Roads, navigator: Navigator, vehicle: Record, station: int, now_s: float
) -> tuple[float, float]:
    """The seconds and kWh from a vehicle to a station, with the rest of its link.

    Where vehicles wait at a link's end, the link takes at least its whole time, however far along one is.
    """
    onward = navigator.trees[station, vehicle.node]
    link = vehicle.link
    if link == NONE:
        return onward.cost, onward.energy_kwh
    left = vehicle.link_left_km / roads.length_km[link]
    link_s = max(left * navigator.link_s[link], vehicle.entered_s + navigator.link_s[link] - now_s)
    return onward.cost + link_s, onward.energy_kwh + left * navigator.link_kwh[link]
