"""All that the player shows, as plain data. Points are whole metres east and south, as a screen counts."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ..map.geometry import MapGeometry, distinct_roads
from ..map.markers import MapStyle
from ..summary import outcomes
from ..trace import AnyTrace
from .tracks import Tracks, station_label

_POINTS_IN_FULL = 300_000  # of all paths together; with more, each keeps only some of its points


def player_payload(trace: AnyTrace, geometry: MapGeometry, tracks: Tracks, style: MapStyle) -> dict[str, Any]:
    scenario = trace.scenario
    orders = list(dict.fromkeys(order for states in tracks.states for *_, order in states))
    order_numbers = {order: number for number, order in enumerate(orders)}
    every = 1 + sum(map(len, tracks.paths)) // _POINTS_IN_FULL
    roads = distinct_roads(scenario.network, _metres(geometry.points))
    return {
        "times": trace.time_s.tolist(),
        "startHour": trace.clock.start_hour,
        "roads": {kind: list(map(_steps, shapes)) for kind, shapes in roads.items()},
        "stations": [
            {"at": point, "label": station_label(scenario, index)}
            for index, point in enumerate(_metres(geometry.junctions[scenario.places.stations]).tolist())
        ],
        "looks": [{"status": status, **marker._asdict()} for status, marker in style.markers.items()],
        "capacities": [scenario.fleet.mobility_capacity_kwh, scenario.fleet.grid_capacity_kwh],
        "orders": orders,
        "paths": [_steps(_metres(np.vstack([path[:-1:every], path[-1:]]))) for path in tracks.paths],
        "vehicles": [
            {
                "moves": [(round(start, 1), round(end, 1), path) for start, end, path in moves],
                "states": [(round(time, 1), status, order_numbers[order]) for time, status, order in states],
                "energies": [_tenths(history[key]) for key in ("mobility_kwh", "grid_kwh")],
            }
            for moves, states, history in zip(tracks.moves, tracks.states, trace.vehicles.T, strict=True)
        ],
        "requests": _requests(trace),
    }


def _requests(trace: AnyTrace) -> list[dict[str, Any]]:
    return [
        {
            "district": request.district,
            "times": (request.firm_s, request.deadline_s, request.window_end_s),
            "verdict": outcome.verdict,
            "sentence": outcome.sentence,
            "asked": _tenths(trace.request_kwh[:, index]),
            "secured": _tenths(trace.secured_kwh[:, index]),
        }
        for index, (request, outcome) in enumerate(zip(trace.scenario.requests, outcomes(trace), strict=True))
    ]


def _metres(points_km: Floats) -> Floats:
    return np.asarray(np.rint(points_km * (1000, -1000)))


def _steps(points: Floats) -> list[int]:
    """The first point, and then the step to each next one, which takes far fewer digits."""
    steps = np.diff(points, axis=0)
    return [*np.vstack([points[:1], steps[steps.any(axis=1)]]).astype(int).ravel().tolist()]


def _tenths(kwh: Floats) -> list[int]:
    return [*np.rint(10 * kwh).astype(int).tolist()]
