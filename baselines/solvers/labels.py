"""The fastest path within limits of time and energy, by label setting."""

import heapq

import numpy as np

from caev_gym.arrays import Floats, Ints
from caev_gym.jit import allocating_kernel, kernel

ROUNDING = 1 + 1e-12  # the limits are inclusive, in whatever order a path is summed


@allocating_kernel
def constrained_paths(
    tail: Ints,
    head: Ints,
    time: Floats,
    energy: Floats,
    node_count: int,
    sources: Ints,
    targets: Ints,
    max_time: Floats,
    max_energy: Floats,
) -> tuple[Floats, Ints, Ints]:
    """For each source and its two limits, the fastest path to any of the targets.

    Returns each path's time, infinite if there is none, and the paths: that of source `i` is
    `links[starts[i]:starts[i + 1]]`. One backward search gives all sources their A* bound. The
    labels are needed only where the fastest path of all takes too much energy.
    """
    arriving = _link_lists(head, node_count)
    least_time, toward = _least_to(targets, arriving, tail, time)
    least_energy = np.empty(0)
    times = np.full(len(sources), np.inf)
    starts = np.zeros(len(sources) + 1, np.int64)
    links = [0 for _ in range(0)]
    for index, source in enumerate(sources):
        time_limit, energy_limit = max_time[index] * ROUNDING, max_energy[index] * ROUNDING
        if least_time[source] <= time_limit and least_time[source] < np.inf:
            link, spent = toward[source], 0.0
            while link >= 0:
                links.append(link)
                link, spent = toward[head[link]], spent + energy[link]
            times[index] = least_time[source]
            if spent > energy_limit:
                del links[starts[index] :]
                if len(least_energy) == 0:
                    least_energy, _ = _least_to(targets, arriving, tail, energy)
                times[index] = _set_labels(
                    source,
                    toward,
                    _link_lists(tail, node_count),
                    head,
                    (time, least_time, time_limit),
                    (energy, least_energy, energy_limit),
                    links,
                )
        starts[index + 1] = len(links)
    return times, starts, np.array(links)


@allocating_kernel
def _set_labels(
    source: int,
    toward: Ints,
    leaving: tuple[Ints, Ints],
    head: Ints,
    times: tuple[Floats, Floats, float],
    energies: tuple[Floats, Floats, float],
    path: list[int],
) -> float:
    """Append the best path to `path` and return its time.

    `times` and `energies` each hold the use per link, the least use from each node on, and the limit.
    Labels reach a node in order of time, so one is dominated unless it is the thriftiest there so far.
    """
    time, least_time, time_limit = times
    energy, least_energy, energy_limit = energies
    first_link, next_link = leaving
    thriftiest = np.full(len(toward), np.inf)
    labels = [(0.0, -1, -1)]  # time so far, last link, previous label
    queue = [(least_time[source], 0.0, 0)]  # time with the bound, energy so far, label
    while queue:
        _, spent, label = heapq.heappop(queue)
        elapsed, link, _ = labels[label]
        node = head[link] if link >= 0 else source
        if spent >= thriftiest[node]:
            continue
        thriftiest[node] = spent
        if toward[node] < 0:
            backward = [0 for _ in range(0)]
            while label > 0:
                _, link, label = labels[label]
                backward.append(link)
            while backward:
                path.append(backward.pop())
            return elapsed
        link = first_link[node]
        while link >= 0:
            later, more, onward = elapsed + time[link], spent + energy[link], head[link]
            bound = later + least_time[onward]
            in_time = bound <= time_limit and bound < np.inf
            if in_time and more + least_energy[onward] <= energy_limit and more < thriftiest[onward]:
                labels.append((later, link, label))
                heapq.heappush(queue, (bound, more, len(labels) - 1))
            link = next_link[link]
    return np.inf


@allocating_kernel
def _least_to(targets: Ints, arriving: tuple[Ints, Ints], tail: Ints, weight: Floats) -> tuple[Floats, Ints]:
    """Each node's least weight to a target, and the link to take: −1 at a target, or with no way."""
    first_link, next_link = arriving
    least = np.full(len(first_link), np.inf)
    toward = np.full(len(first_link), -1)
    queue = [(0.0, np.int64(target)) for target in targets]
    for target in targets:
        least[target] = 0.0
    while queue:
        reached, node = heapq.heappop(queue)
        link = first_link[node] if reached <= least[node] else -1
        while link >= 0:
            if reached + weight[link] < least[tail[link]]:
                least[tail[link]], toward[tail[link]] = reached + weight[link], link
                heapq.heappush(queue, (reached + weight[link], np.int64(tail[link])))
            link = next_link[link]
    return least, toward


@allocating_kernel
def _link_lists(end: Ints, node_count: int) -> tuple[Ints, Ints]:
    """The links that share an end, as linked lists: each node's first link and each link's next."""
    first_link, next_link = np.full(node_count, -1), np.empty(len(end), np.int64)
    for link in range(len(end)):
        next_link[link], first_link[end[link]] = first_link[end[link]], link
    return first_link, next_link


@kernel
def survey(tail: Ints, head: Ints, time: Floats, energy: Floats) -> tuple[int, int]:
    """The highest node, and the first link with a negative node or use, or a NaN (−1 if none)."""
    highest = 0
    for link in range(len(tail)):
        if not (tail[link] >= 0 and head[link] >= 0 and time[link] >= 0 and energy[link] >= 0):
            return highest, link
        highest = max(highest, tail[link], head[link])
    return highest, -1
