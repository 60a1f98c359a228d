"""`Day-v0` as a native vector environment."""

from functools import partial

import numpy as np
from gymnasium.vector import VectorEnv

from ... import limits
from ...arrays import Bools, Ints
from ...day.compiled_day import compile_day
from ...day.state import DayRules, DayWorld
from ...day.world import advance_day
from ...jit import batch_item, for_fixed_types, kernel
from ...scenario.load import ScenarioSource, load_scenario
from ...scenario.model import Scenario
from ..base import Obs
from ..observation import ObservationCaps
from ..spaces import observation_caps
from ..worlds import LoopedVectorEnv, WorldsEnv, checked_step_limit, in_parallel
from .observation import DayObservation, day_actions, day_masks, day_observations, no_headroom, observe_day
from .single import DayEnv


def make_day_vector_env(
    num_envs: int = 1,
    scenario: ScenarioSource = "day",
    render_mode: str | None = None,
    threads: int | None = None,
    *,
    max_episode_steps: int | None = None,
) -> VectorEnv:
    """Make many worlds of `Day-v0`, as `make_vector_env` does of `Dispatch-v0`, on one thread by default."""
    step_limit = checked_step_limit(num_envs, threads, max_episode_steps)
    scenario = load_scenario(scenario)
    limits.require_memory(
        f"{num_envs:,} worlds of this scenario", num_envs * compile_day(scenario).world_bytes
    )
    if render_mode is None:
        return DayVectorEnv(int(num_envs), scenario, threads or 1, step_limit)
    return LoopedVectorEnv(partial(DayEnv, scenario, render_mode), num_envs, step_limit)


class DayVectorEnv(WorldsEnv):
    def __init__(self, num_envs: int, scenario: Scenario, threads: int, step_limit: int | None) -> None:
        self._compiled = compile_day(scenario)
        boxes = day_observations(self._compiled)
        super().__init__(num_envs, scenario, boxes, day_actions(scenario), step_limit)
        self._worlds = self._compiled.new_worlds(num_envs)
        self._threads = min(threads, num_envs)
        self._caps = observation_caps(scenario)

    def _start(self, seeds: list[int]) -> None:
        for index, seed in enumerate(seeds):
            self._compiled.draw_episode(batch_item(self._worlds, index), seed)

    def _advance(self, orders: Ints, step: int | None) -> Obs:
        arrays = (np.zeros(shape, np.float32) for shape in self._shapes)
        obs = dict(zip(DayObservation._fields, arrays, strict=False))
        out = DayObservation(**{"headroom_kw": no_headroom(self.num_envs)} | obs)
        minutes = 0 if step is None else self._compiled.step_minutes
        work = partial(_advance_days, self._compiled.rules, self._caps, self._worlds, orders, minutes, out)
        in_parallel(work, self.num_envs, self._threads)
        return obs

    def _obeyable(self) -> Bools:
        return day_masks(self._advance(np.zeros(self._worlds.vehicles.shape, np.int64), None))


@for_fixed_types
@kernel
def _advance_days(
    rules: DayRules,
    caps: ObservationCaps,
    worlds: DayWorld,
    orders: Ints,
    minutes: int,
    out: DayObservation,
    first: int,
    last: int,
) -> None:
    """Step and observe the worlds from `first` up to `last`."""
    for i in range(first, last):
        world = batch_item(worlds, i)
        advance_day(rules, world, orders[i], minutes)
        observe_day(rules, caps, world, batch_item(out, i))
