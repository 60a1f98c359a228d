"""The right of way at junctions: who gives way to whom, and who has green.

Signals have fixed times and two stages. All run in phase, and each stage has half of the cycle.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints
from ..maps.junctions import project
from ..maps.network import Network
from ..routing.shortest_paths import group
from ..scenario.model import Scenario
from .trips import Trips

ONE_JUNCTION_KM = 0.03  # drivers take junctions this close together as one
_YELLOW_S = 3.0
_FEEDING_SHARE = 0.25
_LONGEST_RING = 16  # links
_LONGEST_RING_KM = 0.4
_ROUNDNESS = 0.6  # 4π area / perimeter², which is 1 for a circle
_ONCOMING = np.cos(0.75 * np.pi)  # two approaches face each other if their cosine is below this
_KERB_ANGLE = 1e-3  # sets the two directions of a road apart


def right_handed(scenario: Scenario) -> Network:
    """The scenario's map, mirrored if its traffic keeps to the left, since our rules keep to the right."""
    network = scenario.network
    if scenario.traffic.drives_on != "left":
        return network
    return replace(network, lon=-network.lon, shape_points=network.shape_points * [1, -1])


def headings(network: Network) -> tuple[Floats, Floats]:
    """The directions in which each link begins and ends, in radians anticlockwise from east."""
    east, north = project(network, *network.shape_points.T)
    first, last = network.shape_start[:-1] + 1, network.shape_start[1:] - 1
    begins, ends = (np.arctan2(north[to] - north[to - 1], east[to] - east[to - 1]) for to in (first, last))
    return begins, ends


def road_priority(network: Network, trips: Trips) -> Ints:
    """Each link's rank at a junction: major roads go first, and then the busier road."""
    return np.asarray(1000 * network.major + (999 * trips.share_on(trips.links)).astype(int))


def on_roundabout(network: Network) -> Bools:
    """The one-way links from which always bearing to one side leads round a small, round ring."""
    links = np.arange(network.link_count)
    count = network.node_count
    tail, head = network.tail.astype(np.int64), network.head.astype(np.int64)
    one_way = np.flatnonzero(~np.isin(tail * count + head, head * count + tail))
    source, target = (one_way[each] for each in pairs_with_equal_keys(head[one_way], tail[one_way]))
    begins, ends = headings(network)
    east, north = project(network, *network.shape_points.T)
    swept = np.append(0, np.cumsum(east[:-1] * north[1:] - east[1:] * north[:-1])) / 2
    area = swept[network.shape_start[1:] - 1] - swept[network.shape_start[:-1]]  # by the shoelace formula

    found = np.zeros(network.link_count, bool)
    for side in (1, -1):
        order = np.argsort((side * (begins[target] - ends[source]) + np.pi) % (2 * np.pi), kind="stable")
        onward = np.full(network.link_count + 1, -1)
        onward[source[order]] = target[order]  # the sharpest turn is written last
        here = links
        ring_area, ring_km = np.zeros((2, len(links)))
        for _ in range(_LONGEST_RING):
            ring_area, ring_km = ring_area + area[here], ring_km + network.length_km[here]
            here = onward[here]
            is_round = 4 * np.pi * side * ring_area > _ROUNDNESS * ring_km**2
            found |= (here == links) & is_round & (ring_km < _LONGEST_RING_KM)
    return found


def give_way(network: Network, trips: Trips) -> tuple[Ints, Ints, Bools]:
    """Pairs of turns in `trips.turns` that cross or join, of which the second gives way to the first.

    Between oncoming roads of one class, the turn further to the left gives way. That also holds at a signal.
    Otherwise the road with the lower priority does. The third array says which pairs are oncoming.
    """
    source, target, _ = trips.turns
    begins, ends = headings(network)
    priority = road_priority(network, trips) + 2000 * on_roundabout(network)  # which goes before both
    node = network.head[source]
    first, second = pairs_with_equal_keys(node, node)
    one, other = source[first], source[second]

    leftward = (begins[target] - ends[source] + np.pi + _KERB_ANGLE) % (2 * np.pi)
    leftward[network.head[target] == network.tail[source]] = 2 * np.pi
    is_same_class = priority[one] // 1000 == priority[other] // 1000
    oncoming = is_same_class & (np.cos(ends[one] - ends[other]) < _ONCOMING)
    outranks = (priority[one] > priority[other]) & ~network.signalised[node[first]]
    goes_first = np.where(oncoming, leftward[first] < leftward[second], outranks)

    comes_from, goes_to = ends[source] + np.pi + _KERB_ANGLE, begins[target] - _KERB_ANGLE
    arc, start, end = (
        (angle - comes_from[first]) % (2 * np.pi)
        for angle in (goes_to[first], comes_from[second], goes_to[second])
    )
    meet = ((start < arc) != (end < arc)) | (target[first] == target[second])
    meet &= goes_first
    return first[meet], second[meet], oncoming[meet]


def inside_signals(network: Network) -> Bools:
    """The links between two signals of one junction. Whoever passed the first also passes the second."""
    between = network.signalised[network.tail] & network.signalised[network.head]
    return between & (network.length_km <= ONE_JUNCTION_KM)


def green_stages(network: Network, trips: Trips) -> Bools:
    """Whether each link has green in each stage, (L, 2). A link without a signal has it in neither.

    Signals that stand together run as one. The busiest approach and those in line with it take the first
    stage, and the others the second. A link between two of them has green with the stages that feed it.
    """
    inside = inside_signals(network)
    load = trips.share_on(trips.links)
    ends = network.tail[inside], network.head[inside]
    joined = coo_array((np.ones(inside.sum()), ends), shape=(network.node_count,) * 2)
    junction = connected_components(joined, directed=False)[1][network.head]
    heading = headings(network)[1]
    green = np.zeros((network.link_count, 2), bool)
    for each in np.unique(junction[network.signalised[network.head] & ~inside]):
        approaches = np.flatnonzero((junction == each) & ~inside)
        busiest = approaches[load[approaches].argmax()]
        second = np.abs(np.cos(heading[approaches] - heading[busiest])) < np.cos(np.pi / 4)
        if not second.any():  # no stage stays idle while two approaches share the other
            second = approaches != busiest
        green[approaches, second.astype(int)] = True

    source, target, counts = trips.turns
    fed = np.zeros(green.shape)
    np.add.at(fed, target, counts[:, None] * green[source])
    green[inside] = (fed >= _FEEDING_SHARE * fed.sum(axis=1, keepdims=True))[inside]
    return green


def stage_times_s(cycle_s: float, green_s: float) -> tuple[float, float, float]:
    """How long a stage shows green, yellow, and red to everyone."""
    between_s = cycle_s / 2 - green_s
    return green_s, min(_YELLOW_S, between_s), max(0.0, between_s - _YELLOW_S)


def pairs_with_equal_keys(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """All indices i and j for which `left[i] == right[j]`, in order of i and then j."""
    start, items = group(right, int(max(left.max(initial=0), right.max(initial=0))) + 1)
    matches = np.diff(start)[left]
    rank = np.arange(matches.sum()) - np.repeat(np.cumsum(matches) - matches, matches)
    return np.repeat(np.arange(len(left)), matches), items[np.repeat(start[left], matches) + rank]
