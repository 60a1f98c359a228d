"""`Sequential-v1` as a native vector environment, whose worlds differ in scenario and end at any time."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ... import limits
from ...arrays import Bools, Floats, Ints, Records
from ...errors import InputError
from ...fleet.orders import NO_ORDER, navigator_orders
from ...jit import for_fixed_types
from ...scenario.model import Scenario
from ...scenario.suites import ScenarioSources
from ...simulation.compiled_scenario import CompiledScenario, world_bytes
from ...simulation.shared_traffic import TrafficStep, draw_traffic, follow_traffic
from ...simulation.world import METRICS, World, metrics_of
from ..actions import checked
from ..worlds import LoopedVectorEnv, WorldSeeds, checked_step_limit, in_parallel, vector_info
from .draws import Draws
from .mix import Mix
from .question import OPTIONS, action_space, masks_of, observation_space
from .rounds import Rounds
from .single import SequentialV1Env

_follow_traffic = for_fixed_types(follow_traffic)
_MODES = AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP


def make_sequential_vector_env(
    num_envs: int = 1,
    scenario: ScenarioSources = "towns-train",
    render_mode: str | None = None,
    threads: int | None = None,
    *,
    reward: str = "shaped",
    share_traffic: int = 1,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    max_episode_steps: int | None = None,
) -> VectorEnv:
    """Make many worlds of `Sequential-v1`. This is what `gym.make_vec` calls.

    Rendering and SUMO get a plain loop over single environments, which share no traffic.

    Args:
        num_envs: The number of worlds.
        scenario: A scenario's name or path, a `Scenario`, a suite's name, or a list of these.
        render_mode: `"rgb_array"` for pictures, `"human"` for windows, or `None` for neither.
        threads: How many threads run the worlds between rounds. The default is one, since more pay only on
            large maps whose traffic is not shared.
        reward: `"shaped"` or `"score"`, as in the single environment.
        share_traffic: How many episodes meet each draw of a scenario and its traffic, with fleets and
            requests of their own. With 1, they are the single environment's episodes. More are for training:
            they are quicker, but not independent, and an `episode_seed` does not replay them.
        autoreset_mode: Gymnasium's `AutoresetMode.NEXT_STEP` or `AutoresetMode.SAME_STEP`.
        max_episode_steps: Truncate each episode after this many decisions. By default there is no limit.

    Returns:
        A Gymnasium vector environment, which also has `action_masks()`.
    """
    step_limit = checked_step_limit(num_envs, threads, max_episode_steps, share_traffic=share_traffic)
    mode = next((mode for mode in _MODES if autoreset_mode in (mode, mode.value)), None)
    if mode is None:
        raise InputError(
            f"autoreset_mode is AutoresetMode.NEXT_STEP or AutoresetMode.SAME_STEP, not {autoreset_mode!r}."
        )
    mix = Mix(scenario)
    most_bytes = max(map(world_bytes, mix.scenarios))
    limits.require_memory(f"{num_envs:,} worlds of the largest scenario", num_envs * most_bytes)
    if render_mode is None and all(each.traffic.model != "sumo" for each in mix.scenarios):
        return SequentialVectorEnv(int(num_envs), mix, reward, share_traffic, mode, threads or 1, step_limit)
    make = partial(SequentialV1Env, mix.scenarios, render_mode, reward=reward)
    return LoopedVectorEnv(make, num_envs, step_limit, mode)


class _Follower:
    """A world of one scenario, which plays its episodes in draws of the traffic."""

    def __init__(self, compiled: CompiledScenario, metrics: Records) -> None:
        self.compiled = compiled
        self.room = compiled.new_world(route_links=0, has_navigator=False)._replace(metrics=metrics)
        self._orders = navigator_orders(np.full(len(self.room.vehicles), NO_ORDER))

    def start(self, traffic: TrafficStep, seed: int) -> World:
        self.compiled.draw_episode(self.room, seed)
        self._traffic = traffic
        self._orders.station.fill(NO_ORDER)
        return self._follow(traffic)

    def advance(self, orders: Ints) -> World:
        self._orders.station[:] = orders
        return self._follow(self._traffic.following())

    def _follow(self, step: TrafficStep) -> World:
        before = self._traffic.navigator
        _follow_traffic(self.compiled.rules, self.room, before, self._orders, step.conditions)
        self._traffic = step
        return self.room._replace(navigator=step.navigator)


class SequentialVectorEnv(VectorEnv):
    """Takes an answer in every world in one compiled call, and runs those on whose round is over."""

    def __init__(
        self,
        count: int,
        mix: Mix,
        reward: str,
        sharing: int,
        mode: AutoresetMode,
        threads: int,
        step_limit: int | None,
    ) -> None:
        self.metadata = {"autoreset_mode": mode, "render_modes": []}
        self.num_envs = count
        self.single_observation_space = observation_space()
        self.single_action_space = action_space()
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._mix = mix
        self._names = np.array(mix.names, object)
        self._rounds = Rounds(mix, count, reward)
        self._sharing = sharing
        self._resets_at_once = mode == AutoresetMode.SAME_STEP
        self._threads = threads
        self._step_limit = step_limit or math.inf
        self._seeds = WorldSeeds(count)
        self._followers: dict[int, _Follower] = {}
        self._metrics = np.zeros((count, 1), METRICS)
        self.steps = np.zeros(count, np.int64)  # of each episode so far
        self._has_ended = np.zeros(count, bool)  # and waits for the next step to start again

    @property
    def scenario(self) -> Scenario:
        """That of the first world."""
        return self._mix.scenarios[self._rounds.scenario.item(0)]

    @property
    def questions(self) -> Floats:
        """The present observations, which the next step writes over."""
        return self._rounds.state.question

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start an episode in every world.

        Args:
            seed: One seed, of which world i gets `seed + i`, or a list with an entry for each world. A world
                without a seed draws a training seed.
            options: With `{"scenario": ...}`, these first episodes play the scenario of that name or
                position, and share no traffic. A `reset_mask` that leaves out any world is refused.

        Returns:
            obs: The observations, with a row for each world.
            info: The single environment's keys, with an array for each.
        """
        named = self._mix.named_in(options)
        given = self._seeds.restart(seed, options)
        super().reset(seed=given[0])
        self._followers.clear()
        self._draws = Draws(self._mix, self.num_envs, self._sharing)
        for index, episode_seed in enumerate(given):
            self.start(index, episode_seed, named)
        self._has_ended[:] = False
        return self.questions.copy(), self._info()

    def step(self, actions: Any) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        """Answer each world's question.

        Args:
            actions: An action for each world, of shape (`num_envs`,).

        Returns:
            obs: The observations, with a row for each world.
            rewards: Each world's reward, in units of 10 kWh.
            terminated: Whether the episode is over, for each world.
            truncated: Whether `max_episode_steps` have passed, for each world.
            info: The single environment's keys. With same-step resets, `final_obs` and `final_info` hold the
                ends of episodes.
        """
        rewards, terminated, truncated = self.answer(actions)
        has_ended = terminated | truncated
        if self._resets_at_once:
            final = self._final_info(has_ended) if has_ended.any() else {}
        else:
            final = {}
            has_ended, self._has_ended = self._has_ended, has_ended
        for index in has_ended.nonzero()[0].tolist():
            self.start(index)
        return self.questions.copy(), rewards, terminated, truncated, self._info() | final

    def answer(self, actions: Any) -> tuple[Floats, Bools, Bools]:
        """The rewards and the ends of a `step`, which starts no episode and makes no `info`."""
        self._require_reset("step()")
        choices = checked("The actions", actions, (self.num_envs,), 0, OPTIONS, np.int64)
        is_playing = ~self._has_ended
        rewards, is_round_over = self._rounds.answer(choices, is_playing)
        terminated = self._play_on(is_round_over.nonzero()[0].tolist(), rewards)
        self.steps += 1
        return rewards, terminated, is_playing & (self.steps >= self._step_limit)

    def info_of(self, index: int) -> dict[str, Any]:
        """One world's `info`, as the single environment gives it."""
        state = self._rounds.state
        return metrics_of(self._followers[index].room) | {
            "scenario": self._mix.names[self._rounds.scenario.item(index)],
            "time_s": state.round["time_s"].item(index),
            "vehicle": state.round["vehicle"].item(index),
            "stations": state.options[index].copy(),
        }

    def action_masks(self) -> Bools:
        """Say which actions name an option.

        Returns:
            A row of the single environment's masks for each world.
        """
        self._require_reset("action_masks()")
        return masks_of(self.questions)

    def call(self, name: str) -> tuple[Any, ...]:
        """A value for each world, as Gymnasium's own vector environments give it."""
        if name == "action_masks":
            return tuple(self.action_masks())
        if name == "scenario":
            return tuple(self._mix.scenarios[index] for index in self._rounds.scenario)
        raise AttributeError(f"These worlds have no {name!r} of their own. Use vectorization_mode='sync'.")

    def close_extras(self, **_: Any) -> None:
        self._followers.clear()
        self._draws = Draws(self._mix, self.num_envs, self._sharing)

    def _require_reset(self, caller: str) -> None:
        if len(self._followers) < self.num_envs:
            raise gym.error.ResetNeeded(f"Call reset() before {caller}.")

    def start(self, index: int, seed: int | None = None, scenario: int | None = None) -> None:
        """Start one world's next episode."""
        seed = self._seeds.draw(index) if seed is None else seed
        if scenario is None:
            scenario, start = self._draws.join(index, seed)
        else:
            start = draw_traffic(self._mix.compiled[scenario], seed)
        follower = self._followers.get(index)
        if follower is None or follower.compiled is not start.compiled:
            follower = self._followers[index] = _Follower(start.compiled, self._metrics[index])
        self._rounds.start(index, scenario, follower.start(start, seed))
        self.steps[index] = 0

    def _play_on(self, worlds: list[int], rewards: Floats) -> Bools:
        """Run these worlds to their next questions, and add to their rewards. Says which have ended."""
        terminated = np.zeros(self.num_envs, bool)

        def work(first: int, last: int) -> None:
            for index in worlds[first:last]:
                reward, terminated[index] = self._rounds.play_on(index, self._followers[index].advance)
                rewards[index] += reward

        if worlds:
            in_parallel(work, len(worlds), min(self._threads, len(worlds)))
        return terminated

    def _info(self, is_shown: Bools | None = None) -> dict[str, Any]:
        state = self._rounds.state
        return vector_info(
            self._metrics[:, 0],
            is_shown,
            scenario=self._names[self._rounds.scenario],
            time_s=state.round["time_s"][:, 0],
            vehicle=state.round["vehicle"][:, 0],
            stations=state.options,
        )

    def _final_info(self, has_ended: Bools) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for index in has_ended.nonzero()[0]:
            observations[index] = self.questions[index].copy()
        final = {"final_obs": observations, "final_info": self._info(has_ended)}
        return final | {f"_{key}": has_ended.copy() for key in final}
