"""A comparison as one self-contained page."""

import json
from typing import Any

import pandas as pd

from ...viz.pages.html import figure_uri, render_page
from ..measures import JUDGED, MEASURES, Pair, audit_of, judged_pairs, summarise
from .cells import cell, verdict
from .notes import (
    JUDGED_WORDS,
    audit_note,
    audit_verdicts,
    bound_note,
    failure_notes,
    layout_of,
    reach_note,
    seeds_note,
)
from .plots import report_figures


def report_page(results: list[tuple[dict[str, Any], pd.DataFrame]], versions: dict[str, str]) -> str:
    """The report as HTML, with a section for each pair of a scenario's settings and its episodes."""
    sections = [_section(*result) for result in results]
    return render_page(
        "evaluation.html",
        title=f"Policies on {sections[0]['name'] if len(sections) == 1 else f'{len(sections)} scenarios'}",
        sections=sections,
        versions=versions,
    )


def _section(scenario: dict[str, Any], episodes: pd.DataFrame) -> dict[str, Any]:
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
        "audit_verdicts": audit_verdicts(episodes, scenario),
        "audit_note": audit_note(episodes, scenario),
        "scores": _table(summary, layout.headline, differences),
        "details": _table(summary, layout.details, {}),
        "audit": _table(summary, audit_of(episodes), {}),
        "images": {name: figure_uri(figure) for name, figure in figures.items()},
        "settings": json.dumps(scenario, indent=2, ensure_ascii=False),
    }


def _pair_row(pair: Pair) -> dict[str, Any]:
    cells = [(*cell(pair.differences, f"{name}_diff"), verdict(pair.differences, name)) for name in JUDGED]
    return pair._asdict() | {"cells": cells, "best_in": [JUDGED_WORDS[name] for name in pair.best_in]}


def _table(summary: pd.DataFrame, names: tuple[str, ...], differences: dict[str, str]) -> dict[str, Any]:
    """The headings, and each policy's cells. Any differences from the first policy end with a verdict."""
    headings = [MEASURES[name].label for name in names]
    rows = {policy: [cell(row, name) for name in names] for policy, row in summary.iterrows()}
    if differences:
        headings += [*differences.values(), "Verdict"]
        rows[summary.index[0]] += [("", "")] * (len(differences) + 1)
        for policy, row in summary.iloc[1:].iterrows():
            rows[policy] += [*(cell(row, name) for name in differences), (verdict(row), "")]
    return {"headings": headings, "rows": rows}
