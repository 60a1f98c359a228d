"""How each kind of episode is shown."""

from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..scenario.model import Kind, Scenario
from .day.figure import day_figure
from .day.markers import DAY_STYLE
from .day.tracks import tracks_in_a_day
from .figures.animation import animation
from .figures.motion import motion_figure
from .figures.overview import map_figure, start_figure
from .figures.plans import featured_trip, plans_figure
from .map.geometry import MapGeometry
from .map.layers import Atlas
from .map.markers import DISPATCH_STYLE, MapStyle
from .player.tracks import Tracks, tracks_in_traffic
from .trace import Trace


class Presentation(NamedTuple):
    """The parts that show one kind of episode. Its functions take that kind's trace."""

    style: MapStyle
    template: str
    tracks: Callable[[Any, MapGeometry], Tracks]
    figures: Callable[[Any], dict[str, Figure]]  # by the names of their files
    animation: Callable[[Any, str], bytes] | None = None


def _dispatch_figures(trace: Trace) -> dict[str, Figure]:
    atlas = Atlas(trace.scenario)
    featured = featured_trip(trace)
    return {
        "map.png": map_figure(atlas),
        "start.png": start_figure(atlas, trace),
        "motion.png": motion_figure(trace, featured.vehicle if featured else None),
        "plans.png": plans_figure(atlas, trace, featured),
    }


_PRESENTATIONS: dict[Kind, Presentation] = {
    "dispatch": Presentation(DISPATCH_STYLE, "episode.html", tracks_in_traffic, _dispatch_figures, animation),
    "day": Presentation(DAY_STYLE, "day.html", tracks_in_a_day, lambda trace: {"day.png": day_figure(trace)}),
}


def presentation_of(scenario: Scenario) -> Presentation:
    return _PRESENTATIONS[scenario.kind]
