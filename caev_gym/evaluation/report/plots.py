"""The figures of a comparison and of a sweep. Call them inside `styled()`."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...viz.style import COLOURS, GREY, INK
from ...viz.text import figure_text
from ..measures import MEASURES

_MOST_DOTS = 500
_MARKERS = "osD^vP*"


def scores_figure(episodes: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """Each episode's score, the means against the bound, and the paired differences."""
    has_bound = bool(summary["share_of_bound"].notna().any())
    figure, panels = _panels(summary, 2 + (len(summary) > 1))
    for (place, policy), colour in zip(enumerate(summary.index), cycle(COLOURS)):
        scores = episodes.loc[episodes["policy"] == policy, "score"].to_numpy()[:_MOST_DOTS]
        spread = np.random.default_rng(0).uniform(-0.25, 0.25, len(scores))
        panels[0].scatter(scores, place + spread, s=12, color=colour, alpha=0.5, linewidths=0)
    panels[0].set_title("Score of each episode")
    _intervals(panels[1], summary, "share_of_bound" if has_bound else "score")
    panels[1].set_title("Share of the bound, %" if has_bound else "Mean score")
    if has_bound:
        panels[1].axvline(100, color=GREY, linestyle="--", linewidth=1)
    if len(summary) > 1:
        _intervals(panels[2], summary, "score_diff")
        panels[2].axvline(0, color=GREY, linewidth=1)
        panels[2].set_title(f"Difference from {figure_text(summary.index[0], 18)}")
    return figure


def measures_figure(summary: pd.DataFrame, names: tuple[str, ...]) -> Figure:
    """A panel for each of these measures, with each policy's interval."""
    figure, panels = _panels(summary, len(names))
    for axes, name in zip(panels, names, strict=True):
        _intervals(axes, summary, name)
        axes.set_title(MEASURES[name].label)
        axes.set_xlim(0, 105 if MEASURES[name].scale == 100 else 1.05 * max(axes.get_xlim()[1], 0.1))
    return figure


def _panels(summary: pd.DataFrame, count: int) -> tuple[Figure, Any]:
    """A figure and its row of panels, which have a line for each policy."""
    figure = Figure(figsize=(11, min(1.0 + 0.42 * len(summary), 40)), layout="constrained")
    panels = figure.subplots(1, count, sharey=True)
    panels[0].set_yticks(range(len(summary)), [figure_text(name, 28) for name in summary.index], color=INK)
    panels[0].set_ylim(len(summary) - 0.4, -0.6)
    for axes in panels:
        axes.grid(axis="x")
        axes.tick_params(axis="y", length=0)
    return figure, panels


def _intervals(axes: Axes, summary: pd.DataFrame, name: str) -> None:
    scale = MEASURES[name.removesuffix("_diff")].scale
    values = scale * summary.reindex(columns=[name, f"{name}_low", f"{name}_high"]).to_numpy()
    for (place, (value, low, high)), colour in zip(enumerate(values), cycle(COLOURS)):
        axes.plot([low, high], [place, place], color=colour, linewidth=2.5, solid_capstyle="butt")
        axes.plot(value, place, "o", color=colour, markersize=7, markeredgecolor="white")


def sweep_figure(tidy: pd.DataFrame, keys: list[str], names: list[str]) -> Figure:
    """A panel for each of these measures in a sweep's tidy table, against the first key.

    A line is a policy, or else a value of the second key in a policy's row.
    """
    across, *second = keys
    parts = list(tidy.groupby("policy", sort=False)) if second else [("", tidy)]
    figure = Figure(figsize=(11, 1.2 + 2.7 * len(parts)), layout="constrained")
    panels = figure.subplots(len(parts), len(names), sharex=True, sharey="col", squeeze=False)
    for row, (policy, part) in zip(panels, parts, strict=True):
        for axes, name in zip(row, names, strict=True):
            draw_curves(axes, part[part["measure"] == name], across, second[0] if second else "policy")
        row[0].set_ylabel(figure_text(str(policy), 28), weight="bold")
    for top, bottom, name in zip(panels[0], panels[-1], names, strict=True):
        top.set_title(MEASURES[name].label)
        bottom.set_xlabel(figure_text(across, 28))
    title = figure_text(second[0]) if second else None
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, title=title)
    return figure


def draw_curves(axes: Axes, rows: pd.DataFrame, across: str, by: str) -> None:
    """Draw a line for each value of `by`. Values across that are not numbers keep the order given."""
    labels = rows[across].unique().tolist()
    places = pd.to_numeric(pd.Series(labels), errors="coerce").to_numpy(float)
    if np.isnan(places).any():
        places = np.arange(len(labels), dtype=float)
        axes.set_xticks(places, [figure_text(label, 18) for label in labels], rotation=30, ha="right")
    rows = rows.assign(_x=rows[across].map(dict(zip(labels, places, strict=True))))
    lines = zip(rows.groupby(by, sort=False), cycle(COLOURS), cycle(_MARKERS), strict=False)
    for (label, line), colour, marker in lines:
        x, *estimates = line.sort_values("_x")[["_x", "value", "low", "high"]].to_numpy(float).T
        value, low, high = np.multiply(estimates, MEASURES[line["measure"].iloc[0]].scale)
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.plot(x, value, marker=marker, markersize=4.5, color=colour, label=figure_text(str(label), 28))
    axes.grid()
