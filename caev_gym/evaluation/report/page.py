"""A comparison as one self-contained page."""

import json
from typing import Any

import pandas as pd

from ...viz.pages.html import figure_uri, render_page
from ...viz.style import styled
from ..measures import MEASURES, audit_of, details_of, headline_of, is_day, summarise
from .cells import cell, verdict
from .notes import audit_note, bound_note, failure_notes, measures_note, seeds_note
from .plots import audit_figure, measures_figure, scores_figure


def report_page(results: list[tuple[dict[str, Any], pd.DataFrame]], versions: dict[str, str]) -> str:
    """A section for each scenario's settings and table of episodes."""
    sections = [_section(*result) for result in results]
    return render_page(
        "evaluation.html",
        title=f"Policies on {sections[0]['name'] if len(sections) == 1 else f'{len(sections)} scenarios'}",
        sections=sections,
        versions=versions,
    )


def _section(scenario: dict[str, Any], episodes: pd.DataFrame) -> dict[str, Any]:
    summary, headline, details = summarise(episodes), headline_of(episodes), details_of(episodes)
    with styled():
        figures = measures_figure(summary), scores_figure(episodes, summary)
        measures_image, scores_image = map(figure_uri, figures)
        audit_image = figure_uri(audit_figure(summary)) if audit_of(episodes) else ""
    return {
        "name": episodes["scenario"].iloc[0],
        "description": scenario["description"],
        "seeds": seeds_note(episodes),
        "bound": bound_note(episodes),
        "failures": failure_notes(episodes),
        "is_day": is_day(episodes),
        "headline_labels": [MEASURES[name].label for name in headline],
        "detail_labels": [MEASURES[name].label for name in details],
        "audit_labels": [MEASURES[name].label for name in audit_of(episodes)],
        "audit_note": audit_note(episodes, scenario),
        "audit_image": audit_image,
        "note": measures_note(episodes),
        "rows": [
            {
                "policy": policy,
                "headline": [cell(row, name) for name in headline],
                "score_diff": cell(row, "score_diff"),
                "share_diff": cell(row, "share_of_bound_diff"),
                "verdict": verdict(row),
                "audit": [cell(row, name) for name in audit_of(episodes)],
                "details": [cell(row, name) for name in details],
            }
            for policy, row in summary.iterrows()
        ],
        "measures_image": measures_image,
        "scores_image": scores_image,
        "settings": json.dumps(scenario, indent=2, ensure_ascii=False),
    }
