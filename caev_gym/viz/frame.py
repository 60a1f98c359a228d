"""One picture of a running episode. What never changes is drawn once."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ..arrays import Floats
from ..fleet.vehicles import DRIVING, PARKED, PLUGGED, STRANDED, WAITING
from ..scenario.model import Scenario
from ..simulation.single import Moment
from .atlas import DARK, Atlas
from .occupancy import OccupancyLayer
from .panel import MINT, PINK, Panel
from .style import SKY, styled

Picture = NDArray[np.uint8]  # (height, width, 3)

WIDTH, HEIGHT, _MAP_WIDTH = 960, 640, 640
_NO_POINTS = np.empty((0, 2))
_LOOKS = {  # the label, marker, size and colour of each status; shapes differ as well as colours
    DRIVING: ("Driving", "o", 8.0, SKY),
    PLUGGED: ("Plugged in", "D", 6.0, MINT),
    WAITING: ("Waiting", "^", 8.0, DARK.ink),
    PARKED: ("Parked", "o", 6.0, DARK.faint_ink),
    STRANDED: ("Stranded", "X", 9.0, PINK),
}


class Frame:
    def __init__(self, scenario: Scenario, subtitle: str = "") -> None:
        self._atlas = atlas = Atlas(scenario, DARK)
        self.streets = atlas.streets
        with styled():
            figure = Figure((WIDTH / 100, HEIGHT / 100), dpi=100, facecolor=DARK.paper)
            self._canvas = FigureCanvasAgg(figure)
            self._axes = axes = figure.add_axes((0, 0, _MAP_WIDTH / WIDTH, 1))
            atlas.draw(axes)
            atlas.credit(figure, right=_MAP_WIDTH / WIDTH - 0.01)
            self._scale = scale = max(0.55, atlas.weight)
            self._occupancy = OccupancyLayer(atlas, axes, DARK.occupancy)
            self._ways = atlas.line(axes, _NO_POINTS, color=SKY, linewidth=1.2 * scale)
            stations = atlas.dots(
                axes, atlas.stations, "s", 8 * scale, DARK.paper, mec=DARK.ink, mew=1.4, label="Station"
            )
            self._vehicles = {
                status: atlas.dots(axes, _NO_POINTS, marker, size * scale, colour, label=label)
                for status, (label, marker, size, colour) in _LOOKS.items()
            }
            keys = [*self._vehicles.values(), stations]
            self._panel = Panel(figure, _MAP_WIDTH, scenario, subtitle, keys, self._occupancy.lines)
            self._layers: list[Line2D] = [*self._occupancy.lines, self._ways, stations, *keys[-2::-1]]
            for artist in [*self._layers, *self._panel.changing]:
                artist.set_animated(True)
            self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def draw(self, moment: Moment, ways: Floats = _NO_POINTS) -> Picture:
        """The picture of a moment, with the ways ahead as `Streets.path` gives them."""
        self._occupancy.show(moment.link_vehicles)
        self._ways.set_data(ways.T)
        points, statuses = self._places(moment), moment.vehicles["status"]
        for status, dots in self._vehicles.items():
            dots.set_data(points[statuses == status].T)
        self._panel.show(moment)
        self._canvas.restore_region(self._background)
        for artist in [*self._layers, *self._panel.changing]:
            self._canvas.figure.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba()).take((0, 1, 2), axis=2)

    def _places(self, moment: Moment) -> Floats:
        """Where to draw the vehicles. Those at a station stand in a spiral around it, so that all show."""
        vehicles = moment.vehicles
        points = self.streets.locate(vehicles)
        there = np.flatnonzero(np.isin(vehicles["status"], (WAITING, PLUGGED)))
        there = there[np.lexsort((vehicles["arrived_s"][there], vehicles["target"][there]))]
        targets = vehicles["target"][there]
        rank = np.arange(len(there)) - np.searchsorted(targets, targets)
        km_per_pixel = np.ptp(self._axes.get_xlim()) / _MAP_WIDTH
        radius_km = self._scale * km_per_pixel * 6.5 * np.sqrt(rank + 3.5)
        points[there] += radius_km[:, None] * np.column_stack([np.sin(2.4 * rank), np.cos(2.4 * rank)])
        return points
