"""Setting Stable-Baselines3 up to train the network of `learned`."""

from collections.abc import Callable, Iterator, Sequence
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

from ..training.run import Arrays, Run
from ..training.torch_learner import TorchLearner
from .imitation import imitate
from .torch_policy import FleetPolicy
from .worlds import TrainingWorlds

WORLDS, MOST_VEHICLES = 128, 4096  # over all worlds
FEWEST_WORLDS, FEWEST_ROLLOUTS = 16, 28  # a short run needs many small updates before its policy acts
TWINS = 4  # worlds that play the same episode
ROLLOUT_STEPS, A2C_ROLLOUT_STEPS = 32, 4
BATCH, EPOCHS = 256, 2
LEARNING_RATE, LAST_LEARNING_RATE = 3e-3, 1e-4
GAE_LAMBDA = 0.75
SEGMENT_STEPS = 400  # of each world, rounded up to whole episodes
IMITATION_WORLDS, IMITATION_STEPS = 32, 300


class SimultaneousLearner(TorchLearner):
    """Trains the network by masked PPO, PPO or A2C."""

    def __init__(self, scenarios: Sequence[Scenario], run: Run, rng: np.random.Generator) -> None:
        self._model = new_model(scenarios, run.algorithm, rng, lambda: run.spent, run.budget_steps)
        self._longest = max(scenario.steps for scenario in scenarios)
        super().__init__(scenarios, run, rng, self._model.policy)

    def updates(self) -> Iterator[int]:
        model = self._model
        while model.num_timesteps < -(-SEGMENT_STEPS // self._longest) * self._longest * model.n_envs:
            model.learn(ROLLOUT_STEPS * model.n_envs, reset_num_timesteps=False)
            self.run.statistics = {name: float(value) for name, value in model.logger.name_to_value.items()}
            yield ROLLOUT_STEPS * model.n_envs

    def imitate(self) -> None:
        worlds = TrainingWorlds(self.scenarios, _worlds_each(self.scenarios, IMITATION_WORLDS), 1, self.rng)
        imitate(self.network, worlds, max(IMITATION_STEPS, self._longest), self.rng)

    def finish(self) -> tuple[Arrays, Arrays]:
        del self._model.rollout_buffer  # the model is in a reference cycle, and would hold it for long
        return super().finish()


class TwinBuffer(DictRolloutBuffer):
    """Measures each advantage against those of its twins, which met the same traffic and the same outlook."""

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        twins = self.advantages.reshape(self.buffer_size, -1, TWINS)
        twins -= twins.mean(axis=2, keepdims=True)


class MaskableTwinBuffer(TwinBuffer, MaskableDictRolloutBuffer):
    pass


def _worlds_each(scenarios: Sequence[Scenario], total: int) -> int:
    """How many worlds each scenario gets: fewer where fleets are large."""
    total = min(total, MOST_VEHICLES // max(scenario.fleet.size for scenario in scenarios))
    return TWINS * max(1, round(total / len(scenarios) / TWINS))


def new_model(
    scenarios: Sequence[Scenario],
    algorithm: str,
    rng: np.random.Generator,
    spent: Callable[[], float],
    budget_steps: int | None = None,
) -> OnPolicyAlgorithm:
    """A fresh model, whose learning rate falls as the budget is `spent`."""
    policy: Any = FleetPolicy
    affordable = budget_steps // (FEWEST_ROLLOUTS * ROLLOUT_STEPS) if budget_steps else WORLDS
    worlds = _worlds_each(scenarios, min(WORLDS, max(FEWEST_WORLDS, affordable)))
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
    if algorithm == "masked-ppo":
        model = MaskablePPO(**shared, **ppo, rollout_buffer_class=MaskableTwinBuffer)
    elif algorithm == "ppo":
        model = PPO(**shared, **ppo, rollout_buffer_class=TwinBuffer)
    else:
        model = A2C(**shared, n_steps=A2C_ROLLOUT_STEPS, use_rms_prop=False, rollout_buffer_class=TwinBuffer)
    model.set_logger(Logger(folder=None, output_formats=[]))  # the default makes a folder each time
    return model
