"""The paper's controller on the paper's case, over 200 evaluation seeds.

Run: python benchmarks/paper_case.py
"""

import time

import gymnasium as gym
import numpy as np

import caev_baselines
import caev_gym  # noqa: F401 (registers the environments)

SEEDS = range(1_000_000_000, 1_000_000_200)


def play(env, policy, seed):
    obs, _ = env.reset(seed=seed)
    fleet_kwh = obs["grid_kwh"].sum()
    terminated = False
    while not terminated:
        obs, _, terminated, _, info = env.step(policy.predict(obs)[0])
    counts = policy.diagnostics()
    at_180_s = [event for event in counts.pop("events") if event["time_s"] == 180]
    return info | counts | {
        "fleet_kwh": fleet_kwh,
        "least_mobility_kwh": obs["mobility_kwh"].min(),
        "driving_at_180_s": len(at_180_s),
        "rerouted_at_180_s": sum(event["rerouted"] for event in at_180_s),
    }  # fmt: skip


def figures(name):
    env = gym.make("caev_gym/Drive-v0", scenario="paper")
    policy = caev_baselines.make(name, env)
    play(env, policy, 0)  # loads the kernels
    start_s = time.process_time()
    episodes = [play(env, policy, seed) for seed in SEEDS]
    episode_ms = 1000 * (time.process_time() - start_s) / len(SEEDS)
    each = {key: np.array([episode[key] for episode in episodes]) for key in episodes[0]}
    sent = each["dispatched"]
    return {
        "Vehicles sent, median (range)": f"{np.median(sent):.0f} ({sent.min()} to {sent.max()})",
        "Vehicles on time": f"{each['on_time'].sum() / (each['on_time'] + each['late']).sum():.2%}",
        "Requests met": f"{each['is_success'].mean():.1%}",
        "Fleet holds under 200 kWh": f"{(each['fleet_kwh'] < each['requested_kwh']).mean():.1%}",
        "Vehicles planned again at 180 s, mean": f"{each['driving_at_180_s'].mean():.2f}",
        "Vehicles re-routed at 180 s, mean": f"{each['rerouted_at_180_s'].mean():.2f}",
        "Re-routes in an episode, mean": f"{each['reroutes'].mean():.2f}",
        "Plans with no feasible path, mean": f"{each['no_path'].mean():.2f}",
        "Speed problems with no solution, mean": f"{each['no_speeds'].mean():.1f}",
        "Least mobility energy left in any vehicle": f"{each['least_mobility_kwh'].min():.1f} kWh",
        "Score, mean": f"{each['score'].mean():.1f}",
        "CPU time of an episode": f"{episode_ms:.0f} ms",
    }


if __name__ == "__main__":
    held, live = figures("rcsp-mpc"), figures("rcsp-mpc-live")
    print("| | `rcsp-mpc` | `rcsp-mpc-live` |\n| --- | --- | --- |")
    for label in held:
        print(f"| {label} | {held[label]} | {live[label]} |")
