"""A short run of plain Stable-Baselines3 PPO. For a policy that gets good, use `caev-gym train`."""

import gymnasium as gym
from stable_baselines3 import PPO

import caev_baselines
import caev_gym

env = caev_gym.scale_observations(gym.make("caev_gym/Dispatch-v0", scenario="paper"))
model = PPO("MultiInputPolicy", env, n_steps=512, batch_size=256, n_epochs=4, seed=0)
model.learn(1024)
print(caev_gym.run_episode(caev_baselines.from_sb3(model, scaled=True), "paper", seed=1_000_000_000))
