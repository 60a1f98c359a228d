"""Our own simulator: the fleet drives through a traffic model, and adds nothing to it."""

import copy
from typing import Self

import numpy as np

from ..arrays import Floats
from ..fleet.orders import Orders, navigator_orders
from ..jit import for_fixed_types
from .compiled_scenario import CompiledScenario
from .world import advance_world

_advance_world = for_fixed_types(advance_world)


class BuiltInSimulation:
    def __init__(self, compiled: CompiledScenario) -> None:
        self.compiled = compiled
        self.traffic = compiled.new_traffic()
        self.world = compiled.new_world(route_links=compiled.route_links)
        self.tick = 0

    def reset(self, seed: int) -> None:
        self.traffic.reset(self.compiled.draw_episode(self.world, seed))
        self.tick = 0
        no_orders = navigator_orders(np.zeros(len(self.world.vehicles), np.int64))
        speed_kmh = self.traffic.link_speed_kmh
        _advance_world(self.compiled.rules, self.world, no_orders, speed_kmh[None][:0], speed_kmh)

    def advance(self, orders: Orders) -> None:
        ticks = self.compiled.ticks_after(self.tick)
        speeds_kmh = self.traffic.advance(ticks)  # (ticks, L)
        _advance_world(self.compiled.rules, self.world, orders, speeds_kmh, self.traffic.link_speed_kmh)
        self.tick += ticks

    def copy(self) -> Self:
        return copy.deepcopy(self)

    def close(self) -> None:
        pass

    def future_speeds_kmh(self) -> Floats:
        """The link speeds that will really occur, for each tick left: (ticks, L). For hindsight only."""
        return copy.deepcopy(self.traffic).advance(self.compiled.last_tick - self.tick)
