"""A sweep as one self-contained page, with a curve for each main measure."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...viz.pages.html import figure_uri, render_page
from ...viz.style import COLOURS, styled
from ...viz.text import figure_text
from ..measures import MEASURES
from ..report.notes import failure_notes, seeds_note
from .result import Sweep

_MARKERS = "osD^vP*"


def sweep_page(sweep: Sweep) -> str:
    header, rows = sweep.rows()
    name = sweep.settings[0].scenario.name.rpartition(f" at {sweep.keys[0]}=")[0]
    with styled():
        image = figure_uri(sweep_figure(sweep))
    return render_page(
        "sweep.html",
        title=f"{name}, by {' and '.join(sweep.keys)}",
        keys=sweep.keys,
        seeds=seeds_note(sweep.evaluations[0].episodes),
        failures=[note for each in sweep.evaluations for note in failure_notes(each.episodes)],
        image=image,
        header=header,
        rows=rows,
    )


def sweep_figure(sweep: Sweep) -> Figure:
    """The main measures against the first key.

    A line is a policy, or else a value of the second key in a policy's row.
    """
    across, *second = sweep.keys
    tidy = sweep.tidy
    names = sweep.headline or ["score"]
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
        value, low, high = np.multiply(estimates, 100 if MEASURES[line["measure"].iloc[0]].is_percent else 1)
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.plot(x, value, marker=marker, markersize=4.5, color=colour, label=figure_text(str(label), 28))
    axes.grid()
