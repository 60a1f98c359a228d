"""Each vehicle's course through an episode, as the player takes it."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...fleet.vehicles import NONE
from ...scenario.model import Scenario
from ..map.geometry import MapGeometry
from ..trace import Trace


@dataclass
class Tracks:
    paths: list[Floats] = field(default_factory=list)  # each (points, 2) on the drawing plane
    moves: list[list[tuple[float, float, int]]] = field(default_factory=list)  # from, until, and the path
    states: list[list[tuple[float, int, str]]] = field(default_factory=list)  # from, the status and the order

    def add_path(self, points: Floats) -> int:
        self.paths.append(points[np.isfinite(points[:, 0])])
        return len(self.paths) - 1


def station_label(scenario: Scenario, index: int) -> str:
    station = scenario.stations[index]
    return f"station {index} ({', '.join(filter(None, [station.name, station.district]))})"


def tracks_in_traffic(trace: Trace, geometry: MapGeometry) -> Tracks:
    """Within a step a vehicle has its mean speed, and the status and order with which it began that step."""
    tracks, times_s = Tracks(), trace.time_s.tolist()
    points = geometry.locate(trace.vehicles.ravel()).reshape(*trace.vehicles.shape, 2)
    began = np.concatenate([trace.ordered, trace.vehicles[-1:]])
    for vehicle in range(began.shape[1]):
        moves = [(0.0, 0.0, tracks.add_path(points[:1, vehicle]))]
        for step in np.flatnonzero(np.diff(points[:, vehicle], axis=0).any(axis=1)).tolist():
            way, after = trace.ways[step].get(vehicle), trace.vehicles[step + 1, vehicle]
            path = points[step + 1 : step + 2, vehicle]  # where it reappears
            if way and way.touched:
                path = geometry.path(way.driven_links, way.behind_km, float(after["link_left_km"]))
            moves.append((times_s[step], times_s[step + 1], tracks.add_path(path)))
        tracks.moves.append(moves)
        status, target = began["status"][:, vehicle], began["target"][:, vehicle]
        tracks.states.append(
            [
                (times_s[k], int(status[k]), _go_to(trace.scenario, int(target[k])))
                for k in changed_rows(status, target)
            ]
        )
    return tracks


def _go_to(scenario: Scenario, station: int) -> str:
    return "None" if station == NONE else f"Go to {station_label(scenario, station)}"


def changed_rows(*columns: np.ndarray) -> list[int]:
    """The first row, and each at which some column differs from the row before."""
    differs = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return [0, *(1 + np.flatnonzero(differs)).tolist()]
