"""PPO with action masks in plain PyTorch, in one file, on the vector environment of Sequential-v1.

It takes a few minutes. For a quick look, give fewer decisions and a scenario: 20000 congestion.
"""

import sys
from collections import deque

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import caev_gym

ENV_ID = "caev_gym/Sequential-v1"
WORLDS, ROLLOUT_STEPS, EPOCHS, BATCH_SIZE = 64, 256, 4, 512
LEARNING_RATE, GAE_LAMBDA, CLIP = 1e-3, 0.7, 0.2  # there is no discount, which would bend the shaped reward

decisions = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000
training, validation = [sys.argv[2]] * 2 if len(sys.argv) > 2 else ["towns-train", "towns-validation"]

torch.manual_seed(0)
envs = gym.make_vec(
    ENV_ID, WORLDS, scenario=training, share_traffic=64, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP
)


def network(outputs):
    inputs = envs.single_observation_space.shape[0]
    return nn.Sequential(
        nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs)
    )


actor = network(envs.single_action_space.n)
critic = network(1)
parameters = [*actor.parameters(), *critic.parameters()]
optimizer = torch.optim.Adam(parameters, LEARNING_RATE)
scores = deque(maxlen=500)


def distribution(obs, masks):
    return torch.distributions.Categorical(logits=actor(obs).masked_fill(~masks, -1e9), validate_args=False)


@torch.no_grad()
def collect(obs):
    """Play a rollout. Returns its decisions as columns, and the observation that follows it."""
    rows = []
    for _ in range(ROLLOUT_STEPS):
        masks = torch.from_numpy(envs.action_masks())
        choices = distribution(obs, masks)
        actions = choices.sample()
        next_obs, rewards, is_over, _, info = envs.step(actions.numpy())
        if is_over.any():
            scores.extend(info["final_info"]["score"][is_over])
        outcome = torch.from_numpy(rewards).float(), torch.from_numpy(is_over)
        rows.append((obs, masks, actions, choices.log_prob(actions), *outcome))
        obs = torch.from_numpy(next_obs)
    seen, masks, actions, log_probs, rewards, is_over = map(torch.stack, zip(*rows, strict=True))
    values = critic(torch.cat([seen, obs[None]])).squeeze(-1)
    advantages = rewards + values[1:] * ~is_over - values[:-1]
    for step in reversed(range(ROLLOUT_STEPS - 1)):
        advantages[step] += GAE_LAMBDA * advantages[step + 1] * ~is_over[step]
    columns = seen, masks, actions, log_probs, advantages, advantages + values[:-1]
    return [column.flatten(0, 1) for column in columns], obs


def learn(obs, masks, actions, old_log_probs, advantages, returns):
    """Take one step of gradient descent on a batch."""
    ratios = (distribution(obs, masks).log_prob(actions) - old_log_probs).exp()
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    gain = torch.min(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages).mean()
    value_error = (critic(obs).squeeze(-1) - returns).square().mean()
    optimizer.zero_grad()
    (value_error / 2 - gain).backward()
    nn.utils.clip_grad_norm_(parameters, 0.5)
    optimizer.step()


obs = torch.from_numpy(envs.reset(seed=0)[0])
updates = max(1, decisions // (WORLDS * ROLLOUT_STEPS))
for update in range(updates):
    optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - update / updates)
    columns, obs = collect(obs)
    for _ in range(EPOCHS):
        for batch in torch.randperm(WORLDS * ROLLOUT_STEPS).split(BATCH_SIZE):
            learn(*(column[batch] for column in columns))
    if scores:
        print(f"{(update + 1) * WORLDS * ROLLOUT_STEPS:,} decisions: mean score {np.mean(scores):.1f} kWh")


class Trained:
    """The network as a policy, which takes its likeliest action."""

    env_id = ENV_ID

    def __init__(self, env):
        self.env = env.unwrapped

    def predict(self, obs, state=None, episode_start=None, deterministic=True):
        masks = torch.from_numpy(self.env.action_masks())
        return int(distribution(torch.from_numpy(obs), masks).logits.argmax()), None


policies = ["assignment", Trained, "option-myopic", "option-nearest", "option-random"]
print(caev_gym.compare(policies, validation, seeds=5, bound=False))
