"""The figures of an episode's setting: the map, and the fleet at the start."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from ...arrays import Bools, Floats, Ints, Records
from ..map.layers import Atlas, km_per_point, mark_view, spread
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE
from ..text import figure_text
from ..trace import Trace

_MOST_NUMBERED = 48
_SIZE = (11, 6.2)
_LEFT, _RIGHT = (0.015, 0.1, 0.475, 0.83), (0.51, 0.1, 0.475, 0.83)


def map_figure(atlas: Atlas) -> Figure:
    """The whole map, beside the district of the first request."""
    scenario = atlas.scenario
    figure = Figure(_SIZE)
    whole, close = figure.add_axes(_LEFT), figure.add_axes(_RIGHT)
    district = min(scenario.requests, key=lambda request: request.deadline_s).district
    atlas.draw(whole)
    atlas.name_districts(whole)
    atlas.draw(close, atlas.districts[district])
    whole.set_title(f"{scenario.network.node_count:,} junctions and {scenario.network.link_count:,} links")
    close.set_title(f"The stations of {figure_text(district, 32)}")
    close.spines[:].set(visible=True, color=GREY, zorder=8)
    mark_view(whole, close)

    keys: list[Patch | Line2D] = [
        Patch(fc=atlas.theme.district, ec=atlas.theme.district_edge, label="District"),
        atlas.draw_stations(whole, 6 * max(0.7, atlas.weight)),
    ]
    if scenario.traffic.model == "store-and-forward":
        for nodes, marker, colour, label in [
            (scenario.places.entries, "^", GREEN, "Traffic enters"),
            (scenario.places.sinks, "v", PURPLE, "Traffic heads here"),
        ]:
            keys.append(atlas.dots(whole, atlas.geometry.junctions[nodes], marker, 8, colour, label=label))
    atlas.draw_stations(close)
    own = np.flatnonzero([station.district == district for station in scenario.stations])
    if len(own) <= _MOST_NUMBERED:
        _draw_numbered(atlas, close, atlas.stations[own], own, "s", [INK] * len(own))
    figure.legend(handles=keys, loc="lower left", ncols=4, bbox_to_anchor=(0.01, 0.02))
    atlas.credit(figure)
    return figure


def start_figure(atlas: Atlas, trace: Trace) -> Figure:
    """Where the vehicles start and which are sent, beside the spider plot of their energies."""
    figure = Figure(_SIZE)
    axes = figure.add_axes(_LEFT)
    sent = trace.sent
    points = atlas.geometry.locate(trace.vehicles[0])
    is_numbered = len(sent) <= _MOST_NUMBERED
    atlas.draw(axes)
    axes.set_title(f"Starting positions: {sent.sum()} of {len(sent)} vehicles are sent")
    size = 6 if is_numbered else 4.5
    keys = [
        atlas.dots(axes, points[sent], "o", size, BLUE, label="Sent", zorder=5.5),
        atlas.dots(axes, points[~sent], "o", size - 1, "white", mec=GREY, label="Not sent"),
        atlas.draw_stations(axes, size),
    ]
    if is_numbered:
        _draw_numbered(atlas, axes, points, np.arange(len(sent)), "o", np.where(sent, BLUE, "white").tolist())
    figure.legend(handles=keys, loc="lower left", ncols=3, bbox_to_anchor=(0.01, 0.02), markerscale=1.5)

    spider = figure.add_axes((0.54, 0.165, 0.42, 0.7), polar=True)
    assert isinstance(spider, PolarAxes)
    _draw_energies(atlas, spider, trace.vehicles[0], sent)
    figure.text(0.54, 0.9435, "Energy at the start, in kWh", size=11, weight="bold")
    figure.legend(handles=spider.lines, loc="lower center", ncols=3, bbox_to_anchor=(0.75, 0.02))
    atlas.credit(figure)
    return figure


def _draw_numbered(
    atlas: Atlas, axes: Axes, points: Floats, numbers: Ints, marker: str, colours: list[str]
) -> None:
    avoiding = points[:0] if marker == "s" else atlas.stations  # no vehicle hides a station
    apart = spread(points, 16 * km_per_point(axes), avoiding)
    for point, moved, number, colour in zip(points, apart, numbers, colours, strict=True):
        ink, edge = (INK, GREY) if colour == "white" else ("white", "white")
        atlas.line(axes, np.array([point, moved]), color=GREY, linewidth=0.8, zorder=5)
        atlas.dots(axes, moved[None], marker, 14.5, colour, mec=edge, zorder=6)
        text = axes.text(moved[0], moved[1], str(number), ha="center", va="center_baseline", zorder=7)
        text.set(size=7.5, weight="bold", color=ink)


def _draw_energies(atlas: Atlas, axes: PolarAxes, start: Records, sent: Bools) -> None:
    is_numbered = len(sent) <= _MOST_NUMBERED
    order = np.arange(len(sent)) if is_numbered else np.lexsort((-start["grid_kwh"], ~sent))
    angles = np.linspace(0, 2 * np.pi, len(sent) + 1)
    around = np.append(order, order[0])
    axes.set(theta_zero_location="N", theta_direction=-1)
    for field, label, colour, marker in [
        ("mobility_kwh", "For mobility", GREEN, "o"),
        ("grid_kwh", "For the grid", ORANGE, "D"),
    ]:
        style = {"ms": 4, "lw": 1.6} if is_numbered else {"ms": 2, "lw": 0}
        axes.plot(angles, start[field][around], color=colour, label=label, marker=marker, **style)
        if is_numbered:
            axes.fill(angles, start[field][around], color=colour, alpha=0.16, lw=0)
    top_kwh = 1.08 * max(1.0, start["mobility_kwh"].max(), start["grid_kwh"].max())
    axes.set_ylim(0, top_kwh)
    rings_kwh = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, top_kwh)[1:-1]
    axes.set_yticks(rings_kwh, [])
    for kwh in rings_kwh:
        atlas.label(axes, f"{kwh:g}", (angles[1] / 2, kwh), (0, 0), ha="center", va="center", size=8.5)
    axes.spines["polar"].set_color(PALE)
    if is_numbered:
        axes.set_xticks(angles[:-1], map(str, order))
        for tick, is_sent in zip(axes.get_xticklabels(), sent, strict=True):
            tick.set(color=BLUE if is_sent else GREY, weight="bold" if is_sent else "normal")
    else:
        arc = angles[: sent.sum()]
        axes.set_xticks([])
        axes.plot(arc, np.full(len(arc), top_kwh), color=BLUE, lw=4, clip_on=False, zorder=3, label="Sent")
