"""`Dispatch-v0` as a native vector environment."""

from functools import partial
from typing import Any, TypeAlias

import numpy as np
from gymnasium.vector import VectorEnv

from .. import limits
from ..arrays import Bools, Ints
from ..draws import Generators
from ..fleet.orders import navigator_orders
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..seeds import TRAFFIC
from ..simulation.compiled_scenario import compile_scenario, world_bytes
from ..traffic.flow.model import FlowTraffic
from ..traffic.queues.model import QueueTraffic
from . import spaces
from .actions import Masks
from .base import Obs
from .batch import Batch, advance_in_flows, advance_in_queues
from .observation import Observation
from .single import DispatchEnv
from .worlds import LoopedVectorEnv, WorldsEnv, checked_step_limit, core_count, in_parallel

_Compiled: TypeAlias = FlowTraffic | QueueTraffic

_LINKS_PER_THREAD = 10_000  # with half as much to do, a thread saves no more than it costs to wake


def make_vector_env(
    num_envs: int = 1,
    scenario: ScenarioSource = "paper",
    render_mode: str | None = None,
    threads: int | None = None,
    *,
    max_episode_steps: int | None = None,
) -> VectorEnv:
    """Make many worlds of `Dispatch-v0` that step together. This is what `gym.make_vec` calls.

    Rendering, and traffic that runs outside our own kernels, get a plain loop over single environments.

    Args:
        num_envs: The number of worlds.
        scenario: A built-in name, the path of a scenario file, or a `Scenario`.
        render_mode: `"rgb_array"` for pictures, `"human"` for windows, or `None` for neither.
        threads: How many threads share the worlds. By default it is as many cores as the work can use.
        max_episode_steps: Truncate each episode after this many steps. By default there is no limit.

    Returns:
        A Gymnasium vector environment, which also has `action_masks()`.
    """
    step_limit = checked_step_limit(num_envs, threads, max_episode_steps)
    scenario = load_scenario(scenario)
    limits.require_memory(f"{num_envs:,} worlds of this scenario", num_envs * world_bytes(scenario))
    traffic = compile_scenario(scenario).new_traffic()
    if render_mode is None and scenario.traffic.model != "sumo" and isinstance(traffic, _Compiled):
        limits.require_memory(
            f"The traffic of {num_envs:,} worlds", num_envs * sum(a.nbytes for a in traffic.state)
        )
        return DispatchVectorEnv(int(num_envs), scenario, traffic, threads, step_limit)
    return LoopedVectorEnv(partial(DispatchEnv, scenario, render_mode), num_envs, step_limit)


class DispatchVectorEnv(WorldsEnv):
    def __init__(
        self, count: int, scenario: Scenario, traffic: _Compiled, threads: int | None, step_limit: int | None
    ) -> None:
        self._compiled = compiled = compile_scenario(scenario)
        boxes = spaces.fleet_observations(compiled)
        super().__init__(count, scenario, boxes, spaces.dispatch_actions(scenario), step_limit)
        self._masks = Masks(len(scenario.stations))
        self._constants = compiled.rules, compiled.free_flow, spaces.observation_caps(scenario)
        self._traffic = traffic
        state: Any = traffic.state
        self._traffics = stacked = state._make(np.zeros((count, *a.shape), a.dtype) for a in state)
        self._kernel = (
            partial(advance_in_flows, traffic.flows, stacked)
            if isinstance(traffic, FlowTraffic)
            else partial(advance_in_queues, traffic.net, stacked)
        )
        self._worlds = compiled.new_world(count, route_links=0)
        worthwhile = max(1, count * self.network.link_count // _LINKS_PER_THREAD)
        self._threads = min(threads or min(core_count(), worthwhile), count)

    def _start(self, seeds: list[int]) -> None:
        self._compiled.draw_episodes(self._worlds, seeds)
        self._traffic.start(
            self._traffics, Generators(TRAFFIC, seeds), map(self._compiled.occasion_of, seeds)
        )

    def _advance(self, orders: Ints, step: int | None) -> Obs:
        ticks = 0 if step is None else self._compiled.ticks_after(step * self._compiled.step_ticks)
        out = Observation(*[np.empty(shape, np.float32) for shape in self._shapes])
        batch = Batch(*self._constants, self._worlds, navigator_orders(orders), ticks, out)
        in_parallel(partial(self._kernel, batch), self.num_envs, self._threads)
        return out._asdict()

    def _obeyable(self) -> Bools:
        return self._masks(self._worlds.vehicles["status"])
