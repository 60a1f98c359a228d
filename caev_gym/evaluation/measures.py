"""What a comparison reports, and how each measure comes from the episodes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from .statistics import Estimate, mean, median, ratio, share


@dataclass(frozen=True)
class Measure:
    """A figure that a report gives for each policy, and how it is estimated from the episodes."""

    name: str
    label: str
    digits: int
    estimate: Callable[..., Estimate] = mean
    ratio_of: tuple[str, str] | None = None  # two columns, in place of the column `name`

    @property
    def scale(self) -> int:
        """The factor by which values are multiplied for show, since shares are shown as percentages."""
        return 100 if self.name.startswith("share_") else 1

    def is_in(self, rows: pd.DataFrame) -> bool:
        return set(self.ratio_of or [self.name]) <= set(rows)

    def columns(self, rows: pd.DataFrame) -> list[Floats]:
        return [rows[name].to_numpy(float) for name in self.ratio_of or [self.name]]


def _mean_where_solved(values: Floats) -> Estimate:
    """The mean over the episodes in which some power flow converged."""
    return mean(values[np.isfinite(values)]) if np.isfinite(values).any() else Estimate(np.nan)


_AUDIT_MEASURES = (
    Measure("net_removed_kwh", "Net excess removed kWh", 1),
    Measure("share_removed", "Excess removed %", 1, ratio, ("excess_removed_kwh", "excess_kwh")),
    Measure("share_unneeded", "Requests not needed %", 1, share, ("unneeded_requests", "requests")),
    Measure("unneeded_kwh", "Not needed kWh", 1),
    Measure("excess_added_kwh", "Excess added kWh", 1),
    Measure("new_violation_min", "New violations min", 1),
    Measure("violation_min", "Violations min", 1),
    Measure("peak_loading", "Highest loading", 3, _mean_where_solved),
    Measure("lowest_voltage_pu", "Lowest voltage pu", 4, _mean_where_solved),
    Measure("losses_kwh", "Losses kWh", 1),
    Measure("unsolved_min", "Unsolved min", 1),
)
_POOLED_MEASURES = (  # only a comparison over scenarios has these, and `pooling.py` estimates them
    Measure("share_of_bound_iqm", "Interquartile mean %", 1),
    Measure("share_of_versus", "Relative score %", 1),
    Measure("share_won", "Episodes won %", 1),
)
POOLED = tuple(measure.name for measure in _POOLED_MEASURES)
AUDIT = tuple(measure.name for measure in _AUDIT_MEASURES)
AUDIT_HEADLINE = ("share_removed", "unneeded_kwh", "excess_added_kwh", "new_violation_min")

MEASURES = {
    measure.name: measure
    for measure in (
        Measure("share_met", "Requests met %", 1, share, ("met", "requests")),
        Measure("delivered_kwh", "Delivered kWh", 1),
        Measure("score", "Score", 1),
        Measure("share_of_bound", "Share of bound %", 1, ratio, ("score", "bound")),
        Measure("missing_kwh", "Missing kWh", 1),
        Measure("dispatched", "Vehicles sent", 1),
        Measure("called_back", "Called back", 1),
        Measure("share_punctual", "Punctual %", 1, share, ("punctual", "dispatched")),
        Measure("share_on_time", "On time %", 1, share, ("on_time", "due")),
        Measure("slack_s", "Slack s", 0, ratio, ("total_slack_s", "on_time")),
        Measure("stranded", "Stranded", 2),
        Measure("mobility_used_kwh", "Mobility kWh", 2),
        Measure("decision_ms", "Decision ms", 2, median),  # a first episode also loads code
        Measure("share_served", "Rides served %", 1, ratio, ("rides_served", "rides_requested")),
        Measure("rides_served", "Rides served", 0),
        *_AUDIT_MEASURES,
        *_POOLED_MEASURES,
    )
}
JUDGED = ("share_met", "delivered_kwh", "score")  # a difference in these gets a verdict
HEADLINE = (*JUDGED, "share_of_bound")  # a report leads with these
_RIDES = ("share_served", "rides_served")
DETAILS = tuple(name for name in MEASURES if name not in (*HEADLINE, *_RIDES, *AUDIT, *POOLED))
_MAY_BE_NEGATIVE = ("score", "share_of_bound", "share_of_bound_iqm", "share_of_versus", "net_removed_kwh")
_ENDS = ("", "_low", "_high")


def audit_of(episodes: pd.DataFrame) -> tuple[str, ...]:
    """The measures of a feeder's audit, if these episodes have one."""
    return AUDIT if "unsolved_min" in episodes else ()


def point_estimates(rows: pd.DataFrame) -> dict[str, float]:
    """The value of each measure over one policy's episodes, without the cost of an interval."""
    rows = with_totals(rows)
    sums = rows.sum(numeric_only=True, skipna=False).to_frame().T  # a ratio of one episode has no interval
    return {
        name: measure.estimate(*measure.columns(sums if measure.ratio_of else rows)).value
        for name, measure in MEASURES.items()
        if measure.is_in(rows)
    }


def summarise(
    episodes: pd.DataFrame, versus: str | None = None, names: Iterable[str] = MEASURES
) -> pd.DataFrame:
    """A summary of these measures with a row for each policy, set against `versus` or else the first."""
    episodes = with_totals(episodes)
    by_policy = {str(name): rows for name, rows in episodes.groupby("policy", sort=False)}
    reference = by_policy[versus or next(iter(by_policy))]
    measures = [MEASURES[name] for name in names if MEASURES[name].is_in(episodes)]
    table = {}
    for policy, rows in by_policy.items():
        estimates = {}
        for measure in measures:
            estimates[measure.name] = measure.estimate(*measure.columns(rows))
            estimates[f"{measure.name}_diff"] = _difference(measure, rows, reference)
        table[policy] = summary_row(estimates, len(rows), int((rows["error"] != "").sum()))
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("policy")


def summary_row(estimates: dict[str, Estimate], episodes: int, failed: int) -> dict[str, float]:
    """A policy's counts, values and intervals. A failed episode leaves it without any estimate."""
    row = {name: found.value for name, found in estimates.items() if name in MEASURES}
    for name, found in estimates.items():
        row |= _columns(name, found)
        if name in MEASURES and name not in _MAY_BE_NEGATIVE:
            row[f"{name}_low"] = float(np.maximum(found.low, 0.0))
    return {"episodes": episodes, "failed": failed} | (dict.fromkeys(row, np.nan) if failed else row)


class Pair(NamedTuple):
    """One policy set against another."""

    policy: str
    other: str
    differences: dict[str, float]  # in the `JUDGED` measures, named as in a summary
    best_in: list[str]  # the measures in which these are the best two of three or more


def judged_pairs(episodes: pd.DataFrame, summary: pd.DataFrame) -> list[Pair]:
    """Each policy against the first, and the best two in each judged measure. Failed ones are left out."""
    played = summary[summary["failed"] == 0]
    first = summary.index[0]
    best_in: dict[Any, list[str]] = {
        (policy, first): [] for policy in played.index[1:] if first in played.index
    }
    for name in JUDGED:
        if len(ranked := played[name].dropna().sort_values(ascending=False, kind="stable").index) > 2:
            best, second = ranked[:2]
            best_in.setdefault((second, best) if best == first else (best, second), []).append(name)
    rows = dict(list(with_totals(episodes).groupby("policy")))
    pairs = []
    for (policy, other), names in best_in.items():
        differences: dict[str, float] = {}
        for name in JUDGED:
            differences |= _columns(f"{name}_diff", _difference(MEASURES[name], rows[policy], rows[other]))
        pairs.append(Pair(policy, other, differences, names))
    return pairs


def with_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """The episodes with two more counts that shares are taken of."""
    return rows.assign(met=rows["requests"] - rows["missed"], due=rows["on_time"] + rows["late"])


def _difference(measure: Measure, rows: pd.DataFrame, others: pd.DataFrame) -> Estimate:
    ours = measure.columns(rows)
    theirs = measure.columns(others)
    if measure.ratio_of:  # `share` allows for unseen episodes, but a policy never differs from itself
        estimate: Callable[..., Estimate] = ratio if rows is others else measure.estimate
        return estimate(*ours, less=tuple(theirs))
    return measure.estimate(ours[0] - theirs[0])


def _columns(name: str, found: Estimate) -> dict[str, float]:
    return {name + end: number for end, number in zip(_ENDS, found, strict=True)}
