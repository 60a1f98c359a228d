"""A working day on the dark map: the vehicles' markers, and their tracks for the player."""

from functools import cache

import numpy as np

from ...day import vehicles as day
from ...fleet.vehicles import NONE
from ...grid.state import district_names, starting_stations
from ...units import HOUR_S, MINUTE_S
from ..map.geometry import MapGeometry
from ..map.layers import DARK
from ..map.markers import GOLD, LILAC, MINT, PINK, MapStyle, MarkerStyle
from ..player import HeadroomRow, Tracks, changed_rows
from ..style import SKY
from .trace import DayTrace, wall_clock

DAY_STYLE = MapStyle(
    markers={
        day.WITH_RIDER: MarkerStyle("With rider", "o", 9.0, GOLD),
        day.FETCHING: MarkerStyle("Fetching", "v", 9.0, GOLD),
        day.DRIVING: MarkerStyle("To station", "o", 8.0, SKY),
        day.SUPPLYING: MarkerStyle("Supplying", "D", 7.0, MINT),
        day.HOLDING: MarkerStyle("Holding", "^", 9.0, DARK.ink),
        day.CHARGING: MarkerStyle("Charging", "D", 7.0, LILAC),
        day.QUEUING: MarkerStyle("Queuing", "v", 9.0, LILAC),
        day.AVAILABLE: MarkerStyle("Available", "o", 7.0, DARK.faint_ink),
        day.STRANDED: MarkerStyle("Stranded", "X", 9.0, PINK),
    },
    clock=wall_clock,
    shows_traffic=False,
    crowds=lambda vehicles: (vehicles["link"] == NONE, vehicles["node"]),  # all in a zone stand at its middle
)


def tracks_in_a_day(trace: DayTrace, geometry: MapGeometry) -> Tracks:
    """The tracks of a day, in which a drive follows the fastest route between places, at an even pace."""
    tracks = Tracks(headroom=_headroom(trace))
    for index, station in enumerate(trace.scenario.stations):
        tracks.held_for[_order_text(trace, index, day.HOLD)] = station.district

    @cache
    def path(origin: int, place: int) -> int:
        links = trace.routes.links(origin, place).tolist()
        there = geometry.junctions[trace.routes.junctions[[place]]]
        return tracks.add_path(geometry.path(links) if links else there)

    for minutes, ordered in zip(trace.minutes.T, trace.ordered.T, strict=True):
        # A drive that begins and ends within a minute shows as a jump to its end.
        left_s = np.where(minutes["link"] == day.ON_THE_ROAD, minutes["left_s"], -1.0)
        moves = []
        for k in changed_rows(left_s, minutes["place"]):
            origin, place, free_s = (minutes[key][k].item() for key in ("origin", "place", "free_s"))
            if left_s[k] >= 0:
                moves.append((float(left_s[k]), free_s, path(origin, place)))
            elif k == 0 or place != minutes["place"][k - 1]:
                moves.append((k * MINUTE_S, k * MINUTE_S, path(place, place)))
        tracks.moves.append(moves)
        changes = changed_rows(minutes["status"], minutes["station"], minutes["task"])
        tracks.states.append([_day_state(trace, minutes, ordered, k) for k in changes])
    return tracks


def _day_state(trace: DayTrace, minutes: np.ndarray, ordered: np.ndarray, k: int) -> tuple[float, int, str]:
    """The state that is first seen after minute k. A new order alone came at that minute's start."""
    now = minutes[k]
    start_s = max(0, k - 1) * MINUTE_S
    is_moving = now["status"] in (day.DRIVING, day.FETCHING, day.WITH_RIDER)
    since_s = now["left_s" if is_moving else "arrived_s"]
    if since_s < start_s:
        since_s = start_s if now["status"] == minutes["status"][k - 1] else k * MINUTE_S
    if now["status"] in (day.CHARGING, day.SUPPLYING):  # plugs are given on the minute
        is_at_start = now["status"] == day.CHARGING or ordered["status"][k - 1] == day.SUPPLYING
        since_s = start_s if is_at_start else k * MINUTE_S
    return float(since_s), int(now["status"]), _order_text(trace, now["station"], now["task"])


def _order_text(trace: DayTrace, station: int, task: int) -> str:
    if station == NONE:
        return "Take rides"
    return f"{day.TASKS[task].capitalize()} at {trace.station_label(station)}"


def _headroom(trace: DayTrace) -> dict[str, list[HeadroomRow]]:
    """For each district, the minutes from which it draws so many kW, of a headroom that may be unlimited."""
    of_station = starting_stations(trace.scenario)["district"]
    found = {}
    for district, name in enumerate(district_names(trace.scenario) if trace.headroom_kw.size else ()):
        drawn_kw = np.rint(trace.drawn_kwh[:, of_station == district].sum(axis=1) * HOUR_S / MINUTE_S)
        allowed_kw = trace.headroom_kw[:-1, district]
        limits_kw = [int(kw) if np.isfinite(kw) else None for kw in allowed_kw]
        changes = changed_rows(drawn_kw, allowed_kw)
        found[name] = [(float(k * MINUTE_S), int(drawn_kw[k]), limits_kw[k]) for k in changes]
    return found
