"""From a reader's draft to a `Network`: fill the gaps, find the junctions, keep the largest part."""

import re
from collections import defaultdict
from collections.abc import Hashable
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError
from .junctions import in_largest_part
from .network import Network
from .raw_network import Link, RawNetwork
from .simplify import simplify
from .tags import CLASS_SPEED_KMH, MAJOR_CLASSES

OTHER_SPEED_KMH = 30.0  # on a class that has no default of its own
MIN_LENGTH_KM = 1e-5  # two nodes may stand on one spot


def build(draft: RawNetwork) -> Network:
    """The network of a draft, which is used up."""
    for link in draft.links:
        link.length_km = max(link.length_km, MIN_LENGTH_KM)
    _assume_speeds(draft)
    _assume_lanes(draft)
    if draft.raw:
        simplify(draft)
    links = [link for link in draft.links if link.tail != link.head]
    draft.counts["Links dropped, as they end where they start: {}."] = len(draft.links) - len(links)
    if not links:
        raise InputError("it has no roads open to cars. Use a map of a larger area, with its streets.")
    limits.require_at_most("links", len(links), limits.LINKS)
    return _network(draft, _largest_part(draft, links))


def _assume_speeds(draft: RawNetwork) -> None:
    """A road without a limit gets the mean of its class on this map, or else the class's default."""
    stated = defaultdict(list)
    for link in draft.links:
        if link.speed_kmh is not None:
            stated[link.road_class].append(link.speed_kmh)
    usual_kmh = CLASS_SPEED_KMH | {name: round(fmean(speeds)) for name, speeds in stated.items()}
    missing = [link for link in draft.links if link.speed_kmh is None]
    for link in missing:
        link.speed_kmh = usual_kmh.get(link.road_class, OTHER_SPEED_KMH)
    if missing:
        draft.notes.append(
            f"No usable speed limit on {_share(missing, draft)} of the road length: "
            "assumed the usual speed of each road's class."
        )


def _assume_lanes(draft: RawNetwork) -> None:
    missing = [link for link in draft.links if link.lanes is None]
    for link in missing:
        link.lanes = 2 if link.road_class == "motorway" else 1
    if missing:
        draft.notes.append(
            f"No usable lane count on {_share(missing, draft)} of the road length: "
            "assumed one lane in each direction, and two on motorways."
        )


def _share(links: list[Link], draft: RawNetwork) -> str:
    share = _total_km(links) / _total_km(draft.links)
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _total_km(links: list[Link]) -> float:
    return sum(link.length_km for link in links)


def _largest_part(draft: RawNetwork, links: list[Link]) -> list[Link]:
    """The links of the weakly connected part with the most junctions."""
    index = {node: i for i, node in enumerate(draft.nodes)}
    tail, head = np.array([(index[link.tail], index[link.head]) for link in links]).T
    inside = in_largest_part(len(index), tail, head, "weak")[tail]
    if apart := [link for link, kept in zip(links, inside, strict=True) if not kept]:
        draft.notes.append(
            f"Links dropped, as they are not connected to the largest part: {len(apart):,} "
            f"({_total_km(apart):,.2f} km)."
        )
    return [link for link, kept in zip(links, inside, strict=True) if kept]


def _network(draft: RawNetwork, links: list[Link]) -> Network:
    used = {node for link in links for node in (link.tail, link.head)}
    nodes = [node for node in draft.nodes if node in used]
    index = {node: i for i, node in enumerate(nodes)}
    return Network(
        node_ids=_ids(nodes),
        lat=np.array([draft.nodes[node][0] for node in nodes], np.float64),
        lon=np.array([draft.nodes[node][1] for node in nodes], np.float64),
        signalised=np.array([node in draft.signals for node in nodes]),
        tail=np.array([index[link.tail] for link in links], np.int64),
        head=np.array([index[link.head] for link in links], np.int64),
        length_km=np.array([link.length_km for link in links], np.float64),
        free_speed_kmh=np.array([link.speed_kmh for link in links], np.float64),
        lanes=np.array([link.lanes for link in links], np.int64),
        major=np.array([link.road_class.startswith(MAJOR_CLASSES) for link in links]),
        shape_start=np.cumsum([0, *(len(link.shape) for link in links)], dtype=np.int64),
        shape_points=np.array([point for link in links for point in link.shape], np.float64),
        name=draft.name,
        credit=draft.credit,
        notes=draft.all_notes(),
    )


def _ids(nodes: list[Hashable]) -> NDArray[Any]:
    """Integers if every id is written as one, and otherwise text."""
    texts = [str(node) for node in nodes]
    if len(set(texts)) < len(texts):
        raise InputError("two nodes have ids that read the same, such as 1 and '1'. Rename one.")
    if max(map(len, texts)) > 200:  # every id takes the room of the longest
        raise InputError("a node has an id of more than 200 characters. Shorten it.")
    if all(re.fullmatch("0|-?[1-9][0-9]{0,17}", text) for text in texts):
        return np.array([int(text) for text in texts], np.int64)
    return np.array(texts)
