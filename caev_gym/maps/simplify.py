"""Merge the pieces of road between junctions.

OSMnx's simplification would lose the signals that stand short of a junction, which is most of them.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from itertools import pairwise
from typing import TypeAlias

from .raw_network import Link, RawNetwork
from .tags import OPPOSITE

_SIGNAL_REACH_KM = 0.030

Chain: TypeAlias = list[Link]  # each piece starts where the one before it ends


def find_junctions(links: list[Link]) -> set[Hashable]:
    """The nodes at which a road does more than pass through."""
    return {node for chain in _chains(links, ()) for node in (chain[0].tail, chain[-1].head)}


def simplify(raw: RawNetwork, kept: Collection[Hashable]) -> None:
    """Leave only junctions and the `kept` nodes, and move each signal on an approach to its junction.

    Every link must have its speed and lanes by now.
    """
    chains = _chains(raw.links, kept)
    moved = {(node, chain[-1].head) for chain in chains for node in _signals_near_head(chain, raw.signals)}
    passed = {piece.head for chain in chains for piece in chain[:-1]}
    lost = (raw.signals.keys() & passed) - {node for node, _ in moved}
    raw.counts["Traffic signals ignored, as no junction follows within 30 m"] = len(lost)
    raw.signals = dict.fromkeys((raw.signals.keys() - passed) | {junction for _, junction in moved}, "")
    raw.links = [_merged(chain) for chain in chains]


def _chains(links: list[Link], kept: Collection[Hashable]) -> list[Chain]:
    chains = list(_joined([[piece] for piece in links], kept))
    # Where a road splits around an island just before a junction, only now is it plain that nothing turns.
    return list(_joined(chains, kept))


def _joined(chains: list[Chain], kept: Collection[Hashable]) -> Iterator[Chain]:
    """Join the chains that meet at a bend. A ring that meets no other road is lost."""
    leaving: defaultdict[Hashable, list[Chain]] = defaultdict(list)
    sources: defaultdict[Hashable, list[Hashable]] = defaultdict(list)
    for chain in chains:
        leaving[chain[0].tail].append(chain)
        sources[chain[-1].head].append(chain[0].tail)
    targets = {node: [chain[-1].head for chain in out] for node, out in leaving.items()}
    bends = {node for node in targets if node not in kept and _is_bend(node, sources[node], targets[node])}
    for last in chains:
        if last[0].tail not in bends:
            joined = list(last)
            while last[-1].head in bends:
                last = next(c for c in leaving[last[-1].head] if c[-1].head != last[0].tail)
                joined += last
            yield joined


def _is_bend(node: Hashable, sources: list[Hashable], targets: list[Hashable]) -> bool:
    """Whether one road, one-way or two-way, merely passes through."""
    neighbours = {*sources, *targets}
    if len(neighbours) != 2 or node in neighbours:
        return False
    return len(sources) == len(targets) == len(set(sources)) == len(set(targets))


def _signals_near_head(chain: Chain, signals: Mapping[Hashable, str]) -> Iterator[Hashable]:
    left_km = 0.0
    for before, piece in reversed(list(pairwise(chain))):
        left_km += piece.length_km
        if left_km > _SIGNAL_REACH_KM:
            return
        if piece.tail in signals:
            away = OPPOSITE.get(signals[piece.tail])  # the direction that sees only its back
            if not before.direction == piece.direction == away:
                yield piece.tail


def _merged(chain: Chain) -> Link:
    """One link with the length and free-flow time of its pieces, their mean lanes and their main class."""
    length_km = sum(piece.length_km for piece in chain)
    time_h = sum(piece.length_km / (piece.speed_kmh or 1) for piece in chain)
    lane_km = sum(piece.length_km * (piece.lanes or 1) for piece in chain)
    class_km: defaultdict[str, float] = defaultdict(float)
    for piece in chain:
        class_km[piece.road_class] += piece.length_km
    return Link(
        tail=chain[0].tail,
        head=chain[-1].head,
        length_km=length_km,
        shape=[chain[0].shape[0], *(point for piece in chain for point in piece.shape[1:])],
        road_class=max(class_km, key=class_km.__getitem__),
        speed_kmh=round(length_km / time_h, 6),  # so that a uniform 50 stays exactly 50
        lanes=round(lane_km / length_km),
    )
