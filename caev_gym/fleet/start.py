"""The fleet at the start of an episode."""

import numpy as np

from .. import draws
from ..arrays import Floats, Ints, Records
from ..scenario.fleet import Fleet
from ..scenario.model import Scenario
from ..units import HOUR_S
from .energy import drivetrain_of, kwh_per_km
from .vehicles import NONE, PARKED, VEHICLE, WITH_CUSTOMER


def listed_vehicles(scenario: Scenario) -> Records:
    """The vehicles that the scenario lists, or else blanks for `draw_vehicles`."""
    vehicles = np.zeros(scenario.fleet.size, VEHICLE)
    vehicles["status"] = PARKED
    vehicles["target"] = vehicles["link"] = NONE
    vehicles["booked_s"] = np.inf
    if listed := scenario.fleet.vehicles:
        vehicles["node"] = scenario.places.vehicles
        for field in ("mobility_kwh", "grid_kwh", "trip_kwh"):
            vehicles[field] = [getattr(vehicle, field) for vehicle in listed]
        free_s = [vehicle.free_s for vehicle in listed]
        booked_s = [np.inf if vehicle.booked_s is None else vehicle.booked_s for vehicle in listed]
        _set_tasks(vehicles, np.array(free_s), np.array(booked_s), scenario.tick_s)
    return vehicles


def draw_vehicles(fleet: Fleet, junctions: Ints, tick_s: float, rng: draws.Source, vehicles: Records) -> None:
    """Fill in one fleet (V,), or a batch of them."""
    size = fleet.size
    vehicles["node"] = draws.choice(rng, junctions, size)
    vehicles["mobility_kwh"] = fleet.mobility_capacity_kwh * draws.uniform(rng, fleet.mobility_charge, size)
    vehicles["grid_kwh"] = fleet.grid_capacity_kwh * draws.uniform(rng, fleet.grid_charge, size)
    if fleet.on_trip_share or fleet.booked_share:
        on_trip = rng.random(size) < fleet.on_trip_share
        booked = rng.random(size) < fleet.booked_share
        free_s = on_trip * draws.uniform(rng, fleet.free_s, size)
        booked_s = np.where(booked, draws.uniform(rng, fleet.booked_s, size), np.inf)
        _set_tasks(vehicles, free_s, booked_s, tick_s)
        trip_km = free_s / HOUR_S * fleet.trip_speed_kmh
        vehicles["trip_kwh"] = trip_km * kwh_per_km(drivetrain_of(fleet), fleet.trip_speed_kmh)


def _set_tasks(vehicles: Records, free_s: Floats, booked_s: Floats, tick_s: float) -> None:
    """Set when customers leave and bookings begin. Each takes effect at the end of a tick."""
    vehicles["free_s"], vehicles["booked_s"] = np.ceil(np.array([free_s, booked_s]) / tick_s - 1e-9) * tick_s
    vehicles["status"][vehicles["free_s"] > 0] = WITH_CUSTOMER
