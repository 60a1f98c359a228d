"""An audit: the feeder with the fleet and without it, and its worst loading and voltage over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MultipleLocator
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from ...arrays import Floats
from ...audit.audit import Audit, GridTrajectory
from ...feeder.circuit import Circuit
from ...tables.clock import format_timestamp
from ...units import DAY_S, HOUR_S
from ..style import BLUE, GREY, INK, ORANGE, RED
from ..text import figure_text

_LOADING = LinearSegmentedColormap.from_list(
    "", [(0, "#d5dbe2"), (0.499, INK), (0.5, ORANGE), (1, "#b3001b")]
)
_VOLTAGE = LinearSegmentedColormap.from_list(
    "", [(0, "#b3001b"), (0.499, ORANGE), (0.5, BLUE), (1, "#d6ecf8")]
)
_MOST_NAMED = 12


def feeder_figure(audit: Audit) -> Figure:
    limits, feeder = audit.scenario.feeder, audit.scenario.loaded_feeder
    assert limits and feeder
    figure = Figure(figsize=(10, 10), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False).ravel()
    points, span = one_line_layout(feeder.circuit), _worst_span(audit)
    loading = ScalarMappable(TwoSlopeNorm(100 * limits.max_loading, 0, 120 * limits.max_loading), _LOADING)
    least_pu = limits.min_voltage_pu
    voltage = ScalarMappable(TwoSlopeNorm(least_pu, least_pu - 0.02, limits.max_voltage_pu), _VOLTAGE)
    panels = above.subplots(1, 2)
    for axes, title, course in zip(
        panels, ("Without the fleet", "With it"), (audit.without, audit.with_fleet), strict=True
    ):
        _draw_grid(axes, audit, points, course, span, loading, voltage)
        axes.set_title(f"{title}, at {format_timestamp(audit.start_s + round(audit.edges_s[span]))[:16]}")
    above.colorbar(loading, ax=panels[0], location="bottom", aspect=40, label="Loading of a branch, %")
    above.colorbar(voltage, ax=panels[1], location="bottom", aspect=40, label="Voltage of a bus, pu")
    _draw_courses(below.subplots(3, 1, sharex=True), audit)
    return figure


def one_line_layout(circuit: Circuit) -> Floats:
    """(N, 2): a tree that hangs from the sources, with a column for each end. Unsupplied nodes are NaN."""
    root, ends = circuit.node_count, circuit.ends[circuit.is_closed]
    ends = np.vstack([ends, np.column_stack([np.full(len(circuit.sources), root), circuit.sources])])
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(root + 1,) * 2).tocsr()
    order, parent = breadth_first_order(graph, root, directed=False)
    width = np.zeros(root + 1)
    for node in order[:0:-1]:
        width[node] = max(width[node], 1)
        width[parent[node]] += width[node]
    points, next_left = np.full((root + 1, 2), np.nan), np.zeros(root + 1)
    points[root] = 0
    for node in order[1:]:
        next_left[node] = left = next_left[parent[node]]
        next_left[parent[node]] += width[node]
        points[node] = left + width[node] / 2, points[parent[node], 1] - 1
    return points[:-1]


def _worst_span(audit: Audit) -> int:
    """In which the fleet changes the districts' need most, or else in which the loading is highest."""
    change_kw = np.nan_to_num(np.abs(audit.with_fleet.needs_kw - audit.without.needs_kw).sum(axis=1))
    loading = np.nan_to_num(audit.with_fleet.peak_loading) * audit.is_solved
    return int((change_kw if change_kw.any() else loading).argmax())


def _draw_grid(
    axes: Axes,
    audit: Audit,
    points: Floats,
    course: GridTrajectory,
    span: int,
    loading: ScalarMappable,
    voltage: ScalarMappable,
) -> None:
    feeder = audit.scenario.loaded_feeder
    assert feeder
    is_closed, size = feeder.circuit.is_closed, float(np.clip(2000 / len(points), 2, 40))
    colours = loading.to_rgba(100 * course.flows.loading[span, is_closed])
    axes.add_collection(
        LineCollection(list(points[feeder.circuit.ends[is_closed]]), colors=colours, linewidths=2.2)
    )
    (x, y), at = points.T, feeder.station_nodes
    faces = voltage.to_rgba(course.flows.voltage_pu[span])
    axes.scatter(x, y, s=size, c=faces, edgecolors=GREY, linewidths=0.3, zorder=3)
    axes.scatter(x[at], y[at], s=4 * size + 20, c="none", marker="s", edgecolors=INK, zorder=2)
    lowest = {audit.scenario.stations[k].district: at[k] for k in np.argsort(-y[at], kind="stable")}
    for name, node in lowest.items() if len(lowest) <= _MOST_NAMED else ():
        label = axes.annotate(figure_text(name, 16), (x[node], y[node]), (0, -9), textcoords="offset points")
        label.set(size=8, ha="center", va="top", path_effects=[withStroke(linewidth=3, foreground="white")])
    axes.set_axis_off()


def _draw_courses(panels: np.ndarray, audit: Audit) -> None:
    limits, hours = audit.scenario.feeder, (audit.start_s % DAY_S + audit.edges_s) / HOUR_S
    assert limits
    loading, voltage, power = panels
    for label, course, colour in [
        ("Without the fleet", audit.without, GREY),
        ("With it", audit.with_fleet, BLUE),
    ]:
        style = {"baseline": None, "color": colour, "label": label, "linewidth": 3 if colour == GREY else 1.5}
        loading.stairs(100 * course.peak_loading, hours, **style)
        voltage.stairs(course.lowest_voltage_pu, hours, **style)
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
    power.xaxis.set_major_locator(
        MultipleLocator(next((h for h in (0.25, 0.5, 1, 2) if np.ptp(hours) <= 12 * h), 6))
    )
    power.xaxis.set_major_formatter(
        FuncFormatter(lambda hour, _: format_timestamp(round(HOUR_S * hour))[11:16])
    )
