"""One episode of random orders."""

import gymnasium as gym

import caev_gym  # noqa: F401 (registers the environments)

env = gym.make("caev_gym/Dispatch-v0", scenario="paper")
obs, info = env.reset(seed=0)
env.action_space.seed(0)
terminated = False
while not terminated:
    obs, reward, terminated, truncated, info = env.step(env.action_space.sample())
print(f"Delivered {info['delivered_kwh']:.0f} of {info['requested_kwh']:.0f} kWh, score {info['score']:.1f}")
