"""What the player in an episode's page is told of the map, the vehicles and the requests."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Floats
from .amounts import progress_texts
from .map.geometry import MapGeometry, distinct_roads
from .map.markers import MapStyle
from .outcomes import Outcome
from .trace import AnyTrace, Trace

_POINTS_IN_FULL = 300_000  # of all paths together; with more, each keeps only some of its points

HeadroomRow = tuple[float, int, int | None]  # from when, the kW drawn, and the kW allowed if there is a limit


@dataclass
class Tracks:
    """Each vehicle's movements and states through an episode."""

    paths: list[Floats] = field(default_factory=list)  # each (points, 2) on the drawing plane
    moves: list[list[tuple[float, float, int]]] = field(default_factory=list)  # from, until, and the path
    states: list[list[tuple[float, int, str]]] = field(default_factory=list)  # from, the status and the order
    held_for: dict[str, str] = field(default_factory=dict)  # the district of each order to hold, in a day
    headroom: dict[str, list[HeadroomRow]] = field(default_factory=dict)  # by district

    def add_path(self, points: Floats) -> int:
        self.paths.append(points[np.isfinite(points[:, 0])])
        return len(self.paths) - 1


def tracks_in_traffic(trace: Trace, geometry: MapGeometry) -> Tracks:
    """The tracks of dispatch. A vehicle keeps its first status and order, and its mean speed, for a step."""
    tracks = Tracks()
    times_s = trace.time_s.tolist()
    points = geometry.locate(trace.vehicles.ravel()).reshape(*trace.vehicles.shape, 2)
    began = np.concatenate([trace.ordered, trace.vehicles[-1:]])
    for vehicle in range(began.shape[1]):
        moves = [(0.0, 0.0, tracks.add_path(points[:1, vehicle]))]
        for step in np.flatnonzero(np.diff(points[:, vehicle], axis=0).any(axis=1)).tolist():
            path = points[step + 1 : step + 2, vehicle]  # where it reappears
            if (route := trace.routes[step].get(vehicle)) and route.touched:
                left_km = float(trace.vehicles["link_left_km"][step + 1, vehicle])
                path = geometry.path(route.links[: route.touched], route.behind_km, left_km)
            moves.append((times_s[step], times_s[step + 1], tracks.add_path(path)))
        tracks.moves.append(moves)
        own = began[:, vehicle]
        changes = changed_rows(own["status"], own["target"])
        tracks.states.append(
            [(times_s[k], int(own["status"][k]), trace.order_text(own["target"][k])) for k in changes]
        )
    return tracks


def changed_rows(*columns: np.ndarray) -> list[int]:
    """The first row, and each at which some column differs from the row before."""
    differs = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return [0, *(1 + np.flatnonzero(differs)).tolist()]


def player_payload(
    trace: AnyTrace, outcomes: list[Outcome], geometry: MapGeometry, tracks: Tracks, style: MapStyle
) -> dict[str, Any]:
    """All that the player shows. Points are whole metres east and south, as a screen counts."""
    scenario = trace.scenario
    orders = list(dict.fromkeys(order for states in tracks.states for *_, order in states))
    order_numbers = {order: number for number, order in enumerate(orders)}
    every = 1 + sum(map(len, tracks.paths)) // _POINTS_IN_FULL
    roads = distinct_roads(scenario.network, _metres(geometry.points))
    energies_kwh = trace.energies_kwh()
    return {
        "times": trace.amount_times_s.tolist(),
        "startHour": trace.clock.start_hour,
        "roads": {kind: list(map(_steps, shapes)) for kind, shapes in roads.items()},
        "stations": _metres(geometry.junctions[scenario.places.stations]).tolist(),
        "markerStyles": [{"status": status, **each._asdict()} for status, each in style.markers.items()],
        "capacities": [scenario.fleet.mobility_capacity_kwh, scenario.fleet.grid_capacity_kwh],
        "orders": orders,
        "heldFor": [tracks.held_for.get(order) for order in orders],
        "headroom": list(tracks.headroom.items()),
        "paths": [_steps(_metres(np.vstack([path[:-1:every], path[-1:]]))) for path in tracks.paths],
        "vehicles": [
            {
                "moves": [(round(start, 1), round(end, 1), path) for start, end, path in moves],
                "states": [(round(time, 1), status, order_numbers[order]) for time, status, order in states],
                "energies": [_tenths(kwh[:, vehicle]) for kwh in energies_kwh],
            }
            for vehicle, (moves, states) in enumerate(zip(tracks.moves, tracks.states, strict=True))
        ],
        "requests": [_request(trace, index, outcome) for index, outcome in enumerate(outcomes)],
    }


def _request(trace: AnyTrace, index: int, outcome: Outcome) -> dict[str, Any]:
    outlook_kwh = trace.request_kwh[:, index].round()
    secured_kwh = trace.secured_kwh[:, index]
    return {
        "district": outcome.request.district,
        "times": trace.requests[["firm_s", "deadline_s", "window_end_s"]][index].item(),
        "verdict": outcome.verdict,
        "sentence": outcome.sentence,
        "outlook": [(trace.time_s[k], outlook_kwh[k].item()) for k in changed_rows(outlook_kwh)],
        "secured": [
            (trace.amount_times_s[k], *progress_texts(secured_kwh[k], outcome.requested_kwh))
            for k in changed_rows(secured_kwh)
        ],
        "late": [{"vehicle": late.vehicle, "order": late.order} for late in outcome.late],
    }


def _metres(points_km: Floats) -> Floats:
    return np.asarray(np.rint(points_km * (1000, -1000)))


def _steps(points: Floats) -> list[int]:
    """The first point, and then the step to each next one, which takes far fewer digits."""
    steps = np.diff(points, axis=0)
    return [*np.vstack([points[:1], steps[steps.any(axis=1)]]).astype(int).ravel().tolist()]


def _tenths(kwh: Floats) -> list[int]:
    """Energies in tenths of a kWh: the first, and then the step to each next one."""
    return [*np.diff(np.rint(10 * kwh).astype(int), prepend=0).tolist()]
