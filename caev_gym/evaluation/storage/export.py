"""The files of a finished comparison."""

import json
import math
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pandas as pd

from ...files import write_together
from ...version import __version__
from ...viz.text import csv_text
from ..result import EPISODES_FILE, FORMAT, RECORD_FILE, TEXT_COLUMNS, Evaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_FILE = "report.html"
SWEEP_FILE = "sweep.csv"
_FIGURE_FILE = re.compile(r"report-(measures|scores|feeder|curves)(-\d+)?\.(png|pdf|svg)")


class Report(Protocol):
    """What people read of a finished comparison."""

    def pages(self) -> dict[str, str]:
        """The text of each file, by its name."""

    def figures(self) -> "dict[str, Figure]":
        """The pages' figures, by names that `_FIGURE_FILE` knows."""


class ComparisonReport(NamedTuple):
    evaluations: list[Evaluation]

    def pages(self) -> dict[str, str]:
        from ..report.page import report_page  # loads matplotlib

        results = [(each.scenario, each.episodes) for each in self.evaluations]
        return {REPORT_FILE: report_page(results, _versions(self.evaluations))}

    def figures(self) -> "dict[str, Figure]":
        from ..report.plots import report_figures

        return {
            f"{name}-{number}" if len(self.evaluations) > 1 else name: figure
            for number, each in enumerate(self.evaluations, 1)
            for name, figure in report_figures(each.scenario, each.episodes, each.summary()).items()
        }


def write_files(
    folder: Path, evaluations: list[Evaluation], report: Report, figures: str | None, *, force: bool
) -> None:
    """Write the episodes, the record and the report, all or none."""
    episodes = pd.concat([evaluation.episodes for evaluation in evaluations])
    for column in TEXT_COLUMNS:
        episodes[column] = episodes[column].map(csv_text)
    episodes["is_success"] = episodes["is_success"].astype("Int64")
    contents: dict[str, str | bytes | None] = {
        EPISODES_FILE: episodes.to_csv(index=False, lineterminator="\n"),
        RECORD_FILE: json.dumps(record_of(evaluations), indent=2) + "\n",
    }
    if force:  # the table of a sweep that this replaces would pass for its own
        contents[SWEEP_FILE] = None
    write_together(folder, {**contents, **report.pages(), **_figure_files(folder, report, figures)})


def stored_figures(folder: Path) -> list[Path]:
    return [file for file in sorted(folder.iterdir()) if _FIGURE_FILE.fullmatch(file.name)]


def _figure_files(folder: Path, report: Report, wanted: str | None) -> dict[str, bytes | None]:
    """The figures in the format that is wanted, and in any that the folder has, so that none goes stale."""
    stored = stored_figures(folder)
    files: dict[str, bytes | None] = {file.name: None for file in stored}
    if formats := {wanted, *(file.suffix[1:] for file in stored)} - {None}:
        from ...viz.style import figure_files  # loads matplotlib

        for each in formats - {"png"} or [None]:
            files |= figure_files(
                {f"report-{name}": figure for name, figure in report.figures().items()}, each
            )
    return files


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
