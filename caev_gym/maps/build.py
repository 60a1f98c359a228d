"""Finishing a `RawNetwork` as a `Network`: close roads, fill gaps, find junctions, keep the largest part."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable
from statistics import fmean
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError
from .junctions import Connection, connected_parts, in_largest_part
from .network import Network
from .raw_network import Link, RawNetwork
from .simplify import find_junctions, simplify
from .tags import CLASS_SPEED_KMH

_OTHER_SPEED_KMH = 30.0  # on a class that has no default of its own
_MIN_LENGTH_KM = 1e-5  # two nodes may stand on one spot
_MAX_ID_LETTERS = 100_000_000  # in all, where every id takes the room of the longest
_MOST_NAMED = 3  # closures in one message


def build(raw: RawNetwork) -> Network:
    """The finished network. `raw` is changed on the way, and is of no use afterwards."""
    for link in raw.links:
        link.length_km = max(link.length_km, _MIN_LENGTH_KM)
    junctions, cut_off = _drop_closed_links(raw)
    _assume_speeds(raw)
    _assume_lanes(raw)
    if raw.has_shape_nodes:
        simplify(raw, junctions)
    links = [link for link in raw.links if link.tail != link.head]
    raw.counts["Links dropped, as they end where they start"] = len(raw.links) - len(links)
    if not links:
        raise InputError("it has no roads open to cars. Use a map of a larger area, with its streets.")
    limits.require_at_most("links", len(links), limits.LINKS)
    return _network(raw, _largest_part(raw, links), cut_off)


def _drop_closed_links(raw: RawNetwork) -> tuple[set[Hashable], dict[str, str]]:
    """Drop the closed links. Return the junctions before that, which stay, and why some are now cut off."""
    _close_at_barriers(raw)
    links = raw.links
    raw.links = [link for link in links if not link.closed_by]
    if len(raw.links) == len(links):
        return set(), {}
    junctions = find_junctions(links) if raw.has_shape_nodes else set(raw.nodes)
    return junctions, _cut_off(links, junctions)


def _close_at_barriers(raw: RawNetwork) -> None:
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


def _cut_off(links: list[Link], junctions: Collection[Hashable]) -> dict[str, str]:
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


def _assume_speeds(raw: RawNetwork) -> None:
    """Give a road without a limit the mean of its class on this map, or else the class's default."""
    stated = defaultdict(list)
    for link in raw.links:
        if link.speed_kmh is not None:
            stated[link.road_class].append(link.speed_kmh)
    usual_kmh = CLASS_SPEED_KMH | {name: round(fmean(speeds)) for name, speeds in stated.items()}
    missing = [link for link in raw.links if link.speed_kmh is None]
    for link in missing:
        link.speed_kmh = usual_kmh.get(link.road_class, _OTHER_SPEED_KMH)
    _note_assumed(raw, missing, "speed limit", "the usual speed of each road's class")


def _assume_lanes(raw: RawNetwork) -> None:
    missing = [link for link in raw.links if link.lanes is None]
    for link in missing:
        link.lanes = 2 if link.road_class == "motorway" else 1
    _note_assumed(raw, missing, "lane count", "one lane in each direction, and two on motorways")


def _note_assumed(raw: RawNetwork, missing: list[Link], what: str, assumed: str) -> None:
    if missing:
        share = _total_km(missing) / _total_km(raw.links)
        amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
        raw.notes.append(f"No usable {what} on {amount} of the road length: assumed {assumed}.")


def _total_km(links: list[Link]) -> float:
    return sum(link.length_km for link in links)


def _largest_part(raw: RawNetwork, links: list[Link]) -> list[Link]:
    """The links of the weakly connected part with the most junctions."""
    index = {node: i for i, node in enumerate(raw.nodes)}
    tail, head = np.array([(index[link.tail], index[link.head]) for link in links]).T
    inside = in_largest_part(len(index), tail, head, "weak")[tail]
    if apart := [link for link, kept in zip(links, inside, strict=True) if not kept]:
        amount = f"{len(apart):,} ({_total_km(apart):,.2f} km)"
        raw.notes.append(f"Links dropped, as they are not connected to the largest part: {amount}.")
    return [link for link, kept in zip(links, inside, strict=True) if kept]


def _network(raw: RawNetwork, links: list[Link], cut_off: dict[str, str]) -> Network:
    used = {node for link in links for node in (link.tail, link.head)}
    nodes = [node for node in raw.nodes if node in used]
    index = {node: i for i, node in enumerate(nodes)}
    return Network(
        node_ids=_ids(nodes),
        lat=np.array([raw.nodes[node][0] for node in nodes], np.float64),
        lon=np.array([raw.nodes[node][1] for node in nodes], np.float64),
        signalised=np.array([node in raw.signals for node in nodes]),
        tail=np.array([index[link.tail] for link in links], np.int64),
        head=np.array([index[link.head] for link in links], np.int64),
        length_km=np.array([link.length_km for link in links], np.float64),
        free_speed_kmh=np.array([link.speed_kmh for link in links], np.float64),
        lanes=np.array([link.lanes for link in links], np.int64),
        major=np.array([link.is_major for link in links]),
        shape_start=np.cumsum([0, *(len(link.shape) for link in links)], dtype=np.int64),
        shape_points=np.array([point for link in links for point in link.shape], np.float64),
        name=raw.name,
        credit=raw.credit,
        notes=(*raw.notes, *(f"{what}: {count:,}." for what, count in raw.counts.items() if count)),
        cut_off=cut_off,
    )


def _ids(nodes: list[Hashable]) -> NDArray[Any]:
    """The junctions' ids: integers if every one is written as one, and otherwise text."""
    texts = [str(node) for node in nodes]
    if len(set(texts)) < len(texts):
        raise InputError("two nodes have ids that read the same, such as 1 and '1'. Rename one.")
    if (longest := max(map(len, texts))) * len(texts) > _MAX_ID_LETTERS:
        raise InputError(f"a node has an id of {longest:,} characters, too many for this map. Shorten it.")
    if all(re.fullmatch("0|-?[1-9][0-9]{0,17}", text) for text in texts):
        return np.array([int(text) for text in texts], np.int64)
    return np.array(texts)
