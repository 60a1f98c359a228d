"""Take out the links that cars cannot use, and record which junctions that cuts off, and why."""

from collections import defaultdict
from collections.abc import Collection, Hashable
from typing import get_args

import numpy as np

from .junctions import Connection, connected_parts, in_largest_part
from .raw_network import Link, RawNetwork

_MOST_NAMED = 3


def close_at_barriers(raw: RawNetwork) -> None:
    """Close the links that touch a barrier. One at the end of a road is in nobody's way."""
    touching: defaultdict[Hashable, list[Link]] = defaultdict(list)
    for link in raw.links:
        for node in (link.tail, link.head):
            if node in raw.barriers:
                touching[node].append(link)
    for node, links in touching.items():
        barrier = raw.barriers[node]
        if len({end for link in links for end in (link.tail, link.head)} - {node}) < 2:
            continue
        if barrier.is_untagged_gate and all(link.is_major for link in links):
            raw.counts["Gates without access tags that were taken as open, as they are on main roads"] += 1
            continue
        raw.counts["Barriers that close a road to cars"] += 1
        for link in links:
            link.closed_by = link.closed_by or f"{barrier.tags} at node {node}"


def cut_off(links: list[Link], junctions: Collection[Hashable]) -> dict[str, str]:
    """The closures to blame, for each junction that they part from the largest connected part of the map.

    On a path from such a junction to the rest, the first closed link starts at a node that is cut off too. So
    each connected group of these nodes touches the closures that explain it.
    """
    nodes = list(dict.fromkeys(node for link in links for node in (link.tail, link.head)))
    index = {node: i for i, node in enumerate(nodes)}
    tail, head = np.array([(index[link.tail], index[link.head]) for link in links]).T
    is_open = np.array([not link.closed_by for link in links])
    is_lost = np.zeros(len(nodes), bool)
    for connection in get_args(Connection):
        before = in_largest_part(len(nodes), tail, head, connection)
        is_lost |= before & ~in_largest_part(len(nodes), tail[is_open], head[is_open], connection)
    within = is_lost[tail] & is_lost[head] & is_open
    group = connected_parts(len(nodes), tail[within], head[within])
    causes: defaultdict[int, dict[str, None]] = defaultdict(dict)
    for closed in np.flatnonzero(~is_open):
        for end in (tail[closed], head[closed]):
            causes[group[end]][links[closed].closed_by] = None
    lost = [node for node in np.flatnonzero(is_lost) if nodes[node] in junctions and causes[group[node]]]
    return {str(nodes[node]): _listed(list(causes[group[node]])) for node in lost}


def _listed(causes: list[str]) -> str:
    more = f"; and {len(causes) - _MOST_NAMED} more" if len(causes) > _MOST_NAMED else ""
    return "; ".join(causes[:_MOST_NAMED]) + more
