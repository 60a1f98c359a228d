"""Our own simulator: the fleet drives through a traffic model, and adds nothing to it."""

import copy

import numpy as np

from ..fleet.orders import Orders, navigator_orders
from ..jit import for_fixed_types
from ..traffic.conditions import LinkConditions, no_ticks
from .compiled_scenario import CompiledScenario
from .protocol import Simulation
from .world import advance_world

_advance_world = for_fixed_types(advance_world)


class BuiltInSimulation(Simulation):
    def __init__(self, compiled: CompiledScenario) -> None:
        super().__init__(compiled)
        self.traffic = compiled.new_traffic()
        no_orders = navigator_orders(np.zeros(len(self.world.vehicles), np.int64))
        self._standstill = no_orders, no_ticks(compiled.scenario.network.link_count)

    def reset(self, seed: int) -> None:
        self.compiled.draw_episode(self.world, seed)
        self.compiled.reset_traffic(self.traffic, seed)
        self.tick = 0
        _advance_world(self.compiled.rules, self.world, *self._standstill, self.traffic.link_speed_kmh)

    def advance(self, orders: Orders) -> None:
        ticks = self.compiled.ticks_after(self.tick)
        conditions = self.traffic.run(ticks)
        _advance_world(self.compiled.rules, self.world, orders, conditions, self.traffic.link_speed_kmh)
        self.tick += ticks

    def future(self) -> LinkConditions:
        """What the fleet will really meet, with a row for each tick that is left. For hindsight only."""
        ticks = self.compiled.last_tick - self.tick
        speeds_kmh, released_s = copy.deepcopy(self.traffic).run(ticks)
        return LinkConditions(np.resize(speeds_kmh, (ticks, speeds_kmh.shape[1])), released_s)
