"""Real trips, placed on a scenario's map and split into those to fit on and those to test on."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Records, record_type
from ..errors import InputError
from ..maps.junctions import nearest_junctions, project
from ..routing.shortest_paths import graph_of, grow_tree
from ..scenario.model import Scenario
from ..units import DAY_S, HOUR_S

if TYPE_CHECKING:
    import pandas as pd

TRIP = record_type(origin=np.int64, destination=np.int64, day=np.int64, hour=np.int64, time_s=np.float64)

_LEAST_TRIPS = 100
_SNAP_KM = 0.15
_ZONE_SNAP_KM = 0.5  # a zone's centre may lie in a park
_LEAST_KM = 0.3  # between the ends, or snapping them would change the trip too much
_LEAST_S, _MOST_S = 60, 3600
_MOST_KMH = 90  # in a straight line
_TEST_EVERY = 3  # of the days
_LEAST_SHARE = 0.15  # of the trips, on each side of a split by days


def place_trips(
    scenario: Scenario, table: "pd.DataFrame", notes: list[str], by_zone: bool = False
) -> Records:
    """The trips of a table from `load_trips` that can be driven again. `notes` gets what was left out."""
    snap_km = _ZONE_SNAP_KM if by_zone else _SNAP_KM
    if by_zone:
        notes.append(
            "The trips run between the centres of zones, which makes the fit coarser. "
            "Trips within one zone are lost, and unknown distances count towards speed_spread."
        )
    network = scenario.network
    core = scenario.places.core
    starts, ends = (table[[f"{end}_lat", f"{end}_lon"]].to_numpy() for end in ("from", "to"))
    origins, start_km = nearest_junctions(network, starts, core)
    destinations, end_km = nearest_junctions(network, ends, core)
    away_km = np.maximum(start_km, end_km)
    is_on_map = away_km <= snap_km
    if not is_on_map.any():
        raise InputError(
            f"none of the {len(table):,} trips lies on this map. They start around "
            f"[{np.median(starts[:, 0]):.3f}, {np.median(starts[:, 1]):.3f}], and {network.name} is at "
            f"[{network.lat.mean():.3f}, {network.lon.mean():.3f}]. Give trips of this town, in degrees."
        )
    trips = np.zeros(len(table), TRIP)
    trips["origin"], trips["destination"] = origins, destinations
    starts_s = table["time"].to_numpy("datetime64[s]").astype(np.int64)
    trips["day"], since_midnight_s = np.divmod(starts_s, DAY_S)
    trips["hour"] = since_midnight_s // HOUR_S
    trips["time_s"] = time_s = table["duration_s"].to_numpy()
    km = _straight_km(scenario, trips)
    faults = {
        f"with an end over {1000 * snap_km:.0f} m from the map's junctions": ~is_on_map,
        f"between places under {1000 * _LEAST_KM:.0f} m apart": km < _LEAST_KM,
        "without a duration of 1 to 60 minutes": ~((time_s >= _LEAST_S) & (time_s <= _MOST_S)),
        f"faster than {_MOST_KMH} km/h": km * HOUR_S > _MOST_KMH * time_s,
    }
    is_usable = np.ones(len(trips), bool)
    for reason, is_faulty in faults.items():
        if count := (is_usable & is_faulty).sum():
            notes.append(f"Left out {count:,} trip(s) {reason}.")
        is_usable &= ~is_faulty
    if is_usable.sum() < _LEAST_TRIPS:
        counted = f"too few trips: {is_usable.sum():,} can be used, and a fit needs {_LEAST_TRIPS}."
        raise InputError(" ".join([counted, *notes, "Give more trips on this map."]))
    return trips[is_usable]


def split_trips(trips: Records, notes: list[str]) -> tuple[Records, Records]:
    """The trips to fit on, and those to test on, which are of every third day."""
    is_test = np.unique(trips["day"], return_inverse=True)[1] % _TEST_EVERY == 1
    if not _LEAST_SHARE < is_test.mean() < 1 - _LEAST_SHARE:
        notes.append("The trips are of too few days to hold any out, so every third trip is a test.")
        is_test = np.arange(len(trips)) % _TEST_EVERY == 1
    return trips[~is_test], trips[is_test]


def _straight_km(scenario: Scenario, trips: Records) -> Floats:
    """The distance between each trip's ends."""
    east, north = project(scenario.network, scenario.network.lat, scenario.network.lon)
    start, end = trips["origin"], trips["destination"]
    return np.asarray(np.hypot(east[end] - east[start], north[end] - north[start]))


def free_flow(scenario: Scenario, trips: Records) -> tuple[Floats, Floats]:
    """The seconds and km of each trip's fastest way at the speed limits."""
    network = scenario.network
    graph = graph_of(network)
    link_s = HOUR_S * network.length_km / network.free_speed_kmh
    found = np.zeros((2, len(trips)))
    for node in np.unique(trips["destination"]):
        tree, _ = grow_tree(graph, link_s, network.length_km.copy(), np.array([node]))
        (ending,) = np.nonzero(trips["destination"] == node)
        branches = tree[trips["origin"][ending]]
        found[:, ending] = branches["cost"], branches["energy_kwh"]  # the latter sums whatever it is given
    return found[0], found[1]
