"""A comparison as one self-contained page."""

import json
from typing import Any

from ...viz.pages.html import figure_uri, render_page
from ...viz.style import styled
from ..measures import MEASURES
from ..result import Evaluation
from .cells import cell, verdict
from .notes import bound_note, failure_notes, seeds_note
from .plots import details_figure, scores_figure


def report_page(evaluations: list[Evaluation], versions: dict[str, str]) -> str:
    sections = [_section(evaluation) for evaluation in evaluations]
    title = f"Policies on {sections[0]['name'] if len(sections) == 1 else f'{len(sections)} scenarios'}"
    return render_page("evaluation.html", title=title, sections=sections, versions=versions)


def _section(evaluation: Evaluation) -> dict[str, Any]:
    summary = evaluation.summary()
    with styled():
        figures = scores_figure(evaluation.episodes, summary), details_figure(summary)
        scores_image, details_image = map(figure_uri, figures)
    details = [name for name in MEASURES if name not in ("score", "share_of_bound")]
    return {
        "name": evaluation.episodes["scenario"].iloc[0],
        "description": evaluation.scenario["description"],
        "seeds": seeds_note(evaluation),
        "bound": bound_note(evaluation),
        "failures": failure_notes(evaluation),
        "labels": [MEASURES[name].label for name in details],
        "rows": [
            {
                "policy": policy,
                "score": cell(row, "score"),
                "share": cell(row, "share_of_bound"),
                "score_diff": cell(row, "score_diff"),
                "share_diff": cell(row, "share_of_bound_diff"),
                "verdict": verdict(row),
                "details": [cell(row, name) for name in details],
            }
            for policy, row in summary.iterrows()
        ],
        "scores_image": scores_image,
        "details_image": details_image,
        "settings": json.dumps(evaluation.scenario, indent=2, ensure_ascii=False),
    }
