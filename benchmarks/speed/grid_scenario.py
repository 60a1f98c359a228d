"""`rush-hour`, moved onto a generated grid."""

from typing import Any

import networkx as nx

import caev_gym
from caev_gym.maps.network import KM_PER_DEGREE

from .grid import LINK_M, SPEED_KMH, Grid


def grid_network(grid: Grid) -> caev_gym.Network:
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for junction in grid.junctions:
        lon, lat = (metres / 1000 / KM_PER_DEGREE for metres in grid.position_m(junction))
        graph.add_node(junction, x=lon, y=lat)
    graph.add_edges_from(
        grid.links, length=LINK_M, maxspeed=str(SPEED_KMH), highway="primary", oneway=True, lanes="1"
    )
    return caev_gym.load_network(graph)


def grid_scenario(grid: Grid, overrides: dict[str, Any]) -> caev_gym.Scenario:
    """The four stations stand around the middle block, and the demand fits the map unless it is given."""
    corner = (grid.rows // 2 - 1) * grid.columns + grid.columns // 2 - 1
    stations = [
        station.model_dump(exclude_unset=True) | {"at": corner + offset}
        for station, offset in zip(
            caev_gym.load_scenario("rush-hour").stations, (0, 1, grid.columns, grid.columns + 1), strict=True
        )
    ]
    settings = {"map": grid_network(grid), "stations": stations, "traffic.trips_per_hour": None}
    return caev_gym.load_scenario("rush-hour", settings | overrides)
