"""The figures of docs/day-results.md. Run `python -m benchmarks.day`, or name one part."""

import argparse
import io
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure

import caev_gym
from caev_baselines.day import DayLearned, DayRule
from caev_baselines.day.learned import BUILT_IN
from caev_baselines.day.network import initial_weights
from caev_baselines.models import read_trained
from caev_gym import draws
from caev_gym.day.compiled_day import compile_day
from caev_gym.envs.single import simulation_of
from caev_gym.evaluation.report.cells import cell
from caev_gym.evaluation.sweep.page import draw_curves
from caev_gym.evaluation.sweep.run import run_sweep
from caev_gym.evaluation.sweep.settings import settings_of
from caev_gym.files import cache_dir, write_together
from caev_gym.viz.style import save_png, styled

from .page import replace_part, table

PAGE = Path(__file__).parents[1] / "docs" / "day-results.md"
MEASURES = {"Requests met %": "share_met", "Rides served %": "share_served", "Score": "score"}
SWEPT_DAYS = 100


def trip_errors(scenario, hour, runs, vehicles=100, stations=10):
    """How far the day's mean time between two zones is from that of a trip between junctions in them.

    Each trip is driven in `Dispatch-v0`, at that hour's demand. Errors are shares of the driven time.
    """
    compiled, weights, errors = compile_day(scenario), scenario.day.traffic_by_hour, []
    time_s, zone = (
        compiled.rules.travel.time_s[scenario.day.clock_hours.index(hour)],
        compiled.survey.zone_of_junction,
    )
    ends = draws.choice(np.random.default_rng(2026), scenario.places.core, stations)
    in_traffic = {
        "day": None,
        "step_s": 18,
        "fleet.size": vehicles,
        "stations": [{"district": "a", "at": node} for node in scenario.network.node_ids[ends].tolist()],
        "requests": [{"district": "a", "energy_kwh": 0, "firm_s": 5400, "deadline_s": 5400}],
        "traffic.trips_per_hour": np.mean(scenario.traffic.trips_per_hour) * weights[hour] / max(weights),
    }
    env, targets = (
        gym.make("caev_gym/Dispatch-v0", scenario=caev_gym.load_scenario(scenario, in_traffic)),
        np.arange(vehicles) % stations,
    )
    for seed in range(runs):
        env.reset(seed=seed)
        fleet = simulation_of(env).world.vehicles
        expected_s = time_s[zone[fleet["node"]], zone[ends[targets]]]
        while env.step(targets + 1)[0]["status"][:, caev_gym.toolkit.DRIVING].any():
            pass
        errors += (expected_s / np.maximum(fleet["arrived_s"], 1) - 1).tolist()
    return np.array(errors)


def travel():
    rows = []
    for hour in (3, 12, 18):
        errors = trip_errors(caev_gym.load_scenario("day"), hour, runs=4, stations=20)
        median, worst = np.quantile(np.abs(errors), [0.5, 0.9])
        rows.append(
            [f"{hour:02}:00", str(len(errors)), f"{median:.1%}", f"{worst:.1%}", f"{np.median(errors):+.1%}"]
        )
    return table(["Hour", "Trips", "Median error", "90th percentile", "Median bias"], rows)


class Blind(DayRule):
    """`day-rule`, with each outlook replaced by the request's mean until it is firm."""

    def predict(self, obs, **options):
        if obs["time_s"][0] == 0:
            self._means_kwh = obs["request_kwh"]
        return super().predict(
            obs | {"request_kwh": np.where(obs["firm_in_s"] > 0, self._means_kwh, obs["request_kwh"])}
        )


def policies():
    trained = read_trained(BUILT_IN).actor
    biases = {"hidden": trained["hidden"].copy(), "out": trained["out"]}
    biases["hidden"][..., :-1] = 0
    players = {
        "`day-rule`": "day-rule",
        "`day-rule`, blind to the outlook": Blind,
        "`day-nearest`": "day-nearest",
        "`day-learned`": "day-learned",
        "`day-learned`, untrained": partial(DayLearned, weights=initial_weights(np.random.default_rng(0))),
        "`day-learned`, without its inputs": partial(DayLearned, weights=biases),
    }
    summary = caev_gym.evaluate(players, "day", 200).summary()
    measures = MEASURES | {"Difference from `day-rule`": "score_diff"}
    rows = [
        [name, *(" ".join(cell(row, key)) for key in measures.values())] for name, row in summary.iterrows()
    ]
    rows[0][-1] = ""
    return table(["Policy", *measures], rows)


def swept(name, varied, fixed=None):
    """What `caev-gym sweep day --policy day-rule` finds."""
    settings = settings_of("day", fixed or {}, varied)
    return run_sweep(["day-rule"], settings, SWEPT_DAYS, None, cache_dir("day-sweeps", name), force=True)


def picture(name, sweep, measures, label):
    with styled():
        figure = Figure(figsize=(10, 3.4), layout="constrained")
        for axes, (title, measure) in zip(figure.subplots(1, len(measures)), measures.items(), strict=True):
            draw_curves(axes, sweep.tidy[sweep.tidy["measure"] == measure], *[*sweep.keys, "policy"][:2])
            axes.set(title=title, xlabel=label)
        if len(sweep.keys) > 1:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", title="Notice, s")
    save_png(figure, image := io.BytesIO())
    write_together(PAGE.parent / "img", {f"day-{name}.png": image.getvalue()})
    return f"![{', '.join(measures)} against {label}](img/day-{name}.png)"


def one_key(name, key, values, label):
    sweep = swept(name, {key: values})
    rows = [
        [f"{value:g}", *(" ".join(cell(summary.iloc[0], measure)) for measure in MEASURES.values())]
        for value, summary in zip(values, sweep.summaries, strict=True)
    ]
    return f"{picture(name, sweep, MEASURES, label)}\n\n{table([label, *MEASURES], rows)}"


def promise():
    sizes, notices = [100, 200, 300, 400, 500, 600], [0, 300, 600, 1200]
    fixed = {"requests.*.outlook_s": 0, "requests.*.chance": 0.3, "stations.*.plugs": 12}
    sweep = swept("promise", {"requests.*.energy_kwh": sizes, "requests.*.notice_s": notices}, fixed)
    met = sweep.tidy[sweep.tidy["measure"] == "share_met"]

    def largest(notice, column):
        shares = met.loc[met["requests.*.notice_s"] == str(notice), column].to_numpy()
        count = int((shares >= 0.95).cumprod().sum())
        return f"{sizes[count - 1]} kWh" if count else f"under {sizes[0]} kWh"

    rows = [[f"{notice // 60} min", largest(notice, "value"), largest(notice, "low")] for notice in notices]
    header = ["Notice", "Largest request met 95% of the time", "With the whole interval above 95%"]
    return f"{picture('promise', sweep, MEASURES, 'Request, kWh')}\n\n{table(header, rows)}"


PARTS = {
    "policies": policies,
    "promise": promise,
    "trade-off": partial(one_key, "trade-off", "day.prices.grid_per_kwh", [0], "Price"),
    "split": partial(one_key, "split", "fleet.grid_share", [0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75], "α"),
    "travel": travel,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.day", description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS)
    chosen = parser.parse_args().part
    for part in [chosen] if chosen else PARTS:
        print(text := PARTS[part](), flush=True)
        replace_part(PAGE, part, text)
