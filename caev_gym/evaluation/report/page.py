"""A comparison as one self-contained page."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...viz.pages.html import figure_uri, render_page
from ..measures import JUDGED, MEASURES, Pair, audit_of, judged_pairs, summarise
from ..methods import Run
from ..pooling import pooled_summary, summary_by
from .cells import NOTHING, cell, verdict
from .notes import (
    audit_note,
    audit_verdicts,
    bound_note,
    extent_note,
    failure_notes,
    few_runs_note,
    judged_measure,
    layout_of,
    pooled_layout,
    reach_note,
    seeds_note,
)
from .plots import comparison_figures, report_figures

_JUDGED_WORDS = {"share_met": "requests met", "delivered_kwh": "energy delivered", "score": "score"}


def report_page(results: list[tuple[dict[str, Any], pd.DataFrame]], versions: dict[str, str]) -> str:
    """The report as HTML, with a section for each pair of a scenario's settings and its episodes."""
    sections = [_section(*result) for result in results]
    return render_page(
        "evaluation.html",
        title=f"Policies on {sections[0]['name'] if len(sections) == 1 else f'{len(sections)} scenarios'}",
        sections=sections,
        versions=versions,
    )


def comparison_page(
    name: str,
    scenarios: Mapping[str, dict[str, Any]],
    runs: Mapping[str, Run],
    episodes: pd.DataFrame,
    summary: pd.DataFrame,
    versions: dict[str, str],
) -> str:
    """The report of methods over several scenarios as HTML."""
    layout = pooled_layout(scenarios, episodes)
    judged = judged_measure(episodes)
    differences = {each: text.format(first=summary.index[0]) for each, text in layout.differences.items()}
    has_others = len(summary) > 1
    groups = [by for by in ("town", "task", "scenario") if episodes[by].nunique() > 1]
    return render_page(
        "comparison.html",
        title=f"Methods on {name}",
        versions=versions,
        extent=extent_note(episodes),
        runs=summary.loc[summary["runs"] > 1, "runs"].to_dict(),
        first=summary.index[0] if has_others else None,
        warning=few_runs_note(runs),
        failures=failure_notes(episodes),
        layout=layout,
        has_bound=judged != "score",
        scores=_table(summary, layout.headline, differences if has_others else {}, judged),
        groups={by: _group_table(episodes, by, judged) for by in groups},
        middle=_table(summary, ("share_of_bound", "share_of_bound_iqm")),
        chances=_chance_table(episodes),
        details=_table(summary, layout.details),
        audit=_audit(episodes, summary, *scenarios.values()),
        images={each: figure_uri(figure) for each, figure in comparison_figures(episodes, summary).items()},
    )


def _group_table(episodes: pd.DataFrame, by: str, name: str) -> dict[str, Any]:
    """A measure with a row for each town, task or scenario, and each method's verdict against the first."""
    rows = {}
    for label, summary in summary_by(episodes, by, names=[name]).groupby(by, sort=False):
        first, *others = summary.to_dict("records")
        judged = [(*cell(row, name), verdict(row, name).strip(NOTHING)) for row in others]
        rows[label or "Without a label"] = [cell(first, name), *judged]
    return {"headings": episodes["policy"].unique(), "rows": rows}


def _chance_table(episodes: pd.DataFrame) -> dict[str, Any]:
    """The chance that the method of each row beats that of each column."""
    methods = episodes["policy"].unique()
    columns = [pooled_summary(episodes, versus, ["share_won"]) for versus in methods]
    rows = {method: [cell(column.loc[method], "share_won") for column in columns] for method in methods}
    return {"headings": methods, "rows": rows}


def _section(scenario: dict[str, Any], episodes: pd.DataFrame) -> dict[str, Any]:
    """The texts, tables and figures of one scenario."""
    layout = layout_of(scenario)
    summary = summarise(episodes)
    figures = report_figures(scenario, episodes, summary)
    differences = {name: text.format(first=summary.index[0]) for name, text in layout.differences.items()}
    return {
        "name": episodes["scenario"].iloc[0],
        "description": scenario["description"],
        "seeds": seeds_note(episodes),
        "bound": bound_note(episodes),
        "reach": reach_note(episodes),
        "pairs": [_pair_row(pair) for pair in judged_pairs(episodes, summary)],
        "failures": failure_notes(episodes),
        "layout": layout,
        "scores": _table(summary, layout.headline, differences),
        "details": _table(summary, layout.details),
        "audit": _audit(episodes, summary, scenario),
        "images": {name: figure_uri(figure) for name, figure in figures.items()},
        "settings": json.dumps(scenario, indent=2, ensure_ascii=False),
    }


def _audit(episodes: pd.DataFrame, summary: pd.DataFrame, *scenarios: dict[str, Any]) -> dict[str, Any]:
    """The table of a feeder's audit, with its verdicts and its note. It has no headings without a feeder."""
    texts = {"verdicts": audit_verdicts(episodes, *scenarios), "note": audit_note(episodes, *scenarios)}
    return _table(summary, audit_of(episodes)) | texts


def _pair_row(pair: Pair) -> dict[str, Any]:
    cells = [(*cell(pair.differences, f"{name}_diff"), verdict(pair.differences, name)) for name in JUDGED]
    return pair._asdict() | {"cells": cells, "best_in": [_JUDGED_WORDS[name] for name in pair.best_in]}


def _table(
    summary: pd.DataFrame,
    names: tuple[str, ...],
    differences: dict[str, str] | None = None,
    judged: str = "score",
) -> dict[str, Any]:
    """The headings, and each policy's cells. Any differences from the first policy end with a verdict."""
    headings = [MEASURES[name].label for name in names]
    rows = {policy: [cell(row, name) for name in names] for policy, row in summary.iterrows()}
    if differences:
        headings += [*differences.values(), "Verdict"]
        rows[summary.index[0]] += [("", "")] * (len(differences) + 1)
        for policy, row in summary.iloc[1:].iterrows():
            rows[policy] += [*(cell(row, name) for name in differences), (verdict(row, judged), "")]
    return {"headings": headings, "rows": rows}
