"""What a report says: its measures for each kind of episode, and the sentences that go with its tables."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from ...audit.verdict import ASSUMED, verdict_of
from ...scenario.model import Kind
from ...viz.summary import SYNTHETIC
from ..measures import DETAILS, HEADLINE, audit_of
from ..methods import Run

PUNCTUALITY_NOTE = (
    "Punctual vehicles were on time and never late or called back, and are a share of all that were sent. "
    "The share on time leaves out the vehicles that were called back."
)
_ENOUGH_RUNS = 5
_SEEDS_SHOWN = 5
_ERRORS_SHOWN = 3


class Layout(NamedTuple):
    """The measures that a report shows for one kind of episode, and its notes on them."""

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


def judged_measure(episodes: pd.DataFrame) -> str:
    """The measure by which methods are judged over several scenarios."""
    return "share_of_bound" if episodes["bound"].notna().all() else "score"


def pooled_layout(scenarios: Mapping[str, dict[str, Any]], episodes: pd.DataFrame) -> Layout:
    """The layout for methods over several scenarios, which are all of one kind."""
    layout = layout_of(next(iter(scenarios.values())))
    relative = {"share_of_versus": "Score as % of {first}"}
    if judged_measure(episodes) == "score":
        headline = tuple(name for name in layout.headline if name != "share_of_bound")
        return layout._replace(headline=headline, differences=relative | _SCORE_DIFFERENCE)
    return layout._replace(differences=relative | {"share_of_bound_diff": "Difference as % of bound"})


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def extent_note(episodes: pd.DataFrame) -> str:
    """The words that say what each run of a comparison played."""
    scenarios, towns = episodes[["scenario", "town"]].nunique()
    if scenarios == 1:
        return seeds_note(episodes)
    return f"{seeds_note(episodes)}, in each of {scenarios:,} scenarios in {count_of(towns, 'town')}"


def few_runs_note(runs: Mapping[str, Run]) -> str:
    """The warning about trained methods with few runs, if there are any."""
    counts = Counter(run.method for run in runs.values() if run.is_trained)
    few = [f"{method} has {count}" for method, count in counts.items() if count < _ENOUGH_RUNS]
    if not few:
        return ""
    return (
        f"With fewer than {_ENOUGH_RUNS} training runs, intervals are too narrow whenever those runs happen "
        f"to agree: {', '.join(few)}."
    )


def seeds_note(episodes: pd.DataFrame) -> str:
    """The words that say how many seeds were played, and which."""
    seeds = episodes["seed"].unique().tolist()
    if len(seeds) == 1:
        return f"1 episode, with seed {seeds[0]}"
    if seeds == list(range(seeds[0], seeds[0] + len(seeds))):
        return f"{len(seeds):,} episodes, with seeds {seeds[0]} to {seeds[-1]}"
    return f"{len(seeds):,} episodes, with seeds {_listed(seeds)}"


def bound_note(episodes: pd.DataFrame) -> str:
    """The sentences on the bound and its gap, if every episode has one."""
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


def audit_verdicts(episodes: pd.DataFrame, *scenarios: dict[str, Any]) -> list[str]:
    """The verdict on each policy's mean episode in these scenarios, and then what the verdicts rest on."""
    if not audit_of(episodes):
        return []
    audited = _with_feeder(scenarios)
    is_played = layout_of(audited[0]) is LAYOUTS["day"]
    is_limited = all(scenario["feeder"].get("limit_charging") for scenario in audited)
    verdicts = {
        str(policy): verdict_of(dict(rows.mean(numeric_only=True)), is_played, is_limited)
        for policy, rows in episodes.groupby("policy", sort=False)
        if (rows["error"] == "").all()
    }
    lines = [f"{policy}: {verdict.conclusion} {verdict.causes}" for policy, verdict in verdicts.items()]
    if any(verdict.rests_on_assumption for verdict in verdicts.values()):
        lines.append(ASSUMED)
    if len(audited) < len(scenarios):
        lines.append(
            f"The audit leaves out {count_of(len(scenarios) - len(audited), 'scenario')} without a feeder."
        )
    return lines


def audit_note(episodes: pd.DataFrame, *scenarios: dict[str, Any]) -> str:
    """The sentences on the feeder without the fleet, and on how far to trust its audit."""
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
    stations = [station for scenario in _with_feeder(scenarios) for station in scenario["stations"]]
    return note if all("bus" in station for station in stations) else f"{note} {SYNTHETIC}"


def failure_notes(episodes: pd.DataFrame) -> list[str]:
    """The lines that say how often each policy failed, on which seeds, and why."""
    notes = []
    for policy, rows in episodes.groupby("policy", sort=False):
        failed = rows[rows["error"] != ""]
        names = failed["scenario"].unique()
        if len(failed):
            where = names[0] if len(names) == 1 else count_of(len(names), "scenario")
            played = rows["scenario"].isin(names).sum()
            notes.append(
                f"{policy} failed in {len(failed)} of {played} episodes of {where}, "
                "so it has no results there."
            )
        for error, alike in list(failed.groupby("error", sort=False))[:_ERRORS_SHOWN]:
            place = ""
            if "run" in alike:  # one place is enough to see the error again
                scenario, run = alike[["scenario", "run"]].iloc[0]
                alike = alike[(alike["scenario"] == scenario) & (alike["run"] == run)]
                place = f" of {scenario}" + f", run {run}" * (rows["run"].nunique() > 1)
            notes.append(f"  Seed{'s' * (len(alike) > 1)} {_listed(alike['seed'].tolist())}{place}: {error}")
    return notes


def _with_feeder(scenarios: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    return [scenario for scenario in scenarios if "feeder" in scenario]


def _listed(seeds: list[int]) -> str:
    more = f" and {len(seeds) - _SEEDS_SHOWN} more" if len(seeds) > _SEEDS_SHOWN else ""
    return ", ".join(map(str, seeds[:_SEEDS_SHOWN])) + more
