"""The files of a finished comparison."""

import json
import math
import platform
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import pandas as pd

from ...files import write_together
from ...version import __version__
from ...viz.text import csv_text
from ..result import EPISODES_FILE, FORMAT, RECORD_FILE, TEXT_COLUMNS, Evaluation

REPORT_FILE = "report.html"
SWEEP_FILE = "sweep.csv"


def report_of(evaluations: list[Evaluation]) -> dict[str, str]:
    """The usual report, by its file's name."""
    from ..report.page import report_page  # loads matplotlib

    results = [(each.scenario, each.episodes) for each in evaluations]
    return {REPORT_FILE: report_page(results, _versions(evaluations))}


def write_files(folder: Path, evaluations: list[Evaluation], pages: dict[str, str], *, force: bool) -> None:
    """Write the episodes, the record and the pages, all or none."""
    episodes = pd.concat([evaluation.episodes for evaluation in evaluations])
    for column in TEXT_COLUMNS:
        episodes[column] = episodes[column].map(csv_text)
    episodes["is_success"] = episodes["is_success"].astype("Int64")
    contents: dict[str, str | None] = {
        EPISODES_FILE: episodes.to_csv(index=False, lineterminator="\n"),
        RECORD_FILE: json.dumps(record_of(evaluations), indent=2) + "\n",
    }
    if force:  # the table of a sweep that this replaces would pass for its own
        contents[SWEEP_FILE] = None
    write_together(folder, contents | pages)


def record_of(evaluations: list[Evaluation]) -> dict[str, Any]:
    """The record of a comparison, as strict JSON: its summaries, and all that it takes to repeat it."""
    return {"format": FORMAT, "versions": _versions(evaluations), "evaluations": [*map(_part, evaluations)]}


def _versions(evaluations: list[Evaluation]) -> dict[str, str]:
    """The version of each piece of software that worked out the results."""
    packages = ["gymnasium", "numba", "numpy", "scipy"]
    if any(each.scenario["traffic"]["model"] == "sumo" for each in evaluations):
        packages += ["libsumo", "eclipse-sumo"]  # the simulator, and the netconvert that builds its roads
    if any("feeder" in each.scenario for each in evaluations):
        packages += ["power-grid-model"]
    versions = {"caev-gym": __version__, "python": platform.python_version()}
    for package in packages:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:  # it was built from source
            versions[package] = "unknown"
    return versions


def _part(evaluation: Evaluation) -> dict[str, Any]:
    episodes = evaluation.episodes
    return {
        "name": episodes["scenario"].iloc[0],
        "policies": episodes["policy"].unique().tolist(),
        "seeds": episodes["seed"].unique().tolist(),
        "summary": {
            policy: {key: None if math.isnan(value) else value for key, value in row.items()}
            for policy, row in evaluation.summary().to_dict("index").items()
        },
        "failures": episodes.loc[episodes["error"] != "", ["policy", "seed", "error"]].to_dict("records"),
        "scenario": evaluation.scenario,
    }
