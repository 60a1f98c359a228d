"""Each vehicle's course through an episode, as the player takes it."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...day.vehicles import DRIVING as DRIVING_TO_STATION
from ...day.vehicles import FETCHING, ON_THE_ROAD, TASKS, WITH_RIDER
from ...fleet.vehicles import NONE
from ...scenario.day import MINUTE_S
from ...scenario.model import Scenario
from ..day_trace import DayTrace
from ..map.streets import Streets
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


def tracks_in_traffic(trace: Trace, streets: Streets) -> Tracks:
    """Within a step a vehicle has its mean speed, and the status and order with which it began that step."""
    tracks, times_s = Tracks(), trace.time_s.tolist()
    points = streets.locate(trace.vehicles.ravel()).reshape(*trace.vehicles.shape, 2)
    began = np.concatenate([trace.ordered, trace.vehicles[-1:]])
    for vehicle in range(began.shape[1]):
        moves = [(0.0, 0.0, tracks.add_path(points[:1, vehicle]))]
        for step in np.flatnonzero(np.diff(points[:, vehicle], axis=0).any(axis=1)).tolist():
            way, after = trace.ways[step].get(vehicle), trace.vehicles[step + 1, vehicle]
            path = points[step + 1 : step + 2, vehicle]  # where it reappears
            if way and way.touched:
                path = streets.path(way.driven_links, way.behind_km, float(after["link_left_km"]))
            moves.append((times_s[step], times_s[step + 1], tracks.add_path(path)))
        tracks.moves.append(moves)
        status, target = began["status"][:, vehicle], began["target"][:, vehicle]
        tracks.states.append(
            [
                (times_s[k], int(status[k]), _go_to(trace.scenario, int(target[k])))
                for k in _changes(status, target)
            ]
        )
    return tracks


def _go_to(scenario: Scenario, station: int) -> str:
    return "None" if station == NONE else f"Go to {station_label(scenario, station)}"


def tracks_in_a_day(trace: DayTrace, streets: Streets) -> Tracks:
    """A drive follows the fastest way between its places, at an even pace."""
    tracks, known = Tracks(), dict[tuple[int, int], int]()

    def path(origin: int, place: int) -> int:
        if (origin, place) not in known:
            links = trace.ways.links(origin, place).tolist()
            there = streets.junctions[trace.ways.junctions[[place]]]
            known[origin, place] = tracks.add_path(streets.path(links) if links else there)
        return known[origin, place]

    for minutes in trace.minutes.T:
        # A drive that begins and ends within a minute shows as a jump to its end.
        left_s = np.where(minutes["link"] == ON_THE_ROAD, minutes["left_s"], -1.0)
        moves = []
        for k in _changes(left_s, minutes["place"]):
            origin, place, free_s = (minutes[key][k].item() for key in ("origin", "place", "free_s"))
            if left_s[k] >= 0:
                moves.append((float(left_s[k]), free_s, path(origin, place)))
            elif k == 0 or place != minutes["place"][k - 1]:
                moves.append((k * MINUTE_S, k * MINUTE_S, path(place, place)))
        tracks.moves.append(moves)
        changes = _changes(minutes["status"], minutes["station"], minutes["task"])
        tracks.states.append([_day_state(trace.scenario, minutes, k) for k in changes])
    return tracks


def _day_state(scenario: Scenario, minutes: np.ndarray, k: int) -> tuple[float, int, str]:
    """The state that is first seen after minute k. A new order alone came at that minute's start."""
    now, start_s = minutes[k], max(0, k - 1) * MINUTE_S
    since_s = (
        now["left_s"] if now["status"] in (DRIVING_TO_STATION, FETCHING, WITH_RIDER) else now["arrived_s"]
    )
    if since_s < start_s:
        since_s = start_s if now["status"] == minutes["status"][k - 1] else k * MINUTE_S
    order = "Take rides"
    if now["station"] != NONE:
        order = f"{TASKS[now['task']].capitalize()} at {station_label(scenario, now['station'])}"
    return float(since_s), int(now["status"]), order


def _changes(*columns: np.ndarray) -> list[int]:
    """The first row, and each at which some column differs from the row before."""
    differs = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return [0, *(1 + np.flatnonzero(differs)).tolist()]
