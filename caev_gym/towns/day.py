"""A working day that fits a map and its stations: a fleet, its riders, and the evening's requests."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..day.compiled_day import CompiledDay
from ..errors import InputError
from ..maps.network import Network
from ..scenario.grid import Request, Station
from ..scenario.load import load_scenario
from ..scenario.writing import toml_value
from ..units import HOUR_S
from .sizing import TYPICAL_SPEEDS, Sizes, asked_kwh, rounded

STEP_S = 300
_PICK_UP_S = 180.0  # roughly what a ride takes of a vehicle's time, besides the ride itself
_BUSY_SHARE = 0.95  # of the fleet, in the busiest hour
_HELD_SHARE = 0.25  # of the fleet, for the largest request
_FIRST_DUE_S, _LAST_DUE_S = 13 * HOUR_S, 18 * HOUR_S  # 17:00 and 22:00
_SLOTS = 10
_DISTRICT_APART_S = 5400
_MOST_FLEET_WITHOUT_TRIPS = 60

DAY_PREAMBLE = f"""\
step_s = {STEP_S}

# Times count from 04:00. Each of these may turn into a request, and its outlook tells ever more of that."""

_TABLES = """\
model = "queues" # in which the travel times are measured
trips_per_hour = {trips_per_hour} # in the busiest hour

[fleet]
size = {fleet_size}
rolling_kwh_per_km = 0.155
mobility_charge = [0.6, 0.9]
grid_charge = [0.6, 0.9]

# The manual's page on the day explains each key.
[day]
{demand}
"""


def fit_day(
    network: Network,
    stations: Sequence[Station],
    sizes: Sizes,
    trips: Mapping[str, Any] | None,
    relative: Callable[[Path], str],
) -> tuple[Sizes, str]:
    """Fit the fleet to the trips, or without any, the rides to the fleet. Also write the tables."""
    if len(stations) > limits.DAY_STATIONS:
        raise InputError(
            f"too many stations in a day: {len(stations):,}, and the limit is {limits.DAY_STATIONS:,}. "
            "Keep fewer with --max-stations."
        )
    trial = load_scenario(
        "day",
        {
            "map": network,
            "stations": list(stations),
            "requests": [{"district": stations[0].district, "energy_kwh": 0, "deadline_s": STEP_S}],
            "traffic.trips_per_hour": sizes.trips_per_hour[1],
            "traffic.edge_trip_share": 0.4,
            "traffic.speed_factor": TYPICAL_SPEEDS["speed_factor"],
            "day.rides": None if trips else 1000,
            "day.trips": trips,
        },
    )
    compiled = CompiledDay(trial)
    world = compiled.new_worlds(1)
    compiled.demand.draw(np.random.default_rng(0), 0, 0.0, world.riders[0])
    riders = world.riders[0][np.isfinite(world.riders["time_s"][0])]
    ride_s = compiled.rules.travel.time_s.mean(axis=0)[riders["origin"], riders["destination"]].mean()
    needed = compiled.demand.usual.sum(axis=1).max() * (ride_s + _PICK_UP_S) / HOUR_S / _BUSY_SHARE
    fleet_size = min(sizes.fleet_size, _MOST_FLEET_WITHOUT_TRIPS)
    if trips:
        fleet_size = min(max(math.ceil(needed), 5), limits.DAY_VEHICLES)
        keys = {key: relative(value) if isinstance(value, Path) else value for key, value in trips.items()}
        demand = f"trips = {toml_value(keys)}"
    else:
        rides = toml_value(rounded(1000 * fleet_size / needed))
        demand = f"rides = {rides} # in a day, so that the fleet is busy at the peak"
    peak = toml_value(sizes.trips_per_hour[1])
    tables = _TABLES.format(trips_per_hour=peak, fleet_size=fleet_size, demand=demand)
    return Sizes(fleet_size, sizes.trips_per_hour, _requests(stations, fleet_size)), tables


def _requests(stations: Sequence[Station], fleet_size: int) -> list[Request]:
    """The evening's requests. The districts take turns, and each has time to finish before its next."""
    districts = list(dict.fromkeys(station.district for station in stations))
    slot_s = (_LAST_DUE_S - _FIRST_DUE_S) / max(_SLOTS, len(districts))
    apart_s = max(slot_s, _DISTRICT_APART_S / len(districts))
    requests = []
    for slot, due_s in enumerate(np.arange(_FIRST_DUE_S, _LAST_DUE_S - 1, apart_s)):
        district = districts[slot % len(districts)]
        members = [station for station in stations if station.district == district]
        requests.append(
            Request(
                district=district,
                deadline_s=STEP_S * round(due_s / STEP_S),
                notice_s=600,
                chance=0.5,
                energy_kwh=asked_kwh(members, _HELD_SHARE * fleet_size),
                window_s=HOUR_S,
                outlook_s=1800,
            )
        )
    return requests
