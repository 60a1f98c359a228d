"""Record any policy's episodes as a Minari dataset. It needs `pip install "minari[hdf5]"`.

python examples/record_minari.py assignment scarce-plugs --episodes 100
"""

import argparse

import gymnasium as gym
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer

import caev_baselines
import caev_gym  # noqa: F401 (registers the environments)

parser = argparse.ArgumentParser(description="Record a policy's episodes as a Minari dataset.")
parser.add_argument("policy", nargs="?", default="assignment", help="a name, a model's path or module:Class")
parser.add_argument("scenario", nargs="?", default="scarce-plugs")
parser.add_argument("--episodes", type=int, default=3)
parser.add_argument("--drive", action="store_true", help="for a policy that plays Drive-v0")
parser.add_argument("--name", default="caev-gym/recorded-v0", help="the dataset's id")
args = parser.parse_args()

env_id = "caev_gym/Drive-v0" if args.drive else "caev_gym/Dispatch-v0"
env = gym.make(env_id, scenario=args.scenario)
policy = caev_baselines.make(args.policy, env)


def stack(items):
    if isinstance(items[0], dict):
        return {key: stack([item[key] for item in items]) for key in items[0]}
    return np.array(items)


def record(seed):
    obs, info = env.reset(seed=seed)
    states, steps, terminated = [{"observations": obs, "infos": info}], [], False
    while not terminated:
        action, _ = policy.predict(obs)
        obs, reward, terminated, truncated, info = env.step(action)
        states.append({"observations": obs, "infos": info})
        steps.append(
            {"actions": action, "rewards": reward, "terminations": terminated, "truncations": truncated}
        )
    return EpisodeBuffer(seed=seed, **stack(states), **stack(steps))


dataset = minari.create_dataset_from_buffers(
    args.name,
    [record(seed) for seed in range(args.episodes)],  # training seeds, never those of an evaluation
    env=env,
    algorithm_name=args.policy,
    description=f"{args.policy} on {args.scenario}",
    requirements=["caev-gym"],
)
print(f"{args.name}: {dataset.total_episodes} episodes, {dataset.total_steps} steps")
print(f"The last scored {dataset[-1].rewards.sum():.1f}")
