"""How much demand the town carries in SUMO and in `spillback`."""

import libsumo
import numpy as np

from caev_gym.traffic.model import build_traffic

from .page import table
from .town import teleports
from .trip_times import LIGHT, RUSH_HOUR, spillback_at

_DEMANDS = (LIGHT, RUSH_HOUR, 7500)
_AFTER_WARM_UP_S = 600


def capacity(town):
    rows, length_ratios = [], []
    for demand in _DEMANDS:
        ours = build_traffic(spillback_at(town.scenario, demand))
        ours.reset(np.random.default_rng(0))
        ours.advance(_AFTER_WARM_UP_S)
        with town.running(demand, 0, _AFTER_WARM_UP_S):
            libsumo.simulationStep(libsumo.simulation.getTime() + _AFTER_WARM_UP_S)
            drivers = libsumo.vehicle.getIDList()
            speed_kmh = 3.6 * np.mean([libsumo.vehicle.getSpeed(name) for name in drivers])
            waiting = len(libsumo.simulation.getPendingVehicles())
            figures = demand, ours.link_vehicles.sum(), len(drivers), waiting, speed_kmh, teleports()
            length_ratios += [_length_ratio(town.scenario.network, name) for name in drivers]
        rows.append([f"{figure:,.0f}" for figure in figures])
    header = ["Trips an hour", "Vehicles in `spillback`", "Vehicles in SUMO", "Waiting to enter"]
    low, high = np.quantile(length_ratios, [0.05, 0.95])
    return (
        table([*header, "Mean speed (km/h)", "Teleports"], rows)
        + f"\n\nNine in ten routes in SUMO measure {low:.1%} to {high:.1%} of their length on our map."
    )


def _length_ratio(network, name):
    """The length of a vehicle's route in SUMO, junctions included, over its length on our map."""
    edges = libsumo.vehicle.getRoute(name)
    left_m = libsumo.vehicle.getDrivingDistance(name, edges[-1], libsumo.lane.getLength(f"{edges[-1]}_0"))
    return (
        (libsumo.vehicle.getDistance(name) + left_m) / 1000 / network.length_km[list(map(int, edges))].sum()
    )
