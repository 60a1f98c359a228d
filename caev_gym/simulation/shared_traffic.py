"""One draw of the traffic for many episodes. The fleet cannot change it, so it is simulated only once."""

import threading
from typing import Self

import numpy as np

from ..fleet.navigator import Navigator, refresh
from ..fleet.orders import Orders
from ..jit import for_fixed_types, kernel
from ..traffic.conditions import LinkConditions, no_ticks
from ..traffic.model import Traffic
from .compiled_scenario import CompiledScenario
from .world import Rules, World, run_ticks, update_metrics

_refresh = for_fixed_types(refresh)


class TrafficStep:
    """A step of a draw: the conditions in its ticks, and the navigator at its end.

    It refers only to the step that follows, so a draw takes memory from the earliest step that anyone holds.
    """

    def __init__(self, compiled: CompiledScenario, traffic: Traffic, before: Self | None) -> None:
        self.compiled = compiled
        self.tick: int = before.tick + compiled.ticks_after(before.tick) if before else 0  # at its end
        links = len(compiled.rules.roads.length_km)
        self.conditions = traffic.run(self.tick - before.tick) if before else no_ticks(links)
        trees, orders, link_s, link_kwh = before.navigator if before else compiled.free_flow
        self.navigator: Navigator = Navigator(
            trees.view(np.uint8).copy().view(trees.dtype),  # NumPy would copy records field by field
            orders if before else orders.copy(),  # only the latest step needs these
            np.empty_like(link_s),
            np.empty_like(link_kwh),
        )
        _refresh(compiled.rules.roads, traffic.link_speed_kmh, self.navigator)
        self._traffic = traffic
        self._following: TrafficStep | None = None
        self._lock = threading.Lock()

    @property
    def is_last(self) -> bool:
        return self.tick == self.compiled.last_tick

    def following(self) -> "TrafficStep":
        """The next step, which the first to ask for it simulates."""
        with self._lock:
            if self._following is None:
                self._following = TrafficStep(self.compiled, self._traffic, self)
            return self._following


def draw_traffic(compiled: CompiledScenario, seed: int) -> TrafficStep:
    """The start of the traffic in a seed's episode, as a step without ticks."""
    traffic = compiled.new_traffic()
    compiled.reset_traffic(traffic, seed)
    return TrafficStep(compiled, traffic, None)


def draw_bytes(compiled: CompiledScenario) -> int:
    """The most memory that all the steps of a draw take."""
    scenario = compiled.scenario
    trees, _, link_s, link_kwh = compiled.free_flow
    navigator_bytes = trees.nbytes + link_s.nbytes + link_kwh.nbytes
    tick_bytes = 8 * scenario.network.link_count
    return int((scenario.steps + 1) * navigator_bytes + compiled.last_tick * tick_bytes)


@kernel
def follow_traffic(
    rules: Rules, world: World, before: Navigator, orders: Orders, conditions: LinkConditions
) -> None:
    """Run a step as `advance_world` does, with the navigator of the step before."""
    run_ticks(rules, world, before.trees, orders, conditions)
    update_metrics(rules, world)
