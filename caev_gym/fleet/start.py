"""The fleet at the start of an episode."""

import numpy as np

from .. import draws
from ..arrays import Records
from ..scenario.model import Scenario
from .energy import drivetrain_of, kwh_per_km
from .vehicles import NONE, PARKED, VEHICLE, WITH_CUSTOMER


def starting_vehicles(scenario: Scenario, rng: np.random.Generator) -> Records:
    vehicles = np.zeros(scenario.fleet.size, VEHICLE)
    if scenario.fleet.vehicles is None:
        _draw(scenario, rng, vehicles)
    else:
        _copy_listed(scenario, vehicles)
    for moment in ("free_s", "booked_s"):  # each takes effect at the end of a tick
        vehicles[moment] = np.ceil(vehicles[moment] / scenario.tick_s - 1e-9).clip(0) * scenario.tick_s
    vehicles["status"] = np.where(vehicles["free_s"] > 0, WITH_CUSTOMER, PARKED)
    vehicles["target"] = vehicles["link"] = NONE
    return vehicles


def _draw(scenario: Scenario, rng: np.random.Generator, vehicles: Records) -> None:
    fleet, size = scenario.fleet, len(vehicles)
    vehicles["node"] = draws.choice(rng, scenario.places.core, size)
    vehicles["mobility_kwh"] = fleet.mobility_capacity_kwh * draws.uniform(rng, fleet.mobility_charge, size)
    vehicles["grid_kwh"] = fleet.grid_capacity_kwh * draws.uniform(rng, fleet.grid_charge, size)
    on_trip, booked = rng.random(size) < fleet.on_trip_share, rng.random(size) < fleet.booked_share
    vehicles["free_s"] = on_trip * draws.uniform(rng, fleet.free_s, size)
    vehicles["booked_s"] = np.where(booked, draws.uniform(rng, fleet.booked_s, size), np.inf)
    trip_km = vehicles["free_s"] / 3600 * fleet.trip_speed_kmh
    vehicles["trip_kwh"] = trip_km * kwh_per_km(drivetrain_of(fleet), fleet.trip_speed_kmh)


def _copy_listed(scenario: Scenario, vehicles: Records) -> None:
    listed = scenario.fleet.vehicles or ()
    vehicles["node"] = scenario.places.vehicles
    for field in ("mobility_kwh", "grid_kwh", "free_s", "trip_kwh"):
        vehicles[field] = [getattr(vehicle, field) for vehicle in listed]
    vehicles["booked_s"] = [np.inf if vehicle.booked_s is None else vehicle.booked_s for vehicle in listed]
