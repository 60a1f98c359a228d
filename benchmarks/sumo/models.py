"""The time that the probes take in our traffic models, and at free flow."""

import numpy as np

from caev_gym.fleet.driving import drive
from caev_gym.fleet.vehicles import DRIVING, NONE, PARKED, VEHICLE
from caev_gym.jit import allocating_kernel
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.traffic.queues.model import QueueTraffic, build_queue_model

from .probes import END_S, Outcome, at_demand, draw_probes, draw_start


def in_queues(scenario, runs, drivers=None):
    """The outcomes of runs at one demand, each among the drivers that SUMO gets from the same seed."""
    busy = at_demand(scenario, runs[0].trips_per_hour, "queues")
    traffic = QueueTraffic(busy, build_queue_model(busy, drivers))
    links, outcomes = traffic.state.queues[: scenario.network.link_count], []
    for run in runs:
        traffic.begin(traffic.state, draw_start(traffic.demand, run.drivers_seed), traffic.state.incidents)
        links["delay_s"] = links["crossings"] = 0
        times_s = _times_s(scenario, run, traffic.run(END_S))
        link_s = links["delay_s"] + links["crossings"] * links["crossing_s"]
        outcomes.append(Outcome(times_s, link_s, links["crossings"].copy()))
    return outcomes


def in_flow_model(scenario, runs, model):
    traffic = compile_scenario(at_demand(scenario, runs[0].trips_per_hour, model)).new_traffic()
    traffic.reset(np.random.default_rng(0))
    conditions = traffic.run(END_S)
    return np.array([_times_s(scenario, run, conditions) for run in runs])


def at_free_flow(scenario, runs):
    link_s = 3600 * scenario.network.length_km / scenario.network.free_speed_kmh
    return np.array([[link_s[p.links].sum() for p in draw_probes(scenario, run.routes_seed)] for run in runs])


def _times_s(scenario, run, conditions):
    """Drive the probes as the fleet drives."""
    compiled, probes = compile_scenario(scenario), draw_probes(scenario, run.routes_seed)
    vehicles = np.zeros(len(probes), VEHICLE)
    vehicles["status"], vehicles["link"], vehicles["arrived_s"] = PARKED, NONE, END_S
    vehicles["mobility_kwh"], vehicles["command_kmh"] = np.inf, scenario.fleet.top_speed_kmh
    vehicles["node"] = [scenario.network.tail[probe.links[0]] for probe in probes]
    ends = np.array([[scenario.network.head[probe.links[-1]]] for probe in probes])
    vehicles["target"] = (ends == scenario.places.stations).argmax(axis=1)
    starts_s = np.array([probe.start_s for probe in probes])
    _drive_from(compiled.rules.roads, compiled.free_flow.trees, vehicles, conditions, starts_s)
    return vehicles["arrived_s"] - starts_s


@allocating_kernel
def _drive_from(roads, trees, vehicles, conditions, starts_s):
    no_routes = np.empty((len(vehicles), 0), np.int32)
    for tick in range(END_S):
        for index in range(len(vehicles)):
            if starts_s[index] == tick:
                vehicles[index].status = DRIVING
        drive(roads, trees, vehicles, no_routes, conditions, tick, float(tick), tick + 1.0)
