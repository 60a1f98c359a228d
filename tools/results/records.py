"""Which policies are played where, and the figures that are kept of them in docs/results.json."""

import json
import math
import os
import platform
import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from caev_baselines.ablations import ablations
from caev_gym import Evaluation, __version__
from caev_gym.evaluation.measures import DETAILS, HEADLINE, POOLED, audit_of
from caev_gym.evaluation.pooling import pooled_summary
from caev_gym.evaluation.report.notes import audit_note, bound_note, extent_note, reach_note, seeds_note
from caev_gym.evaluation.statistics import share
from caev_gym.files import write_together

REPORT = Path("benchmarks", "reports", "results.md")  # in the folder that holds the manual's
NOT_HERE = {"rapallo", "day", "day-grid"}  # the first is a download, and the others have their own reports
REFERENCE, PAPER = "rcsp-mpc-tuned", "rcsp-mpc"
RIVAL, LEARNED, ORACLE = "assignment", "learned-v3", "oracle"
FLOORS = ["sequential-random", "sequential-nearest"]
POLICIES = [
    *(REFERENCE, PAPER, "rcsp-mpc-live", "random", "send-all", "nearest", *FLOORS),
    *("option-random", "option-nearest", "option-myopic", "greedy", RIVAL, "lookahead", "stochastic"),
    *("assignment-learned", "learned", "learned-v2", LEARNED, ORACLE),
]
SUITE = "towns-test"
ABLATED_ON = ("congestion", "short-notice-v2", "districts-v2")  # where the older networks are shown untrained
REPLAYED_SEEDS = 2
REPLAYED_TASKS = ("manhattan-firm-0", "berlin-battery-1", "helsinki-outlook-2", "helsinki-waves-3")
ENDS = ("", "_low", "_high")

Record = dict[str, Any]  # all that the report says of one scenario, or of the suite
Records = dict[str, Record]


class Results(NamedTuple):
    suite: Record  # empty until it has been played
    scenarios: Records


def players(scenario: str, policies: list[str]) -> dict[str, Any]:
    return {name: name for name in policies} | (ablations() if scenario in ABLATED_ON else {})


def read(docs: Path) -> Results:
    path = docs / "results.json"
    stored = json.loads(path.read_text("utf-8")) if path.exists() else {}
    return Results(stored.get("suite", {}), stored.get("scenarios", {}))


def write(docs: Path, results: Results) -> None:
    """The page lists scenarios in this file's order. Each innermost list is kept on one line."""
    text = json.dumps({"format": 1, **results._asdict()}, indent=1, allow_nan=False)
    text = re.sub(r"\[\n[^\[\]{}\"]*\]", lambda found: json.dumps(json.loads(found[0])), text)
    write_together(docs, {"results.json": text + "\n"})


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
        "measured_with": measured_with(),
        "requested_kwh": round(episodes["requested_kwh"].mean(), 6),
        "seeds": first["seed"].unique().tolist(),
        "bounds": numbers(first.drop_duplicates("seed")["bound"]),
        "scores": {policy: numbers(rows["score"]) for policy, rows in first.groupby("policy", sort=False)},
        "estimates": estimates,
        "versus_rival": {name: triples(row, ["score_diff", "share_of_bound_diff"]) for name, row in versus},
    }


def suite_record_of(episodes: pd.DataFrame) -> Record:
    """The estimates over all tasks, and each policy's relative score in each town and kind of task."""

    def estimates(rows: pd.DataFrame, names: list[str]) -> Record:
        summary = pooled_summary(rows, RIVAL, names)
        return {policy: triples(row, names) for policy, row in summary.iterrows()}

    first_seed = int(episodes["seed"].min())
    replayed = episodes[(episodes["seed"] == first_seed) & episodes["scenario"].isin(REPLAYED_TASKS)]
    return {
        "episodes": episodes["seed"].nunique(),
        "notes": f"Each policy played {extent_note(episodes)}.",
        "measured_with": measured_with(),
        "requested_kwh": round(episodes["requested_kwh"].mean(), 6),
        "seeds": [first_seed],
        "scores": {policy: numbers(rows["score"]) for policy, rows in replayed.groupby("policy", sort=False)},
        "estimates": estimates(episodes, [*HEADLINE, *POOLED]),
        "groups": {
            name: estimates(rows, ["share_of_bound", "share_of_versus"])
            for column in ("town", "task")
            for name, rows in episodes.groupby(column, sort=False)
        },
    }


def measured_with() -> str:
    return (
        f"caev-gym {__version__} and Python {platform.python_version()}, "
        f"on {os.cpu_count()} {platform.machine()} cores"
    )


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


def ranked(suite: Record) -> list[str]:
    return sorted(suite["estimates"], key=lambda policy: -row_of(suite, policy)["score"])
