"""Stable-Baselines3's PPO learns to dispatch, on its defaults. Give a number of decisions to train less."""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

import caev_gym

decisions = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000

model = PPO("MlpPolicy", gym.make("caev_gym/Sequential-v0", scenario="scarce-plugs"), seed=0)
model.save("untrained.zip")
model.learn(decisions)
model.save("ppo.zip")

# The two floors take no thought, so a model has learned something only if it passes both.
policies = ["ppo.zip", "untrained.zip", "sequential-random", "sequential-nearest", "assignment"]
print(caev_gym.evaluate(policies, "scarce-plugs", seeds=20, bound=False))
