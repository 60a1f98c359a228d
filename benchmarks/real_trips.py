"""Real taxi trips in Manhattan, driven again. `python -m benchmarks.real_trips [SAMPLES]` renews the report.

SAMPLES, or else `CAEV_GYM_SAMPLES`, is the folder with the map and the trips that the report names.
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np

import caev_gym
from caev_gym.envs.single import simulation_of
from caev_gym.towns.calibration import TEST_DRIVES, calibrate, drive_trips
from caev_gym.towns.calibration_report import HEADER, error_rows
from caev_gym.towns.generate import generate_town
from caev_gym.towns.real_trips import place_trips
from caev_gym.towns.stations import TownOptions

from .page import replace_part, table

REPORT = Path(__file__).parent / "reports" / "real-trips.md"
NO_KEYS = {"speed_factor": None, "speed_spread": None}
POLICIES = ["assignment", "rcsp-mpc-tuned", "greedy"]
SEEDS = 20
DEADLINES = {
    "As written": {},
    "10 min": {"requests.*.deadline_s": 600},
    "5 min": {"requests.*.deadline_s": 300},
    "5 min, and no limits at the plugs": {
        "requests.*.deadline_s": 300,
        "stations.*.plugs": None,
        "stations.*.power_kw": None,
    },
}


def with_keys(scenario, keys, **overrides):
    return caev_gym.load_scenario(scenario, {f"traffic.{key}": v for key, v in keys.items()} | overrides)


def fit(town, trips_file):
    """The fitted keys, and the report's part on them."""
    start = time.process_time()
    trips = place_trips(town, caev_gym.load_trips(trips_file, duration=True), [])
    result = calibrate(town, trips, [], lambda: None)
    seconds = time.process_time() - start
    plain_s = drive_trips(town, NO_KEYS, result.tested, TEST_DRIVES, np.random.default_rng(2))
    names = {"Before": "Typical values", "After": "Calibrated"}
    times_s = {"Speed limits": plain_s} | {names.get(k, k): v for k, v in result.times_s.items()}
    factors = ", ".join(str(result.keys["speed_factor"][hour]) for hour in (0, 7, 10, 16, 20))
    return result.keys, (
        f"{table(HEADER, error_rows(replace(result, times_s=times_s)))}\n\n"
        f"Fitted on {len(result.fitted):,} trips and tested on {len(result.tested):,}, in {seconds:.0f} s of "
        f"CPU. The factors from 0, 7, 10, 16 and 20 h are {factors}, and the spread is "
        f"{result.keys['speed_spread']}."
    )


def step_row(name, scenario, keys):
    """The CPU time of a step, in alternating episodes with the keys and without."""
    envs = [gym.make("caev_gym/Dispatch-v0", scenario=with_keys(scenario, each)) for each in (NO_KEYS, keys)]
    orders = np.ones(scenario.fleet.size, int)
    seconds = np.zeros((2, 41))
    for seed, which in np.ndindex(seconds.T.shape):
        envs[which].reset(seed=seed)
        start = time.process_time()
        for _ in range(scenario.steps):
            envs[which].step(orders)
        seconds[which, seed] = (time.process_time() - start) / scenario.steps
    without, with_them = seconds[:, 1:].mean(axis=1)  # the first episode loads the kernels
    return name, f"{1e6 * without:,.0f} µs", f"{1e6 * with_them:,.0f} µs", f"{with_them / without:.2f}"


def estimate_row(name, scenario):
    """How `eta_s` at the reset compares with the trips that the fleet then drives to random stations."""
    scenario = caev_gym.load_scenario(scenario, {"requests.*.deadline_s": 3600})
    env = gym.make("caev_gym/Dispatch-v0", scenario=scenario)
    rng = np.random.default_rng(0)
    ratios = []
    for seed in range(SEEDS):
        obs, _ = env.reset(seed=seed)
        stations = rng.integers(len(scenario.stations), size=scenario.fleet.size)
        eta_s = obs["eta_s"][np.arange(len(stations)), stations]
        env.step(stations + 1)
        for _ in range(scenario.steps - 1):
            env.step(np.zeros_like(stations))
        taken_s = simulation_of(env).world.vehicles["arrived_s"]
        counts = (eta_s >= 60) & (taken_s > 0)
        ratios += list(eta_s[counts] / taken_s[counts])
    errors = np.array(ratios) - 1
    low, middle, high = np.quantile(errors, [0.1, 0.5, 0.9])
    return (
        name,
        f"{len(errors):,}",
        f"{middle:+.0%}",
        f"{low:+.0%} to {high:+.0%}",
        f"{np.median(abs(errors)):.0%}",
    )


def policy_rows(deadlines, name, scenario):
    scenario = caev_gym.load_scenario(scenario, DEADLINES[deadlines])
    episodes = caev_gym.evaluate(POLICIES, scenario, SEEDS, bound=False).episodes
    for policy, own in episodes.groupby("policy", sort=False):
        met = 1 - own["missed"].mean() / len(scenario.requests)
        score = f"{own['score'].mean():.0f} ± {2 * own['score'].sem():.0f}"
        delivered = own["delivered_kwh"].sum() / own["requested_kwh"].sum()
        late = own["late"].mean()
        yield deadlines, name, f"`{policy}`", score, f"{met:.0%}", f"{delivered:.0%}", f"{late:.1f}"


def bound_text(keys):
    policies = [*POLICIES, "oracle"]
    episodes = caev_gym.evaluate(policies, with_keys("congestion", keys), SEEDS, bound=True).episodes
    room = episodes["bound"] - episodes["score"]
    return (
        f"Of {len(room)} episodes, {(room < -1e-6).sum()} passed the bound. "
        f"The nearest stayed {room.min():.2f} under it."
    )


def main():
    samples = Path(sys.argv[1] if len(sys.argv) > 1 else os.environ["CAEV_GYM_SAMPLES"])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "manhattan.toml")
        source = str(samples / "maps" / "lower_manhattan_osmnx0_mph.graphml")
        file.write_text(generate_town(source, file.parent, TownOptions()).text, encoding="utf-8")
        town = caev_gym.load_scenario(file)
        keys, text = fit(town, samples / "trips" / "nyc_2015_01_on_map.csv")
        replace_part(REPORT, "fit", text)

        steps = [
            step_row("Manhattan", town, keys),
            step_row("`congestion`", caev_gym.load_scenario("congestion"), keys),
        ]
        replace_part(REPORT, "step", table(["", "Without the keys", "With them", "Ratio"], steps))

        towns = {"Speed limits": with_keys(town, NO_KEYS), "Calibrated": with_keys(town, keys)}
        header = ["Traffic", "Trips", "Median", "Middle 80%", "Median size"]
        replace_part(REPORT, "estimates", table(header, [estimate_row(*each) for each in towns.items()]))

        rows = [row for due in DEADLINES for each in towns.items() for row in policy_rows(due, *each)]
        header = [
            "Deadlines",
            "Traffic",
            "Policy",
            "Score",
            "Requests met",
            "Energy delivered",
            "Late vehicles",
        ]
        replace_part(REPORT, "policies", table(header, rows))
        replace_part(REPORT, "bound", bound_text(keys))


if __name__ == "__main__":
    main()
