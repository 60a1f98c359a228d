"""The PettingZoo view: each vehicle is an agent, and all share the fleet's reward."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, MultiBinary, flatten_space
from pettingzoo import ParallelEnv

from ..errors import InputError
from ..fleet.orders import NO_ORDER
from ..scenario.load import ScenarioSource
from .base import Obs
from .single import DispatchEnv

_OWN_ROW = (
    "mobility_kwh", "grid_kwh", "free_in_s", "booked_in_s", "called_out",
    "status", "target", "eta_s", "free_flow_eta_s", "eta_kwh",
)  # fmt: skip


class VehicleAgents(ParallelEnv):  # type: ignore[misc]
    """The vehicles as agents. Each sees its own row, the keys of all, and how many vehicles head where."""

    metadata = {**DispatchEnv.metadata, "name": "caev_gym_dispatch_v0"}  # noqa: RUF012 (PettingZoo's way)

    def __init__(self, scenario: ScenarioSource, render_mode: str | None) -> None:
        self._env = env = DispatchEnv(scenario, render_mode)
        self.scenario = env.scenario
        self.render_mode = render_mode
        self.metadata = dict(self.metadata)
        self.possible_agents = [f"vehicle_{index}" for index in range(env.scenario.fleet.size)]
        self.agents: list[str] = []
        self._fleet_space: Any = env.observation_space
        self.state_space = flatten_space(self._fleet_space)
        choices = len(env.scenario.stations) + 2
        self.action_spaces = {agent: Discrete(choices) for agent in self.possible_agents}
        self.observation_spaces = {
            agent: Dict(observation=self._agent_space(), action_mask=MultiBinary(choices))
            for agent in self.possible_agents
        }
        self._fleet_obs: Obs = {}

    def observation_space(self, agent: str) -> Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> "Discrete[Any]":
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self._fleet_obs, info = self._env.reset(seed=seed)
        self.agents = list(self.possible_agents)
        return self._observations(), {agent: dict(info) for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Run one step. An agent that is left out of `actions` gives no new order."""
        if unknown := actions.keys() - self.action_spaces.keys():
            raise InputError(
                f"There is no agent {unknown.pop()!r}. The last is {self.possible_agents[-1]!r}."
            )
        orders: Any = [actions.get(agent, NO_ORDER) for agent in self.possible_agents]
        self._fleet_obs, *outcome, info = self._env.step(orders)
        rewards, terminations, truncations = (dict.fromkeys(self.agents, value) for value in outcome)
        infos = {agent: dict(info) for agent in self.agents}
        self.agents = [agent for agent in self.agents if not terminations[agent]]
        return self._observations(), rewards, terminations, truncations, infos

    def state(self) -> np.ndarray:
        """The whole fleet's observation, flat, for a centralised critic."""
        self._env.action_masks()  # raises before the first reset
        return np.concatenate([self._fleet_obs[key].ravel() for key in self._fleet_space])

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _observations(self) -> dict[str, Any]:
        masks = self._env.action_masks().reshape(len(self.possible_agents), -1).astype(np.int8)
        shared = _with_crowding(self._fleet_obs)
        return {
            agent: {"observation": _own_view(shared, index), "action_mask": masks[index]}
            for index, agent in enumerate(self.possible_agents)
        }

    def _agent_space(self) -> Dict:
        highs = _own_view(_with_crowding({key: box.high for key, box in self._fleet_space.items()}), 0)
        return Dict({key: Box(np.zeros_like(high), high) for key, high in highs.items()})


def _with_crowding(obs: Obs) -> Obs:
    return obs | {"vehicles_sent": obs["target"].sum(axis=0)}


def _own_view(obs: Obs, index: int) -> Obs:
    return {key: np.array(value[index] if key in _OWN_ROW else value, ndmin=1) for key, value in obs.items()}
