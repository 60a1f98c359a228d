"""Make the manual's page of results, its picture, the full report, and the file of figures behind them.

    python tools/results.py --workers 2       # play every bundled scenario
    python tools/results.py rush-hour city    # play only these, and keep the figures of the others
    python tools/results.py --render          # play nothing, and write them from docs/results.json

Episodes are kept in `--store`, so an interrupted run goes on where it stopped.
"""

import argparse
import hashlib
import io
import json
import math
import os
import platform
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from caev_baselines.ablations import ablations
from caev_gym import Evaluation, InputError, Scenario, __version__, evaluate, load_scenario
from caev_gym.evaluation.measures import DETAILS, HEADLINE, MEASURES, audit_of
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.evaluation.report.cells import NOTHING, cell, verdict
from caev_gym.evaluation.report.notes import (
    PUNCTUALITY_NOTE,
    audit_note,
    bound_note,
    failure_notes,
    reach_note,
    seeds_note,
)
from caev_gym.evaluation.statistics import share
from caev_gym.files import write_together
from caev_gym.scenario.load import built_in_scenarios
from caev_gym.viz.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, save_png, styled

ROOT = Path(__file__).resolve().parent.parent
REPORT = Path("benchmarks", "reports", "results.md")  # in the folder that holds the manual's
NOT_HERE = {"rapallo", "day"}  # the one is a download, and the other has a report of its own
REFERENCE, PAPER = "rcsp-mpc-tuned", "rcsp-mpc"
RIVAL, LEARNED, ORACLE = "assignment", "learned-v2", "oracle"
FLOORS = ["sequential-random", "sequential-nearest"]
POLICIES = [REFERENCE, PAPER, "rcsp-mpc-live", "random", *FLOORS, "send-all", "nearest", "greedy", RIVAL]
POLICIES += ["lookahead", "stochastic", "learned", LEARNED, ORACLE]
CHALLENGERS = (LEARNED, "learned", "stochastic")
DAY_ON_FEEDER, DAY_POLICIES = "day-on-feeder", ["day-nearest", "day-rule", "day-learned"]
AUDITED = ("share_removed", "share_unneeded", "unneeded_kwh", "excess_added_kwh", "new_violation_min")
ABLATED_ON = ("congestion", "short-notice-v2", "districts-v2")  # where each network is also shown untrained
FEATURED = {
    PAPER: (PURPLE, "v"),
    REFERENCE: (ORANGE, "o"),
    RIVAL: (BLUE, "s"),
    LEARNED: (GREEN, "D"),
    ORACLE: (GREY, "^"),
}
EPISODES, REPLAYED_SEEDS = 200, 2
ENDS = ("", "_low", "_high")

Record = dict[str, Any]  # all that the report says of one scenario
Records = dict[str, Record]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenarios", nargs="*", help="the ones to play; by default, all that are bundled")
    parser.add_argument("--render", action="store_true", help="play nothing")
    parser.add_argument("--episodes", type=int, help=f"by default as many as last time, or else {EPISODES}")
    parser.add_argument(
        "--policies", nargs="+", default=POLICIES, help="the others are compared with the first"
    )
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--store", type=Path, default=ROOT / "out" / "results")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help=f"{REPORT} is written beside it")
    arguments = parser.parse_args()
    if arguments.render and arguments.scenarios:
        parser.error("--render plays nothing, so it takes no scenarios")

    bundled = [name for name in built_in_scenarios() if name not in NOT_HERE] + [DAY_ON_FEEDER]
    with open_executor(arguments.workers, None) as executor:
        for name in [] if arguments.render else arguments.scenarios or bundled:
            count = arguments.episodes or read(arguments.docs).get(name, {}).get("episodes", EPISODES)
            # A folder refuses a run that differs from its own, so each kind of run has one.
            scenario = scenario_named(name)
            run = [scenario.fingerprint, __version__, count, arguments.policies]
            store = arguments.store / f"{name}-{hashlib.sha256(repr(run).encode()).hexdigest()[:8]}"
            result = evaluate(
                players(name, arguments.policies), scenario, count, executor, out=store, progress=True
            )
            if failures := failure_notes(result.episodes):
                raise SystemExit("\n".join(failures))
            write(arguments.docs, read(arguments.docs) | {name: record_of(result)})
    render(arguments.docs)
    print(f"Wrote {arguments.docs / 'results.md'} and {arguments.docs.parent / REPORT}")


def scenario_named(name: str) -> Scenario:
    if name == DAY_ON_FEEDER:
        return load_scenario("day", {"name": name, "feeder": load_scenario("feeder").feeder})
    return load_scenario(name)


def players(scenario: str, policies: list[str]) -> dict[str, Any]:
    policies = DAY_POLICIES if scenario == DAY_ON_FEEDER else policies
    return {name: name for name in policies} | (ablations() if scenario in ABLATED_ON else {})


def read(docs: Path) -> Records:
    path = docs / "results.json"
    return json.loads(path.read_text("utf-8"))["scenarios"] if path.exists() else {}


def write(docs: Path, records: Records) -> None:
    """The page lists scenarios in this file's order. Each innermost list is kept on one line."""
    text = json.dumps({"format": 1, "scenarios": records}, indent=1, allow_nan=False)
    text = re.sub(r"\[\n[^\[\]{}\"]*\]", lambda found: json.dumps(json.loads(found[0])), text)
    write_together(docs, {"results.json": text + "\n"})


def render(docs: Path) -> None:
    if not (records := read(docs)):
        raise SystemExit(f"{docs / 'results.json'} holds no results to draw.")
    save_png(picture(without_the_day(records)), image := io.BytesIO())
    write_together(docs / "img", {"results.png": image.getvalue()})
    write_together(docs, {"results.md": page(records)})
    write_together(docs.parent / REPORT.parent, {REPORT.name: report(records)})


def record_of(result: Evaluation) -> Record:
    """Each estimate is a list of its value and its two limits."""
    episodes, summary = result.episodes, result.summary()
    first = episodes.groupby("policy", sort=False).head(REPLAYED_SEEDS)
    estimates = {}
    for policy, rows in episodes.groupby("policy", sort=False):
        energies = (rows[column].to_numpy() for column in ("delivered_kwh", "requested_kwh"))
        estimates[policy] = triples(
            summary.loc[policy], [*HEADLINE, *DETAILS, *audit_of(episodes), "score_diff"]
        )
        estimates[policy]["share_delivered"] = numbers(share(*energies))
    versus = result.summary(RIVAL).iterrows() if RIVAL in estimates else ()
    notes = f"Each policy played {seeds_note(episodes)}.", bound_note(episodes), reach_note(episodes)
    return {
        "description": result.scenario["description"],
        "episodes": episodes["seed"].nunique(),
        "notes": " ".join(filter(None, notes)),
        "audit_note": audit_note(episodes, result.scenario),
        "measured_with": f"caev-gym {__version__} and Python {platform.python_version()}, "
        f"on {os.cpu_count()} {platform.machine()} cores",
        "requested_kwh": round(episodes["requested_kwh"].mean(), 6),
        "seeds": first["seed"].unique().tolist(),
        "bounds": numbers(first.drop_duplicates("seed")["bound"]),
        "scores": {policy: numbers(rows["score"]) for policy, rows in first.groupby("policy", sort=False)},
        "estimates": estimates,
        "versus_rival": {name: triples(row, ["score_diff", "share_of_bound_diff"]) for name, row in versus},
    }


def triples(row: Any, names: list[str]) -> dict[str, list[float | None]]:
    return {name: numbers(row[name + end] for end in ENDS) for name in names}


def numbers(values: Any) -> list[float | None]:
    """With so many digits that rounding them again for the page changes nothing."""
    return [None if math.isnan(value) else round(float(value), 10) for value in values]


def as_row(estimates: dict[str, list[float | None]]) -> dict[str, float]:
    """Stored estimates as a row of `Evaluation.summary`. A policy that did not play has NaN throughout."""
    row = defaultdict(lambda: math.nan)
    for name, values in estimates.items():
        row.update({name + end: value for end, value in zip(ENDS, values, strict=True) if value is not None})
    return row


def row_of(record: Record, policy: str) -> dict[str, float]:
    return as_row(record["estimates"].get(policy, {}))


def whole_policies(record: Record) -> list[str]:
    """Without the ablations, whose names have a comma."""
    return [policy for policy in record["estimates"] if "," not in policy]


def picture(records: Records) -> Figure:
    titles = {
        "share_met": "Requests met, %",
        "share_delivered": "Requested energy delivered, %",
        "share_of_bound": "Score, % of the bound",
    }
    with styled():
        figure = Figure(figsize=(10, 1.1 + 0.7 * len(records)), layout="constrained")
        panels = figure.subplots(1, len(titles), sharey=True)
        for axes, (name, title) in zip(panels, titles.items(), strict=True):
            for place, record in enumerate(records.values()):
                axes.axhspan(place - 0.5, place + 0.5, color=PALE, alpha=0.45 * (place % 2), lw=0, zorder=0)
                for index, (policy, (colour, marker)) in enumerate(FEATURED.items()):
                    value, low, high = (100 * row_of(record, policy)[name + end] for end in ENDS)
                    height, label = place + 0.18 * (index - 2), None if place else policy
                    axes.plot([low, high], [height, height], color=colour, linewidth=1.5)
                    axes.plot(value, height, marker, color=colour, markersize=5, label=label)
            axes.set(title=title, xlim=(min(-2, axes.dataLim.xmin - 2), 103), ylim=(len(records) - 0.5, -0.5))
            axes.grid(axis="x")
            axes.tick_params(axis="y", length=0)
        panels[0].set_yticks(range(len(records)), list(records), color=INK)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(FEATURED))
    return figure


def without_the_day(records: Records) -> Records:
    return {name: record for name, record in records.items() if name != DAY_ON_FEEDER}


def page(all_records: Records) -> str:
    records = without_the_day(all_records)
    setups = "; and with ".join(dict.fromkeys(record["measured_with"] for record in records.values()))
    parts = [
        "# Results",
        f"`{PAPER}` is the paper's controller as printed, and `{REFERENCE}` is the same with its best "
        f"options. `{RIVAL}` matches vehicles to plugs again at every step, "
        f"and `{LEARNED}` is a trained network. `{ORACLE}` knows the future, and shows what was possible. "
        "[Findings](findings.md) says what follows from these figures, and covers the working day.",
        "![The requests met, the energy delivered and the share of the bound, for five policies in each "
        "scenario. Lines show 95% intervals.](img/results.png)",
        *overview(records),
        "## Method",
        "Every policy plays the same evaluation seeds, which training never uses. "
        "[Measures](measures.md) defines the figures and their intervals.",
        f"`python tools/results.py` plays the episodes. It writes this page and `{REPORT.as_posix()}`, "
        "which has every policy and measure. [results.json](results.json) holds the figures and the first "
        f"seeds' scores, which CI plays again but for `city`. They were measured with {setups}.",
    ]
    return "\n\n".join(parts) + "\n"


def report(all_records: Records) -> str:
    records = without_the_day(all_records)
    parts = [
        "# Results in full",
        "`python tools/results.py` writes this report. [Results](../../docs/results.md) gives the method, "
        "[Baselines](../../docs/baselines.md) describes the policies, and "
        "[Measures](../../docs/measures.md) defines the columns.",
        f"Brackets hold 95% intervals, and differences are taken seed by seed. {PUNCTUALITY_NOTE} "
        f"Decision times are medians, and that of `{ORACLE}` includes working out the bound.",
        *bound_section(records),
        *rival_section(records),
        *ablation_section(records),
        *audit_section(all_records),
    ]
    for name, record in records.items():
        parts += scenario_section(name, record)
    return "\n\n".join(parts) + "\n"


def overview(records: Records) -> list[str]:
    def outcome(row: dict[str, float]) -> str:
        met, delivered = cell(row, "share_met")[0], cell(row, "delivered_kwh")[0]
        return NOTHING if delivered == NOTHING else f"{met}%, {delivered} kWh"

    rows = [
        [f"`{name}`", str(record["episodes"]), f"{record['requested_kwh']:.1f} kWh"]
        + [outcome(row_of(record, policy)) for policy in FEATURED]
        for name, record in records.items()
    ]
    return [
        "The table gives the share of requests that were met, and the energy delivered in an average "
        "episode.",
        table(["Scenario", "Episodes", "Requested", *(f"`{policy}`" for policy in FEATURED)], rows),
    ]


def bound_section(records: Records) -> list[str]:
    def share_of_bound(record: Record, policy: str) -> str:
        best = max(
            set(whole_policies(record)) - {ORACLE}, key=lambda each: (row_of(record, each)["score"], each)
        )
        value = cell(row_of(record, policy), "share_of_bound")[0]
        return f"**{value}**" if policy == best and value != NOTHING else value

    policies = dict.fromkeys(policy for record in records.values() for policy in whole_policies(record))
    rows = [
        [f"`{policy}`", *(share_of_bound(each, policy) for each in records.values())] for policy in policies
    ]
    return [
        "## Share of the bound",
        "The table gives each policy's score as a percentage of "
        "[the bound](../../docs/measures.md#the-bound). The highest score without hindsight is bold, "
        "whether or not its lead is significant.",
        table(["Policy", *(f"[{name}](#{name})" for name in records)], rows),
    ]


def versus_rival(record: Record, policy: str) -> dict[str, float]:
    return as_row(record["versus_rival"].get(policy, {}))


def rival_section(records: Records) -> list[str]:
    def outcome(row: dict[str, float]) -> str:
        return f"{estimate(row, 'share_of_bound_diff')}, {verdict(row)}"

    rows = [
        [f"`{name}`", *(outcome(versus_rival(record, policy)) for policy in CHALLENGERS)]
        for name, record in records.items()
    ]
    return [
        f"## Against `{RIVAL}`",
        f"The table gives each policy's score minus that of `{RIVAL}`, as a percentage of the bound. It is "
        "called better or worse when the interval of the difference in score leaves out 0.",
        table(["Scenario", *(f"`{policy}`" for policy in CHALLENGERS)], rows),
    ]


def ablation_section(records: Records) -> list[str]:
    shown = {name: records[name] for name in ABLATED_ON if name in records}
    names = [
        network + part for network in (LEARNED, "learned") for part in ("", ", untrained", ", rules alone")
    ]
    rows = [
        [
            re.sub(r"^[^,]+", r"`\g<0>`", policy),
            *(estimate(versus_rival(record, policy), "score_diff") for record in shown.values()),
        ]
        for policy in [*names, "greedy", *FLOORS]
    ]
    return [
        "## What the networks add",
        "Fixed rules around a network can earn most of its score. So this table shows each network beside "
        f"its untrained self, its rules alone and the two floors, as the difference in kWh from `{RIVAL}`. "
        "[Learning](learning.md#our-networks) says what each row plays.",
        table(["Policy", *(f"[{name}](#{name})" for name in shown)], rows),
    ]


def audit_section(records: Records) -> list[str]:
    parts = [
        "## What the fleet does to a feeder",
        "The score does not depend on the grid's real state. These figures do, and come from "
        "[the audit](../../docs/feeder.md#the-audit) of each episode.",
    ]
    for name, lead, measures in [
        ("feeder", "In `feeder` the requests come from forecasts.", AUDITED),
        (DAY_ON_FEEDER, "Here `day` has the same feeder under it, and keeps its own requests.", AUDITED[3:]),
    ]:
        if record := records.get(name):
            shown = (*measures, "violation_min")
            rows = [
                [f"`{policy}`", *(estimate(row_of(record, policy), each) for each in shown)]
                for policy in record["estimates"]
            ]
            parts += [f"{lead} {record['audit_note']}", table(["Policy", *labels(shown)], rows)]
    return parts


def scenario_section(name: str, record: Record) -> list[str]:
    rows = [(f"`{policy}`", row_of(record, policy)) for policy in whole_policies(record)]
    headline = [
        [
            policy,
            *(estimate(row, measure) for measure in HEADLINE),
            f"{estimate(row, 'score_diff')}, {verdict(row)}" if index else NOTHING,
        ]
        for index, (policy, row) in enumerate(rows)
    ]
    parts = [
        f"## {name}",
        f"{record['description']} {record['notes']}",
        table(["Policy", *labels(HEADLINE), f"Score difference from {rows[0][0]}"], headline),
    ]
    for some in (DETAILS[:5], DETAILS[5:]):
        cells = [[policy, *(estimate(row, measure) for measure in some)] for policy, row in rows]
        parts.append(table(["Policy", *labels(some)], cells))
    return parts


def labels(measures: tuple[str, ...]) -> list[str]:
    return [MEASURES[measure].label for measure in measures]


def estimate(row: object, name: str) -> str:
    return " ".join(cell(row, name)).strip()


def table(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        raise SystemExit(f"Error: {error}") from None
