"""How each kind of episode is shown: its pictures, and the page that holds them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..audit.audit import Audit
from ..scenario.model import Kind, Scenario
from .day.figure import day_figure
from .day.map import DAY_STYLE, tracks_in_a_day
from .figures.animation import animation
from .figures.feeder import feeder_figure
from .figures.motion import motion_figure
from .figures.overview import map_figure, start_figure
from .figures.plans import featured_trip, plans_figure
from .map.geometry import MapGeometry
from .map.layers import Atlas
from .map.markers import DISPATCH_STYLE, MapStyle
from .outcomes import Outcome
from .pages.html import data_uri, render_page
from .player import Tracks, player_payload, tracks_in_traffic
from .style import figure_files, styled
from .summary import account_rows, audit_rows, audit_sentences, counts
from .trace import AnyTrace, Trace


class Presentation(NamedTuple):
    """The parts that show one kind of episode. Its functions take that kind's trace."""

    style: MapStyle
    template: str
    tracks: Callable[[Any, MapGeometry], Tracks]
    figures: Callable[[Any], dict[str, Figure]]  # by name
    animation: Callable[[Any, str], bytes] | None = None


def _dispatch_figures(trace: Trace) -> dict[str, Figure]:
    atlas = Atlas(trace.scenario)
    featured = featured_trip(trace)
    return {
        "map": map_figure(atlas),
        "start": start_figure(atlas, trace),
        "motion": motion_figure(trace, featured.vehicle if featured else None),
        "plans": plans_figure(atlas, trace, featured),
    }


_PRESENTATIONS: dict[Kind, Presentation] = {
    "dispatch": Presentation(DISPATCH_STYLE, "episode.html", tracks_in_traffic, _dispatch_figures, animation),
    "day": Presentation(DAY_STYLE, "day.html", tracks_in_a_day, lambda trace: {"day": day_figure(trace)}),
}


def presentation_of(scenario: Scenario) -> Presentation:
    return _PRESENTATIONS[scenario.kind]


def pictures(trace: AnyTrace, subtitle: str, audit: Audit | None, figures: str | None) -> dict[str, bytes]:
    """The content of each picture's file, by name."""
    shown = presentation_of(trace.scenario)
    drawn = {"episode.gif": shown.animation(trace, subtitle)} if shown.animation else {}
    with styled():
        drawn |= figure_files(shown.figures(trace), figures)
        return drawn | figure_files({"feeder": feeder_figure(audit)} if audit else {}, figures)


def episode_page(
    trace: AnyTrace,
    outcomes: list[Outcome],
    policy: str,
    info: Mapping[str, Any],
    diagnostics: Mapping[str, Any],
    drawn: Mapping[str, bytes],
    audit: Audit | None,
) -> str:
    shown = presentation_of(trace.scenario)
    geometry = MapGeometry(trace.scenario.network)
    return render_page(
        shown.template,
        title=f"{policy} on {trace.scenario.name}",
        scenario=trace.scenario,
        trace=trace,
        seed=info["episode_seed"],
        headlines=trace.headlines(info),
        outcomes=outcomes,
        accounts=[*account_rows(trace), ("Score", info["score"])],
        counts=counts(diagnostics),
        audit=audit
        and {"verdict": audit.verdict, "sentences": audit_sentences(audit), "rows": audit_rows(audit)},
        payload=player_payload(trace, outcomes, geometry, shown.tracks(trace, geometry), shown.style),
        images={name: data_uri(content) for name, content in drawn.items() if name.endswith(".png")},
    )
