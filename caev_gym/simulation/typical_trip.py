"""A scenario's typical trip, which is the unit of time in which tasks on different maps are alike."""

import numpy as np

from ..arrays import Records
from ..fleet.navigator import new_navigator
from .compiled_scenario import CompiledScenario

_TRAINING_SEEDS = range(8)


def typical_trip_s(compiled: CompiledScenario) -> float:
    """The median time from a junction to a station in the usual traffic, in whole seconds and at least 1."""
    if compiled.typical_trip_s is None:
        compiled.typical_trip_s = median_trip_s(usual_trips(compiled))
    return compiled.typical_trip_s


def median_trip_s(trips: Records) -> float:
    return max(1.0, float(np.median(trips["cost"]).round()))


def usual_trips(compiled: CompiledScenario) -> Records:
    """The fastest trips (stations, junctions) from where vehicles may start, with `cost` in seconds.

    A link's usual speed is its median at the start of a few training episodes.
    """
    traffic = compiled.new_traffic()
    speeds_kmh = []
    for seed in _TRAINING_SEEDS:
        compiled.reset_traffic(traffic, seed)
        speeds_kmh.append(traffic.link_speed_kmh.copy())
    navigator = new_navigator(compiled.rules.roads, np.median(speeds_kmh, axis=0))
    return navigator.trees[:, compiled.scenario.places.core]
