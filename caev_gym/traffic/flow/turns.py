"""Turning shares, and the sum q = Σ ξ l over them.

That sum is most of a tick's work. The turns at a junction form a small dense matrix, so they are cut into
tiles of four sources by four consecutive targets, and each tile takes four vector multiplications.

`add_product` is written in LLVM's IR. With its fallback, a plain loop that gives the same bits, 18 ticks of
traffic take 45% longer on `paper` and `city`, and 25% longer on `rush-hour` (CPU time on an AMD EPYC, as
medians of 15 alternating rounds).
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, aligned
from ...jit import add_product, kernel, unsigned
from ...routing.shortest_paths import group

TILE = 4


class Turns(NamedTuple):
    """The share of each link's outflow that is bound for each next link."""

    start: Ints  # (L + 1,) the turns onto link j are those from start[j] to start[j + 1]
    source: Ints  # (turns,)
    share: Floats  # (turns,) ξ
    tile_links: Ints  # (tiles, TILE + 1) the sources, then the first target
    tile_shares: Floats  # (tiles, TILE sources, TILE targets)


def make_turns(source: Ints, target: Ints, share: Floats, link_count: int) -> Turns:
    used = np.flatnonzero(share > 0)
    start, order = group(target[used], link_count)
    turns = used[order]
    source, target, share = source[turns], target[turns], share[turns]
    return Turns(start.astype(np.uint32), source.astype(np.uint32), share, *_tiles(source, target, share))


def _tiles(source: Ints, target: Ints, share: Floats) -> tuple[Ints, Floats]:
    links = np.zeros((len(share), TILE + 1), np.uint32)
    shares = np.zeros((len(share), TILE, TILE), share.dtype)
    tile, first = -1, -TILE
    rows: dict[int, int] = {}
    for turn, (before, after) in enumerate(zip(source.tolist(), target.tolist(), strict=True)):
        if after >= first + TILE or (before not in rows and len(rows) == TILE):
            tile, first, rows = tile + 1, after, {}
        row = rows.setdefault(before, len(rows))
        links[tile, row], links[tile, TILE] = before, first
        shares[tile, row, after - first] = share[turn]
    # Neighbouring tiles may overlap, and a processor stalls when it loads part of what it just stored.
    apart = np.argsort(np.arange(tile + 1) % 4, kind="stable")
    return links[apart], aligned(shares[apart])


@kernel
def add_turning_flows(turns: Turns, sent: Floats, inflow: Floats) -> None:
    """Add q = Σ ξ l to `inflow`, which has `TILE` spare entries at its end."""
    for tile in range(unsigned(len(turns.tile_links))):
        links = turns.tile_links[tile]
        outflows = sent[links[0]], sent[links[1]], sent[links[2]], sent[links[3]]
        add_product(inflow, links[TILE], outflows, turns.tile_shares[tile])
