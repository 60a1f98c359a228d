"""What a comparison reports, and how each measure comes from the episodes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats
from .statistics import Estimate, mean, ratio


@dataclass(frozen=True)
class Measure:
    name: str
    label: str
    digits: int
    part: str = ""  # a ratio of the sums of two columns; without them, the mean of the column `name`
    whole: str = ""
    is_percent: bool = False


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("score", "Score", 1),
        Measure("share_of_bound", "Of bound %", 1, "score", "bound", is_percent=True),
        Measure("share_met", "Requests met %", 1, "met", "requests", is_percent=True),
        Measure("delivered_kwh", "Delivered kWh", 1),
        Measure("missing_kwh", "Missing kWh", 1),
        Measure("share_on_time", "On time %", 1, "on_time", "due", is_percent=True),
        Measure("slack_s", "Slack s", 0, "total_slack_s", "on_time"),
        Measure("dispatched", "Sent", 1),
        Measure("stranded", "Stranded", 2),
        Measure("mobility_used_kwh", "Mobility kWh", 2),
        Measure("decision_ms", "Decision ms", 2),
    )
}
_MAY_BE_NEGATIVE = ("score", "share_of_bound")


def summarise(episodes: pd.DataFrame, versus: str) -> pd.DataFrame:
    """A row for each policy. A failed episode holds NaN, which leaves its policy without any mean."""
    episodes = episodes.assign(
        met=episodes["requests"] - episodes["missed"], due=episodes["on_time"] + episodes["late"]
    )
    by_policy = {str(name): rows for name, rows in episodes.groupby("policy", sort=False)}
    table = {}
    for policy, rows in by_policy.items():
        values: dict[str, float] = {"episodes": len(rows), "failed": int((rows["error"] != "").sum())}
        more = {}
        for name, measure in MEASURES.items():
            values[name], low, more[f"{name}_high"] = _estimate(measure, rows)
            more[f"{name}_low"] = low if name in _MAY_BE_NEGATIVE else float(np.maximum(low, 0.0))
            keys = f"{name}_diff", f"{name}_diff_low", f"{name}_diff_high"
            more |= dict(zip(keys, _difference(measure, rows, by_policy[versus]), strict=True))
        table[policy] = values | more
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("policy")


def _estimate(measure: Measure, rows: pd.DataFrame) -> Estimate:
    if not measure.whole:
        return mean(_column(rows, measure.name))
    return ratio(_column(rows, measure.part), _column(rows, measure.whole))


def _difference(measure: Measure, rows: pd.DataFrame, others: pd.DataFrame) -> Estimate:
    if not measure.whole:
        return mean(_column(rows, measure.name) - _column(others, measure.name))
    less = _column(others, measure.part), _column(others, measure.whole)
    return ratio(_column(rows, measure.part), _column(rows, measure.whole), less)


def _column(rows: pd.DataFrame, name: str) -> Floats:
    return rows[name].to_numpy(float, na_value=np.nan)
