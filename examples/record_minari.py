"""Record any policy's episodes as a Minari dataset. It needs `pip install "minari[create,hdf5]"`.

python examples/record_minari.py assignment scarce-plugs --episodes 100
"""

import argparse

import gymnasium as gym
import minari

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
env = minari.DataCollector(gym.make(env_id, scenario=args.scenario), record_infos=True)
policy = caev_baselines.make(args.policy, env)
for seed in range(args.episodes):  # training seeds, so the data never holds an evaluation episode
    obs, _ = env.reset(seed=seed)
    terminated = False
    while not terminated:
        obs, _, terminated, _, _ = env.step(policy.predict(obs)[0])

description = f"{args.policy} on {args.scenario}"
env.create_dataset(args.name, algorithm_name=args.policy, description=description, requirements=["caev-gym"])
dataset = minari.load_dataset(args.name)
print(f"{args.name}: {dataset.total_episodes} episodes, {dataset.total_steps} steps")
print(f"The last scored {dataset[-1].rewards.sum():.1f}")
