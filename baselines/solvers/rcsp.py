"""The resource-constrained shortest path problem (RCSP), solved by label setting."""

import heapq
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from caev_gym import InputError, Network
from caev_gym.arrays import Floats, Ints, Records
from caev_gym.jit import allocating_kernel, kernel
from caev_gym.routing.shortest_paths import Graph, graph_of, grow_tree, trace_paths

from .checks import require_non_negative

_HIGHEST_NODE = 10_000_000  # nodes index arrays, so ids from a map file would exhaust the memory
_ROUNDING = 1 + 1e-12  # the limits are inclusive, in whatever order a path is summed


def solve_rcsp(
    tail: ArrayLike,
    head: ArrayLike,
    time: ArrayLike,
    energy: ArrayLike,
    source: int,
    target: int,
    max_time: float,
    max_energy: float,
) -> Ints | None:
    """The links of the fastest path from `source` to `target` that stays within both limits.

    Nodes and links count from 0. Times and energies may be in any units. Both limits are inclusive, and
    may be infinite.

    Args:
        tail: The node at which each link starts.
        head: The node at which each link ends.
        time: The time that each link takes. An infinite time closes the link.
        energy: The energy that each link takes.
        source: The node at which the path starts.
        target: The node at which it ends.
        max_time: The most time that the path may take, in the unit of `time`.
        max_energy: The most energy that it may take, in the unit of `energy`.

    Returns:
        The path's links in order, or `None` if there is no such path. There are no links if the source is
            the target.
    """
    tails, heads = _column("tail", tail, np.int64), _column("head", head, np.int64)
    times, energies = _column("time", time, np.float64), _column("energy", energy, np.float64)
    if not len(tails) == len(heads) == len(times) == len(energies):
        raise InputError(
            "tail, head, time and energy need one entry per link each, "
            f"but have {len(tails)}, {len(heads)}, {len(times)} and {len(energies)}."
        )
    highest, bad = _scan_links(tails, heads, times, energies)
    if bad >= 0:
        raise InputError(
            f"link {bad} has tail {tails[bad]}, head {heads[bad]}, time {times[bad]} and energy "
            f"{energies[bad]}. Each must be a number from 0 up."
        )
    if highest > _HIGHEST_NODE:
        raise InputError(f"node {highest} is past the limit of {_HIGHEST_NODE:,}. Number the nodes from 0.")
    ends = _node("source", source), _node("target", target)
    limits = require_non_negative("max_time", max_time), require_non_negative("max_energy", max_energy)
    found, links = _one_path(tails, heads, times, energies, max(highest, *ends) + 1, ends, limits)
    return links if found else None


class FleetRouter:
    """`solve_rcsp` for many vehicles at once, each to any of several targets on one network."""

    def __init__(self, network: Network) -> None:
        self._graph = graph_of(network)

    def solve(
        self, time: Floats, energy: Floats, sources: Ints, targets: Ints, max_time: Floats, max_energy: Floats
    ) -> tuple[Floats, list[Ints]]:
        """The time (infinite if there is no path) and the links from each source, within its two limits.

        One backward search serves all sources. Labels are needed only where the fastest path of all takes too
        much energy, so many users never wait for their kernel.
        """
        graph = self._graph
        targets = targets.astype(np.int64)
        max_time, max_energy = max_time * _ROUNDING, max_energy * _ROUNDING
        fastest, _ = grow_tree(graph, time, energy, targets)
        best = fastest[sources]
        in_time = (best["cost"] <= max_time) & (best["cost"] < np.inf)
        is_fastest = in_time & (best["energy_kwh"] <= max_energy)
        counts = np.zeros(len(sources), np.int64)
        links, counts[is_fastest] = trace_paths(fastest, sources[is_fastest])
        times = np.where(is_fastest, best["cost"], np.inf)
        paths: list[Ints] = np.split(links.astype(np.int64), counts.cumsum()[:-1])
        if (short := np.flatnonzero(in_time & ~is_fastest)).size:
            thriftiest, _ = grow_tree(graph, energy, time, targets)
            for index in short:
                limits = float(max_time[index]), float(max_energy[index])
                times[index], paths[index] = _set_labels(
                    graph, time, energy, fastest, thriftiest, int(sources[index]), limits
                )
        return times, paths


def _column(name: str, values: ArrayLike, dtype: type) -> NDArray[Any]:
    """A checked, writable copy of a column, so that one compiled version serves every caller."""
    kinds, what = ("iu", "whole numbers") if dtype is np.int64 else ("iuf", "numbers")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a flat list of {what}, one per link.") from None
    if array.ndim != 1 or (array.dtype.kind not in kinds and array.size):
        raise InputError(
            f"{name} must be a flat list of {what}, one per link, not {array.dtype} of shape {array.shape}."
        )
    return array.astype(dtype)


def _node(name: str, value: int) -> int:
    try:
        if 0 <= (node := operator.index(value)) <= _HIGHEST_NODE:
            return node
    except TypeError:
        pass
    raise InputError(f"{name} must be a node's index, from 0 to {_HIGHEST_NODE:,}, not {value!r}.")


@allocating_kernel
def _set_labels(
    graph: Graph,
    time: Floats,
    energy: Floats,
    fastest: Records,
    thriftiest: Records,
    source: int,
    limits: tuple[float, float],
) -> tuple[float, Ints]:
    """The best path's time, or infinity, and its links. The two trees bound what is still to come.

    Labels reach a node in order of time, so one is dominated unless it has spent the least there so far.
    """
    max_time, max_energy = limits
    least_spent = np.full(len(fastest), np.inf)
    labels = [(0.0, -1, -1)]  # time so far, last link, previous label
    queue = [(fastest[source].cost, 0.0, 0)]  # time with the bound, energy so far, label
    path = [0][:0]  # an empty list of the right type
    while queue:
        _, spent, label = heapq.heappop(queue)
        elapsed, link, _ = labels[label]
        node = np.int64(graph.head[link] if link >= 0 else source)
        if spent >= least_spent[node]:
            continue
        least_spent[node] = spent
        if fastest[node].link < 0:
            while label > 0:
                _, link, label = labels[label]
                path.insert(0, link)
            return elapsed, np.array(path)
        for onward in graph.out_links[graph.out_start[node] : graph.out_start[node + 1]]:
            later = elapsed + time[onward]
            more = spent + energy[onward]
            head = graph.head[onward]
            bound = later + fastest[head].cost
            in_time = bound <= max_time and bound < np.inf
            if in_time and more + thriftiest[head].cost <= max_energy and more < least_spent[head]:
                labels.append((later, np.int64(onward), label))  # type: ignore[arg-type]
                heapq.heappush(queue, (bound, more, len(labels) - 1))
    return np.inf, np.array(path)


@allocating_kernel
def _one_path(
    tail: Ints,
    head: Ints,
    time: Floats,
    energy: Floats,
    node_count: int,
    ends: tuple[int, int],
    limits: tuple[float, float],
) -> tuple[bool, Ints]:
    """Whether there is a path between two ends, and its links, on a graph given as bare lists of links.

    It decides as `FleetRouter.solve` does, but in one kernel, which for a single query is far quicker.
    """
    in_start, in_links = _group(head, node_count)
    out_start, out_links = _group(tail, node_count)
    graph = Graph(tail.astype(np.uint32), head.astype(np.uint32), in_start, in_links, out_start, out_links)
    source, target = ends
    limits = (limits[0] * _ROUNDING, limits[1] * _ROUNDING)
    fastest, _ = grow_tree(graph, time, energy, np.array([target]))
    branch = fastest[source]
    path = [0][:0]
    if not (branch.cost <= limits[0] and branch.cost < np.inf):
        return False, np.array(path)
    if branch.energy_kwh > limits[1]:
        thriftiest, _ = grow_tree(graph, energy, time, np.array([target]))
        least_time, links = _set_labels(graph, time, energy, fastest, thriftiest, source, limits)
        return least_time < np.inf, links
    while branch.link >= 0:
        path.append(np.int64(branch.link))  # type: ignore[arg-type]
        branch = fastest[graph.head[branch.link]]
    return True, np.array(path)


@allocating_kernel
def _group(nodes: Ints, node_count: int) -> tuple[Ints, Ints]:
    """Where each node's links start, and the links by node.

    It is a counting sort, since `group` of `routing`, with NumPy's sort, would outlast the search.
    """
    start = np.zeros(node_count + 2, np.uint32)
    links = np.empty(len(nodes), np.uint32)
    for node in nodes:
        start[node + 2] += 1
    for node in range(node_count):
        start[node + 2] += start[node + 1]
    for link, node in enumerate(nodes):
        links[start[node + 1]] = link
        start[node + 1] += 1
    return start[:-1], links


@kernel
def _scan_links(tail: Ints, head: Ints, time: Floats, energy: Floats) -> tuple[int, int]:
    """The highest node, and the first link with a negative node or use, or a NaN (−1 if none)."""
    highest = 0
    for link in range(len(tail)):
        if not (tail[link] >= 0 and head[link] >= 0 and time[link] >= 0 and energy[link] >= 0):
            return highest, link
        highest = max(highest, tail[link], head[link])
    return highest, -1
