"""The figures of a comparison and of a sweep."""

from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...arrays import Floats
from ...viz.style import COLOURS, GREY, INK, styled
from ...viz.text import figure_text
from ..measures import AUDIT_HEADLINE, MEASURES, audit_of
from ..pooling import samples_of
from .notes import judged_measure, layout_of

_MOST_DOTS = 500
_MOST_LINES = 8  # of a label
_LONGEST_LINE = 28
_CHARACTERS_ACROSS = 26  # the ticks' labels that fit under a sweep's panel
_MARKERS = "osD^vP*"


def report_figures(
    scenario: dict[str, Any], episodes: pd.DataFrame, summary: pd.DataFrame
) -> dict[str, Figure]:
    """The figures of one scenario's comparison, by name."""
    with styled():
        figures = {"measures": _measures_figure(summary, layout_of(scenario).plotted)}
        figures["scores"] = _scores_figure(episodes, summary)
        if audit_of(episodes):
            figures["feeder"] = _measures_figure(summary, AUDIT_HEADLINE)
    return figures


def comparison_figures(episodes: pd.DataFrame, summary: pd.DataFrame) -> dict[str, Figure]:
    """The figures of methods over several scenarios, by name."""
    judged = judged_measure(episodes)
    with styled():
        figure, panels = _panels(summary, 2 + (len(summary) > 1))
        _judged_panels(panels, summary, judged, f"{judged}_diff")
        _intervals(panels[-1], summary, "share_met")
        panels[-1].set_title(MEASURES["share_met"].label)
        return {"methods": figure} | ({} if judged == "score" else {"profile": _profile_figure(episodes)})


def _profile_figure(episodes: pd.DataFrame) -> Figure:
    """The performance profile: how many pairs of a run and a scenario reach each share of the bound."""
    samples = samples_of(episodes)
    figure = Figure(figsize=(6.4, 3.8 + 0.12 * len(samples)), layout="constrained")
    axes = figure.subplots()
    lowest = 80.0
    styles = product(["-", "--", ":"], COLOURS)
    for (method, sample), (dashes, colour) in zip(samples.items(), cycle(styles)):
        if not sample.failed:
            shares = 100 * np.sort(sample.shares_of_bound(np.full((1, sample.seeds), 1 / sample.seeds)), None)
            above = np.append(np.linspace(100, 0, len(shares) + 1), 0)
            steps = np.concatenate([[min(shares[0], 0) - 5], shares, [105]])  # from edge to edge
            axes.step(steps, above, dashes, where="post", color=colour, linewidth=2, label=_label(method))
            lowest = min(lowest, shares[0])
    axes.set(xlim=(max(lowest, 0) - 2, 101), ylim=(-2, 102))
    axes.set(xlabel="Share of the bound, %", ylabel="Runs and scenarios that reach it, %")
    axes.grid()
    if axes.lines:
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def _scores_figure(episodes: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """Each episode's score, the means against the bound, and the paired differences."""
    has_bound = bool(summary["share_of_bound"].notna().any())
    figure, panels = _panels(summary, 2 + (len(summary) > 1))
    for (place, policy), colour in zip(enumerate(summary.index), cycle(COLOURS)):
        scores = episodes.loc[episodes["policy"] == policy, "score"].to_numpy()[:_MOST_DOTS]
        spread = np.random.default_rng(0).uniform(-0.25, 0.25, len(scores))
        panels[0].scatter(scores, place + spread, s=12, color=colour, alpha=0.5, linewidths=0)
    panels[0].set_title("Score of each episode")
    _judged_panels(panels[1:], summary, "share_of_bound" if has_bound else "score", "score_diff")
    return figure


def _judged_panels(panels: Any, summary: pd.DataFrame, name: str, difference: str) -> None:
    """Draw the score or its share of the bound, and the paired differences if there are several policies."""
    _intervals(panels[0], summary, name)
    panels[0].set_title("Mean score" if name == "score" else "Share of the bound, %")
    if name != "score":
        panels[0].axvline(100, color=GREY, linestyle="--", linewidth=1)
    if len(summary) > 1:
        _intervals(panels[1], summary, difference)
        panels[1].axvline(0, color=GREY, linewidth=1)
        first = summary.index[0] if len(summary.index[0]) <= 18 else "the first"
        panels[1].set_title(f"Difference from {figure_text(first, 18)}")


def _measures_figure(summary: pd.DataFrame, names: tuple[str, ...]) -> Figure:
    """A panel for each of these measures, with each policy's interval."""
    figure, panels = _panels(summary, len(names))
    for axes, name in zip(panels, names, strict=True):
        _intervals(axes, summary, name)
        axes.set_title(MEASURES[name].label)
        axes.set_xlim(0, 105 if MEASURES[name].scale == 100 else 1.05 * max(axes.get_xlim()[1], 0.1))
    return figure


def _panels(summary: pd.DataFrame, count: int) -> tuple[Figure, Any]:
    """A figure and its row of panels, which have a line for each policy."""
    labels = [_label(name) for name in summary.index]
    row_height = 0.42 + 0.12 * max(label.count("\n") for label in labels)
    figure = Figure(figsize=(11, min(1.0 + row_height * len(summary), 40)), layout="constrained")
    panels = figure.subplots(1, count, sharey=True)
    panels[0].set_yticks(range(len(summary)), labels, color=INK)
    panels[0].set_ylim(len(summary) - 0.4, -0.6)
    for axes in panels:
        axes.grid(axis="x")
        axes.tick_params(axis="y", length=0)
    return figure, panels


def _label(name: str) -> str:
    """A policy's label for a figure. A long one has a line for each option, since those tell it apart."""
    parts = name.split(",", _MOST_LINES - 1) if len(name) > _LONGEST_LINE else [name]
    return ",\n".join(figure_text(part, _LONGEST_LINE) for part in parts)


def _intervals(axes: Axes, summary: pd.DataFrame, name: str) -> None:
    scale = MEASURES[name.removesuffix("_diff")].scale
    values = scale * summary.reindex(columns=[name, f"{name}_low", f"{name}_high"]).to_numpy()
    for (place, (value, low, high)), colour in zip(enumerate(values), cycle(COLOURS)):
        axes.plot([low, high], [place, place], color=colour, linewidth=2.5, solid_capstyle="butt")
        axes.plot(value, place, "o", color=colour, markersize=7, markeredgecolor="white")


def sweep_figure(tidy: pd.DataFrame, keys: list[str], names: Sequence[str]) -> Figure:
    """A panel for each of these measures in a sweep's tidy table, against the first key.

    A line is a policy, or else a value of the second key in a policy's row. Call this inside `styled()`.
    """
    across, *second = keys
    parts = list(tidy.groupby("policy", sort=False)) if second else [("", tidy)]
    figure = Figure(figsize=(3 + 2 * len(names), 1.2 + 2.7 * len(parts)), layout="constrained")
    panels = figure.subplots(len(parts), len(names), sharex=True, sharey="col", squeeze=False)
    for row, (policy, part) in zip(panels, parts, strict=True):
        for axes, name in zip(row, names, strict=True):
            draw_curves(axes, part[part["measure"] == name], across, second[0] if second else "policy")
        row[0].set_ylabel(_label(str(policy)), weight="bold")
    for top, bottom, name in zip(panels[0], panels[-1], names, strict=True):
        top.set_title(MEASURES[name].label)
        bottom.set_xlabel(figure_text(across, 28))
    title = figure_text(second[0]) if second else None
    handles, labels = panels[0, 0].get_legend_handles_labels()
    longest = max(len(line) for label in labels for line in label.splitlines() or [""])
    columns = int(figure.get_figwidth() / (0.7 + 0.08 * longest))  # both in inches
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=title)
    return figure


def _tick_values(axes: Axes, values: Floats) -> None:
    """Tick each value, and label those that have room. The scale is logarithmic if that spreads them far."""
    values = np.unique(values)
    places = _shares_of_span(values)
    if len(values) > 2 and values[0] > 0:
        logarithmic = _shares_of_span(np.log(values))
        if np.diff(logarithmic).min() > 2 * np.diff(places).min():
            axes.set_xscale("log")
            axes.minorticks_off()
            places = logarithmic
    labels = []
    free_from = -np.inf
    for place, label in zip(places, map("{:g}".format, values), strict=True):
        half_width = (len(label) + 0.5) / _CHARACTERS_ACROSS / 2
        has_room = place - half_width >= free_from
        labels.append(label if has_room else "")
        free_from = place + half_width if has_room else free_from
    axes.set_xticks(values, labels)


def _shares_of_span(ascending: Floats) -> Floats:
    return np.asarray((ascending - ascending[0]) / (np.ptp(ascending) or 1))


def draw_curves(axes: Axes, rows: pd.DataFrame, across: str, by: str) -> None:
    """Draw a line for each value of `by`. Values across that are not numbers keep the order given."""
    labels = rows[across].unique().tolist()
    places = pd.to_numeric(pd.Series(labels), errors="coerce").to_numpy(float)
    if np.isfinite(places).all():
        _tick_values(axes, places)
    else:
        places = np.arange(len(labels), dtype=float)
        axes.set_xticks(places, [figure_text(label, 18) for label in labels], rotation=30, ha="right")
    rows = rows.assign(_x=rows[across].map(dict(zip(labels, places, strict=True))))
    lines = zip(rows.groupby(by, sort=False), cycle(COLOURS), cycle(_MARKERS), strict=False)
    for (label, line), colour, marker in lines:
        x, *estimates = line.sort_values("_x")[["_x", "value", "low", "high"]].to_numpy(float).T
        value, low, high = np.multiply(estimates, MEASURES[line["measure"].iloc[0]].scale)
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.plot(x, value, marker=marker, markersize=4.5, color=colour, label=_label(str(label)))
    axes.grid()
