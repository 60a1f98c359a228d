"""What a report says: its measures for each kind of episode, and the sentences that go with its tables."""

from typing import Any, NamedTuple

import pandas as pd

from ...audit.verdict import ASSUMED, verdict_of
from ...scenario.model import Kind
from ...viz.summary import SYNTHETIC
from ..measures import DETAILS, HEADLINE, audit_of

PUNCTUALITY_NOTE = (
    "Punctual vehicles were on time and never late or called back, and are a share of all that were sent. "
    "The share on time leaves out the vehicles that were called back."
)
JUDGED_WORDS = {"share_met": "requests met", "delivered_kwh": "energy delivered", "score": "score"}
_SEEDS_SHOWN = 5
_ERRORS_SHOWN = 3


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


def seeds_note(episodes: pd.DataFrame) -> str:
    seeds = episodes["seed"].unique().tolist()
    if len(seeds) == 1:
        return f"1 episode, with seed {seeds[0]}"
    if seeds == list(range(seeds[0], seeds[0] + len(seeds))):
        return f"{len(seeds):,} episodes, with seeds {seeds[0]} to {seeds[-1]}"
    return f"{len(seeds):,} episodes, with seeds {_listed(seeds)}"


def bound_note(episodes: pd.DataFrame) -> str:
    episodes = episodes.drop_duplicates("seed")
    if episodes["bound"].isna().any():
        return ""
    scale = episodes["bound"].abs().clip(lower=1.0)
    gap = (episodes["bound_gap"] * scale).sum() / scale.sum()
    return (
        f"The bound, which no policy can pass, averages {episodes['bound'].mean():z.1f}. "
        f"The best plans found with hindsight fall {gap:.1%} short of it."
    )


def reach_note(episodes: pd.DataFrame) -> str:
    """The sentence that says how many of the requests any policy could have met, if that is known."""
    counts = episodes.reindex(columns=["seed", "requests", "beyond_reach"]).groupby("seed").max()
    requests, beyond = counts.sum(skipna=False)
    if not requests > 0 or pd.isna(beyond):
        return ""
    return (
        f"Even with hindsight, at most {requests - beyond:,.0f} of the {requests:,.0f} requests "
        f"({1 - beyond / requests:.1%}) could be met."
    )


def audit_verdicts(episodes: pd.DataFrame, scenario: dict[str, Any]) -> list[str]:
    """The verdict on each policy's mean episode, and then whether any rests on an assumption."""
    if not audit_of(episodes):
        return []
    is_played = layout_of(scenario) is LAYOUTS["day"]
    is_limited = bool(scenario["feeder"].get("limit_charging"))
    verdicts = {
        str(policy): verdict_of(dict(rows.mean(numeric_only=True)), is_played, is_limited)
        for policy, rows in episodes.groupby("policy", sort=False)
        if (rows["error"] == "").all()
    }
    lines = [f"{policy}: {verdict.conclusion} {verdict.causes}" for policy, verdict in verdicts.items()]
    return lines + [ASSUMED] * any(verdict.rests_on_assumption for verdict in verdicts.values())


def audit_note(episodes: pd.DataFrame, scenario: dict[str, Any]) -> str:
    if not audit_of(episodes):
        return ""
    mean = episodes.mean(numeric_only=True)
    note = (
        f"Without the fleet, an episode has on average {mean['excess_kwh']:.1f} kWh of excess, "
        f"{mean['violation_min_without']:.1f} minutes in violation, a highest loading of "
        f"{mean['peak_loading_without']:.3f}, a lowest voltage of {mean['lowest_voltage_pu_without']:.4f} pu "
        f"and {mean['losses_kwh_without']:.1f} kWh of losses. "
        "Seeds may share a date, so the intervals hold only for the dates that they are drawn from."
    )
    if unsolved := episodes.loc[episodes["unsolved_min"] > 0, "seed"].unique().tolist():
        note += f" Some power flows did not converge, on seed(s) {_listed(unsolved)}."
        note += " One that fails only with the fleet counts as a new violation. The others are left out."
    return note if all("bus" in station for station in scenario["stations"]) else f"{note} {SYNTHETIC}"


def failure_notes(episodes: pd.DataFrame) -> list[str]:
    """The lines that say how often each policy failed, on which seeds, and why."""
    notes = []
    for policy, rows in episodes.groupby("policy", sort=False):
        failed = rows[rows["error"] != ""]
        if len(failed):
            notes.append(
                f"{policy} failed in {len(failed)} of {len(rows)} episodes of {rows['scenario'].iloc[0]}, "
                "so it has no results there."
            )
        for error, alike in list(failed.groupby("error", sort=False))[:_ERRORS_SHOWN]:
            notes.append(f"  Seed{'s' * (len(alike) > 1)} {_listed(alike['seed'].tolist())}: {error}")
    return notes


def _listed(seeds: list[int]) -> str:
    more = f" and {len(seeds) - _SEEDS_SHOWN} more" if len(seeds) > _SEEDS_SHOWN else ""
    return ", ".join(map(str, seeds[:_SEEDS_SHOWN])) + more
