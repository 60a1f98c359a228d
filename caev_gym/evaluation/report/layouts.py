"""What a report shows for each kind of episode."""

from typing import Any, NamedTuple

from ...scenario.model import Kind
from ..measures import DETAILS, HEADLINE
from .notes import PUNCTUALITY_NOTE


class Layout(NamedTuple):
    headline: tuple[str, ...]  # the measures of the first table
    differences: dict[str, str]  # the headings of the paired differences that follow them, by column
    details: tuple[str, ...]
    plotted: tuple[str, ...]
    score_note: str
    details_note: str


_DISPATCH_ONLY = ("dispatched", "called_back", "share_punctual")
_SCORE_DIFFERENCE = {"score_diff": "Score difference from {first}"}
LAYOUTS: dict[Kind, Layout] = {
    "dispatch": Layout(
        headline=HEADLINE,
        differences=_SCORE_DIFFERENCE | {"share_of_bound_diff": "Difference as % of bound"},
        details=DETAILS,
        plotted=("share_met", "delivered_kwh", "share_punctual", "dispatched", "mobility_used_kwh"),
        score_note="The score is the energy delivered, minus the energy spent driving and the charges for "
        "vehicles sent, vehicles stranded and requests missed. The bound is a limit on the score, worked out "
        "with the whole episode known in advance.",
        details_note=PUNCTUALITY_NOTE,
    ),
    "day": Layout(
        headline=("share_met", "share_served", "delivered_kwh", "score"),
        differences=_SCORE_DIFFERENCE,
        details=("rides_served", *(name for name in DETAILS if name not in _DISPATCH_ONLY)),
        plotted=("share_met", "share_served", "delivered_kwh", "mobility_used_kwh"),
        score_note="On a working day, the score is fares and grid payments, minus driving, electricity, wear "
        "and penalties, plus the change in stored energy.",
        details_note="The score is in money.",
    ),
}


def layout_of(scenario: dict[str, Any]) -> Layout:
    """The layout for an evaluation's settings. They hold no kind, so it is inferred as `Scenario` does."""
    return LAYOUTS["dispatch" if scenario.get("day") is None else "day"]
