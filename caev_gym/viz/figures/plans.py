"""The figure of traffic, and of one vehicle's travelled and planned path, at two times."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...arrays import Floats
from ..map.layers import Atlas, OccupancyLayer, mark_view
from ..style import BLUE, GREEN, INK, ORANGE, PALE
from ..trace import Trace


class Featured(NamedTuple):
    """The vehicle whose trip the figures show, and the two steps at which they show it."""

    vehicle: int
    steps: tuple[int, int]


def featured_trip(trace: Trace) -> Featured | None:
    """The trip that shows most, at its first two plans. None if nobody drove to a station.

    That is the longest of those that change at the second plan, or else the longest. Where the policy
    tells of no second plan, the first change of route stands for it, or else the middle of the trip.
    """
    on_the_way = trace.distance_km[:, 0] > 0  # (K, V)
    ranked = []
    for vehicle in np.flatnonzero(on_the_way.any(axis=0)).tolist():
        steps = np.flatnonzero(on_the_way[:, vehicle])
        steps = steps[steps - steps[0] == np.arange(len(steps))]  # its first trip
        replans = [step for step in steps[1:] if trace.planned[step, vehicle]]
        changes = [step for step in steps[1:] if trace.rerouted[step, vehicle]]
        first, second = int(steps[0]), int([*replans, *changes, steps[len(steps) // 2]][0])
        rank = len(replans) > 0, trace.rerouted[second, vehicle], trace.distance_km[first, 0, vehicle]
        ranked.append((rank, Featured(vehicle, (first, second))))
    return max(ranked)[1] if ranked else None


def plans_figure(atlas: Atlas, trace: Trace, featured: Featured | None) -> Figure:
    figure = Figure((11, 10.6))
    steps = featured.steps if featured else (0, len(trace.routes) // 2)
    trip = np.vstack([_planned(atlas, trace, k, featured.vehicle) for k in steps]) if featured else None
    # On the whole of a large map, the traffic that the trip meets would be too small to see.
    is_speck = trip is not None and atlas.weight < 1 and _span_km(trip) < _span_km(atlas.geometry.points) / 4
    for column, step in enumerate(steps):
        left = 0.015 + 0.495 * column
        above, below = (figure.add_axes((left, bottom, 0.475, 0.405)) for bottom in (0.555, 0.06))
        atlas.draw(above, trip if is_speck else None, room=2.5)
        occupancy = OccupancyLayer(atlas, above)
        occupancy.show(trace.moments[step].link_vehicles)
        above.set_title(f"Occupancy at {trace.time_s[step]:g} s")
        atlas.draw(below, trip)
        if featured:
            keys = _draw_trip(atlas, below, trace, featured, step)
            mark_view(above, below)
        else:
            keys = [atlas.draw_stations(below)]
            below.set_title(f"No vehicle is on its way to a station at {trace.time_s[step]:g} s")
        for axes in above, below:
            axes.spines[:].set(visible=True, color=PALE)
    figure.legend(handles=occupancy.lines, loc="center", ncols=4, bbox_to_anchor=(0.5, 0.533))
    figure.legend(handles=keys, loc="center", ncols=6, bbox_to_anchor=(0.5, 0.038))
    atlas.credit(figure)
    return figure


def _draw_trip(atlas: Atlas, axes: Axes, trace: Trace, featured: Featured, step: int) -> list[Line2D]:
    vehicle, (first, _) = featured
    state = trace.ordered[step, vehicle : vehicle + 1]
    plans = {k: _planned(atlas, trace, k, vehicle) for k in featured.steps}
    atlas.draw_stations(axes, 5)
    route = trace.routes[step][vehicle]
    axes.set_title(f"Vehicle {vehicle} at {trace.time_s[step]:g} s: {route.to_target_km:.2f} km to go")

    start = trace.routes[first][vehicle]
    links = start.links[: int(step > first and trace.ordered["link"][first, vehicle] >= 0)]
    links += [link for k in range(first, step) for link in trace.entered_links(k, vehicle)]
    travelled = atlas.geometry.path(links, start.behind_km, float(state["link_left_km"][0]))
    keys = [
        atlas.line(axes, plans[step], color=BLUE, linewidth=3, label="Planned", zorder=3.2),
        atlas.line(axes, travelled, color=ORANGE, linewidth=3, label="Travelled", zorder=3.1),
    ]
    if trace.rerouted[first + 1 : step + 1, vehicle].any():
        keys.append(atlas.line(axes, plans[first], color=INK, lw=1.3, ls=":", label="First plan", zorder=3))
    return [
        *keys,
        atlas.dots(axes, atlas.geometry.locate(state), "o", 11, GREEN, mew=1.5, label="Vehicle", zorder=6),
        atlas.dots(axes, atlas.stations[state["target"]], "*", 20, INK, label="Its station"),
    ]


def _span_km(points: Floats) -> float:
    return float((np.nanmax(points, axis=0) - np.nanmin(points, axis=0)).max())


def _planned(atlas: Atlas, trace: Trace, step: int, vehicle: int) -> Floats:
    route = trace.routes[step][vehicle]
    return atlas.geometry.path(route.links, route.behind_km)
