"""Fixed-time signals with two stages. All run in phase, and each stage has half of the cycle."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools
from ..maps.network import Network
from .junctions import headings
from .trips import Trips

ONE_JUNCTION_KM = 0.03  # drivers take junctions this close together as one
_YELLOW_S = 3.0
_FEEDING_SHARE = 0.25


def inside_signals(network: Network) -> Bools:
    """The links between two signals of one junction. Whoever passed the first also passes the second."""
    between = network.signalised[network.tail] & network.signalised[network.head]
    return between & (network.length_km <= ONE_JUNCTION_KM)


def green_stages(network: Network, trips: Trips) -> Bools:
    """Whether each link has green in each stage, (L, 2). A link without a signal has it in neither.

    Signals that stand together run as one. The busiest approach and those in line with it take the first
    stage, and the others the second. A link between two of them has green with the stages that feed it.
    """
    inside, load = inside_signals(network), trips.share_on(trips.links)
    joined = coo_array(
        (np.ones(inside.sum()), (network.tail[inside], network.head[inside])), shape=(network.node_count,) * 2
    )
    group = connected_components(joined, directed=False)[1][network.head]
    heading, green = headings(network)[1], np.zeros((network.link_count, 2), bool)
    for each in np.unique(group[network.signalised[network.head] & ~inside]):
        approaches = np.flatnonzero((group == each) & ~inside)
        busiest = approaches[load[approaches].argmax()]
        second = np.abs(np.cos(heading[approaches] - heading[busiest])) < np.cos(np.pi / 4)
        if not second.any():  # no stage stays idle while two approaches share the other
            second = approaches != busiest
        green[approaches, second.astype(int)] = True

    turns, fed = trips.turns, np.zeros(green.shape)
    np.add.at(fed, turns.target, turns.trips[:, None] * green[turns.source])
    green[inside] = (fed >= _FEEDING_SHARE * fed.sum(axis=1, keepdims=True))[inside]
    return green


def stage_times_s(cycle_s: float, green_s: float) -> tuple[float, float, float]:
    """How long a stage shows green, yellow, and red to everyone."""
    between_s = cycle_s / 2 - green_s
    return green_s, min(_YELLOW_S, between_s), max(0.0, between_s - _YELLOW_S)
