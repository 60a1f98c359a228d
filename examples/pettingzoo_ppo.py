"""Each vehicle is an agent, and all share one PPO network. Give a number of agent steps to train less."""

import sys

import gymnasium as gym
import numpy as np
import supersuit as ss
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import caev_gym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 60_000

# All agents share one reward, so few agents and few steps make it easier to tell who earned it.
scenario = caev_gym.load_scenario(
    "scarce-plugs", {"fleet.size": 6, "requests.0.energy_kwh": 50, "step_s": 150}
)
UNITS = {
    "grid_kwh": 20,
    "status": 1,
    "target": 1,
    "eta_s": 300,
    "vehicles_sent": 3,
    "free_plugs": 4,
    "due_in_s": 600,
    "request_kwh": 50,
    "secured_kwh": 50,
}


def flat(view, space):
    """Stable-Baselines3 takes no nested observations, so each view becomes one vector of numbers near 1."""
    return np.concatenate([view["observation"][key] / unit for key, unit in UNITS.items()], dtype=np.float32)


def flat_space(space):
    return gym.spaces.Box(0, np.inf, (sum(space["observation"][key].shape[0] for key in UNITS),))


def make_agents():
    return ss.observation_lambda_v0(caev_gym.parallel_env(scenario), flat, flat_space)


def mean_score(model):
    agents, scores = make_agents(), []
    for seed in range(1_000_000_000, 1_000_000_050):  # evaluation seeds
        views, infos = agents.reset(seed=seed)
        while agents.agents:
            orders, _ = model.predict(np.stack(list(views.values())), deterministic=True)
            views, *_, infos = agents.step(dict(zip(views, orders, strict=True)))
        scores.append(infos["vehicle_0"]["score"])
    return np.mean(scores)


vehicles = ss.pettingzoo_env_to_vec_env_v1(make_agents())
env = ss.concat_vec_envs_v1(vehicles, 4, base_class="stable_baselines3")
model = PPO("MlpPolicy", VecNormalize(env, norm_obs=False), n_steps=64, batch_size=256, learning_rate=1e-3)
print(f"Untrained, the fleet scores {mean_score(model):.1f} kWh.")
model.learn(steps)
print(f"After {model.num_timesteps:,} agent steps, it scores {mean_score(model):.1f} kWh.")
for floor in ("sequential-random", "sequential-nearest"):  # on the same seeds
    score = caev_gym.evaluate(floor, scenario, seeds=50, bound=False).episodes["score"].mean()
    print(f"The floor {floor} scores {score:.1f} kWh.")
