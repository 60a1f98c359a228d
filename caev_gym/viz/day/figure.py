"""A working day at a glance: what the fleet did, the rides, and its batteries."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...day import vehicles as day
from ...grid.settlement import MISSED_KWH
from ...units import HOUR_S
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, RED, SKY
from .trace import DayTrace

_LAYERS = {  # from the bottom up
    "Supplying the grid": ([day.SUPPLYING], GREEN),
    "Holding for the grid": ([day.HOLDING], INK),
    "Charging or queuing": ([day.CHARGING, day.QUEUING], PURPLE),
    "Driving to a station": ([day.DRIVING], SKY),
    "With a rider": ([day.WITH_RIDER], ORANGE),
    "Fetching a rider": ([day.FETCHING], "#f6d58c"),
    "Available or stranded": ([day.AVAILABLE, day.STRANDED], PALE),
}
_RIDES_EVERY_S = 1800


def day_figure(trace: DayTrace) -> Figure:
    figure = Figure(figsize=(10, 8), layout="constrained")
    fleet, rides, batteries = panels = figure.subplots(3, 1, sharex=True, height_ratios=[3, 2, 2])
    status = trace.minutes["status"]
    counts = [np.isin(status, statuses).sum(axis=1) for statuses, _ in _LAYERS.values()]
    colours = [colour for _, colour in _LAYERS.values()]
    fleet.stackplot(np.arange(len(status)) / 60, counts, labels=list(_LAYERS), colors=colours, linewidth=0)
    fleet.set(title="Vehicles", ylim=(0, status.shape[1]), xlim=(0, trace.time_s[-1] / HOUR_S))
    _draw_rides(rides, trace)
    _draw_batteries(batteries, trace)
    batteries.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5]))
    batteries.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: trace.clock.text(hour * HOUR_S)))
    for axes in panels:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=axes is fleet)
    return figure


def _draw_rides(axes: Axes, trace: DayTrace) -> None:
    edges_s = np.arange(0, trace.time_s[-1] + 1, _RIDES_EVERY_S)
    for key, label, colour in [("rides_served", "Picked up", ORANGE), ("rides_requested", "Asked for", INK)]:
        rides = np.diff(np.interp(edges_s, trace.time_s, trace.metrics[key]))
        axes.stairs(rides, edges_s / HOUR_S, label=label, color=colour, fill=key == "rides_served")
    axes.set(title="Rides in each half-hour")
    axes.grid(axis="y")


def _draw_batteries(axes: Axes, trace: DayTrace) -> None:
    hours = trace.time_s / HOUR_S
    for key, label, capacity_kwh, colour in [
        ("mobility_kwh", "Mobility part", trace.scenario.fleet.mobility_capacity_kwh, BLUE),
        ("grid_kwh", "Grid part", trace.scenario.fleet.grid_capacity_kwh, GREEN),
    ]:
        axes.plot(hours, 100 * trace.vehicles[key].mean(axis=1) / capacity_kwh, color=colour, label=label)
    asked = trace.requests[trace.requests["energy_kwh"] > 0]
    is_missed = asked["energy_kwh"] - asked["offered_kwh"] > MISSED_KWH
    for verdict, which, height, marker, colour in [  # in two rows, since districts may share a deadline
        ("met", ~is_missed, 10, "v", GREY),
        ("missed", is_missed, 4, "X", RED),
    ]:
        due = asked["deadline_s"][which] / HOUR_S
        axes.plot(due, [height] * len(due), marker, color=colour, label=f"Request {verdict}")
    axes.set(title="Mean charge, %", ylim=(0, 102))
    axes.grid(axis="y")
