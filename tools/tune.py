"""Tune `assignment` or `lookahead` for car-by-car traffic, on training seeds.

It changes one number at a time, keeps a change whose paired gain exceeds its standard error, and stops after
a round without one. Put the result into `CAR_BY_CAR` or `CAR_BY_CAR_FORECAST`.
"""

import argparse
from dataclasses import replace
from functools import partial

import gymnasium as gym
import numpy as np

import caev_gym
from caev_baselines.assignment.policy import Matcher
from caev_baselines.assignment.tuning import CAR_BY_CAR, QUICK_MOVES
from caev_baselines.lookahead.policy import CAR_BY_CAR_FORECAST, Lookahead

EPISODES = {"congestion": 3, "short-notice-v2": 4, "districts-v2": 1}  # relative numbers
STEPS = {  # the factor by which each number is tried up and down
    "late_risk": 3.0,
    "trip_factor": 1.05,
    "jam_scale": 1.7,
    "incidents_per_s": 2.5,
    "outlook_spare_s": 3.0,
    "delay_scale": 1.7,
    "incident_delay": 1.7,
    "least_chance": 3.0,
    "loyalty_kwh": 5.0,
    "spread_factor": 1.3,
    "deferred_cost": 1.3,
}


def assignment_scores(tuning, scenario, count):
    envs = gym.make_vec("caev_gym/Dispatch-v0", count, scenario=scenario, threads=1)
    matcher = Matcher(envs.unwrapped.scenario, tuning)
    obs, _ = envs.reset(seed=0)
    is_over = [False]
    while not is_over[0]:
        obs, _, is_over, _, info = envs.step(matcher(obs))
    return info["score"]


def lookahead_scores(tuning, scenario, count):
    policy = partial(Lookahead, _tuning=tuning)
    return caev_gym.evaluate(policy, scenario, range(count), bound=False).episodes["score"].to_numpy()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policy", choices=["assignment", "lookahead"])
    parser.add_argument("--episodes", type=int, default=400, help="for each try, over all scenarios")
    parser.add_argument("--numbers", nargs="+", default=list(STEPS), choices=STEPS)
    parser.add_argument("--scenarios", nargs="+", default=list(EPISODES), choices=EPISODES)
    options = parser.parse_args()
    best, play = {
        "assignment": (CAR_BY_CAR, assignment_scores),
        "lookahead": (CAR_BY_CAR_FORECAST, lookahead_scores),
    }[options.policy]

    def scores(tuning):
        quick = replace(tuning, moves=QUICK_MOVES)
        names = options.scenarios
        share = options.episodes / sum(EPISODES[name] for name in names)
        return np.concatenate([play(quick, name, round(share * EPISODES[name])) for name in names])

    most = scores(best)
    has_changed = True
    while has_changed:
        has_changed = False
        for name in options.numbers:
            for factor in (STEPS[name], 1 / STEPS[name]):
                tried = replace(best, **{name: float(f"{getattr(best, name) * factor:.3g}")})
                gains = (found := scores(tried)) - most
                error = gains.std(ddof=1) / np.sqrt(len(gains))
                print(f"{name} = {getattr(tried, name)}: {gains.mean():+.2f} ± {error:.2f}", flush=True)
                if gains.mean() > error:
                    best = tried
                    most = found
                    has_changed = True
                    print(f"{most.mean():.2f} {best}", flush=True)
                    break


if __name__ == "__main__":
    main()
