"""All pictures of an episode, and the page that holds them."""

import io
from collections.abc import Mapping
from typing import Any

from ...audit.audit import Audit
from ..audit_summary import audit_rows, audit_sentences
from ..figures.feeder import feeder_figure
from ..kinds import presentation_of
from ..map.geometry import MapGeometry
from ..player.payload import player_payload
from ..style import save_png, styled
from ..summary import account_rows, counts, outcomes
from ..trace import AnyTrace
from .html import data_uri, render_page


def pictures(trace: AnyTrace, subtitle: str, audit: Audit | None) -> dict[str, bytes]:
    """The content of each picture's file, by name."""
    shown = presentation_of(trace.scenario)
    drawn = {"episode.gif": shown.animation(trace, subtitle)} if shown.animation else {}
    with styled():
        figures = shown.figures(trace) | ({"feeder.png": feeder_figure(audit)} if audit else {})
        for name, figure in figures.items():
            save_png(figure, png := io.BytesIO())
            drawn[name] = png.getvalue()
    return drawn


def episode_page(
    trace: AnyTrace,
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
        outcomes=outcomes(trace),
        accounts=[*account_rows(trace), ("Score", info["score"])],
        counts=counts(diagnostics),
        audit={"rows": audit_rows(audit), "sentences": audit_sentences(audit)} if audit else None,
        film=player_payload(trace, geometry, shown.tracks(trace, geometry), shown.style),
        images={name: data_uri(content) for name, content in drawn.items() if name.endswith(".png")},
    )
