"""The layers of a scenario's maps: roads, districts, stations, the scale, the credit and the traffic."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from ...arrays import Floats
from ...scenario.model import Scenario
from ...simulation.compiled_scenario import compile_scenario
from ...traffic.flow.model import FlowTraffic
from ..style import GREY, INK
from ..text import figure_text
from .geometry import MapGeometry

NO_POINTS = np.empty((0, 2))
_MOST_NAMED_DISTRICTS = 16
_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_ACROSS_BOX = np.mgrid[-1:1:9j, -1:1:3j].reshape(2, -1).T
_OCCUPANCY_FROM = (0.2, 0.4, 0.6, 0.8)  # an emptier link is drawn as a plain road
_OCCUPANCY_WIDTHS = {"20–40%": 1.1, "40–60%": 1.4, "60–80%": 1.8, "over 80%": 2.3}


class Theme(NamedTuple):
    """The colours of a map."""

    paper: str
    ink: str
    faint_ink: str
    minor_road: str
    major_road: str
    district: str
    district_edge: str
    occupancy: tuple[str, ...]  # from emptier to fuller, steadily further from the paper in lightness


_LIGHT = Theme(
    "#ffffff", INK, GREY, "#c9cfd6", "#a3acb7", "#fef7d8", "#e0c552",
    ("#f5b342", "#ea7125", "#c22f3d", "#5f1150"),
)  # fmt: skip
DARK = Theme(
    "#0f1620", "#f2f5f8", "#97a3b2", "#364354", "#4c5c71", "#1c2e42", "#5b7490",
    ("#6e4f4a", "#a3583a", "#db702c", "#ffa23e"),
)  # fmt: skip


class Atlas:
    """Draws a scenario's map, and marks and labels on it."""

    def __init__(self, scenario: Scenario, theme: Theme = _LIGHT) -> None:
        self.scenario = scenario
        self.theme = theme
        self.geometry = MapGeometry(scenario.network)
        self.stations = self.geometry.junctions[scenario.places.stations]  # (S, 2)
        self.weight = float(np.clip((1500 / scenario.network.link_count) ** 0.3, 0.4, 1.0))  # of lines
        margin_km = float(np.clip(0.03 * np.ptp(self.geometry.points, axis=0).max(), 0.02, 0.4))
        names = np.array([station.district for station in scenario.stations])
        self.districts = {
            name: _outline(self.stations[names == name], margin_km) for name in dict.fromkeys(names.tolist())
        }

    def draw(self, axes: Axes, around: Floats | None = None, room: float = 1.25) -> None:
        """Draw roads and districts on axes whose size is final, around some points or else all."""
        theme = self.theme
        everything = np.vstack([self.geometry.points, *self.districts.values()])
        _look_at(axes, everything if around is None else around, 1.06 if around is None else room)
        zoom = float(np.clip(np.ptp(everything, axis=0).max() / np.ptp(axes.get_ylim()), 1, 9)) ** 0.5
        axes.set(xticks=[], yticks=[], facecolor=theme.paper)
        axes.spines[:].set_visible(False)
        for outline in self.districts.values():
            axes.add_patch(Polygon(outline, fc=theme.district, ec=theme.district_edge, lw=0.8, zorder=1))
        major = self.scenario.network.major
        for links, colour, width in [(~major, theme.minor_road, 0.7), (major, theme.major_road, 1.1)]:
            lines = self.geometry.lines(np.flatnonzero(links))
            self.line(axes, lines, color=colour, linewidth=width * self.weight * zoom)
        self._draw_scale(axes)

    def line(self, axes: Axes, points: Floats, **style: Any) -> Line2D:
        axes.add_artist(line := Line2D(points[:, 0], points[:, 1], solid_capstyle="round", **style))
        return line

    def dots(self, axes: Axes, points: Floats, marker: str, size: float, colour: str, **style: Any) -> Line2D:
        style = {"mec": self.theme.paper, "mew": 0.8, "zorder": 5} | style
        return self.line(axes, points, linestyle="none", marker=marker, ms=size, mfc=colour, **style)

    def draw_stations(self, axes: Axes, size: float = 7.0) -> Line2D:
        return self.dots(axes, self.stations, "s", size, self.theme.ink, label="Station", zorder=4)

    def name_districts(self, axes: Axes) -> None:
        if len(self.districts) > _MOST_NAMED_DISTRICTS:
            return
        names = [figure_text(name, 24) for name in self.districts]
        sizes_km = [km_per_point(axes) * np.array([5.6 * len(name) + 12, 18]) for name in names]
        centres = _beside(axes, list(self.districts.values()), sizes_km, self.geometry.points)
        for name, centre in zip(names, centres, strict=True):
            self.label(axes, name, centre, (0, 0), ha="center", va="center", weight="bold")

    def label(self, axes: Axes, text: str, at: Any, offset_pt: tuple[float, float], **style: Any) -> None:
        """Write text with a halo, which stays legible over roads."""
        halo = [withStroke(linewidth=3, foreground=self.theme.paper)]
        label = axes.annotate(text, at, offset_pt, textcoords="offset points", path_effects=halo, zorder=7)
        label.update({"color": self.theme.ink, "size": 9} | style)

    def credit(self, figure: Figure, right: float = 0.99) -> None:
        notice = figure_text(self.scenario.network.credit, 160)
        figure.text(right, 0.008, notice, ha="right", va="bottom", size=7.5, color=self.theme.faint_ink)

    def _draw_scale(self, axes: Axes) -> None:
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        most_km = (right - left) / 5
        decade = 10 ** np.floor(np.log10(most_km))
        length_km = max(step * decade for step in (1, 2, 5) if step * decade <= most_km * (1 + 1e-9))
        end = np.array([right - 0.05 * (right - left), bottom + 0.05 * (top - bottom)])
        bar = np.array([end - (length_km, 0), end])
        self.line(axes, bar, color=self.theme.faint_ink, linewidth=1.5, zorder=7)
        text = f"{length_km:g} km" if length_km >= 1 else f"{1000 * length_km:g} m"
        self.label(axes, text, bar.mean(axis=0), (0, 4), ha="center", size=8, color=self.theme.faint_ink)


def mark_view(whole: Axes, close: Axes) -> None:
    """Show on one map what a closer one covers."""
    if close.viewLim.height < 0.8 * whole.viewLim.height:
        whole.add_patch(
            Rectangle(close.viewLim.p0, *close.viewLim.size, fill=False, ec=GREY, lw=0.8, zorder=3)
        )


def _outline(stations: Floats, margin_km: float) -> Floats:
    """The hull of a district's stations, with a margin, since a district has no border of its own."""
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(stations[(directions @ stations.T).argmax(axis=1)] + margin_km * directions)


def _look_at(axes: Axes, points: Floats, room: float) -> None:
    """Fill the axes with these points, at the same scale in both directions."""
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    half = axes.bbox.size * (room / 2 * np.maximum(high - low, 0.1) / axes.bbox.size).max()
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(left, right), ylim=(bottom, top))


def link_storage(scenario: Scenario) -> Floats:
    """The vehicles that fill each link. A user's traffic model does not say, so there it is what fits."""
    if isinstance(traffic := compile_scenario(scenario).new_traffic(), FlowTraffic):
        return traffic.flows.storage
    network = scenario.network
    return np.maximum(1.0, network.lanes * network.length_km * 1000 / scenario.traffic.vehicle_spacing_m)


class OccupancyLayer:
    """Shows how full each link is, by colour and by width."""

    def __init__(self, atlas: Atlas, axes: Axes) -> None:
        self._geometry = atlas.geometry
        self._storage = link_storage(atlas.scenario)
        self.lines = [
            atlas.line(axes, NO_POINTS, color=colour, linewidth=width * max(0.7, atlas.weight), label=label)
            for colour, (label, width) in zip(atlas.theme.occupancy, _OCCUPANCY_WIDTHS.items(), strict=True)
        ]

    def show(self, link_vehicles: Floats) -> None:
        levels = np.digitize(link_vehicles / self._storage, _OCCUPANCY_FROM)
        for level, line in enumerate(self.lines, start=1):
            line.set_data(self._geometry.lines(np.flatnonzero(levels == level)).T)


def km_per_point(axes: Axes) -> float:
    return float(axes.viewLim.width / axes.bbox.width * axes.figure.dpi / 72)


def spread(points: Floats, gap_km: float, avoiding: Floats) -> Floats:
    """Nudge points apart until markers that wide cover neither each other nor some fixed points."""
    turns = 2.4 * np.arange(len(points))  # parts those that coincide
    moved = points + 0.01 * gap_km * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(60):
        apart = moved[:, None] - np.vstack([moved, avoiding])
        distance_km = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-12
        moved += (0.3 * np.maximum(0, gap_km - distance_km) * apart / distance_km).sum(axis=1)
    return np.asarray(moved)


def _beside(axes: Axes, outlines: list[Floats], sizes_km: list[Floats], roads: Floats) -> list[Floats]:
    """The centre of a box beside each outline: in view, clear of the others, and over the fewest roads."""
    taken = [Path(outline) for outline in outlines]
    centres = []

    def clutter(centre: Floats, half: Floats) -> tuple[int, int]:
        samples = centre + half * _ACROSS_BOX
        outside = (samples < axes.viewLim.min) | (samples > axes.viewLim.max)
        clashes = outside.sum() + sum(path.contains_points(samples).sum() for path in taken)
        return int(clashes), int((np.abs(roads - centre) < half).all(axis=1).sum())

    for outline, size_km in zip(outlines, sizes_km, strict=True):
        half = size_km / 2
        choices = outline[(_SIDES @ outline.T).argmax(axis=1)] + 1.02 * _SIDES * half
        costs = [clutter(choice, half) for choice in choices]
        centres.append(choices[costs.index(min(costs))])
        taken.append(Path(centres[-1] + half * _SIDES[[4, 5, 7, 6]]))
    return centres
