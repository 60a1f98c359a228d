"""Fleet routes, and the time that they take in SUMO."""

import hashlib
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from caev_gym import load_scenario
from caev_gym.caches import cache_dir
from caev_gym.files import whole_file
from caev_gym.routing.shortest_paths import trace_paths
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.sumo.engine import SumoEngine
from caev_gym.simulation.sumo.network import write_network
from caev_gym.simulation.sumo.process import Departure
from caev_gym.traffic.demand import Demand
from caev_gym.traffic.trips import sample_trips

PROBES_A_RUN = 40  # few at a time, since in SUMO they add to the traffic
START_SPAN_S = 600
OTHER_DRIVERS = 100  # added to a run's seed
END_S = 1500  # a probe that is still on its way then counts as arriving then


class Probe(NamedTuple):
    links: np.ndarray
    start_s: int  # after the warm-up


class Run(NamedTuple):
    trips_per_hour: float
    routes_seed: int
    drivers_seed: int


class Outcome(NamedTuple):
    times_s: np.ndarray  # of the probes, with any wait for a gap at the start
    link_s: np.ndarray  # the other drivers' total time on each link, and how many crossed it
    crossings: np.ndarray
    teleports: int = 0


def at_demand(scenario, trips_per_hour, model):
    """The scenario without incidents, and long enough for the probes."""
    request = {"district": scenario.stations[0].district, "energy_kwh": 1, "deadline_s": END_S}
    traffic = {"model": model, "trips_per_hour": trips_per_hour, "incidents.per_hour": 0}
    return load_scenario(scenario, {"requests": [request]} | {f"traffic.{k}": v for k, v in traffic.items()})


@cache
def draw_probes(scenario, seed):
    """Routes from random junctions to random stations: the fastest at free flow, whatever the model."""
    compiled, rng, probes = compile_scenario(scenario), np.random.default_rng(seed), []
    while len(probes) < PROBES_A_RUN:
        tree = compiled.free_flow.trees[rng.integers(len(scenario.stations))]
        links, _ = trace_paths(tree, rng.choice(scenario.places.core, 1))
        if len(links):
            probes.append(Probe(links, int(rng.integers(START_SPAN_S))))
    return probes


def draw_start(demand, seed):
    """Every run starts at the same point of the signals' cycle, so that two differ only in their drivers."""
    return demand.draw_start(np.random.default_rng(seed))._replace(time_s=demand.warm_up_s)


def in_sumo(scenario, run):
    """Runs are kept under `sumo-probes` in the cache folder. Delete that after changing SUMO's set-up."""
    key = hashlib.sha256(f"{scenario.network.digest} {scenario.places.stations} {run}".encode()).hexdigest()
    path = cache_dir("sumo-probes") / f"{key[:20]}.npz"
    if not path.exists():
        results = _drive(scenario, run)
        with whole_file(path) as scratch:
            np.savez(scratch, **results)
    with np.load(path) as stored:
        links, times_s = stored["crossings"].T
        totals = [
            np.bincount(links.astype(int), each, scenario.network.link_count) for each in (times_s, None)
        ]
        return Outcome(stored["times_s"], *totals, int(stored["teleports"]))


@cache
def _town(scenario):
    folder, trips = tempfile.TemporaryDirectory(), sample_trips(scenario)
    return trips, write_network(scenario, trips, Path(folder.name)).folder, folder


def _drive(scenario, run):
    trips, network, _ = _town(scenario)
    demand = Demand(
        at_demand(scenario, run.trips_per_hour, "spillback"), (run.trips_per_hour,) * 2, len(trips)
    )
    start, probes = draw_start(demand, run.drivers_seed), draw_probes(scenario, run.routes_seed)
    early = [
        each for each in zip(*demand.warm_up_departures(start.warm_up), strict=True) if each[0] < start.time_s
    ]
    departures = enumerate([*early, *zip(*start.departures, strict=True)])
    engine = SumoEngine()
    engine.start(
        network,
        run.drivers_seed,
        None,
        [Departure(s, car, trips.route(t).tolist()) for car, (s, t) in departures],
    )
    engine.run(start.time_s)
    engine.census()
    starts_s, arrivals_s = np.array([probe.start_s for probe in probes]), np.full(len(probes), END_S)
    for now_s in range(END_S):
        for index in np.flatnonzero(starts_s == now_s):
            engine.steer(index, probes[index].links.tolist(), scenario.fleet.top_speed_kmh)
        arrivals_s[[index for index, progress in engine.run(1).items() if progress.has_arrived]] = now_s + 1
        if np.all(arrivals_s < END_S):
            break
    return {
        "times_s": arrivals_s - starts_s,
        "teleports": engine.teleports(),
        "crossings": np.array(engine.census()[1], np.float32),
    }
