"""`Sequential-v1` as a single environment, which steps a `Dispatch-v0`."""

from typing import Any

import gymnasium as gym
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import InputError
from ...fleet.orders import navigator_orders
from ...scenario.suites import ScenarioSources
from ...seeds import checked_seed, training_seed
from ...simulation.world import World, metrics_of
from ..actions import checked
from ..dispatch_view import DispatchView
from ..single import simulation_of
from .mix import Mix
from .question import OPTIONS, action_space, masks_of, observation_space
from .rounds import Rounds

_PLAYING = np.ones(1, bool)


class SequentialV1Env(DispatchView):
    """Choose one of a vehicle's options at a time, with the same spaces on every scenario.

    Args:
        scenario: A scenario's name or path, a `Scenario`, a suite's name, or a list of these. Each episode
            draws one of the scenarios.
        render_mode: `"rgb_array"` for pictures, `"human"` for a window, or `None` for neither.
        reward: `"shaped"` pays an answer at once for the energy that it claims, and `"score"` is the change
            in the score. Both are in units of 10 kWh.
    """

    def __init__(
        self,
        scenario: ScenarioSources = "towns-train",
        render_mode: str | None = None,
        *,
        reward: str = "shaped",
    ) -> None:
        self._mix = Mix(scenario)
        self._rounds = Rounds(self._mix, 1, reward)
        self.render_mode = render_mode
        self._enter(self._mix.scenarios[0])
        self.metadata = self._world.metadata
        self.observation_space = observation_space()
        self.action_space = action_space()
        self._totals: dict[str, Any] = {}  # at the round's start
        self._is_playing = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Start an episode, and its first round.

        Args:
            seed: Decides the scenario, the fleet, the traffic and the requests. Without one, a training seed
                is drawn.
            options: With `{"scenario": ...}`, the episode plays the scenario of that name or position.

        Returns:
            obs: What the first vehicle is told.
            info: The totals of `Dispatch-v0`, with the name of the `scenario`, the `time_s`, the index of
                that `vehicle`, and the `stations` of its options, padded with −1.
        """
        named = self._mix.named_in(options)
        seed = None if seed is None else checked_seed(seed)
        super().reset(seed=seed)
        seed = training_seed(self.np_random) if seed is None else seed
        index = self._mix.drawn_by(seed) if named is None else named
        if self._mix.scenarios[index] is not self.scenario:
            self._world.close()
            self._enter(self._mix.scenarios[index])
        self.dispatch.reset(seed=seed)
        self._rounds.start(0, index, simulation_of(self._world).world)
        self._read_totals()
        self._is_playing = True
        return self._question()

    def step(self, action: int) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Give the vehicle its station. After a round's last vehicle, the world runs to the next round.

        Args:
            action: k for the vehicle's k-th option, or 0 for no station, which stands it down if it has one.
                An action that is masked counts as 0.

        Returns:
            obs: What the next vehicle is told.
            reward: The shaped reward or the change in the score, in units of 10 kWh.
            terminated: Whether the last deadline has come.
            truncated: Always `False`.
            info: The same keys as `reset` gives.

        Raises:
            InputError: If the action is outside the action space. The episode is then unchanged.
        """
        self._require_episode("step()")
        choice = checked("The action", action, (), 0, OPTIONS, np.int64)
        rewards, is_round_over = self._rounds.answer(choice.reshape(1), _PLAYING)
        reward = rewards.item()
        if is_round_over[0]:
            later_reward, is_over = self._rounds.play_on(0, self._advance)
            reward += later_reward
            self._read_totals()
            self._is_playing = not is_over
        obs, info = self._question()
        return obs, reward, not self._is_playing, False, info

    def action_masks(self) -> Bools:
        """Say which actions name an option.

        Returns:
            A flag for each action. That of action 0 is always set.
        """
        if not self._totals:
            raise gym.error.ResetNeeded("Call reset() before action_masks().")
        return masks_of(self._rounds.state.question[0])

    def _require_episode(self, caller: str) -> None:
        if not self._is_playing:
            raise gym.error.ResetNeeded(f"No episode is under way. Call reset() before {caller}.")

    def _advance(self, orders: Ints) -> World:
        simulation = simulation_of(self._world)
        if self.dispatch is self._world and self.render_mode != "human":  # nobody needs an observation
            simulation.advance(navigator_orders(orders.copy()))
        else:
            self.dispatch.step(orders.copy())
        return simulation.world

    def _read_totals(self) -> None:
        self._totals = metrics_of(simulation_of(self._world).world)
        self._totals["scenario"] = self.scenario.name
        self._totals["time_s"] = self._rounds.state.round["time_s"].item()

    def _question(self) -> tuple[Floats, dict[str, Any]]:
        state = self._rounds.state
        asked = {"vehicle": state.round["vehicle"].item(), "stations": state.options[0].copy()}
        return state.question[0].copy(), self._totals | asked


def shaped_rewards(env: SequentialV1Env) -> Floats:
    """The shaped reward that each action would get at once, apart from what follows the round."""
    env._require_episode("asking for rewards")
    if not env._rounds.is_shaped:
        raise InputError("This environment was made with reward='score', so it has no shaped rewards.")
    return env._rounds.payments(0)


def pause_s(env: SequentialV1Env) -> float:
    """The time from this round until the next is due, in whole steps, or one step if none is."""
    now = env._rounds.state.round[0, 0]
    steps = np.ceil((now["next_round_s"] - now["time_s"]) / env.scenario.step_s)
    return env.scenario.step_s * (max(1.0, float(steps)) if np.isfinite(steps) else 1.0)
