"""Fixed-time signal plans: two stages, as the traffic models assume."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from caev_gym.maps.junctions import project
from caev_gym.traffic.flow.spillback import inside_signals

YELLOW_S = 3
_FEEDING_SHARE = 0.25


def green_stages(network, trips):
    """Whether each link has green in each stage, (L, 2).

    Signals that stand together run as one. The busiest approach and those in line with it take the first
    stage, and the others the second. A link between two of them has green with the stages that feed it.
    """
    inside, load = inside_signals(network), trips.share_on(trips.links)
    joined = coo_array(
        (np.ones(inside.sum()), (network.tail[inside], network.head[inside])), shape=(network.node_count,) * 2
    )
    group = connected_components(joined, directed=False)[1][network.head]
    heading, green = _headings(network), np.zeros((network.link_count, 2), bool)
    for each in np.unique(group[network.signalised[network.head]]):
        approaches = np.flatnonzero((group == each) & ~inside)
        busiest = approaches[load[approaches].argmax()]
        second = np.abs(np.cos(heading[approaches] - heading[busiest])) < np.cos(np.pi / 4)
        if not second.any():  # no stage stays idle while two approaches share the other
            second = approaches != busiest
        green[approaches, second.astype(int)] = True

    goes_on = np.setdiff1d(np.arange(len(trips.links)), trips.start[1:] - 1)
    for link in np.flatnonzero(inside):
        feeders = trips.links[goes_on[trips.links[goes_on + 1] == link]]
        fed = green[feeders[~inside[feeders]]].sum(axis=0)
        green[link] = fed >= _FEEDING_SHARE * fed.sum()
    return green


def phases(scenario, green, junction):
    """Yield the seconds and the state of each phase at a `sumolib` junction."""
    traffic, inside = scenario.traffic, inside_signals(scenario.network)
    turns = {turn: int(turn.getFrom().getID()) for turn in junction.getConnections()}
    in_order = sorted(turns, key=lambda turn: turn.getTLLinkIndex())
    all_red_s = traffic.cycle_s / 2 - traffic.green_s - YELLOW_S
    for stage in range(2):
        moving = [turn for turn, link in turns.items() if green[link, stage]]
        state = {
            turn: "g" if any(junction.forbids(other, turn) for other in moving) else "G" for turn in moving
        }
        for phase, seconds in enumerate((traffic.green_s, YELLOW_S, all_red_s)):
            now = {}
            for turn in moving:
                # A link between signals clears: it turns yellow a phase later, if at all.
                later = 2 if green[turns[turn]].all() else int(inside[turns[turn]])
                now[turn] = (state[turn], "y", "r")[max(0, phase - later)]
            yield seconds, "".join(now.get(turn, "r") for turn in in_order)


def _headings(network):
    """The direction in which each link ends, in radians."""
    east, north = project(network, *network.shape_points.T)
    last = network.shape_start[1:] - 1
    return np.arctan2(north[last] - north[last - 1], east[last] - east[last - 1])
