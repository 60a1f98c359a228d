"""The files of a finished comparison."""

import json
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from ...episodes.versions import software_versions
from ...files import write_together
from ...viz.text import csv_text
from ..comparison import Comparison
from ..measures import point_estimates
from ..result import EPISODES_FILE, FORMAT, POOLED_FORMAT, RECORD_FILE, TEXT_COLUMNS, Evaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_FILE = "report.html"
SWEEP_FILE = "sweep.csv"
_FIGURE_FILE = re.compile(r"report-(measures|scores|feeder|curves|methods|profile)(-\d+)?\.(png|pdf|svg)")


class Report(Protocol):
    """What is stored of a finished comparison."""

    @property
    def episodes(self) -> pd.DataFrame: ...

    @property
    def record(self) -> dict[str, Any]:
        """Its summaries, and all that it takes to repeat it, as strict JSON."""

    def pages(self) -> dict[str, str]:
        """The text of each file for people to read, by its name."""

    def figures(self) -> "dict[str, Figure]":
        """The pages' figures, by names that `_FIGURE_FILE` knows."""


@dataclass(frozen=True)
class ScenarioReports:
    """The report of scenarios that stand apart."""

    evaluations: list[Evaluation]

    @property
    def episodes(self) -> pd.DataFrame:
        return pd.concat([evaluation.episodes for evaluation in self.evaluations])

    @cached_property
    def record(self) -> dict[str, Any]:
        parts = [_scenario_record(each, each.summary().to_dict("index")) for each in self.evaluations]
        versions = software_versions(*(each.scenario for each in self.evaluations))
        return {"format": FORMAT, "versions": versions, "evaluations": parts}

    def pages(self) -> dict[str, str]:
        from ..report.page import report_page  # loads matplotlib

        results = [(each.scenario, each.episodes) for each in self.evaluations]
        return {REPORT_FILE: report_page(results, self.record["versions"])}

    def figures(self) -> "dict[str, Figure]":
        from ..report.plots import report_figures

        return {
            f"{name}-{number}" if len(self.evaluations) > 1 else name: figure
            for number, each in enumerate(self.evaluations, 1)
            for name, figure in report_figures(each.scenario, each.episodes, each.summary()).items()
        }


@dataclass(frozen=True)
class PooledReport:
    """The report of methods over all scenarios."""

    evaluations: list[Evaluation]  # one for each scenario, in which each run is a policy
    comparison: Comparison

    @property
    def episodes(self) -> pd.DataFrame:
        return self.comparison.episodes

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.comparison.summary()

    @cached_property
    def record(self) -> dict[str, Any]:
        towns = self.episodes.drop_duplicates("scenario")["town"]
        return {
            "format": POOLED_FORMAT,
            "versions": software_versions(*self.comparison.scenarios.values()),
            "name": self.comparison.name,
            "summary": _without_nan(self.summary.to_dict("index")),
            "runs": {name: run._asdict() for name, run in self.comparison._runs.items()},
            "evaluations": [
                _scenario_record(each, _point_summary(each.episodes)) | {"town": town}
                for each, town in zip(self.evaluations, towns, strict=True)
            ],
        }

    def pages(self) -> dict[str, str]:
        from ..report.page import comparison_page  # loads matplotlib

        found = self.comparison
        parts = found.name, found.scenarios, found._runs, found.episodes
        return {REPORT_FILE: comparison_page(*parts, self.summary, self.record["versions"])}

    def figures(self) -> "dict[str, Figure]":
        from ..report.plots import comparison_figures

        return comparison_figures(self.episodes, self.summary)


def write_files(folder: Path, report: Report, figures: str | None, *, force: bool) -> None:
    """Write the episodes, the record and the report, all or none."""
    episodes = report.episodes.astype({"is_success": "Int64"})
    for column in episodes.columns.intersection([*TEXT_COLUMNS, "town", "task"]):
        episodes[column] = episodes[column].map(csv_text)
    contents: dict[str, str | bytes | None] = {
        EPISODES_FILE: episodes.to_csv(index=False, lineterminator="\n"),
        RECORD_FILE: json.dumps(report.record, indent=2) + "\n",
    }
    if force:  # the table of a sweep that this replaces would pass for its own
        contents[SWEEP_FILE] = None
    write_together(folder, {**contents, **report.pages(), **_figure_files(folder, report, figures)})


def stored_figures(folder: Path) -> list[Path]:
    """The figures that an earlier report left in a folder."""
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


def _point_summary(episodes: pd.DataFrame) -> dict[Any, Any]:
    """Each policy's measures without their intervals. Like a summary, they have none after a failure."""
    values = {}
    for policy, rows in episodes.groupby("policy", sort=False):
        failed = int((rows["error"] != "").sum())
        values[policy] = {"episodes": len(rows), "failed": failed} | ({} if failed else point_estimates(rows))
    return values


def _without_nan(summary: dict[Any, Any]) -> dict[str, Any]:
    return {
        policy: {key: None if math.isnan(value) else value for key, value in row.items()}
        for policy, row in summary.items()
    }


def _scenario_record(evaluation: Evaluation, summary: dict[Any, Any]) -> dict[str, Any]:
    episodes = evaluation.episodes
    return {
        "name": episodes["scenario"].iloc[0],
        "policies": episodes["policy"].unique().tolist(),
        "seeds": episodes["seed"].unique().tolist(),
        "summary": _without_nan(summary),
        "failures": episodes.loc[episodes["error"] != "", ["policy", "seed", "error"]].to_dict("records"),
        "scenario": evaluation.scenario,
    }
