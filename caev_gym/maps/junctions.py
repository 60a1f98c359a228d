"""Questions about junctions: where they lie, which can be reached, which are the map's edge."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints
from .network import KM_PER_DEGREE, Network

Connection = Literal["weak", "strong"]


def project(network: Network, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """Kilometres east and north of the middle of the map."""
    lat0, lon0 = network.lat.mean(), network.lon.mean()
    east = (np.asarray(lon, float) - lon0) * KM_PER_DEGREE * np.cos(np.radians(lat0))
    return east, (np.asarray(lat, float) - lat0) * KM_PER_DEGREE


def nearest_junctions(network: Network, places: Floats, among: Ints) -> tuple[Ints, Floats]:
    """The junction of `among` nearest to each row of latitude and longitude, and its distance in km.

    A lone place takes the first of two that are as near. One of many may take either.
    """
    junctions_km = np.column_stack(project(network, network.lat[among], network.lon[among]))
    places_km = np.column_stack(project(network, *places.T))
    if len(places) == 1:
        distance_km = np.hypot(*(junctions_km - places_km).T)
        return among[distance_km.argmin(keepdims=True)], distance_km.min(keepdims=True)
    from scipy.spatial import KDTree  # slow to import

    distance_km, index = KDTree(junctions_km).query(places_km)
    return among[index], np.asarray(distance_km)


def core_junctions(network: Network) -> Ints:
    """The largest strongly connected part: each of these junctions reaches every other."""
    return np.flatnonzero(in_largest_part(network.node_count, network.tail, network.head, "strong"))


def connected_parts(node_count: int, tail: Ints, head: Ints, connection: Connection = "weak") -> Ints:
    """The number of the connected part that each node lies in, counted from 0."""
    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(node_count, node_count))
    return np.asarray(connected_components(graph, connection=connection)[1])


def in_largest_part(node_count: int, tail: Ints, head: Ints, connection: Connection) -> Bools:
    """Which junctions lie in the connected part that has the most."""
    part = connected_parts(node_count, tail, head, connection)
    return np.asarray(part == np.bincount(part).argmax())


def neighbour_counts(network: Network) -> Ints:
    """How many other junctions each one shares a road with, in either direction."""
    pairs = np.unique(np.sort(np.column_stack([network.tail, network.head]), axis=1), axis=0)
    return np.bincount(pairs.ravel(), minlength=network.node_count)


def default_terminals(network: Network) -> Ints:
    """Junctions with one neighbour or no way out."""
    has_exit = np.isin(np.arange(network.node_count), network.tail)
    return np.flatnonzero((neighbour_counts(network) == 1) | ~has_exit)


def default_entries(network: Network, terminals: Ints) -> Ints:
    """Terminals with an outgoing road of class tertiary or above."""
    return terminals[np.isin(terminals, network.tail[network.major])]


def sink_candidates(network: Network, terminals: Ints) -> Ints:
    """The terminals that a road leads into, from south-east to north-west."""
    reached = terminals[np.isin(terminals, network.head)]
    east, north = project(network, network.lat[reached], network.lon[reached])
    return reached[np.argsort(north - east, kind="stable")]
