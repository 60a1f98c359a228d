"""One picture of a running episode. What never changes is drawn once."""

from typing import Any, cast

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...scenario.model import Scenario
from ...simulation.moment import Moment
from ..style import SKY, styled
from .layers import DARK, NO_POINTS, Atlas, OccupancyLayer, km_per_point
from .markers import MapStyle
from .panel import Panel

Picture = NDArray[np.uint8]  # (height, width, 3)

_WIDTH, _HEIGHT = 960, 640
_MAP_WIDTH = 640
_KEPT_TEXTS = 2000


class Frame:
    """Draws moments of an episode, as a map beside a panel."""

    def __init__(self, scenario: Scenario, style: MapStyle, subtitle: str = "") -> None:
        self._style = style
        self._atlas = atlas = Atlas(scenario, DARK)
        self.geometry = atlas.geometry
        with styled():
            figure = Figure((_WIDTH / 100, _HEIGHT / 100), dpi=100, facecolor=DARK.paper)
            self._canvas = cast(Any, FigureCanvasAgg(figure))  # its methods have no annotations
            self._axes = axes = figure.add_axes((0, 0, _MAP_WIDTH / _WIDTH, 1))
            atlas.draw(axes)
            atlas.credit(figure, right=_MAP_WIDTH / _WIDTH - 0.01)
            self._scale = scale = max(0.55, atlas.weight)
            self._occupancy = OccupancyLayer(atlas, axes) if style.shows_traffic else None
            occupancy = self._occupancy.lines if self._occupancy else []
            self._routes = [
                atlas.line(axes, NO_POINTS, color=colour, linewidth=width * atlas.weight)
                for colour, width in [(DARK.paper, 2.8), (SKY, 1.3)]
            ]
            stations = atlas.dots(
                axes, atlas.stations, "s", 8 * scale, DARK.paper, mec=DARK.ink, mew=1.4, label="Station"
            )
            self._vehicles = {
                status: atlas.dots(axes, NO_POINTS, marker, size * scale, colour, label=label)
                for status, (label, marker, size, colour) in style.markers.items()
            }
            self._panel = Panel(figure, _MAP_WIDTH, scenario, style.clock(scenario), subtitle)
            self._panel.add_key(self._vehicles, stations, occupancy)
            self._layers = [*occupancy, *self._routes, stations, *reversed(self._vehicles.values())]
            for artist in [*self._layers, *self._panel.texts, *self._panel.bars]:
                artist.set_animated(True)
            self._names = self._draw_names()
            self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        self._lettering: dict[object, object] = {}

    def draw(self, moment: Moment, routes: Floats = NO_POINTS) -> Picture:
        """The picture of a moment, with the routes ahead as `MapGeometry.path` gives them."""
        if self._occupancy:
            self._occupancy.show(moment.link_vehicles)
        for line in self._routes:
            line.set_data(routes.T)
        points = self._places(moment)
        for status, dots in self._vehicles.items():
            dots.set_data(points[moment.vehicles["status"] == status].T)
        self._panel.show(moment)
        self._canvas.restore_region(self._background)
        for text in self._panel.texts:
            self._draw_text(text)
        for artist in [*(line for line in self._layers if np.size(line.get_xdata())), *self._panel.bars]:
            self._canvas.figure.draw_artist(artist)
        drawn = np.asarray(self._canvas.buffer_rgba())
        picture = np.stack([drawn[..., channel] for channel in range(3)], axis=2)  # faster than one copy
        where, ink = self._names
        picture[where] = picture[where] + ink[:, 3:] / 255 * (ink[:, :3] - picture[where])
        return picture

    def _draw_text(self, text: Text) -> None:
        """Draw a text, and keep its pixels for when it comes again: lettering takes most of the time."""
        key = text, text.get_text(), text.get_color()
        if key in self._lettering:
            self._canvas.restore_region(self._lettering[key])
            return
        self._canvas.figure.draw_artist(text)
        if len(self._lettering) == _KEPT_TEXTS:
            self._lettering.clear()
        self._lettering[key] = self._canvas.copy_from_bbox(text.get_window_extent().padded(2))

    def _draw_names(self) -> tuple[tuple[Ints, ...], Floats]:
        """The pixels of the districts' names, which go over everything: where they are, and their RGBA."""
        sheet = Figure((_MAP_WIDTH / 100, _HEIGHT / 100), dpi=100, facecolor="none")
        canvas = cast(Any, FigureCanvasAgg(sheet))
        axes = sheet.add_axes((0, 0, 1, 1), xlim=self._axes.get_xlim(), ylim=self._axes.get_ylim())
        axes.set_axis_off()
        self._atlas.name_districts(axes)
        canvas.draw()
        drawn = np.asarray(canvas.buffer_rgba())
        where = np.nonzero(drawn[..., 3])
        return where, drawn[where].astype(np.float32)

    def _places(self, moment: Moment) -> Floats:
        """Where to draw the vehicles. Those at a station stand in a spiral around it, so that all show."""
        vehicles = moment.vehicles
        points = self.geometry.locate(vehicles)
        is_there, spot = self._style.crowds(vehicles)
        there = np.flatnonzero(is_there)
        there = there[np.lexsort((vehicles["arrived_s"][there], spot[there]))]
        rank = np.arange(len(there)) - np.searchsorted(spot[there], spot[there])
        radius_km = self._scale * km_per_point(self._axes) * 4.7 * np.sqrt(rank + 3.5)
        points[there] += radius_km[:, None] * np.column_stack([np.sin(2.4 * rank), np.cos(2.4 * rank)])
        return points
