"""A sample of the trips that the town's other drivers make. It is the same in every episode."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import draws
from ..arrays import Floats, Ints
from ..routing.shortest_paths import graph_of, grow_tree, trace_paths
from ..scenario.model import Scenario

_DESTINATIONS = 500
_LEAST_TRIPS = 10_000


class TurnCounts(NamedTuple):
    """Each pair of links that some trip takes one after the other, in order of source and then target."""

    source: Ints
    target: Ints
    trips: Ints


@dataclass(frozen=True)
class Trips:
    links: Ints  # all routes, one after another
    start: Ints  # (trips + 1,) where each route begins
    link_count: int

    def __len__(self) -> int:
        return len(self.start) - 1

    def share_on(self, links: Ints) -> Floats:
        """How often each link of the map occurs in `links`, as a share of all trips."""
        return np.bincount(links, minlength=self.link_count) / max(len(self), 1)

    def route(self, trip: int) -> Ints:
        return self.links[self.start[trip] : self.start[trip + 1]]

    @cached_property
    def turns(self) -> TurnCounts:
        goes_on = np.ones(len(self.links), bool)
        goes_on[self.start[1:] - 1] = False
        here = np.flatnonzero(goes_on)
        pairs = self.links[here].astype(np.int64) * self.link_count + self.links[here + 1]
        pairs, counts = np.unique(pairs, return_counts=True)
        return TurnCounts(*np.divmod(pairs, self.link_count), counts)


def sample_trips(scenario: Scenario) -> Trips:
    """Draw destinations, and route a group of origins to each on its own perturbed free-flow times."""
    network, traffic, places = scenario.network, scenario.traffic, scenario.places
    rng = np.random.default_rng(traffic.trips_seed)
    graph = graph_of(network)
    exits = np.intersect1d(places.terminals, network.head[network.major])

    def trip_ends(edge: Ints, count: int) -> Ints:
        inside = draws.choice(rng, places.core, count)
        if len(edge) == 0:
            return inside
        return np.where(rng.random(count) < traffic.edge_trip_share, draws.choice(rng, edge, count), inside)

    free_flow_h = network.length_km / network.free_speed_kmh
    group_size = max(_LEAST_TRIPS, 2 * network.link_count) // _DESTINATIONS
    routes = []
    for destination in trip_ends(exits, _DESTINATIONS):
        time_h = free_flow_h * np.exp(traffic.route_spread * draws.normal(rng, network.link_count))
        tree, _ = grow_tree(graph, time_h, time_h, np.array([destination]))
        routes.append(trace_paths(tree, trip_ends(places.entries, group_size)))
    links, lengths = map(np.concatenate, zip(*routes, strict=True))
    return Trips(links, np.append(0, np.cumsum(lengths[lengths > 0])), network.link_count)
