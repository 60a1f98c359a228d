"""The figure of distance to target, speed and secured energy against time."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...fleet.vehicles import NONE
from ...grid.state import district_names
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from ..text import figure_text
from ..trace import Trace

_DISTRICT_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, "#332288", "#999933", "#882255")
_MOST_PLAN_LINES = 20  # a policy that plans more often gets a tick for each


def motion_figure(trace: Trace, featured: int | None) -> Figure:
    figure = Figure((11, 8.2), layout="constrained")
    distance, speed, energy = figure.subplots(3, sharex=True, height_ratios=(5, 4, 3))
    keys = [*_draw_vehicles(trace, distance, speed, featured), *_mark_times(trace, [distance, speed, energy])]
    _draw_requests(trace, energy)
    for axes, title, unit in [
        (distance, "Distance to the target station", "km"),
        (speed, "Speed, as the mean of each step", "km/h"),
        (energy, "Energy secured at plugs (solid), and the request or its outlook (dotted)", "kWh"),
    ]:
        top = axes.get_ylim()[1] if axes.dataLim.y1 > 0 else 1.0
        axes.set(title=title, ylabel=unit, ylim=(-0.02 * top, top))
        axes.grid(axis="y")
    energy.set(xlabel="Time (s)", xlim=(0, 1.01 * trace.time_s[-1]))
    figure.align_ylabels()
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys))
    return figure


def _draw_vehicles(trace: Trace, distance: Axes, speed: Axes, featured: int | None) -> list[Artist]:
    sent = np.flatnonzero(trace.sent)
    if not sent.size:
        for axes in distance, speed:
            axes.text(0.5, 0.5, "No vehicle was sent", transform=axes.transAxes, ha="center", color=GREY)
        return []
    time_s = np.repeat(trace.time_s, 2)[1:-1]  # two points a step, so that a new plan shows as a jump
    distance_km = trace.distance_km.reshape(len(time_s), -1)
    middle_s = (trace.time_s[:-1] + trace.time_s[1:]) / 2
    districts = district_names(trace.scenario)
    district_of = np.array([*(districts.index(site.district) for site in trace.scenario.stations), NONE])
    heading_for = district_of[trace.ordered["target"]]  # (K, V)
    speed_kmh = np.where(heading_for == NONE, np.nan, trace.speed_kmh)
    alpha = float(np.clip(2.8 / np.sqrt(len(sent)), 0.3, 0.7))
    keys: list[Artist] = [Line2D([], [], color=GREY, lw=1.1, label="A vehicle with a target")]
    for axes, x, y, district_at in [
        (distance, time_s, distance_km, heading_for.repeat(2, axis=0)),
        (speed, middle_s, speed_kmh, heading_for),
    ]:
        for district in range(len(districts)):
            is_own = district_at == district
            if is_own.any():
                own = np.where(is_own, y, np.nan)[:, is_own.any(axis=0)]
                axes.plot(x, own, color=_colour(district), alpha=alpha, lw=1.1)
        if featured is not None:
            keys[1:] = axes.plot(x, y[:, featured], color=INK, lw=2, label=f"Vehicle {featured}")
    steps, vehicles = np.nonzero(trace.rerouted)
    if steps.size:
        size = 5.5 if steps.size < 60 else 2.5
        changes_km = trace.distance_km[steps, 0, vehicles]
        style: dict[str, Any] = {"ms": size, "mfc": "white", "mec": INK, "mew": size / 5}
        keys += distance.plot(trace.time_s[steps], changes_km, "o", label="New route", **style)
    return keys


def _mark_times(trace: Trace, panels: list[Axes]) -> list[Artist]:
    """Draw the deadlines, and the times at which the policy planned again for some vehicle."""
    is_replan = trace.planned & (trace.planned.cumsum(axis=0) > 1)
    replans_s = trace.time_s[:-1][is_replan.any(axis=1)]
    start = 0.0 if len(replans_s) <= _MOST_PLAN_LINES else 0.97
    keys: dict[str, Artist] = {}
    for axes in panels:
        for time_s in replans_s if axes is panels[0] or not start else ():
            keys["plan"] = axes.axvline(time_s, start, color=INK, ls=(0, (4, 3)), lw=0.9, label="Re-plan")
        for time_s in {request.deadline_s for request in trace.scenario.requests}:
            keys["deadline"] = axes.axvline(time_s, color=RED, ls=(0, (6, 2)), lw=1.6, label="Deadline")
    return list(keys.values())


def _draw_requests(trace: Trace, axes: Axes) -> None:
    districts = district_names(trace.scenario)
    keys = {}
    for index, request in enumerate(trace.scenario.requests):
        colour = _colour(districts.index(request.district))
        until = int(np.searchsorted(trace.time_s, request.deadline_s - 1e-6)) + 1
        time_s = np.minimum(trace.time_s[:until], request.deadline_s)
        axes.step(time_s, trace.request_kwh[:until, index], where="post", color=colour, ls=":", lw=1.4)
        (keys[request.district],) = axes.plot(
            time_s, trace.secured_kwh[:until, index], color=colour, lw=2, marker="o", markevery=[-1], ms=5
        )
    if 1 < len(districts) <= len(_DISTRICT_COLOURS):
        names = [figure_text(name, 18) for name in keys]
        axes.figure.legend(keys.values(), names, loc="outside lower center", ncols=4)


def _colour(district: int) -> str:
    return _DISTRICT_COLOURS[district % len(_DISTRICT_COLOURS)]
