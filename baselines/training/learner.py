"""Setting Stable-Baselines3 up to train the network of `learned`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.buffers import DictRolloutBuffer
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from caev_gym.scenario.model import Scenario

from .policies import FleetPolicy
from .run import Algorithm
from .worlds import TrainingWorlds

WORLDS, MOST_VEHICLES = 128, 4096  # over all worlds
FEWEST_WORLDS, FEWEST_ROLLOUTS = 16, 28  # a short run needs many small updates before its policy acts
TWINS = 4  # worlds that play the same episode
ROLLOUT_STEPS, A2C_ROLLOUT_STEPS = 32, 4
BATCH, EPOCHS = 256, 2
LEARNING_RATE, LAST_LEARNING_RATE = 3e-3, 1e-4
GAE_LAMBDA = 0.75


class TwinBuffer(DictRolloutBuffer):
    """Measures each advantage against those of its twins, which met the same traffic and the same outlook."""

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        twins = self.advantages.reshape(self.buffer_size, -1, TWINS)
        twins -= twins.mean(axis=2, keepdims=True)


class MaskableTwinBuffer(TwinBuffer, MaskableDictRolloutBuffer):
    pass


def worlds_each(scenarios: Sequence[Scenario], total: int = WORLDS) -> int:
    """How many worlds each scenario gets: fewer where fleets are large."""
    total = min(total, MOST_VEHICLES // max(scenario.fleet.size for scenario in scenarios))
    return TWINS * max(1, round(total / len(scenarios) / TWINS))


def new_learner(
    scenarios: Sequence[Scenario],
    algorithm: str,
    rng: np.random.Generator,
    spent: Callable[[], float],
    budget_steps: int | None = None,
) -> OnPolicyAlgorithm:
    """A fresh model, whose learning rate falls as the budget is `spent`."""
    policy: Any = FleetPolicy
    affordable = budget_steps // (FEWEST_ROLLOUTS * ROLLOUT_STEPS) if budget_steps else WORLDS
    worlds = worlds_each(scenarios, min(WORLDS, max(FEWEST_WORLDS, affordable)))
    shared: dict[str, Any] = {
        "policy": policy,
        "env": TrainingWorlds(scenarios, worlds, TWINS, rng),
        "learning_rate": lambda _: LEARNING_RATE + (LAST_LEARNING_RATE - LEARNING_RATE) * spent(),
        "gamma": 1.0,
        "gae_lambda": GAE_LAMBDA,
        "max_grad_norm": 1.0,
        "normalize_advantage": True,
        "seed": int(rng.integers(2**31)),
        "device": "cpu",
    }
    ppo: dict[str, Any] = {
        "n_steps": ROLLOUT_STEPS,
        "batch_size": min(BATCH, 2 * shared["env"].num_envs),
        "n_epochs": EPOCHS,
    }
    model: OnPolicyAlgorithm
    if algorithm == Algorithm.MASKED_PPO:
        model = MaskablePPO(**shared, **ppo, rollout_buffer_class=MaskableTwinBuffer)
    elif algorithm == Algorithm.PPO:
        model = PPO(**shared, **ppo, rollout_buffer_class=TwinBuffer)
    else:
        model = A2C(**shared, n_steps=A2C_ROLLOUT_STEPS, use_rms_prop=False, rollout_buffer_class=TwinBuffer)
    model.set_logger(Logger(folder=None, output_formats=[]))  # the default makes a folder each time
    return model
