"""Playing a sweep, and showing what it found as a tidy table, as rows and as a page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd
from matplotlib.figure import Figure

from ...errors import InputError
from ...policies.named import Policies, named_policies
from ...scenario.model import Scenario
from ...viz.pages.html import figure_uri, render_page
from ...viz.style import styled
from ...viz.text import csv_text
from ..evaluate import PlayOptions, play
from ..measures import AUDIT, AUDIT_HEADLINE, MEASURES
from ..report.cells import cell
from ..report.notes import LAYOUTS, failure_notes, layout_of, seeds_note
from ..report.plots import sweep_figure
from ..storage.export import REPORT_FILE, SWEEP_FILE, ScenarioReports
from .settings import Setting, format_value

FORMAT = 1
_PANELS = 4  # side by side in a figure
_ESTIMATES = {"value": "", "low": "_low", "high": "_high"}
_ESTIMATES |= {"difference": "_diff", "difference_low": "_diff_low", "difference_high": "_diff_high"}


@dataclass(frozen=True)
class Sweep(ScenarioReports):
    """The report of a sweep, which has an evaluation for each setting."""

    settings: list[Setting]
    measures: Sequence[str]  # those that the user chose to see

    @property
    def keys(self) -> list[str]:
        return list(self.settings[0].values)

    @cached_property
    def summaries(self) -> list[pd.DataFrame]:
        return [evaluation.summary() for evaluation in self.evaluations]

    @cached_property
    def shown(self) -> list[str]:
        """The measures that the user chose, or else the main ones that have a value at some setting."""
        main = (name for each in self.evaluations for name in layout_of(each.scenario).headline)
        chosen = [name for name in dict.fromkeys(self.measures) if name in set(self.tidy["measure"])]
        return chosen or self.with_values(dict.fromkeys(main)) or ["score"]

    def with_values(self, names: Iterable[str]) -> list[str]:
        """Those of the measures that have a value at some setting."""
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

    def rows(
        self, names: Sequence[str], with_difference: bool = True
    ) -> tuple[list[str], list[list[tuple[str, str]]]]:
        """A header, and for each setting and policy the cells, each a value and its interval."""
        first, *others = self.summaries[0].index
        labels = {name: MEASURES[name].label for name in names}
        if others and with_difference:
            labels["score_diff"] = f"Score difference from {first}"
        rows = [
            [(format_value(value), "") for value in setting.values.values()]
            + [(str(policy), "")]
            + [
                ("", "") if name not in row or (name == "score_diff" and policy == first) else cell(row, name)
                for name in labels
            ]
            for setting, summary in zip(self.settings, self.summaries, strict=True)
            for policy, row in summary.iterrows()
        ]
        return [*self.keys, "Policy", *labels.values()], rows

    def pages(self) -> dict[str, str]:
        return {REPORT_FILE: sweep_page(self), SWEEP_FILE: self.csv()}

    def figures(self) -> dict[str, Figure]:
        """The curves of the measures that are shown, a few to a figure, and then those of any feeder."""
        groups = {
            f"curves-{1 + at // _PANELS}" if at else "curves": self.shown[at : at + _PANELS]
            for at in range(0, len(self.shown), _PANELS)
        }
        groups["feeder"] = self.with_values(AUDIT_HEADLINE)
        with styled():
            return {
                name: sweep_figure(self.tidy, self.keys, group) for name, group in groups.items() if group
            }


def run_sweep(
    policies: Policies,
    settings: list[Setting],
    seeds: int | range,
    options: PlayOptions,
    measures: Sequence[str] = (),
) -> Sweep:
    """Play a sweep as an evaluation of several scenarios, so that its folder resumes and opens like one.

    It shows these measures, or else the main ones.
    """
    scenarios = [setting.scenario for setting in settings]
    for name in measures:
        _check_measure(name, scenarios, options.bound)
    report = partial(Sweep, settings=settings, measures=measures)
    varied = {setting.scenario.name: setting.options for setting in settings}
    return play(named_policies(policies), scenarios, seeds, options, report, varied=varied)


def _check_measure(name: str, scenarios: list[Scenario], bound: bool) -> None:
    """Refuse a measure that no setting would have."""
    layouts = [LAYOUTS[scenario.kind] for scenario in scenarios]
    valid = dict.fromkeys(each for layout in layouts for each in (*layout.headline, *layout.details))
    valid |= dict.fromkeys(AUDIT if any(scenario.feeder for scenario in scenarios) else ())
    if name not in valid:
        raise InputError(f"--measure: this sweep has no {name!r}. Choose from: {', '.join(valid)}.")
    if name == "share_of_bound" and not bound:
        raise InputError("--measure share_of_bound needs --bound.")


def sweep_page(sweep: Sweep) -> str:
    name = sweep.settings[0].scenario.name.rpartition(f" at {sweep.keys[0]}=")[0]
    audit = sweep.with_values(AUDIT)
    return render_page(
        "sweep.html",
        title=f"{name}, by {' and '.join(sweep.keys)}",
        keys=sweep.keys,
        seeds=seeds_note(sweep.evaluations[0].episodes),
        failures=[note for each in sweep.evaluations for note in failure_notes(each.episodes)],
        images={name: figure_uri(figure) for name, figure in sweep.figures().items()},
        results=sweep.rows(sweep.shown),
        audit=sweep.rows(audit, with_difference=False) if audit else None,
    )
