"""Training the network of `learned` with Stable-Baselines3, and its warm start by DAgger."""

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
from stable_baselines3.common.utils import obs_as_tensor

from caev_gym.arrays import Bools
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE
from caev_gym.scenario.model import Scenario

from ..assignment.policy import Matcher
from ..training.run import Arrays, Run
from ..training.torch_learner import TorchLearner, descend
from .candidates import OPTIONS
from .torch_policy import MASKED_LOGIT, FleetPolicy
from .worlds import Block, TrainingWorlds

WORLDS = 128  # over all scenarios
MOST_VEHICLES = 4096  # over all worlds
FEWEST_WORLDS = 16
FEWEST_ROLLOUTS = 28  # a short run needs many small updates before its policy acts
TWINS = 4  # worlds that play the same episode
ROLLOUT_STEPS, A2C_ROLLOUT_STEPS = 32, 4
BATCH = 256
EPOCHS = 2
LEARNING_RATE, LAST_LEARNING_RATE = 3e-3, 1e-4
GAE_LAMBDA = 0.75
SEGMENT_STEPS = 400  # of each world, rounded up to whole episodes
IMITATION_WORLDS = 32
IMITATION_STEPS = 300
IMITATION_LEARNING_RATE = 5e-3
IMITATION_BATCH = 128
IMITATION_UPDATES = 6  # at each step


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
        """Fit the actor to the choices of `assignment`, in states that it, and then the network, reaches."""
        worlds = TrainingWorlds(self.scenarios, _worlds_each(self.scenarios, IMITATION_WORLDS), 1, self.rng)
        steps = max(IMITATION_STEPS, self._longest)
        teachers = [Matcher(scenario) for scenario in self.scenarios]
        optimizer = torch.optim.Adam(self.network.actor.parameters(), fused=True)
        obs: Any = worlds.reset()
        kept: dict[str, np.ndarray] = {}
        for step in range(steps):
            masks = worlds.action_masks()
            labels = np.zeros((worlds.num_envs, 1 + OPTIONS, obs["request"].shape[1]), bool)
            for block, rows, teacher in zip(worlds.blocks, worlds.rows, teachers, strict=True):
                labels[rows, :, : block.scenario.fleet.size] = _labels(block, teacher)
            for key, values in (obs | {"masks": masks, "labels": labels}).items():
                if key not in kept:
                    kept[key] = np.zeros((steps, *values.shape), values.dtype)
                kept[key][step] = values

            for _ in range(IMITATION_UPDATES):
                picks = tuple(self.rng.integers(n, size=IMITATION_BATCH) for n in (step + 1, worlds.num_envs))
                batch = {key: torch.as_tensor(values[picks]) for key, values in kept.items()}
                descend(optimizer, _loss(self.network, batch), IMITATION_LEARNING_RATE * (1 - step / steps))

            with torch.no_grad():
                choices = self.network(obs_as_tensor(obs, self.network.device), action_masks=masks)[0].numpy()
            taught = labels.any(axis=1) & (np.arange(worlds.num_envs) % 2 == 0)[:, None] & (step < steps / 2)
            obs = worlds.step(np.where(taught, labels.argmax(axis=1), choices))[0]

    def finish(self) -> tuple[Arrays, Arrays]:
        del self._model.rollout_buffer  # the model is in a reference cycle, and would hold it for long
        return super().finish()


class _TwinBuffer(DictRolloutBuffer):
    """Measures each advantage against those of its twins, which met the same traffic and the same outlook."""

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        twins = self.advantages.reshape(self.buffer_size, -1, TWINS)
        twins -= twins.mean(axis=2, keepdims=True)


class _MaskableTwinBuffer(_TwinBuffer, MaskableDictRolloutBuffer):
    """A `_TwinBuffer` that also keeps action masks."""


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
    affordable = budget_steps // (FEWEST_ROLLOUTS * ROLLOUT_STEPS) if budget_steps else WORLDS
    worlds = _worlds_each(scenarios, min(WORLDS, max(FEWEST_WORLDS, affordable)))
    shared: dict[str, Any] = {
        "policy": FleetPolicy,
        "env": TrainingWorlds(scenarios, worlds, TWINS, rng),
        "learning_rate": lambda _: LEARNING_RATE + (LAST_LEARNING_RATE - LEARNING_RATE) * spent(),
        "gamma": 1.0,
        "gae_lambda": GAE_LAMBDA,
        "max_grad_norm": 1.0,
        "normalize_advantage": True,
        "seed": int(rng.integers(2**31)),
        "device": "cpu",
    }
    batch = min(BATCH, 2 * shared["env"].num_envs)
    ppo: dict[str, Any] = {"n_steps": ROLLOUT_STEPS, "batch_size": batch, "n_epochs": EPOCHS}
    model: OnPolicyAlgorithm
    if algorithm == "masked-ppo":
        model = MaskablePPO(**shared, **ppo, rollout_buffer_class=_MaskableTwinBuffer)
    elif algorithm == "ppo":
        model = PPO(**shared, **ppo, rollout_buffer_class=_TwinBuffer)
    else:
        model = A2C(**shared, n_steps=A2C_ROLLOUT_STEPS, use_rms_prop=False, rollout_buffer_class=_TwinBuffer)
    model.set_logger(Logger(folder=None, output_formats=[]))  # the default makes a folder each time
    return model


def _labels(block: Block, teacher: Matcher) -> Bools:
    """The teacher's choices (B, choices, V): its station, or else any for the same request."""
    candidates = block.candidates
    orders = teacher(block.obs)
    station = np.where(orders == NO_ORDER, candidates.commitments.vehicles["target"], orders - 1)
    rests = (station == NONE) | (station == len(block.scenario.stations))
    requests = candidates.commitments.stations["request"]
    request = np.take_along_axis(requests, np.where(rests, 0, station), axis=1)
    same = candidates.station == station[..., None]
    alike = np.where(same.any(axis=2, keepdims=True), same, candidates.request == request[..., None])
    options = alike & ~rests[..., None] & (candidates.station != NONE)
    return np.concatenate([rests[..., None], options], axis=2).transpose(0, 2, 1)


def _loss(policy: FleetPolicy, batch: dict[str, torch.Tensor]) -> torch.Tensor:
    log_probs = policy.log_probs(batch, batch["masks"]).masked_fill(~batch["labels"], MASKED_LOGIT)
    return -(log_probs.logsumexp(1) * batch["labels"].any(1)).sum(1).mean()
