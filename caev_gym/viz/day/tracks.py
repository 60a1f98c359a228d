"""Each vehicle's course through a working day, as the player takes it."""

import numpy as np

from ...day.vehicles import DRIVING, FETCHING, ON_THE_ROAD, TASKS, WITH_RIDER
from ...fleet.vehicles import NONE
from ...scenario.model import Scenario
from ...units import MINUTE_S
from ..map.geometry import MapGeometry
from ..player.tracks import Tracks, changed_rows, station_label
from .trace import DayTrace


def tracks_in_a_day(trace: DayTrace, geometry: MapGeometry) -> Tracks:
    """The tracks of a day, in which a drive follows the fastest way between its places, at an even pace."""
    tracks = Tracks()
    known: dict[tuple[int, int], int] = {}

    def path(origin: int, place: int) -> int:
        if (origin, place) not in known:
            links = trace.ways.links(origin, place).tolist()
            there = geometry.junctions[trace.ways.junctions[[place]]]
            known[origin, place] = tracks.add_path(geometry.path(links) if links else there)
        return known[origin, place]

    for minutes in trace.minutes.T:
        # A drive that begins and ends within a minute shows as a jump to its end.
        left_s = np.where(minutes["link"] == ON_THE_ROAD, minutes["left_s"], -1.0)
        moves = []
        for k in changed_rows(left_s, minutes["place"]):
            origin, place, free_s = (minutes[key][k].item() for key in ("origin", "place", "free_s"))
            if left_s[k] >= 0:
                moves.append((float(left_s[k]), free_s, path(origin, place)))
            elif k == 0 or place != minutes["place"][k - 1]:
                moves.append((k * MINUTE_S, k * MINUTE_S, path(place, place)))
        tracks.moves.append(moves)
        changes = changed_rows(minutes["status"], minutes["station"], minutes["task"])
        tracks.states.append([_day_state(trace.scenario, minutes, k) for k in changes])
    return tracks


def _day_state(scenario: Scenario, minutes: np.ndarray, k: int) -> tuple[float, int, str]:
    """The state that is first seen after minute k. A new order alone came at that minute's start."""
    now, start_s = minutes[k], max(0, k - 1) * MINUTE_S
    since_s = now["left_s"] if now["status"] in (DRIVING, FETCHING, WITH_RIDER) else now["arrived_s"]
    if since_s < start_s:
        since_s = start_s if now["status"] == minutes["status"][k - 1] else k * MINUTE_S
    order = "Take rides"
    if now["station"] != NONE:
        order = f"{TASKS[now['task']].capitalize()} at {station_label(scenario, now['station'])}"
    return float(since_s), int(now["status"]), order
