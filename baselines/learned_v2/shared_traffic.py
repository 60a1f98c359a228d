"""Many worlds that share a few draws of the traffic, which the fleet cannot change."""

from collections.abc import Sequence

import numpy as np

from caev_gym.arrays import Floats, Ints
from caev_gym.envs.batch import Batch, orders_at
from caev_gym.envs.observation import Observation, observe
from caev_gym.envs.spaces import fleet_observations, observation_caps
from caev_gym.fleet.navigator import refresh
from caev_gym.fleet.orders import navigator_orders
from caev_gym.jit import batch_item, for_fixed_types, kernel
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import TRAFFIC, training_seed
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.world import World, run_ticks, update_metrics
from caev_gym.traffic.conditions import LinkConditions, no_ticks

MOST_VEHICLES = 16384  # in all the worlds of one scenario
SHARING = 8  # training episodes that meet the same traffic


class SharedTrafficWorlds:
    """A batch with `twins` worlds for each seed, in which `sharing` seeds meet the first one's traffic.

    With `sharing=1`, these are the episodes of `Dispatch-v0`.
    """

    def __init__(self, scenario: Scenario, seeds: Sequence[int], twins: int, sharing: int) -> None:
        self._compiled = compiled = compile_scenario(scenario)
        self._constants = compiled.rules, compiled.free_flow, observation_caps(scenario)
        self._group = sharing * twins
        self._tick = 0
        count = len(seeds) * twins
        groups = -(-len(seeds) // sharing)
        self._traffics = [compiled.new_traffic() for _ in range(groups)]
        for traffic, seed in zip(self._traffics, seeds[::sharing], strict=True):
            traffic.reset(np.random.default_rng((TRAFFIC, seed)), compiled.occasion_of(seed))
        navigators = compiled.new_world(groups, route_links=0).navigator
        self._worlds = compiled.new_world(count, route_links=0)._replace(navigator=navigators)
        compiled.draw_episodes(self._worlds, np.repeat(seeds, twins).tolist())
        boxes = fleet_observations(compiled)
        self.obs = {key: np.empty((count, *box.shape), np.float32) for key, box in boxes.items()}
        self._out = Observation(**self.obs)  # each step writes over it
        self._advance(np.zeros(self._worlds.vehicles.shape, np.int64), 0)

    @property
    def is_over(self) -> bool:
        return self._tick == self._compiled.last_tick

    @property
    def scores(self) -> Floats:
        return np.array(self._worlds.metrics["score"][:, 0])

    def step(self, orders: Ints) -> None:
        self._advance(orders, self._compiled.ticks_after(self._tick))

    def _advance(self, orders: Ints, ticks: int) -> None:
        batch = Batch(*self._constants, self._worlds, navigator_orders(orders), ticks, self._out)
        for group, traffic in enumerate(self._traffics):
            conditions = traffic.run(ticks) if ticks else no_ticks(len(traffic.link_speed_kmh))
            _advance_group(batch, group, self._group, conditions, traffic.link_speed_kmh)
        self._tick += ticks


def training_worlds(
    scenario: Scenario, count: int, twins: int, rng: np.random.Generator
) -> SharedTrafficWorlds:
    """`count` worlds on new training seeds, or fewer if the fleet is large."""
    episodes = max(1, min(count, MOST_VEHICLES // scenario.fleet.size) // twins)
    return SharedTrafficWorlds(scenario, [training_seed(rng) for _ in range(episodes)], twins, SHARING)


@for_fixed_types
@kernel
def _advance_group(
    batch: Batch, group: int, size: int, conditions: LinkConditions, speed_kmh: Floats
) -> None:
    """Advance and observe a group as `advance_world` would, with one navigator for all its worlds."""
    members = range(group * size, min((group + 1) * size, len(batch.orders.station)))
    for i in members:
        run_ticks(batch.rules, _member(batch.worlds, i, group), orders_at(batch, i), conditions)
    refresh(batch.rules.roads, speed_kmh, _member(batch.worlds, group * size, group).navigator)
    for i in members:
        world = _member(batch.worlds, i, group)
        update_metrics(batch.rules, world)
        observe(batch.rules.roads, batch.free_flow, batch.caps, world, batch_item(batch.out, i))


@kernel
def _member(w: World, i: int, group: int) -> World:
    return World(
        w.clock[i],
        w.metrics[i],
        w.vehicles[i],
        w.routes[i],
        batch_item(w.navigator, group),
        w.stations[i],
        w.requests[i],
        w.outlooks_kwh[i],
    )
