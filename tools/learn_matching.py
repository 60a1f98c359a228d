"""Learn the weights of `assignment-learned` on towns-train, by evolution strategies.

Each try changes every weight up or down, and plays one episode with that change and one with its opposite.
After each batch of tries, the weights move towards the better of each pair. The result is their mean over the
run's last two thirds. It is written to `--out` as the run goes, and an interrupted run goes on from the state
beside it. Any number of workers gives the same weights.
"""

import argparse
import json
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import caev_gym
from caev_baselines.assignment.corrections import CorrectedProblems
from caev_baselines.assignment.policy import Matcher
from caev_baselines.assignment.tuning import QUICK_MOVES, tuning_for
from caev_baselines.learned_v3.variants import variant_of
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.files import write_together
from caev_gym.seeds import training_seed

NOISE = {  # the size of a try's change in each weight
    "trip_time": {"one": 0.05, "length": 0.07, "waiting": 0.18, "under_way": 0.06},
    "trip_energy": {"one": 0.02, "waiting": 0.06},
    "lead": {"one": 0.06, "length": 0.07, "waiting": 0.15},
    "chance": {
        "one": 0.6,
        "log_odds": 0.3,
        "length": 0.9,
        "waiting": 1.8,
        "under_way": 0.7,
        "open": 0.7,
        "drain": 1.0,
        "can_wait": 0.7,
    },
    "onward_chance": {"one": 1.5},
    "cost": {
        "length": 0.5,
        "new_order": 0.3,
        "doubt": 1.0,
        "can_wait": 0.6,
        "energy": 1.0,
        "energy_if_open": 0.6,
        "energy_if_later": 0.7,
        "backs_up_others": 0.6,
        "contest": 0.4,
        "remote": 1.0,
    },
    "call_out": {"one": 0.3, "can_wait": 0.5, "open": 0.3},
    "margin": {
        "one": 0.35,
        "doubt": 0.7,
        "until_firm": 0.4,
        "has_later": 0.4,
        "shortage": 0.6,
        "backup": 0.4,
    },
    "spread_kwh": {"one": 0.35, "until_firm": 0.4, "backup": 0.35},
    "weight": {"open": 0.35, "doubt": 0.7, "until_due": 0.25, "has_later": 0.35, "backup": 0.3},
    "miss_penalty": {"one": 0.5, "open": 0.5, "shortage": 0.7, "has_later": 0.5},
}
# With these alone it tunes numbers that `assignment` already has, or could have as constants.
CONSTANTS = {"one", "log_odds", "new_order", "can_wait", "until_due"}
VARIANT_SHARE = 0.25  # of the tries
RATE, LAST_RATE = 0.003, 0.0015  # of a step, in changes for each kWh gained
MOST_GAIN_KWH = 25.0  # beyond which a gain is taken for luck
BATCH = 100


@cache
def training_tasks():
    return caev_gym.load_suite("towns-train")


@cache
def player(task):
    env = gym.make("caev_gym/Dispatch-v0", scenario=task).unwrapped
    quick = replace(tuning_for(task), moves=QUICK_MOVES)
    return env, Matcher(task, quick, partial(CorrectedProblems, weights={}))


def score(weights, task, seed):
    env, matcher = player(task)
    matcher.problems.weights = weights
    (obs, info), is_over = env.reset(seed=seed), False
    while not is_over:
        obs, _, is_over, _, info = env.step(matcher(obs))
    return info["score"]


def weights_at(point, names):
    """The weights of a point, whose unit is a try's change."""
    weights = {}
    for (quantity, feature), value in zip(names, point, strict=True):
        weights.setdefault(quantity, {})[feature] = round(value * NOISE[quantity][feature], 3)
    return weights


def gradient(point, names, key):
    """One try's estimate of the direction in which the score rises."""
    tasks, rng = training_tasks(), np.random.default_rng(key)
    task = tasks[rng.integers(len(tasks))]
    if rng.random() < VARIANT_SHARE:
        task = variant_of(task)
    seed, change = training_seed(rng), rng.choice([-1.0, 1.0], len(names))
    up, down = (score(weights_at(point + sign * change, names), task, seed) for sign in (1, -1))
    return np.clip((up - down) / 2, -MOST_GAIN_KWH, MOST_GAIN_KWH) * change


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="a folder, which gets weights.json")
    parser.add_argument("--tries", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--constants", action="store_true", help="learn no weight of a feature that varies")
    options = parser.parse_args()
    names = [
        (quantity, feature)
        for quantity, features in NOISE.items()
        for feature in features
        if feature in CONSTANTS or not options.constants
    ]
    run = {"tries": options.tries, "seed": options.seed, "constants": options.constants}
    state = {"run": run, "points": [[0.0] * len(names)]}
    if (saved := options.out / "state.json").exists():
        state = json.loads(saved.read_text("utf-8"))
        if state["run"] != run:
            parser.error(f"{options.out} holds another run: {state['run']}.")
    points = state["points"]  # one after each batch
    with open_executor(options.workers, None) as executor:
        for done in range((len(points) - 1) * BATCH, options.tries, BATCH):
            keys = [(options.seed, done + index) for index in range(BATCH)]
            gradients = (executor.map if executor else map)(partial(gradient, points[-1], names), keys)
            rate = RATE + (LAST_RATE - RATE) * done / options.tries
            points.append((points[-1] + rate * sum(gradients)).tolist())
            weights = weights_at(np.mean(points[len(points) // 3 :], axis=0), names)
            files = {"state.json": json.dumps(state), "weights.json": json.dumps(weights, indent=2) + "\n"}
            write_together(options.out, files)
            print(f"{done + BATCH:,} of {options.tries:,} tries", flush=True)


if __name__ == "__main__":
    main()
