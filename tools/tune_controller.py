"""Tune the paper's controller on training seeds. Put the result into `RcspMpcTuned`.

Starting from `rcsp-mpc`, it tries every value of one option at a time, and keeps the best whose mean gain
over the scenarios is more than twice its standard error. It stops after a round without a change. A setting
is ruled out if it may lose over 0.5% against `rcsp-mpc` in any of the cases.
"""

import argparse
from functools import cache, partial

import numpy as np

import caev_gym
from caev_baselines import RcspMpc

CASES = {  # each with its scenario, its overrides and its number of episodes
    "paper": ("paper", {}, 100),
    "paper due at 420 s": ("paper", {"requests.0.deadline_s": 420}, 100),
    "low-battery": ("low-battery", {}, 100),
    "congestion": ("congestion", {}, 100),
    "short-notice-v2": ("short-notice-v2", {}, 100),
    "districts-v2": ("districts-v2", {}, 40),
}
VALUES = {  # the first is the paper's
    "speed_limit": ("frozen", "per-link", "live", "none"),
    "choose_by": ("free-flow", "measured"),
    "lead_s": (0, 36, 72, 108, 180),
    "plan_every_s": (180, 90, 36, 18),
    "reserve": (0, 0.02, 0.05, 0.1, 0.2),
    "planning_kwh_per_km": (0.12, 0.1, 0.09, 0.08),
}
PAPER = {name: values[0] for name, values in VALUES.items()}
MOST_LOSS = 0.005


@cache
def _scores(case, effort, options):
    name, overrides, count = CASES[case]
    scenario = caev_gym.load_scenario(name, overrides)
    seeds = range(max(2, round(effort * count)))
    result = caev_gym.evaluate(partial(RcspMpc, **dict(options)), scenario, seeds, bound=False)
    return result.episodes["score"].to_numpy()


def tune(effort):
    def scores(options):
        return [_scores(case, effort, tuple(options.items())) for case in CASES]

    def gains(options, rival):
        """Each scenario's mean paired gain, and its standard error."""
        paired = [new - old for new, old in zip(scores(options), scores(rival), strict=True)]
        return np.array([(each.mean(), each.std(ddof=1) / np.sqrt(len(each))) for each in paired]).T

    most_loss = MOST_LOSS * np.array([abs(each.mean()) for each in scores(PAPER)])
    best = PAPER
    before = None
    while best != before:
        before = best
        for name, values in VALUES.items():
            better = {best[name]: 0.0}
            for value in values:
                tried = best | {name: value}
                gain, error = gains(tried, best)
                lead, doubt = gains(tried, PAPER)
                is_safe = (lead - 2 * doubt >= -most_loss).all()
                print(f"{name} = {value}: {gain.round(2)}{'' if is_safe else ', ruled out'}", flush=True)
                if is_safe and gain.sum() > 2 * np.linalg.norm(error):
                    better[value] = gain.sum()
            best = best | {name: max(better, key=better.get)}
    return best


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=1.0, help="a factor on the number of episodes")
    print(f"Gains in score on {', '.join(CASES)}:")
    print(tune(parser.parse_args().effort))
