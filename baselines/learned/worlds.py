"""Several scenarios as one `VecEnv` of candidates and choices, with rewards that are easier to learn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, MultiDiscrete
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from caev_gym.arrays import Bools, Floats, Ints
from caev_gym.envs.vector import make_vector_env
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE
from caev_gym.scenario.model import Scenario
from caev_gym.seeds import training_seed

from ..vec_env import BatchedVecEnv
from .candidates import OPTIONS, list_candidates, orders_for
from .features import ONE, OPTION_FEATURES, REQUEST_FEATURES

REWARD_UNIT_KWH = 20.0


class Block:
    """The worlds of one scenario. Each run of `twins` worlds plays the same episode."""

    def __init__(self, scenario: Scenario, count: int, twins: int, rng: np.random.Generator) -> None:
        self.scenario = scenario
        self.count = count
        self._worlds: Any = make_vector_env(count, scenario)
        self._twins = twins
        self._rng = rng
        self.scores = np.empty(0)  # of the last episodes

    def reset(self) -> None:
        drawn = [training_seed(self._rng) for _ in range(self.count // self._twins)]
        self.seeds = np.repeat(drawn, self._twins)
        self._see(self._worlds.reset(seed=self.seeds)[0])

    def step(self, choices: Ints) -> tuple[Floats, bool]:
        """Run a step, and return the rewards and whether the episodes ended and began again.

        A reward is the score's, plus the change in the energy still needed. So energy counts when it is
        missing at a deadline. No policy can alter the sum of those changes, which holds most of the variance.
        """
        before_kwh = self._needed_kwh()
        orders = orders_for(self.candidates, np.ascontiguousarray(choices[:, : self.scenario.fleet.size]))
        obs, rewards, over, _, info = self._worlds.step(orders)
        self._see(obs)
        while not over[0] and (self.candidates.request == NONE).all():  # no vehicle has anything to choose
            obs, more, over, _, info = self._worlds.step(np.full_like(orders, NO_ORDER))
            self._see(obs)
            rewards = rewards + more
        rewards = rewards + self.scenario.score.delivered * (self._needed_kwh() - before_kwh)
        if over[0]:
            self.scores = info["score"]
            self.reset()
        return rewards, over[0]

    def _see(self, obs: dict[str, np.ndarray]) -> None:
        self.obs = obs
        self.candidates = list_candidates(obs)

    def _needed_kwh(self) -> Floats:
        return np.asarray(self.candidates.commitments.requests["need_kwh"].sum(axis=1))


class TrainingWorlds(BatchedVecEnv):
    """The worlds of all scenarios, padded with vehicles that have no options and requests that are over."""

    def __init__(
        self, scenarios: Sequence[Scenario], each: int, twins: int, rng: np.random.Generator
    ) -> None:
        self.blocks = [Block(scenario, each, twins, rng) for scenario in scenarios]
        self.rows = [slice(index * each, (index + 1) * each) for index in range(len(scenarios))]
        vehicles = max(scenario.fleet.size for scenario in scenarios)
        requests = max(len(scenario.requests) for scenario in scenarios)
        self._boxes: dict[str, Box] = {
            "request_features": Box(-ONE, ONE, (requests, REQUEST_FEATURES), np.int8),
            "option_features": Box(-ONE, ONE, (vehicles, OPTIONS, OPTION_FEATURES), np.int8),
            "request": Box(NONE, requests - 1, (vehicles, OPTIONS), np.int16),
        }
        choices = MultiDiscrete([1 + OPTIONS] * vehicles)
        super().__init__(each * len(scenarios), Dict(dict(self._boxes)), choices)

    def reset(self) -> dict[str, np.ndarray]:
        for block in self.blocks:
            block.reset()
        return self._observe()

    def step_wait(self) -> VecEnvStepReturn:
        rewards = np.empty(self.num_envs, np.float32)
        dones = np.zeros(self.num_envs, bool)
        for block, rows in zip(self.blocks, self.rows, strict=True):
            rewards[rows], dones[rows] = block.step(self._actions[rows])
        return self._observe(), rewards / REWARD_UNIT_KWH, dones, [{} for _ in range(self.num_envs)]

    def action_masks(self) -> Bools:
        masks = np.ones((*self._listed.shape[:2], 1 + OPTIONS), bool)
        masks[..., 1:] = self._listed
        return masks.reshape(self.num_envs, -1)

    def _observe(self) -> dict[str, np.ndarray]:
        obs = {key: np.zeros((self.num_envs, *box.shape), box.dtype) for key, box in self._boxes.items()}
        obs["request"][:] = NONE
        for block, rows in zip(self.blocks, self.rows, strict=True):
            for key, padded in obs.items():
                values = getattr(block.candidates, key)
                padded[rows, : values.shape[1]] = values
        self._listed = obs["request"] != NONE
        return obs
