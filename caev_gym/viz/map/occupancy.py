"""How full each link is, drawn by colour and by width."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...arrays import Floats
from ...scenario.model import Scenario
from ...simulation.compiled_scenario import compile_scenario
from ...traffic.flow.model import FlowTraffic
from .layers import Atlas

_FROM_SHARES = (0.2, 0.4, 0.6, 0.8)  # an emptier link is drawn as a plain road
_LABELS = ("20–40%", "40–60%", "60–80%", "over 80%")
_WIDTHS = (1.1, 1.4, 1.8, 2.3)


def link_storage(scenario: Scenario) -> Floats:
    """The vehicles that fill each link. A user's traffic model does not say, so there it is what fits."""
    traffic, network = compile_scenario(scenario).new_traffic(), scenario.network
    if isinstance(traffic, FlowTraffic):
        return traffic.flows.storage
    return np.maximum(1.0, network.lanes * network.length_km * 1000 / scenario.traffic.vehicle_spacing_m)


class OccupancyLayer:
    def __init__(self, atlas: Atlas, axes: Axes, colours: Sequence[str]) -> None:
        self._geometry, self._storage = atlas.geometry, link_storage(atlas.scenario)
        self.lines: list[Line2D] = [
            atlas.line(
                axes, np.empty((0, 2)), color=colour, linewidth=width * max(0.7, atlas.weight), label=label
            )
            for colour, width, label in zip(colours, _WIDTHS, _LABELS, strict=True)
        ]

    def show(self, link_vehicles: Floats) -> None:
        levels = np.digitize(link_vehicles / self._storage, _FROM_SHARES)
        for level, line in enumerate(self.lines, start=1):
            line.set_data(self._geometry.lines(np.flatnonzero(levels == level)).T)
