"""Playing a sweep, and showing what it found as a tidy table, as rows and as a page."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ...policies.named import Policies
from ...viz.pages.html import figure_uri, render_page
from ...viz.style import styled
from ...viz.text import csv_text
from ..evaluate import compare
from ..measures import MEASURES
from ..report.cells import cell
from ..report.notes import failure_notes, layout_of, seeds_note
from ..report.plots import sweep_figure
from ..result import Evaluation
from ..storage.export import REPORT_FILE, SWEEP_FILE
from .settings import Setting, format_value

FORMAT = 1
_ESTIMATES = {"value": "", "low": "_low", "high": "_high"}
_ESTIMATES |= {"difference": "_diff", "difference_low": "_diff_low", "difference_high": "_diff_high"}


@dataclass(frozen=True)
class Sweep:
    settings: list[Setting]
    evaluations: list[Evaluation]  # one for each

    @property
    def keys(self) -> list[str]:
        return list(self.settings[0].values)

    @cached_property
    def summaries(self) -> list[pd.DataFrame]:
        return [evaluation.summary() for evaluation in self.evaluations]

    @cached_property
    def headline(self) -> list[str]:
        """The main measures, without any that no setting has."""
        names = dict.fromkeys(name for each in self.evaluations for name in layout_of(each.scenario).headline)
        return [name for name in names if self.tidy.loc[self.tidy["measure"] == name, "value"].notna().any()]

    @cached_property
    def tidy(self) -> pd.DataFrame:
        """A table with a row for each setting, policy and measure. Differences are from the first policy."""
        return pd.DataFrame(
            {key: format_value(value) for key, value in setting.values.items()}
            | {"policy": policy, "measure": name, "episodes": int(row["episodes"])}
            | {column: row[name + end] for column, end in _ESTIMATES.items()}
            for setting, summary in zip(self.settings, self.summaries, strict=True)
            for policy, row in summary.iterrows()
            for name in MEASURES
            if name in row
        )

    def csv(self) -> str:
        table = self.tidy.assign(format=FORMAT)
        for column in [*self.keys, "policy"]:
            if pd.to_numeric(table[column], errors="coerce").isna().any():  # −5 stays a number
                table[column] = table[column].map(csv_text)
        return table.rename(columns=csv_text).to_csv(index=False, lineterminator="\n")

    def rows(self) -> tuple[list[str], list[list[tuple[str, str]]]]:
        """A header, and for each setting and policy the cells, each a value and its interval."""
        first, *others = self.summaries[0].index
        names = [*self.headline, *(["score_diff"] if others else [])]
        labels = [MEASURES[name].label for name in self.headline]
        labels += [f"Score difference from {first}"] if others else []
        rows = [
            [(format_value(value), "") for value in setting.values.values()]
            + [(str(policy), "")]
            + [
                ("", "") if name not in row or (name == "score_diff" and policy == first) else cell(row, name)
                for name in names
            ]
            for setting, summary in zip(self.settings, self.summaries, strict=True)
            for policy, row in summary.iterrows()
        ]
        return [*self.keys, "Policy", *labels], rows


def run_sweep(policies: Policies, settings: list[Setting], seeds: int | range, **options: Any) -> Sweep:
    """Play a sweep as an evaluation of several scenarios, so that its folder resumes and opens like one.

    The options are those of `compare`.
    """

    def pages(evaluations: list[Evaluation]) -> dict[str, str]:
        sweep = Sweep(settings, evaluations)
        return {REPORT_FILE: sweep_page(sweep), SWEEP_FILE: sweep.csv()}

    scenarios = [setting.scenario for setting in settings]
    return Sweep(settings, compare(policies, scenarios, seeds, pages=pages, **options))


def sweep_page(sweep: Sweep) -> str:
    header, rows = sweep.rows()
    name = sweep.settings[0].scenario.name.rpartition(f" at {sweep.keys[0]}=")[0]
    with styled():
        image = figure_uri(sweep_figure(sweep.tidy, sweep.keys, sweep.headline or ["score"]))
    return render_page(
        "sweep.html",
        title=f"{name}, by {' and '.join(sweep.keys)}",
        keys=sweep.keys,
        seeds=seeds_note(sweep.evaluations[0].episodes),
        failures=[note for each in sweep.evaluations for note in failure_notes(each.episodes)],
        image=image,
        header=header,
        rows=rows,
    )
