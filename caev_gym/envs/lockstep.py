"""Worlds of `Dispatch-v0` that step together through a few draws of the traffic, for training."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..fleet.navigator import Navigator
from ..fleet.orders import navigator_orders
from ..jit import batch_item, for_fixed_types, kernel
from ..simulation.compiled_scenario import CompiledScenario
from ..simulation.shared_traffic import TrafficStep, draw_traffic, follow_traffic
from ..simulation.world import World
from ..traffic.conditions import LinkConditions
from .batch import Batch, orders_at
from .observation import Observation, observe
from .spaces import fleet_observations, observation_caps


class LockstepWorlds:
    """A batch with `twins` worlds for each seed, in which `sharing` seeds meet the first one's traffic.

    With `sharing=1`, these are the episodes of `Dispatch-v0`. Each step writes over the arrays of `obs`.
    """

    def __init__(self, compiled: CompiledScenario, seeds: Sequence[int], twins: int, sharing: int) -> None:
        self._constants = compiled.rules, compiled.free_flow, observation_caps(compiled.scenario)
        self._group_size = sharing * twins
        count = len(seeds) * twins
        self._worlds = compiled.new_world(count, route_links=0, has_navigator=False)
        compiled.draw_episodes(self._worlds, np.repeat(seeds, twins).tolist())
        boxes = fleet_observations(compiled)
        self.obs = {key: np.empty((count, *box.shape), np.float32) for key, box in boxes.items()}
        self._out = Observation(**self.obs)
        self._traffic = [draw_traffic(compiled, seed) for seed in seeds[::sharing]]  # for each group
        self._advance(np.zeros(self._worlds.vehicles.shape, np.int64), self._traffic)

    @property
    def is_over(self) -> bool:
        return self._traffic[0].is_last

    @property
    def scores(self) -> Floats:
        return np.array(self._worlds.metrics["score"][:, 0])

    def step(self, orders: Ints) -> None:
        self._advance(orders, [step.following() for step in self._traffic])

    def _advance(self, orders: Ints, steps: list[TrafficStep]) -> None:
        ticks = steps[0].tick - self._traffic[0].tick
        batch = Batch(*self._constants, self._worlds, navigator_orders(orders), ticks, self._out)
        for group, (before, step) in enumerate(zip(self._traffic, steps, strict=True)):
            first = group * self._group_size
            last = min(first + self._group_size, len(orders))
            _advance_group(batch, first, last, before.navigator, step.conditions, step.navigator)
        self._traffic = steps


@for_fixed_types
@kernel
def _advance_group(
    batch: Batch, first: int, last: int, before: Navigator, conditions: LinkConditions, after: Navigator
) -> None:
    """Step and observe the worlds from `first` up to `last`, given the navigators before and after."""
    for i in range(first, last):
        world = _member(batch.worlds, i, after)
        follow_traffic(batch.rules, world, before, orders_at(batch, i), conditions)
        observe(batch.rules.roads, batch.free_flow, batch.caps, world, batch_item(batch.out, i))


@kernel
def _member(w: World, i: int, navigator: Navigator) -> World:
    return World(
        w.clock[i],
        w.metrics[i],
        w.vehicles[i],
        w.routes[i],
        navigator,
        w.stations[i],
        w.requests[i],
        w.outlooks_kwh[i],
    )
