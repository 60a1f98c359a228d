"""Stable-Baselines3's DQN learns to dispatch. Give a number of decisions to train less."""

import sys

import gymnasium as gym
from stable_baselines3 import DQN

import caev_gym

decisions = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000

# Energy is rewarded only after a round, so returns over ten decisions reach its first vehicles sooner.
env = gym.make("caev_gym/Sequential-v0", scenario="scarce-plugs")
model = DQN("MlpPolicy", env, n_steps=10, target_update_interval=1000, seed=0)
model.save("untrained.zip")
model.learn(decisions)
model.save("dqn.zip")

# The two floors take no thought, so a model has learned something only if it passes both.
policies = ["dqn.zip", "untrained.zip", "sequential-random", "sequential-nearest", "assignment"]
print(caev_gym.evaluate(policies, "scarce-plugs", seeds=20, bound=False))
