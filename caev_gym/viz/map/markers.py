"""How a kind of episode is drawn on the dark map. Markers differ in shape as well as in colour."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints, Records
from ...fleet.vehicles import DRIVING, PARKED, PLUGGED, STRANDED, WAITING, WITH_CUSTOMER
from ...scenario.model import Scenario
from ..clocks import Clock, Stopwatch
from ..style import SKY
from .layers import DARK

MINT, PINK, GOLD, LILAC = "#5fe3b0", "#ff6f91", "#ffc857", "#c9a0ff"


class MarkerStyle(NamedTuple):
    """How the vehicles of one status are drawn."""

    label: str
    marker: str
    size: float
    colour: str


class MapStyle(NamedTuple):
    """How the map and its panel show one kind of episode."""

    markers: dict[int, MarkerStyle]  # by status, in the order of the key
    clock: Callable[[Scenario], Clock]
    shows_traffic: bool
    crowds: Callable[[Records], tuple[Bools, Ints]]  # the vehicles that may share a spot, and their spots


DISPATCH_STYLE = MapStyle(
    markers={
        DRIVING: MarkerStyle("Driving", "o", 8.0, SKY),
        PLUGGED: MarkerStyle("Plugged in", "D", 6.0, MINT),
        WAITING: MarkerStyle("Waiting", "^", 8.0, DARK.ink),
        PARKED: MarkerStyle("Parked", "o", 6.0, DARK.faint_ink),
        STRANDED: MarkerStyle("Stranded", "X", 9.0, PINK),
        WITH_CUSTOMER: MarkerStyle("On a trip", "none", 0.0, DARK.ink),  # nobody knows where
    },
    clock=lambda _: Stopwatch(),
    shows_traffic=True,
    crowds=lambda vehicles: (np.isin(vehicles["status"], (WAITING, PLUGGED)), vehicles["target"]),
)
