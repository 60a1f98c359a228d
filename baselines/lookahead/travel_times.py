"""Trips through forecast traffic, by the fastest way and by the shortest, at a pace the battery allows."""

from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats, Ints, Record, Records, record_type
from caev_gym.fleet.energy import kwh_per_km
from caev_gym.fleet.navigator import Roads
from caev_gym.fleet.vehicles import NONE
from caev_gym.jit import allocating_kernel, kernel
from caev_gym.routing.time_dependent import earliest_arrivals, exit_time
from caev_gym.units import HOUR_S

from ..solvers.mpc import steady_speed_kmh

_FASTEST, _SHORTEST = range(2)
DEPARTURE = record_type(
    node=np.int64,
    link=np.int64,
    link_left_km=np.float64,
    link_left_s=np.float64,  # used where the forecast is by entry
    usable_kwh=np.float64,
    until_s=np.float64,
)
_TRIP = record_type(time_s=np.float64, kwh=np.float64, km=np.float64, pace_kmh=np.float64)


class TrafficForecast(NamedTuple):
    """The links' speeds in the coming ticks, and the roads that they are of."""

    roads: Roads
    shortest: Ints  # (S, N) the first link of the shortest way to each station
    speeds_kmh: Floats  # (ticks, L)
    tick_s: float
    by_entry: bool  # see `routing.time_dependent`


@allocating_kernel
def forecast_trips(forecast: TrafficForecast, departures: Records, stations: Ints) -> tuple[Records, Ints]:
    """The trips (vehicles, S, ways) to these stations, and the trees of fastest ways, (vehicles, N).

    A trip's time is NaN where the search did not go, and infinite where the energy falls short.
    """
    roads = forecast.roads
    trips = np.zeros((len(departures), len(roads.station_nodes), 2), _TRIP)
    for trip in trips.ravel():
        trip["time_s"] = np.nan
    trees = np.empty((len(departures), forecast.shortest.shape[1]), np.int32)
    path = np.empty(trees.shape[1], np.int32)
    for index, vehicle in enumerate(departures):
        arrival_s, trees[index] = earliest_arrivals(
            roads.graph,
            roads.length_km,
            forecast.speeds_kmh,
            forecast.tick_s,
            vehicle.node,
            _junction_s(forecast, vehicle),
            vehicle.until_s,
            forecast.by_entry,
        )
        for station in stations:
            if arrival_s[roads.station_nodes[station]] < np.inf:
                for way in (_FASTEST, _SHORTEST):
                    count = write_path(
                        roads, forecast.shortest, trees[index], vehicle.node, station, way, path
                    )
                    _follow(forecast, vehicle, path[:count], trips[index, station, way])
    return trips, trees


@kernel
def _junction_s(forecast: TrafficForecast, vehicle: Record) -> float:
    """When the traffic lets a vehicle reach its next junction."""
    if vehicle.link == NONE or forecast.by_entry:
        return float(vehicle.link_left_s)
    return exit_time(forecast.speeds_kmh, forecast.tick_s, vehicle.link, vehicle.link_left_km, 0.0, False)


@kernel
def write_path(
    roads: Roads, shortest: Ints, fastest: Ints, node: int, station: int, way: int, path: Ints
) -> int:
    """Write the links from a junction to a station, as many as fit, and return their number."""
    count = 0
    if way == _SHORTEST:
        link = shortest[station, node]
        while link != NONE and count < len(path):
            path[count] = link
            link = shortest[station, roads.graph.head[link]]
            count += 1
        return count
    for writes in (False, True):  # the tree leads backward, so count first
        link = fastest[roads.station_nodes[station]]
        place = count
        while link != NONE:
            place -= 1
            if writes and place < len(path):
                path[place] = link
            link = fastest[roads.graph.tail[link]]
        count -= place
    return min(count, len(path))


@kernel
def _follow(forecast: TrafficForecast, vehicle: Record, path: Ints, trip: Record) -> None:
    """Drive a path no faster than the steady speed that would use all the energy."""
    drivetrain = forecast.roads.drivetrain
    trip.time_s = 0.0
    trip.km = vehicle.link_left_km
    for link in path:
        trip.km += forecast.roads.length_km[link]
    steady_kmh = steady_speed_kmh(
        trip.km, vehicle.usable_kwh, drivetrain.rolling_kwh_per_km, drivetrain.drag_kwh_h_per_km2
    )
    trip.pace_kmh = min(steady_kmh, drivetrain.top_speed_kmh)
    if trip.pace_kmh == 0:
        trip.time_s = np.inf
        return
    if vehicle.link != NONE:
        _cross(forecast, vehicle.link_left_km, _junction_s(forecast, vehicle), trip)
    for link in path:
        km = forecast.roads.length_km[link]
        exit_s = exit_time(forecast.speeds_kmh, forecast.tick_s, link, km, trip.time_s, forecast.by_entry)
        _cross(forecast, km, exit_s - trip.time_s, trip)


@kernel
def _cross(forecast: TrafficForecast, distance_km: float, in_traffic_s: float, trip: Record) -> None:
    """Add a link to a trip, at the lower of its pace and the traffic's mean speed on that link.

    This is an estimate for planning. The simulator takes the lower of the two anew in every tick.
    """
    time_s = max(in_traffic_s, HOUR_S * distance_km / trip.pace_kmh)
    trip.time_s += time_s
    trip.kwh += distance_km * kwh_per_km(forecast.roads.drivetrain, HOUR_S * distance_km / max(time_s, 1e-9))
