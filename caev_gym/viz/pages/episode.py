"""All pictures of an episode, and the page that holds them."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...audit.audit import Audit
from ...fleet.vehicles import STATUSES
from ..audit_summary import audit_rows, audit_sentences
from ..day_trace import DayTrace
from ..figures.animation import animation
from ..figures.day import day_figure
from ..figures.feeder import feeder_figure
from ..figures.motion import motion_figure
from ..figures.overview import map_figure, start_figure
from ..figures.plans import featured_trip, plans_figure
from ..map.layers import Atlas
from ..player.film import film_of
from ..style import save_png, styled
from ..summary import accounts, counts, headlines, outcomes
from ..trace import Trace
from .html import data_uri, render_page


def pictures(trace: Trace | DayTrace, subtitle: str) -> dict[str, bytes]:
    """The content of each picture's file, by name."""
    if isinstance(trace, DayTrace):
        with styled():
            return {"day.png": _png(day_figure(trace))}
    atlas, featured = Atlas(trace.scenario), featured_trip(trace)
    with styled():
        figures = {
            "map.png": map_figure(atlas),
            "start.png": start_figure(atlas, trace),
            "motion.png": motion_figure(trace, featured.vehicle if featured else None),
            "plans.png": plans_figure(atlas, trace, featured),
        }
    return {"episode.gif": animation(trace, subtitle)} | {name: _png(each) for name, each in figures.items()}


def audit_pictures(audit: Audit | None) -> dict[str, bytes]:
    with styled():
        return {"feeder.png": _png(feeder_figure(audit))} if audit else {}


def _png(figure: Figure) -> bytes:
    save_png(figure, png := io.BytesIO())
    return png.getvalue()


def episode_page(
    trace: Trace | DayTrace,
    policy: str,
    info: Mapping[str, Any],
    diagnostics: Mapping[str, Any],
    drawn: Mapping[str, bytes],
    audit: Audit | None,
) -> str:
    if isinstance(trace, DayTrace):
        template, own = "day.html", {"accounts": [*accounts(trace), ("Score", info["score"])]}
    else:
        rows: list[Any] = [_vehicle_row(trace, vehicle) for vehicle in np.flatnonzero(trace.sent).tolist()]
        template, own = "episode.html", {"vehicles": rows}
    return render_page(
        template,
        title=f"{policy} on {trace.scenario.name}",
        scenario=trace.scenario,
        seed=info["episode_seed"],
        headlines=headlines(trace, info),
        outcomes=outcomes(trace),
        counts=counts(diagnostics),
        audit={"rows": audit_rows(audit), "sentences": audit_sentences(audit)} if audit else None,
        film=film_of(trace),
        images={name: data_uri(content) for name, content in drawn.items() if name.endswith(".png")},
        **own,
    )


def _vehicle_row(trace: Trace, vehicle: int) -> dict[str, Any]:
    states, targets = trace.vehicles[:, vehicle], trace.ordered["target"][:, vehicle]
    return {
        "number": vehicle,
        "stations": ", ".join(map(str, dict.fromkeys(targets[targets >= 0].tolist()))),
        "status": STATUSES[states["status"][-1]],
        "sent_s": trace.time_s[np.argmax(targets >= 0)],
        "driven_km": states["driven_km"][-1],
        "new_ways": trace.rerouted[:, vehicle].sum(),
        "used_kwh": states["used_kwh"][-1],
        "given_kwh": states["grid_kwh"][0] - states["grid_kwh"][-1],
    }
