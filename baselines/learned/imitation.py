"""A warm start by DAgger, for the network of `learned`.

`assignment` labels the states that it, and then the network, gets into.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.utils import obs_as_tensor

from caev_gym.arrays import Bools
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE

from ..assignment.policy import Matcher
from .candidates import OPTIONS
from .torch_policy import MASKED_LOGIT, FleetPolicy
from .worlds import Block, TrainingWorlds

LEARNING_RATE = 5e-3
BATCH, UPDATES_PER_STEP = 128, 6


def imitate(policy: FleetPolicy, worlds: TrainingWorlds, steps: int, rng: np.random.Generator) -> None:
    """Step all worlds this many times, and fit the actor to the labels as they come."""
    teachers = [Matcher(block.scenario) for block in worlds.blocks]
    optimizer = torch.optim.Adam(policy.actor.parameters(), LEARNING_RATE, fused=True)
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

        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - step / steps)
        for _ in range(UPDATES_PER_STEP):
            picks = rng.integers(step + 1, size=BATCH), rng.integers(worlds.num_envs, size=BATCH)
            batch = {key: torch.as_tensor(values[picks]) for key, values in kept.items()}
            optimizer.zero_grad()
            _loss(policy, batch).backward()  # type: ignore[no-untyped-call]
            optimizer.step()

        with torch.no_grad():
            choices = policy(obs_as_tensor(obs, policy.device), action_masks=masks)[0].numpy()
        taught = labels.any(axis=1) & (np.arange(worlds.num_envs) % 2 == 0)[:, None] & (step < steps / 2)
        obs = worlds.step(np.where(taught, labels.argmax(axis=1), choices))[0]


def _labels(block: Block, teacher: Matcher) -> Bools:
    """The right choices (B, choices, V): the teacher's station, or else any for the same request."""
    candidates = block.candidates
    orders = teacher(block.obs)
    station = np.where(orders == NO_ORDER, candidates.commitments.vehicles["target"], orders - 1)
    rests = (station == NONE) | (station == len(block.scenario.stations))
    request = np.take_along_axis(
        candidates.commitments.stations["request"], np.where(rests, 0, station), axis=1
    )
    same = candidates.station == station[..., None]
    alike = np.where(same.any(axis=2, keepdims=True), same, candidates.request == request[..., None])
    options = alike & ~rests[..., None] & (candidates.station != NONE)
    return np.concatenate([rests[..., None], options], axis=2).transpose(0, 2, 1)


def _loss(policy: FleetPolicy, batch: dict[str, torch.Tensor]) -> torch.Tensor:
    log_probs = policy.log_probs(batch, batch["masks"]).masked_fill(~batch["labels"], MASKED_LOGIT)
    return -(log_probs.logsumexp(1) * batch["labels"].any(1)).sum(1).mean()
