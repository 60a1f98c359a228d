"""Trees of cheapest paths from every junction to a destination."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Records, record_type
from ..jit import allocating_kernel, kernel, prefetch, unsigned
from ..maps.network import Network
from .heap import HEAP_ENTRY, pop, push

# What a tree holds for each junction: the path's cost (inf if there is none), the energy along
# it, and its first link with that link's head (-1 at a destination, or if there is none).
BRANCH = record_type(cost=np.float64, energy_kwh=np.float64, link=np.int32, onward=np.int32)


class Graph(NamedTuple):
    """A network's connections, for kernels. Unsigned indices spare them a test for negative ones."""

    tail: Ints  # (L,)
    head: Ints  # (L,)
    in_start: Ints  # (N + 1,) in_links[in_start[n] : in_start[n + 1]] enter junction n
    in_links: Ints  # (L,)
    out_start: Ints  # (N + 1,)
    out_links: Ints  # (L,)


def graph_of(network: Network) -> Graph:
    entering, leaving = (group(ends, network.node_count) for ends in (network.head, network.tail))
    return Graph(*(array.astype(np.uint32) for array in (network.tail, network.head, *entering, *leaving)))


def group(keys: Ints, key_count: int) -> tuple[Ints, Ints]:
    """Where each key's items start, and the items in order of key."""
    items = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[items], np.arange(key_count + 1)), items


@allocating_kernel
def grow_tree(graph: Graph, cost: Floats, energy_kwh: Floats, destinations: Ints) -> tuple[Records, Ints]:
    """Dijkstra's cheapest paths to the nearest destination, for positive link costs.

    Also returns the junctions that have a path, each after the next one on its path, padded with -1.
    """
    node_count = len(graph.in_start) - 1
    tree: Records = np.empty(node_count, BRANCH)
    order, settled = np.empty(node_count, np.int32), np.empty(node_count, np.bool_)
    for node, branch in enumerate(tree):
        branch.cost = branch.energy_kwh = np.inf
        branch.link = branch.onward = order[node] = -1
    heap = np.empty(len(cost) + len(destinations), HEAP_ENTRY)
    size = 0
    for node in destinations:
        tree[node].cost, tree[node].energy_kwh = 0.0, 0.0
        size = push(heap, size, 0.0, node)
    _settle(graph, cost, energy_kwh, tree, heap, size, settled, order)
    return tree, order


@allocating_kernel
def update_trees(graph: Graph, cost: Floats, energy_kwh: Floats, trees: Records, orders: Ints) -> None:
    """Make trees (S, N) from `grow_tree` cheapest again, after the links' costs changed.

    Traffic changes slowly, so most old paths still hold. Price them anew, find the links that beat
    them, and run Dijkstra's algorithm from those alone.
    """
    heap = np.empty(2 * len(cost), HEAP_ENTRY)
    settled, moved = np.empty(trees.shape[1], np.bool_), np.empty(trees.shape[1], np.int32)
    for index in range(len(trees)):
        tree, order = trees[index], orders[index]
        _reprice(cost, energy_kwh, tree, order, trees[min(index + 1, len(trees) - 1)])
        size = _take_shortcuts(graph, cost, tree, heap)
        if size > 0:
            count = _settle(graph, cost, energy_kwh, tree, heap, size, settled, moved)
            _move_to_end(order, settled, moved[:count])


@kernel
def _reprice(cost: Floats, energy_kwh: Floats, tree: Records, order: Ints, next_tree: Records) -> None:
    for count, node in enumerate(order):
        if node < 0:
            break
        prefetch(next_tree, count)  # in memory's order it loads far quicker than in its own
        branch = tree[unsigned(node)]
        if branch.link >= 0:
            link = unsigned(branch.link)
            onward = tree[unsigned(branch.onward)]
            branch.cost, branch.energy_kwh = cost[link] + onward.cost, energy_kwh[link] + onward.energy_kwh


@kernel
def _take_shortcuts(graph: Graph, cost: Floats, tree: Records, heap: Records) -> int:
    size = 0
    link = _next_shortcut(graph, cost, tree, 0)
    while link < len(cost):
        branch = tree[graph.tail[link]]
        branch.cost, branch.link = cost[link] + tree[graph.head[link]].cost, link
        size = push(heap, size, branch.cost, graph.tail[link])
        link = _next_shortcut(graph, cost, tree, link + 1)
    return size


@kernel
def _next_shortcut(graph: Graph, cost: Floats, tree: Records, first: int) -> int:
    """The first link from here on that beats its tail's path, or the number of links."""
    for link in range(unsigned(first), unsigned(len(cost))):
        if cost[link] + tree[graph.head[link]].cost < tree[graph.tail[link]].cost:
            return np.int64(link)  # type: ignore[return-value]
    return len(cost)


@kernel
def _settle(
    graph: Graph,
    cost: Floats,
    energy_kwh: Floats,
    tree: Records,
    heap: Records,
    size: int,
    settled: Bools,
    order: Ints,
) -> int:
    """Empty the heap. List the junctions in `order` as they settle, and return their number."""
    count = 0
    for node in range(len(settled)):
        settled[node] = False
    while size > 0:
        node, size = pop(heap, size)
        if settled[node]:
            continue
        settled[node] = True
        order[count] = node
        count += 1
        here = tree[node]
        if here.link >= 0:
            here.onward = graph.head[here.link]
            here.energy_kwh = energy_kwh[here.link] + tree[here.onward].energy_kwh
        for slot in range(graph.in_start[node], graph.in_start[node + 1]):
            link = graph.in_links[slot]
            behind = tree[graph.tail[link]]
            through = cost[link] + here.cost
            # A junction follows the next one on its path, even if rounding swallowed the gain.
            if through < behind.cost or behind.link == link:
                behind.cost, behind.link = through, link
                size = push(heap, size, through, graph.tail[link])
    return count


@kernel
def _move_to_end(order: Ints, is_moved: Bools, moved: Ints) -> None:
    kept = 0
    for node in order:
        if node < 0:
            break
        order[unsigned(kept)] = node
        kept += not is_moved[unsigned(node)]
    for node in moved:
        order[kept] = node
        kept += 1


def trace_paths(tree: Records, origins: Ints) -> tuple[Ints, Ints]:
    """The links of each origin's path, one path after another, and how many each has."""
    return trace_chains(tree["link"], tree["onward"], origins)


def trace_chains(link: Ints, onward: Ints, firsts: Ints) -> tuple[Ints, Ints]:
    """Trace paths through entries that each name a link and the next entry. −1 is no link, or no entry."""
    chains = link.astype(np.int32), onward.astype(np.int32), firsts.astype(np.int32)
    counts = np.zeros(len(firsts), np.int64)
    _follow(*chains, counts, np.empty(0, np.int32))
    links = np.empty(counts.sum(), np.int32)
    _follow(*chains, counts, links)
    return links, counts


@kernel
def _follow(link: Ints, onward: Ints, firsts: Ints, counts: Ints, links: Ints) -> None:
    """Count each chain's links, and list as many as there is room for."""
    total = 0
    for index, entry in enumerate(firsts):
        before = total
        while entry >= 0 and link[entry] >= 0:
            if total < len(links):
                links[total] = link[entry]
            entry = onward[entry]
            total = total + 1
        counts[index] = total - before
