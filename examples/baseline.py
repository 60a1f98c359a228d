"""The paper's controller on the paper's case."""

import gymnasium as gym

import caev_baselines
import caev_gym  # noqa: F401 (registers the environments)

env = gym.make("caev_gym/Drive-v0", scenario="paper")
policy = caev_baselines.make("rcsp-mpc", env)
obs, info = env.reset(seed=0)
terminated = False
while not terminated:
    action, _ = policy.predict(obs)
    obs, reward, terminated, truncated, info = env.step(action)
print(f"Sent {info['dispatched']} vehicles, {info['on_time']} on time, score {info['score']:.1f}")
