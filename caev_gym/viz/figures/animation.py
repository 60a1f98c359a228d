"""An episode as a GIF."""

import io
from dataclasses import replace

import numpy as np
from PIL import Image

from ...arrays import Floats
from ...simulation.moment import Moment
from ..map.frame import Frame
from ..map.geometry import MapGeometry
from ..map.markers import DISPATCH_STYLE
from ..trace import Trace

_FRAMES = 100
_FRAME_MS, _END_MS = 100, 2000
_IDLE_PACE = 4.0  # the clock runs this much faster while no vehicle moves


def animation(trace: Trace, subtitle: str) -> bytes:
    frame = Frame(trace.scenario, DISPATCH_STYLE, subtitle)
    count = min(_FRAMES, 4 * len(trace.routes))
    pace = np.where(trace.driven_km.any(axis=1), 1.0, _IDLE_PACE)
    playback_s = np.append(0.0, np.cumsum(np.diff(trace.time_s) / pace))
    times_s = np.interp(np.linspace(0, playback_s[-1], count, endpoint=False), playback_s, trace.time_s)
    pictures = [frame.draw(*moment_at(trace, frame.geometry, time_s)) for time_s in times_s]
    pictures.append(frame.draw(trace.moments[-1]))
    # With one palette for all frames nothing flickers, and only what changes is stored.
    samples = np.vstack([*pictures[:: max(1, count // 4)], pictures[-1]])
    palette = Image.fromarray(samples).quantize(127, Image.Quantize.FASTOCTREE)
    first, *rest = (Image.fromarray(p).quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
    durations_ms = [_FRAME_MS] * count + [_END_MS]
    first.save(gif := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
    return gif.getvalue()


def moment_at(trace: Trace, geometry: MapGeometry, time_s: float) -> tuple[Moment, Floats]:
    """A moment inside a step, with vehicles at that step's mean speed, and the routes ahead of them."""
    step = int(np.searchsorted(trace.time_s, time_s, side="right")) - 1
    share = (time_s - trace.time_s[step]) / (trace.time_s[step + 1] - trace.time_s[step])
    vehicles = trace.ordered[step].copy()
    ahead: list[Floats] = [np.empty((0, 2))]
    for vehicle, route in trace.routes[step].items():
        if not route.links:
            continue
        lengths_km = geometry.network.length_km[route.links]
        left_km = np.cumsum(lengths_km) - route.behind_km - share * trace.driven_km[step, vehicle]
        on = min(int(np.searchsorted(left_km, 0.0)), len(route.links) - 1)
        vehicles["link"][vehicle] = route.links[on]
        vehicles["link_left_km"][vehicle] = left_km[on]
        ahead.append(geometry.path(route.links[on:], lengths_km[on] - left_km[on]))
    # A request may become firm, or be settled, within a step.
    is_firm = trace.requests["firm_s"] <= time_s + 1e-6
    request_kwh = np.where(is_firm, trace.requests["energy_kwh"], trace.request_kwh[step])
    is_settled = trace.requests["deadline_s"] <= time_s + 1e-6
    secured_kwh = np.where(is_settled, trace.secured_kwh[-1], trace.secured_kwh[step])
    changes = {"vehicles": vehicles, "request_kwh": request_kwh, "secured_kwh": secured_kwh}
    return replace(trace.moments[step], time_s=time_s, **changes), np.vstack(ahead)
