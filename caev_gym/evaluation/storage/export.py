"""The files of a finished comparison."""

import json
import math
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ...files import write_together
from ...version import __version__
from ...viz.text import csv_text
from ..result import EPISODES_FILE, FORMAT, RECORD_FILE, TEXT_COLUMNS, Evaluation

REPORT_FILE, SWEEP_FILE = "report.html", "sweep.csv"


def write_files(folder: Path, evaluations: list[Evaluation], pages: dict[str, str] | None = None) -> None:
    """`pages` take the place of the usual report."""
    from ..report.page import report_page  # loads matplotlib

    episodes = pd.concat([evaluation.episodes for evaluation in evaluations])
    for column in TEXT_COLUMNS:
        episodes[column] = episodes[column].map(csv_text)
    episodes["is_success"] = episodes["is_success"].astype("Int64")
    record = record_of(evaluations)
    contents = {
        EPISODES_FILE: episodes.to_csv(index=False, lineterminator="\n"),
        RECORD_FILE: json.dumps(record, indent=2) + "\n",
    }
    results = [(each.scenario, each.episodes) for each in evaluations]
    write_together(folder, contents | (pages or {REPORT_FILE: report_page(results, record["versions"])}))


def record_of(evaluations: list[Evaluation]) -> dict[str, Any]:
    """All that it takes to repeat a comparison, and its summaries, as strict JSON."""
    versions = {"caev-gym": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("gymnasium", "numba", "numpy", "scipy")}
    return {"format": FORMAT, "versions": versions, "evaluations": [_part(each) for each in evaluations]}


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
