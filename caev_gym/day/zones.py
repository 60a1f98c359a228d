"""The places of a day. The first Z are zones of the map, and the next S are the stations."""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..maps.groups import group, spread_out
from ..maps.junctions import project
from ..scenario.model import Scenario

_SAMPLES = 4  # junctions that stand for a zone as a destination


class Zones(NamedTuple):
    of_junction: Ints  # (N,) or −1 outside the strongly connected part
    centres: Ints  # (Z,) the middle junction of each
    samples: Ints  # junctions that are spread over all zones


def zones_of(scenario: Scenario, count: int) -> Zones:
    """Groups of nearby junctions, by k-means. A map with few junctions may have fewer."""
    network = scenario.network
    core = scenario.places.core
    points = np.column_stack(project(network, network.lat[core], network.lon[core]))
    of_junction = np.full(network.node_count, -1)
    centres, samples = [], []
    for zone, members in enumerate(group(points, count)):
        of_junction[core[members]] = zone
        centres += members[spread_out(points[members], 1)].tolist()
        samples += members[spread_out(points[members], _SAMPLES)].tolist()
    return Zones(of_junction, core[centres], core[samples])
