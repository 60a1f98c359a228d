"""A summary's numbers as text, the same in the terminal, the report and the manual."""

import math
from typing import Any

import pandas as pd

from ..measures import MEASURES
from .notes import Layout

NOTHING = "–"


def cell(row: Any, name: str) -> tuple[str, str]:
    """The value and the interval of a measure, or of its `_diff`, in a row of a summary."""
    if name not in row:  # every episode failed before it was counted
        return NOTHING, ""
    measure = MEASURES[name.removesuffix("_diff")]
    sign = "+" if name.endswith("_diff") else "z"
    value, low, high = (
        f"{row[name + end] * measure.scale:{sign}.{measure.digits}f}" for end in ("", "_low", "_high")
    )
    return (
        NOTHING if math.isnan(row[name]) else value,
        "" if math.isnan(row[f"{name}_low"]) else f"[{low}, {high}]",
    )


def text_table(summary: pd.DataFrame, layout: Layout, versus: str | None) -> pd.DataFrame:
    """The main measures of a summary and their differences from `versus`, as text, without empty columns."""
    policies = summary.index.get_level_values("policy")
    first = versus or policies[0]
    headings = {name: MEASURES[name].label for name in layout.headline}
    headings |= {name: text.format(first=first) for name, text in layout.differences.items()}
    table = pd.DataFrame(index=summary.index)
    for name, heading in headings.items():
        texts = [" ".join(cell(row, name)).strip() for row in summary.to_dict("records")]
        if name in layout.differences:
            texts = ["" if policy == first else text for policy, text in zip(policies, texts, strict=True)]
        if set(texts) - {"", NOTHING}:
            table[heading] = texts
    return table


def verdict(row: Any, name: str = "score") -> str:
    """What the paired interval of a measure, of which more is better, says of this policy."""
    if math.isnan(row[f"{name}_diff_low"]):
        return NOTHING
    if row[f"{name}_diff_low"] > 0:
        return "better"
    return "worse" if row[f"{name}_diff_high"] < 0 else "unclear"
