"""The figures of reports/day.md. Run `python -m benchmarks.day`, or name one part."""

import io
from functools import partial

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, ScalarFormatter

import caev_gym
from caev_baselines.day import DayLearned, DayRule
from caev_baselines.day.network import initial_weights
from caev_baselines.day.policy import NETWORK
from caev_gym import draws
from caev_gym.caches import cache_dir
from caev_gym.day.compiled_day import compile_day
from caev_gym.envs.single import simulation_of
from caev_gym.evaluation.evaluate import PlayOptions
from caev_gym.evaluation.report.cells import cell
from caev_gym.evaluation.report.plots import draw_curves
from caev_gym.evaluation.sweep.run import run_sweep
from caev_gym.evaluation.sweep.settings import settings_of
from caev_gym.files import write_together
from caev_gym.viz.style import save_png, styled

from .page import IMAGES, REPORTS, table, write_parts

PAGE = REPORTS / "day.md"
MEASURES = {"Requests met %": "share_met", "Rides served %": "share_served", "Score": "score"}
SWEPT_DAYS = 100


def trip_errors(scenario, hour, runs, vehicles=100, stations=10):
    """How far the day's mean time between two zones is from that of a trip between junctions in them.

    Each trip is driven in `Dispatch-v0`, at that hour's demand. Errors are shares of the driven time.
    """
    compiled = compile_day(scenario)
    weights = scenario.day.traffic_by_hour
    errors = []
    time_s = compiled.rules.travel.time_s[scenario.day.clock_hours.index(hour)]
    zone = compiled.travel_times.zone_of_junction
    ends = draws.choice(np.random.default_rng(2026), scenario.places.core, stations)
    in_traffic = {
        "day": None,
        "step_s": 18,
        "fleet.size": vehicles,
        "stations": [{"district": "a", "at": node} for node in scenario.network.node_ids[ends].tolist()],
        "requests": [{"district": "a", "energy_kwh": 0, "firm_s": 5400, "deadline_s": 5400}],
        "traffic.trips_per_hour": np.mean(scenario.traffic.trips_per_hour) * weights[hour] / max(weights),
    }
    env = gym.make("caev_gym/Dispatch-v0", scenario=caev_gym.load_scenario(scenario, in_traffic))
    targets = np.arange(vehicles) % stations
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
    trained = NETWORK.built_in_weights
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


def swept(name, varied, fixed=None, policies=("day-rule",)):
    """What `caev-gym sweep day` finds."""
    settings = settings_of("day", fixed or {}, varied)
    folder = cache_dir("day-sweeps", name)
    return run_sweep(
        policies, settings, SWEPT_DAYS, PlayOptions(out=folder, bound=False, progress=True, force=True)
    )


def picture(name, description, draw, width=10):
    with styled():
        draw(figure := Figure(figsize=(width, 3.6), layout="constrained"))
    save_png(figure, image := io.BytesIO())
    write_together(IMAGES, {f"day-{name}.png": image.getvalue()})
    return f"![{description}](../../docs/img/day-{name}.png)"


def draw_with_even_ticks(axes, *curves):
    """A sweep's own figure has a tick at each value, which crowds these narrow panels."""
    draw_curves(axes, *curves)
    axes.xaxis.set(major_locator=AutoLocator(), major_formatter=ScalarFormatter())


def figures(sweep, label):
    rows = [
        [
            f"{setting.values[sweep.keys[0]]:g}",
            *(" ".join(cell(summary.iloc[0], key)) for key in MEASURES.values()),
        ]
        for setting, summary in zip(sweep.settings, sweep.summaries, strict=True)
    ]
    return table([label, *MEASURES], rows)


def promise():
    sizes = [50, 100, 150, 200, 225, 250, 275, 300]
    notices = [0, 300, 600, 1200]
    names = ["day-rule", "day-nearest"]
    sweep = swept("promise", {"requests.*.energy_kwh": sizes, "requests.*.notice_s": notices}, policies=names)
    curves = dict(list(sweep.tidy.groupby(["policy", "measure"])))

    def draw(figure):
        panels = [
            ("day-rule", "Requests met %"),
            ("day-nearest", "Requests met %"),
            ("day-rule", "Rides served %"),
        ]
        for axes, (policy, label) in zip(figure.subplots(1, 3), panels, strict=True):
            draw_with_even_ticks(axes, curves[policy, MEASURES[label]], *sweep.keys)
            axes.set(title=f"{label}, {policy}", xlabel="Size of each request, kWh")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", title="Notice, s")

    def largest(policy, notice):
        """The largest size up to which 95% of the requests are met, as a cell of the table."""
        met = curves[policy, "share_met"]
        met = met[met["requests.*.notice_s"] == str(notice)]
        if not (count := int((met["value"] >= 0.95).cumprod().sum())):
            return f"Under {sizes[0]} kWh"
        value, low, high = 100 * met.iloc[count - 1][["value", "low", "high"]]
        return f"{sizes[count - 1]} kWh, of which {value:.1f}% [{low:.1f}, {high:.1f}] are met"

    rows = [[f"{notice // 60} min", *(largest(name, notice) for name in names)] for notice in notices]
    image = picture(
        "promise", "Requests met and rides served against the requests' size, at four notices", draw
    )
    return f"{image}\n\n{table(['Notice', *(f'`{name}`' for name in names)], rows)}"


def trade_off():
    penalties = [0, 20, 300, 1000, 3000]
    sweep = swept("trade-off", {"day.prices.missed_request": penalties}, {"day.prices.grid_per_kwh": 0.1})

    def draw(figure):
        axes = figure.subplots()
        (x, *across), (y, *up) = (
            100 * sweep.tidy.loc[sweep.tidy["measure"] == name, ["value", "low", "high"]].to_numpy().T
            for name in ("share_served", "share_met")
        )
        axes.errorbar(x, y, np.abs(up - y), np.abs(across - x), "o-", markersize=4, elinewidth=1)
        for penalty, point in zip(penalties, zip(x, y, strict=True), strict=True):
            axes.annotate(penalty, point, (3, 5), textcoords="offset points", size=8)
        axes.set(title="Requests met %, at each penalty", xlabel="Rides served %", ylim=(-5, 110))
        axes.grid()

    image = picture("trade-off", "Requests met against rides served", draw, 7.5)
    return f"{image}\n\n{figures(sweep, 'Penalty')}"


def split():
    sweep = swept("split", {"fleet.grid_share": [0.15, 0.2, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75]})

    def draw(figure):
        for axes, (label, name) in zip(figure.subplots(1, 3), MEASURES.items(), strict=True):
            draw_with_even_ticks(
                axes, sweep.tidy[sweep.tidy["measure"] == name], "fleet.grid_share", "policy"
            )
            axes.set(title=label, xlabel="α")

    image = picture("split", "Requests met, rides served and the score against α", draw)
    return f"{image}\n\n{figures(sweep, 'α')}"


PARTS = {"policies": policies, "promise": promise, "trade-off": trade_off, "split": split, "travel": travel}

if __name__ == "__main__":
    write_parts(PAGE, PARTS, __doc__)
