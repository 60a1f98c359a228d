"""The shortest routes that meet a deadline through traffic that is known in advance, and their pace."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type
from ..fleet.driving import REACH_KM, drive_on_link, is_released
from ..fleet.energy import kwh_per_km
from ..fleet.navigator import Roads
from ..jit import kernel
from ..routing.heap import HEAP_ENTRY, pop, push
from ..routing.shortest_paths import group
from ..traffic.conditions import LinkConditions
from ..units import HOUR_S

# A way from a junction to the destination: its first link, and the label that goes on from there.
_LABEL = record_type(km=np.float64, leave_by_s=np.float64, node=np.int32, link=np.int32, onward=np.int32)
_ROUNDING_S = 1e-6
_HALVINGS = 20
_LABELS_PER_LINK = 2.0  # a search that needs more begins again


class Future(NamedTuple):
    """The traffic of the rest of an episode, tick by tick."""

    conditions: LinkConditions  # from time 0
    tick_s: float


def timely_routes(
    roads: Roads, future: Future, destination: int, deadline_s: float, origins: Ints, leave_s: Floats
) -> tuple[Records, Ints]:
    """Find the shortest routes that are in time. Returns their labels, and each origin's first label or -1.

    The search runs backward from the deadline, in order of distance. Nobody overtakes on a link, so a
    longer way is worth keeping only if it can start later. Every link counts as `REACH_KM` shorter,
    which is the most that a vehicle can gain on it.
    """
    room = int(_LABELS_PER_LINK * len(roads.length_km)) + 1
    node_count = len(roads.graph.in_start) - 1
    at_node = group(origins, node_count)
    while True:
        labels = np.empty(room, _LABEL)
        found = np.full(len(origins), -1)
        search = _Search(labels, np.empty(room, HEAP_ENTRY), np.full(node_count, -np.inf), found)
        if count := _set_labels(roads, future, int(destination), float(deadline_s), at_node, leave_s, search):
            return labels[:count], found
        room *= 4


class _Search(NamedTuple):
    """The arrays in which one search works."""

    labels: Records
    heap: Records
    latest_s: Floats  # (N,) the latest start of the ways found so far
    found: Ints  # a label for each origin


@kernel
def _set_labels(
    roads: Roads,
    future: Future,
    destination: int,
    deadline_s: float,
    at_node: tuple[Ints, Ints],
    leave_s: Floats,
    search: _Search,
) -> int:
    """Run the label-setting search. Returns the number of labels, or 0 if they had too little room."""
    graph = roads.graph
    first_at, by_node = at_node
    labels, heap, latest_s, found = search
    _write(labels, 0, 0.0, deadline_s, destination, -1, -1)
    count = 1
    size = push(heap, 0, 0.0, 0)
    unanswered = len(found)
    while size > 0 and unanswered > 0:
        index, size = pop(heap, size)
        km = labels[index].km
        leave_by_s = labels[index].leave_by_s
        node = labels[index].node
        if leave_by_s <= latest_s[node]:
            continue
        latest_s[node] = leave_by_s
        for origin in by_node[first_at[node] : first_at[node + 1]]:
            if found[origin] < 0 and leave_s[origin] <= leave_by_s + _ROUNDING_S:
                found[origin] = index
                unanswered -= 1
        for link in graph.in_links[graph.in_start[node] : graph.in_start[node + 1]]:
            tail = graph.tail[link]
            if latest_s[tail] >= leave_by_s:
                continue
            link_km = max(0.0, roads.length_km[link] - REACH_KM)
            enter_by_s = _latest_entry_s(roads, future, link, link_km, leave_by_s, deadline_s)
            if enter_by_s > latest_s[tail]:
                if count == len(labels):
                    return 0
                _write(labels, count, km + link_km, enter_by_s, tail, link, index)
                size = push(heap, size, km + link_km, count)
                count += 1
    return count


@kernel
def _write(labels: Records, at: int, km: float, leave_by_s: float, node: int, link: int, onward: int) -> None:
    label = labels[at]
    label.km, label.leave_by_s, label.node, label.link, label.onward = km, leave_by_s, node, link, onward


@kernel
def _latest_entry_s(
    roads: Roads, future: Future, link: int, distance_km: float, leave_by_s: float, deadline_s: float
) -> float:
    """The latest entry to a link that has crossed it, and is released, by `leave_by_s`."""
    released_s = future.conditions.released_s
    if len(released_s) == 0:
        return _latest_start_s(roads, future, link, distance_km, leave_by_s)
    best_s = -np.inf
    for tick in range(min(int(leave_by_s / future.tick_s), round(deadline_s / future.tick_s) - 1), -1, -1):
        if released_s[tick, link] > best_s:
            end_s = min(leave_by_s, (tick + 1) * future.tick_s)
            start_s = _latest_start_s(roads, future, link, distance_km, end_s)
            if start_s <= released_s[tick, link]:  # earlier ticks allow only earlier starts
                return max(best_s if best_s >= 0.0 else -np.inf, start_s)
            best_s = released_s[tick, link]
    return best_s if best_s >= 0.0 else -np.inf


@kernel
def _latest_start_s(roads: Roads, future: Future, link: int, left_km: float, now_s: float) -> float:
    """The latest start of a distance on a link that ends at `now_s`, or -inf if that is before time 0.

    This is `drive_on_link` at the top speed, run backward in time.
    """
    for tick in range(min(int(now_s / future.tick_s), len(future.conditions.speeds_kmh) - 1), -1, -1):
        km_per_s = min(future.conditions.speeds_kmh[tick, link], roads.drivetrain.top_speed_kmh) / HOUR_S
        start_s = tick * future.tick_s if tick > 0 else -_ROUNDING_S
        if left_km <= km_per_s * (now_s - start_s):
            return float(now_s - left_km / km_per_s) if left_km > 0.0 else now_s
        left_km -= km_per_s * (now_s - start_s)
        now_s = start_s
    return -np.inf


@kernel
def slowest_pace(
    roads: Roads, future: Future, route: Ints, begun: tuple[float, float], start_s: float, deadline_s: float
) -> tuple[float, float]:
    """The lowest steady command in km/h that ends a route in time, and its kWh (inf if none does).

    `begun` holds the km of the route's first link that are behind the vehicle, and when it entered that link.
    """
    slow_kmh, fast_kmh = 0.0, roads.drivetrain.top_speed_kmh
    kwh = _drive(roads, future, route, begun, start_s, deadline_s, fast_kmh)
    for _ in range(_HALVINGS if kwh < np.inf else 0):
        middle_kmh = (slow_kmh + fast_kmh) / 2
        middle_kwh = _drive(roads, future, route, begun, start_s, deadline_s, middle_kmh)
        if middle_kwh < np.inf:
            fast_kmh = middle_kmh
            kwh = middle_kwh
        else:
            slow_kmh = middle_kmh
    return fast_kmh, kwh


@kernel
def _drive(
    roads: Roads,
    future: Future,
    route: Ints,
    begun: tuple[float, float],
    now_s: float,
    until_s: float,
    top_kmh: float,
) -> float:
    """The kWh that a route takes at this command, or inf if it does not end in time."""
    tick, last_tick = round(now_s / future.tick_s), round(until_s / future.tick_s)
    kwh = 0.0
    done_km, entered_s = begun
    for link in route:
        left_km = roads.length_km[link] - done_km
        done_km = 0.0
        reached = tick
        while left_km > 0.0:
            if tick >= last_tick:
                return np.inf
            speed_kmh = min(future.conditions.speeds_kmh[tick, link], top_kmh)
            end_s = (tick + 1) * future.tick_s
            km, now_s, left_km = drive_on_link(left_km, np.inf, speed_kmh, now_s, end_s)
            kwh += km * kwh_per_km(roads.drivetrain, speed_kmh)
            reached = tick
            if now_s >= end_s:
                tick += 1
                now_s = end_s
        while reached < last_tick and not is_released(future.conditions, reached, link, entered_s):
            tick = reached = reached + 1
            now_s = tick * future.tick_s
        if reached >= last_tick:
            return np.inf
        entered_s = now_s
    return kwh
