"""Fastest paths through traffic that changes along the way.

`speeds_kmh` is (ticks, L) and positive. Its first row starts at time 0, and its last holds for ever.
A vehicle either takes up each tick's speed in turn, or, with `by_entry`, crosses a link at the speed of the
tick in which it enters. Forecasts of car-by-car traffic are of the second kind.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..jit import allocating_kernel, kernel
from ..units import HOUR_S
from .heap import HEAP_ENTRY, pop, push
from .shortest_paths import Graph


@kernel
def exit_time(
    speeds_kmh: Floats, tick_s: float, link: int, distance_km: float, start_s: float, by_entry: bool
) -> float:
    """When a vehicle that keeps up with the traffic has covered a distance on a link."""
    last = len(speeds_kmh) - 1
    now_s = start_s
    for tick in range(min(int(start_s / tick_s), last), last + 1):
        speed_km_s = speeds_kmh[tick, link] / HOUR_S
        reach_km = speed_km_s * ((tick + 1) * tick_s - now_s)
        if distance_km <= reach_km or tick == last or by_entry:
            return float(now_s + distance_km / speed_km_s)
        distance_km, now_s = distance_km - reach_km, (tick + 1) * tick_s
    return np.inf


@allocating_kernel
def earliest_arrivals(
    graph: Graph,
    length_km: Floats,
    speeds_kmh: Floats,
    tick_s: float,
    origin: int,
    start_s: float,
    until_s: float,
    by_entry: bool,
) -> tuple[Floats, Ints]:
    """The earliest time at each junction (inf past `until_s`), and the last link on the way (or -1).

    Nobody overtakes on a link, so waiting never pays and Dijkstra's algorithm is exact.
    """
    node_count = len(graph.out_start) - 1
    arrival_s, via = np.full(node_count, np.inf), np.full(node_count, -1, np.int32)
    settled = np.zeros(node_count, np.bool_)
    heap = np.empty(len(length_km) + 1, HEAP_ENTRY)
    size = 0
    if start_s <= until_s:
        arrival_s[origin] = start_s
        size = push(heap, size, start_s, origin)
    while size > 0:
        node, size = pop(heap, size)
        if settled[node]:
            continue
        settled[node] = True
        for link in graph.out_links[graph.out_start[node] : graph.out_start[node + 1]]:
            head = graph.head[link]
            if not settled[head]:
                time_s = exit_time(speeds_kmh, tick_s, link, length_km[link], arrival_s[node], by_entry)
                if time_s < arrival_s[head] and time_s <= until_s:
                    arrival_s[head], via[head] = time_s, link
                    size = push(heap, size, time_s, head)
    return arrival_s, via
