"""`Dispatch-v0` as a native vector environment."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space
from gymnasium.wrappers import TimeLimit

from .. import limits
from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..seeds import checked_seed, training_seed
from ..simulation.compiled_scenario import compile_scenario, world_bytes
from ..simulation.world import METRICS
from ..traffic.flow.model import FlowTraffic
from ..traffic.queues.model import QueueTraffic
from . import spaces
from .actions import Masks, checked
from .batch import Batch, advance_in_flows, advance_in_queues, world_at
from .observation import Observation
from .single import DispatchEnv, Obs
from .threads import core_count, in_parallel

_Compiled: TypeAlias = FlowTraffic | QueueTraffic

_LINKS_PER_THREAD = 5000  # with less to do, waking a thread costs more than it saves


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
    step_limit = None if max_episode_steps == -1 else max_episode_steps  # −1 is Gymnasium's "no limit"
    optional = {"threads": threads, "max_episode_steps": step_limit}
    counts = {"num_envs": num_envs} | {name: count for name, count in optional.items() if count is not None}
    for name, count in counts.items():
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is a whole number, at least 1, not {count!r}.")
    limits.require_at_most("worlds", num_envs, limits.WORLDS)
    scenario = load_scenario(scenario)
    limits.require_memory(f"{num_envs:,} worlds of this scenario", num_envs * world_bytes(scenario))
    traffic = compile_scenario(scenario).new_traffic()
    if render_mode is None and scenario.traffic.model != "sumo" and isinstance(traffic, _Compiled):
        limits.require_memory(
            f"The traffic of {num_envs:,} worlds", num_envs * sum(a.nbytes for a in traffic.state)
        )
        return DispatchVectorEnv(int(num_envs), scenario, traffic, threads, step_limit)
    return _LoopedVectorEnv([partial(_single_env, scenario, render_mode, step_limit)] * num_envs)


def _single_env(scenario: Scenario, render_mode: str | None, step_limit: int | None) -> gym.Env[Obs, Ints]:
    env = DispatchEnv(scenario, render_mode)
    return env if step_limit is None else TimeLimit(env, int(step_limit))


class _LoopedVectorEnv(SyncVectorEnv):
    @property
    def scenario(self) -> Scenario:
        scenario: Scenario = self.envs[0].get_wrapper_attr("scenario")
        return scenario

    def action_masks(self) -> Bools:
        return np.array(self.call("action_masks"))


class DispatchVectorEnv(VectorEnv):
    """All episodes of a scenario are equally long, so the worlds end, and start again, together."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012 (Gymnasium's way)

    def __init__(
        self,
        num_envs: int,
        scenario: Scenario,
        traffic: _Compiled,
        threads: int | None,
        step_limit: int | None = None,
    ) -> None:
        self.num_envs, self.scenario = num_envs, scenario
        self.network, self.station_nodes = scenario.network, scenario.places.stations
        self._compiled = compiled = compile_scenario(scenario)
        boxes = spaces.dispatch_observations(compiled)
        self.single_observation_space = spaces.dict_space(boxes)
        self.single_action_space = spaces.dispatch_actions(scenario)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

        self._shapes = [(num_envs, *boxes[key].shape) for key in Observation._fields]
        self._masks = Masks(len(scenario.stations))
        self._constants = compiled.rules, compiled.free_flow, spaces.ceilings_of(scenario)
        self._traffic = traffic
        state: Any = traffic.state
        stacked = state._make(np.zeros((num_envs, *a.shape), a.dtype) for a in state)
        self._traffics = stacked
        self._kernel = (
            partial(advance_in_flows, traffic.flows, stacked)
            if isinstance(traffic, FlowTraffic)
            else partial(advance_in_queues, traffic.streets, stacked)
        )
        self._worlds = compiled.new_world(num_envs, route_links=0)
        worthwhile = max(1, num_envs * self.network.link_count // _LINKS_PER_THREAD)
        self._threads = min(threads or min(core_count(), worthwhile), num_envs)
        self._generators = [np_random()[0] for _ in range(num_envs)]
        self._tick: int | None = None  # until the first reset
        self._steps, self._step_limit = 0, step_limit or math.inf

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Obs, dict[str, Any]]:
        """Start an episode in every world.

        Args:
            seed: One seed, of which world i gets `seed + i`, or a list with an entry for each world. A world
                without a seed draws a training seed.
            options: A `reset_mask` that leaves out any world is refused, since the worlds start together.

        Returns:
            obs: The observations, with the worlds along the first axis of each array.
            info: The totals so far, with an array for each key.
        """
        if options and not np.all(options.get("reset_mask", True)):
            raise InputError("These worlds start together. For a reset_mask, use vectorization_mode='sync'.")
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0])
        for index, episode_seed in enumerate(seeds):
            if episode_seed is None:
                episode_seed = training_seed(self._generators[index])
            else:
                self._generators[index] = np_random(episode_seed)[0]
            rng = self._compiled.draw_episode(world_at(self._worlds, index), episode_seed)
            self._traffic.start(self._traffics._make(array[index] for array in self._traffics), rng)
        self._tick = self._steps = 0
        return self._advance(np.zeros(self._worlds.vehicles.shape, np.int64), ticks=0), self._info()

    def step(self, actions: Any) -> tuple[Obs, Floats, Bools, Bools, dict[str, Any]]:
        """Run one step in every world. The call after an episode's last step starts the next episode.

        Args:
            actions: An order for each world and vehicle, of shape (`num_envs`, V).

        Returns:
            obs: The observations, with the worlds along the first axis of each array.
            rewards: The change in each world's score, in kWh.
            terminated: Whether the last deadline has come, for each world.
            truncated: Whether `max_episode_steps` have passed, for each world.
            info: The totals so far, with an array for each key.
        """
        if self._tick is None:
            raise gym.error.ResetNeeded("Call reset() before step().")
        stand_down = len(self.scenario.stations) + 1
        stations = checked("The actions", actions, self._worlds.vehicles.shape, 0, stand_down, np.int64)
        if self._steps < self._step_limit and (ticks := self._compiled.ticks_after(self._tick)):
            scores = self._worlds.metrics["score"][:, 0].copy()
            observations, info = self._advance(stations, ticks), self._info()
            self._tick += ticks
            self._steps += 1
            rewards = info["score"] - scores
        else:
            observations, info = self.reset()
            rewards = np.zeros(self.num_envs)
        terminated = np.full(self.num_envs, self._tick == self._compiled.last_tick)
        truncated = np.full(self.num_envs, self._steps >= self._step_limit)
        return observations, rewards, terminated, truncated, info

    def action_masks(self) -> Bools:
        """Say which station orders each vehicle can obey.

        Returns:
            A row of the single environment's masks for each world, of shape (`num_envs`, V × (S + 2)).
        """
        if self._tick is None:
            raise gym.error.ResetNeeded("Call reset() before action_masks().")
        return self._masks(self._worlds.vehicles["status"])

    def call(self, name: str) -> tuple[Any, ...]:
        """A value for each world, as Gymnasium's own vector environments give it."""
        if name == "action_masks":
            return tuple(self.action_masks())
        if name in ("scenario", "network", "station_nodes"):
            return (getattr(self, name),) * self.num_envs
        raise AttributeError(f"These worlds have no {name!r} of their own. Use vectorization_mode='sync'.")

    def _seeds(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence | np.ndarray):
            return [checked_seed(checked_seed(seed) + index) for index in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"There are {len(seed)} seeds for {self.num_envs} worlds.")
        return [None if each is None else checked_seed(each) for each in seed]

    def _advance(self, stations: Ints, ticks: int) -> Obs:
        out = Observation(*[np.empty(shape, np.float32) for shape in self._shapes])
        work = partial(self._kernel, Batch(*self._constants, self._worlds, stations, ticks, out))
        in_parallel(work, self.num_envs, self._threads)
        return out._asdict()

    def _info(self) -> dict[str, Any]:
        info = {}
        for key in METRICS.names or ():
            info[key], info[f"_{key}"] = self._worlds.metrics[key][:, 0].copy(), np.ones(self.num_envs, bool)
        return info
