"""Tune the numbers of a working day's policy for the score on training seeds, until that stops paying.

Each generation tries changes of all numbers at once, each against its opposite on the same days, and takes
a step. After every few generations the numbers play a fixed set of other training seeds. It stops when three
such checks in a row gain less than a standard error. Put the result into `Tuning`, `HEADROOM_TUNING` or
`Thresholds`. A number that is 0 stays 0, so `day-rule` never gains what `day-headroom` adds to it.

On a feeder the score also pays for calls that the grid did not need. `--excess-price` then adds to the score
so much for each kWh of net excess that is removed, by a linear estimate that is far quicker than the audit.
"""

import argparse
import itertools

import gymnasium as gym
import numpy as np

import caev_gym
from caev_baselines.day.evolution import adam_step, ascent
from caev_baselines.day.nearest import DayNearest, Thresholds
from caev_baselines.day.policy import Planner
from caev_baselines.day.tuning import HEADROOM_TUNING, Tuning
from caev_gym.grid.calendar import calendar_of
from caev_gym.grid.sensitivity import FeederSensitivity
from caev_gym.seeds import training_seed
from caev_gym.toolkit import DAY
from caev_gym.units import HOUR_S, MINUTE_S

STARTS = {"day-rule": Tuning(), "day-headroom": HEADROOM_TUNING}
NOISE = 0.25  # of a number's logarithm
RATE = 0.35  # a step, as a share of the noise
PAIRS = 32  # in a generation
DAYS = 4  # for each pair
GENERATIONS = 12  # between two checks
CHECKED_DAYS = 1000
PATIENCE = 3


class Objective:
    """A day's score, and a price for the net excess that it removes."""

    def __init__(self, scenario, excess_price):
        self.scenario = scenario
        self._excess_price = excess_price
        if excess_price:
            sensitivity = FeederSensitivity(scenario)
            self._members = sensitivity.members
            self._needs_kw = np.column_stack([each.values for each in sensitivity.through_time().values()])
            self._calendar = calendar_of(scenario)

    def __call__(self, act, seeds):
        worlds = gym.make_vec(DAY, len(seeds), scenario=self.scenario)
        obs, _ = worlds.reset(seed=seeds)
        for _ in range(self.scenario.steps):
            obs, *_, info = worlds.step(act(obs))
        if not self._excess_price:
            return info["score"]
        days = zip(seeds, worlds._worlds.drawn_kwh, worlds._worlds.requests, strict=True)
        return info["score"] + self._excess_price * np.array([self.net_removed_kwh(*day) for day in days])

    def net_removed_kwh(self, seed, drawn_kwh, requests):
        """The net excess removed, if each kW that a district draws or feeds in changes its need by one."""
        times_s = MINUTE_S * np.arange(len(drawn_kwh))
        samples = self.scenario.loaded_feeder.samples_at(self._calendar.start_of(seed) + times_s)
        needed_kwh = self._needs_kw[samples] * MINUTE_S / HOUR_S
        left_kwh = needed_kwh + drawn_kwh @ self._members.T
        for request in requests[requests["offered_kwh"] > 0]:
            first, end = times_s.searchsorted([request["deadline_s"], request["window_end_s"]])
            given_kwh = min(request["offered_kwh"], request["energy_kwh"])
            left_kwh[first:end, request["district"]] -= given_kwh / (end - first)
        return needed_kwh.clip(0).sum() - left_kwh.clip(0).sum()


def rule_scores(objective, candidates, seeds):
    """The score of each candidate on its own row of seeds."""
    planners = [Planner(objective.scenario, Tuning(*each)) for each in candidates]
    days = len(seeds[0])

    def act(obs):
        parts = (
            {key: value[at : at + days] for key, value in obs.items()} for at in itertools.count(0, days)
        )
        return np.concatenate([planner(part) for planner, part in zip(planners, parts, strict=False)])

    return objective(act, np.ravel(seeds).tolist()).reshape(len(candidates), days)


def checked_scores(objective, numbers):
    return np.concatenate(
        [rule_scores(objective, [numbers], [days])[0] for days in np.arange(CHECKED_DAYS).reshape(-1, 100)]
    )


def tune_rule(objective, best, seed):
    rng = np.random.default_rng(seed)
    moments = {}
    with np.errstate(divide="ignore"):
        logarithms = np.log(best)
    most = checked_scores(objective, best)
    failures = 0
    print(f"{most.mean():.0f} at the start", flush=True)
    while failures < PATIENCE:
        for _ in range(GENERATIONS):
            noise = rng.standard_normal((PAIRS, len(logarithms)))
            seeds = [[training_seed(rng) for _ in range(DAYS)] for _ in noise]
            up, down = (
                rule_scores(objective, np.exp(logarithms + sign * NOISE * noise), seeds) for sign in (1, -1)
            )
            step = adam_step(moments, ascent(noise, (up - down).mean(axis=1)))
            logarithms += NOISE * RATE / (1 + failures) * step
        tried = Tuning(*(float(f"{number:.3g}") for number in np.exp(logarithms)))
        gains = (found := checked_scores(objective, tried)) - most
        error = gains.std(ddof=1) / np.sqrt(len(gains))
        failures = 0 if gains.mean() > error else failures + 1
        print(f"{found.mean():.0f}, a gain of {gains.mean():+.0f} ± {error:.0f}", flush=True)
        if gains.mean() > 0:
            best, most = tried, found
            print(best, flush=True)
    return best


def tune_nearest(objective):
    """The best thresholds of `day-nearest`. There are only two, so every pair on a grid is tried."""

    def score(thresholds):
        policy = DayNearest(gym.make(DAY, scenario=objective.scenario), thresholds)
        found = objective(lambda obs: policy.predict(obs)[0], list(range(40))).mean()
        print(f"{found:.0f} {thresholds}", flush=True)
        return found

    grid = itertools.product((0.03, 0.05, 0.1, 0.2, 0.4, 0.7), (0.6, 0.9, 1.0))
    return max(itertools.starmap(Thresholds, grid), key=score)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policy", choices=[*STARTS, "day-nearest"], help="whose numbers to start from")
    parser.add_argument("--scenario", default="day")
    parser.add_argument("--excess-price", type=float, default=0.0)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    objective = Objective(caev_gym.load_scenario(options.scenario), options.excess_price)
    if options.policy == "day-nearest":
        print("The best:", tune_nearest(objective))
    else:
        print("The best:", tune_rule(objective, STARTS[options.policy], options.seed))
