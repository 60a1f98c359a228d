"""Frames per second of `caev-gym train`, against stock `MaskablePPO` on 16 `DummyVecEnv` copies.

    python benchmarks/training.py

Both collect rollouts of the same size, and update with the same batch size and epochs. Torch has one thread
for both, and the clock is process CPU time, so the vector environment's second core earns us nothing.
"""

import argparse
import time
from statistics import median
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.vec_env import DummyVecEnv

import caev_gym
from caev_baselines.learned.learner import new_model

STOCK_COPIES = 16


class Rates(NamedTuple):
    """Frames per CPU second, collection and updates together."""

    ours: float
    stock: float


def frame_rates(scenario: str = "scarce-plugs", rounds: int = 7) -> Rates:
    """The medians of rounds of one rollout and its update, taken in turns after one that warms up."""
    torch.set_num_threads(1)
    loaded = caev_gym.load_scenario(scenario)
    ours = new_model([loaded], "masked-ppo", np.random.default_rng(0), spent=lambda: 0.0)
    assert isinstance(ours, MaskablePPO)
    frames = ours.n_steps * ours.n_envs

    def single() -> gym.Env:
        return caev_gym.scale_observations(gym.make("caev_gym/Dispatch-v0", scenario=loaded))

    stock = MaskablePPO(
        "MultiInputPolicy",
        DummyVecEnv([single] * STOCK_COPIES),
        n_steps=frames // STOCK_COPIES,
        batch_size=ours.batch_size,
        n_epochs=ours.n_epochs,
        seed=0,
        device="cpu",
    )
    stock.set_logger(Logger(folder=None, output_formats=[]))
    rates = [[_rate(model, frames) for model in (ours, stock)] for _ in range(1 + rounds)]
    return Rates(*map(median, zip(*rates[1:], strict=True)))


def _rate(model: OnPolicyAlgorithm, frames: int) -> float:
    started_s = time.process_time()
    model.learn(frames, log_interval=None, reset_num_timesteps=False)
    return frames / (time.process_time() - started_s)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", default="scarce-plugs")
    ours, stock = frame_rates(parser.parse_args().scenario)
    print(f"caev-gym train {ours:,.0f}, stock MaskablePPO {stock:,.0f} frames/s: {ours / stock:.1f} times")
