"""Probe vehicles, which measure trips through `queues` by driving as the fleet of `Dispatch-v0` would."""

import numpy as np

from ..arrays import Floats, Ints, Records
from ..fleet.driving import drive
from ..fleet.navigator import Navigator, Roads, new_navigator, refresh, roads_of
from ..fleet.vehicles import DRIVING, NONE, VEHICLE
from ..jit import for_fixed_types
from ..scenario.fleet import Fleet
from ..scenario.grid import Request
from ..scenario.model import Scenario
from ..traffic.queues.model import QueueTraffic

STEP_S = 18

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
    traffic: QueueTraffic, roads: Roads, navigator: Navigator, probes: Records, now_s: float
) -> None:
    """Run the traffic and the probes for a step."""
    conditions = traffic.run(STEP_S)
    no_routes = np.empty((len(probes), 0), np.int32)
    for tick in range(STEP_S):
        _drive(roads, navigator.trees, probes, no_routes, conditions, tick, now_s + tick, now_s + tick + 1)
    refresh(roads, traffic.link_speed_kmh, navigator)


def trip_times_s(trial: Scenario, traffic: QueueTraffic, origins: Ints, destinations: Ints) -> Floats:
    """How long each trip takes from now. One that outlasts the trial gets an estimate for its rest."""
    roads = roads_of(trial)._replace(station_nodes=destinations)
    navigator = new_navigator(roads, traffic.link_speed_kmh)
    under_way = np.arange(len(origins))
    probes = new_probes(roads, origins, under_way)
    times_s = np.zeros(len(origins))
    now_s = 0.0
    while len(under_way) and now_s < trial.horizon_s:
        advance_probes(traffic, roads, navigator, probes, now_s)
        now_s += STEP_S
        times_s[under_way] = probes["arrived_s"]
        if not (goes_on := probes["status"] == DRIVING).all():  # a tree is most of a probe's cost
            under_way, probes = under_way[goes_on], probes[goes_on]
            probes["target"] = np.arange(len(probes))
            roads = roads._replace(station_nodes=destinations[under_way])
            navigator = navigator._replace(trees=navigator.trees[goes_on], orders=navigator.orders[goes_on])
    times_s[under_way] = now_s + navigator.trees["cost"][probes["target"], probes["node"]]
    return times_s
