"""An audit: the feeder with the fleet and without it, and its worst loading and voltage over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MultipleLocator
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from ...arrays import Floats
from ...audit.audit import Audit, GridTrajectory
from ...feeder.circuit import Circuit
from ...tables.clock import format_timestamp
from ...units import DAY_S, HOUR_S
from ..style import BLUE, GREY, INK, ORANGE, RED
from ..text import figure_text

_LOADING = [(0, "#d5dbe2"), (0.499, INK), (0.5, ORANGE), (1, "#b3001b")]
_VOLTAGE = [(0, "#b3001b"), (0.499, ORANGE), (0.5, BLUE), (1, "#d6ecf8")]
_LABELS = "Without the fleet", "With it"
_MOST_NAMED = 12


def feeder_figure(audit: Audit) -> Figure:
    limits = audit.scenario.feeder
    assert limits
    figure = Figure(figsize=(10, 10), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False).ravel()
    loading = _scale(_LOADING, 100 * limits.max_loading, 0, 120 * limits.max_loading)
    voltage = _scale(_VOLTAGE, limits.min_voltage_pu, limits.min_voltage_pu - 0.02, limits.max_voltage_pu)
    panels = above.subplots(1, 2)
    for axes, label, grid in zip(panels, _LABELS, (audit.without, audit.with_fleet), strict=True):
        _draw_grid(axes, label, audit, grid, loading, voltage)
    above.colorbar(loading, ax=panels[0], location="bottom", aspect=40, label="Loading of a branch, %")
    above.colorbar(voltage, ax=panels[1], location="bottom", aspect=40, label="Voltage of a bus, pu")
    _draw_trajectories(below.subplots(3, 1, sharex=True), audit)
    return figure


def _scale(colours: list[Any], limit: float, least: float, most: float) -> ScalarMappable:
    return ScalarMappable(TwoSlopeNorm(limit, least, most), LinearSegmentedColormap.from_list("", colours))


def _one_line_layout(circuit: Circuit) -> Floats:
    """The nodes' places (N, 2) in a tree that hangs from the sources. Unsupplied nodes are NaN."""
    root = circuit.node_count
    ends = np.vstack([circuit.ends[circuit.is_closed], [(root, source) for source in circuit.sources]])
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(root + 1,) * 2).tocsr()
    order, parent = breadth_first_order(graph, root, directed=False)
    width = np.zeros(root + 1)
    for node in order[:0:-1]:
        width[node] = max(width[node], 1)
        width[parent[node]] += width[node]
    next_left = np.zeros(root + 1)
    points = np.full((root + 1, 2), np.nan)
    points[root] = 0
    for node in order[1:]:
        next_left[node] = left = next_left[parent[node]]
        next_left[parent[node]] += width[node]
        points[node] = left + width[node] / 2, points[parent[node], 1] - 1
    return points[:-1]


def _worst_span(audit: Audit) -> int:
    """The span in which the fleet changes the districts' need most, or else that of the highest loading."""
    change_kw = np.nan_to_num(np.abs(audit.with_fleet.needs_kw - audit.without.needs_kw).sum(axis=1))
    loading = np.nan_to_num(audit.with_fleet.peak_loading) * audit.is_solved
    return int((change_kw if change_kw.any() else loading).argmax())


def _draw_grid(axes: Axes, title: str, audit: Audit, grid: GridTrajectory, *scales: ScalarMappable) -> None:
    loading, voltage = scales
    feeder = audit.scenario.loaded_feeder
    assert feeder
    points = _one_line_layout(feeder.circuit)
    span = _worst_span(audit)
    axes.set_title(f"{title}, at {format_timestamp(audit.start_s + round(audit.edges_s[span]))[:16]}")
    branches = list(points[feeder.circuit.ends[feeder.circuit.is_closed]])
    colours = loading.to_rgba(100 * grid.flows.loading[span, feeder.circuit.is_closed])
    axes.add_collection(LineCollection(branches, colors=colours, linewidths=2.2))
    x, y = points.T
    at = feeder.station_nodes
    size = float(np.clip(2000 / len(points), 2, 40))
    faces = voltage.to_rgba(grid.flows.voltage_pu[span])
    axes.scatter(x, y, s=size, c=faces, edgecolors=GREY, linewidths=0.3, zorder=3)
    axes.scatter(x[at], y[at], s=4 * size + 20, c="none", marker="s", edgecolors=INK, zorder=2)
    lowest = {audit.scenario.stations[k].district: at[k] for k in np.argsort(-y[at], kind="stable")}
    for name, node in lowest.items() if len(lowest) <= _MOST_NAMED else ():
        label = axes.annotate(figure_text(name, 16), (x[node], y[node]), (0, -9), textcoords="offset points")
        label.set(size=8, ha="center", va="top", path_effects=[withStroke(linewidth=3, foreground="white")])
    axes.set_axis_off()


def _draw_trajectories(panels: np.ndarray, audit: Audit) -> None:
    limits = audit.scenario.feeder
    assert limits
    hours = (audit.start_s % DAY_S + audit.edges_s) / HOUR_S
    loading, voltage, power = panels
    for label, grid, colour in zip(_LABELS, (audit.without, audit.with_fleet), (GREY, BLUE), strict=True):
        style = {"baseline": None, "color": colour, "label": label, "linewidth": 3 if colour == GREY else 1.5}
        loading.stairs(100 * grid.peak_loading, hours, **style)
        voltage.stairs(grid.lowest_voltage_pu, hours, **style)
    for axes, title, limit in [
        (loading, "Highest loading, %", 100 * limits.max_loading),
        (voltage, "Lowest voltage, pu", limits.min_voltage_pu),
    ]:
        axes.axhline(limit, color=RED, linestyle="--", linewidth=1, label="Limit")
        if audit.is_collapsed.any():
            height = np.append(audit.is_collapsed, 0)  # as a share of the panel
            shade: dict[str, Any] = {"color": RED, "alpha": 0.25, "linewidth": 0, "label": "No flow with it"}
            axes.fill_between(hours, height, step="post", transform=axes.get_xaxis_transform(), **shade)
        axes.set_title(title)
    loading.legend(loc="upper left", bbox_to_anchor=(1, 1))
    power.stairs(audit.fleet_kw.sum(axis=1), hours, color=BLUE, fill=True, alpha=0.6)
    power.set(title="Power that the fleet draws, kW", xlim=(hours[0], hours[-1]))
    tick_hours = next((step for step in (0.25, 0.5, 1, 2) if np.ptp(hours) <= 12 * step), 6)
    power.xaxis.set_major_locator(MultipleLocator(tick_hours))
    power.xaxis.set_major_formatter(lambda hour, _: format_timestamp(round(HOUR_S * hour))[11:16])
