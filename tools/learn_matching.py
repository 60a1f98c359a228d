"""Learn the corrections of `assignment-learned` on towns-train, by evolution strategies.

Each try changes every correction up or down, and plays one episode with that change and one with its
opposite. After each batch of tries, the corrections move towards the better of each pair. The result is their
mean over the run's last two thirds. Put it into `LEARNED`. An interrupted run goes on from its state in
`--out`, and any number of workers gives the same result.
"""

import argparse
import json
from dataclasses import astuple, replace
from functools import cache, partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import caev_gym
from caev_baselines.assignment.corrections import CorrectedProblems, Corrections
from caev_baselines.assignment.policy import Matcher
from caev_baselines.assignment.tuning import QUICK_MOVES, tuning_for
from caev_baselines.learned_v3.variants import variant_of
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.files import write_together
from caev_gym.seeds import training_seed

CHANGES = astuple(  # the size of a try's change in each correction
    Corrections(
        odds=0.6,
        odds_sharpness=0.3,
        odds_if_can_wait=0.7,
        onward_odds=1.5,
        new_order_kwh=0.3,
        can_wait_kwh=0.6,
        call_out=0.3,
        call_out_if_can_wait=0.5,
        margin_spreads=0.35,
        spread=0.35,
        worth_until_due=0.25,
        miss_penalty=0.5,
    )
)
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
    return env, Matcher(task, quick, partial(CorrectedProblems, corrections=Corrections()))


def score(corrections, task, seed):
    env, matcher = player(task)
    matcher.problems.corrections = corrections
    (obs, info), is_over = env.reset(seed=seed), False
    while not is_over:
        obs, _, is_over, _, info = env.step(matcher(obs))
    return info["score"]


def corrections_at(point):
    """The corrections at a point, whose unit is a try's change."""
    return Corrections(*np.round(point * CHANGES, 3).tolist())


def gradient(point, key):
    """One try's estimate of the direction in which the score rises."""
    tasks, rng = training_tasks(), np.random.default_rng(key)
    task = tasks[rng.integers(len(tasks))]
    if rng.random() < VARIANT_SHARE:
        task = variant_of(task)
    seed, change = training_seed(rng), rng.choice([-1.0, 1.0], len(point))
    up, down = (score(corrections_at(point + sign * change), task, seed) for sign in (1, -1))
    return np.clip((up - down) / 2, -MOST_GAIN_KWH, MOST_GAIN_KWH) * change


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="a folder for the run's state")
    parser.add_argument("--tries", type=int, default=8_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    run = {"tries": options.tries, "seed": options.seed}
    state = {"run": run, "points": [[0.0] * len(CHANGES)]}
    if (saved := options.out / "state.json").exists():
        state = json.loads(saved.read_text("utf-8"))
        if state["run"] != run:
            parser.error(f"{options.out} holds another run: {state['run']}.")
    points = state["points"]  # one after each batch
    with open_executor(options.workers, None) as executor:
        for done in range((len(points) - 1) * BATCH, options.tries, BATCH):
            keys = [(options.seed, done + index) for index in range(BATCH)]
            gradients = (executor.map if executor else map)(partial(gradient, points[-1]), keys)
            rate = RATE + (LAST_RATE - RATE) * done / options.tries
            points.append((points[-1] + rate * sum(gradients)).tolist())
            write_together(options.out, {saved.name: json.dumps(state)})
            print(f"{done + BATCH:,} of {options.tries:,} tries", flush=True)
    print(corrections_at(np.mean(points[len(points) // 3 :], axis=0)))


if __name__ == "__main__":
    main()
