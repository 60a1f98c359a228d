"""Probe vehicles, which measure trips through `queues` by driving as the fleet of `Dispatch-v0` would."""

import numpy as np

from ..arrays import Floats, Ints, Records
from ..fleet.driving import drive
from ..fleet.navigator import Roads, new_navigator, refresh, roads_of
from ..fleet.vehicles import DRIVING, NONE, VEHICLE
from ..jit import for_fixed_types
from ..scenario.fleet import Fleet
from ..scenario.grid import Request
from ..scenario.model import Scenario
from ..traffic.queues.model import QueueTraffic

STEP_S = 18
_STEPS_A_ROUTE = 3  # between new routes in `trip_times_s`, since those are most of its cost

_drive = for_fixed_types(drive)


def traffic_trial(scenario: Scenario, duration_s: float) -> Scenario:
    """A scenario with only the map, the stations and the traffic of this one, which lasts so long."""
    request = Request(district=scenario.stations[0].district, energy_kwh=0, deadline_s=duration_s)
    fleet = Fleet(top_speed_kmh=scenario.fleet.top_speed_kmh)
    bare = {"day": None, "feeder": None, "districts": (), "requests": (request,), "fleet": fleet}
    return scenario.model_copy(update=bare | {"map": scenario.network, "step_s": STEP_S})


def new_probes(roads: Roads, origins: Ints, targets: Ints) -> Records:
    """Vehicles that set out from these junctions to these of `roads.station_nodes`, and never run empty."""
    probes = np.zeros(len(origins), VEHICLE)
    probes["node"] = origins
    probes["target"] = targets
    probes["link"] = NONE
    probes["mobility_kwh"] = np.inf
    probes["command_kmh"] = roads.drivetrain.top_speed_kmh
    probes["status"][origins != roads.station_nodes[targets]] = DRIVING
    return probes


def advance_probes(
    traffic: QueueTraffic, roads: Roads, trees: Records, probes: Records, now_s: float
) -> None:
    """Run the traffic and the probes for a step."""
    conditions = traffic.run(STEP_S)
    no_routes = np.empty((len(probes), 0), np.int32)
    for tick in range(STEP_S):
        _drive(roads, trees, probes, no_routes, conditions, tick, now_s + tick, now_s + tick + 1)


def trip_times_s(trial: Scenario, traffic: QueueTraffic, origins: Ints, destinations: Ints) -> Floats:
    """How long each trip takes from now. One that outlasts the trial gets an estimate for its rest."""
    roads = roads_of(trial)._replace(station_nodes=destinations)
    navigator = new_navigator(roads, traffic.link_speed_kmh)
    under_way = np.arange(len(origins))
    probes = new_probes(roads, origins, under_way)
    times_s = np.zeros(len(origins))
    now_s = 0.0
    while len(under_way) and now_s < trial.horizon_s:
        for _ in range(_STEPS_A_ROUTE):
            advance_probes(traffic, roads, navigator.trees, probes, now_s)
            now_s += STEP_S
        times_s[under_way] = probes["arrived_s"]
        goes_on = probes["status"] == DRIVING
        under_way, probes = under_way[goes_on], probes[goes_on]
        probes["target"] = np.arange(len(probes))
        roads = roads._replace(station_nodes=destinations[under_way])
        navigator = navigator._replace(trees=navigator.trees[goes_on], orders=navigator.orders[goes_on])
        refresh(roads, traffic.link_speed_kmh, navigator)
    times_s[under_way] = now_s + navigator.trees["cost"][probes["target"], probes["node"]]
    return times_s
