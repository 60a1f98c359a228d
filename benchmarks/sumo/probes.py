"""Fleet routes, and the time that they take in our models and at free flow."""

from typing import NamedTuple

import numpy as np

from caev_gym.routing.shortest_paths import trace_paths
from caev_gym.simulation.compiled_scenario import compile_scenario

PROBES_A_RUN = 40  # few at a time, since in SUMO they add to the traffic
START_SPAN_S = 600
END_S = 1500  # a probe that is still on its way then counts as arriving then


class Probe(NamedTuple):
    links: np.ndarray
    start_s: int  # after the warm-up


def draw_probes(scenario, seed):
    """Routes from random junctions to random stations: the fastest at free flow, whatever the model."""
    compiled, rng, probes = compile_scenario(scenario), np.random.default_rng(seed), []
    while len(probes) < PROBES_A_RUN:
        tree = compiled.free_flow.trees[rng.integers(len(scenario.stations))]
        links, _ = trace_paths(compiled.rules.roads.graph, tree, rng.choice(scenario.places.core, 1))
        if len(links):
            probes.append(Probe(links, int(rng.integers(START_SPAN_S))))
    return probes


def free_flow_times_s(network, probes):
    link_s = 3600 * network.length_km / network.free_speed_kmh
    return np.array([link_s[probe.links].sum() for probe in probes])


def model_speeds_kmh(scenario):
    """The link speeds of the scenario's own traffic, for each second: (END_S, L)."""
    traffic = compile_scenario(scenario).new_traffic()
    traffic.reset(np.random.default_rng(0))
    return traffic.advance(END_S)


def model_times_s(network, speeds_kmh, probes):
    """Drive each probe at the speed of the link that it is on."""
    # How far a vehicle would have come by each second, if a link had no end: (seconds + 1, L)
    covered_km = np.cumsum(np.pad(speeds_kmh, ((1, 0), (0, 0))) / 3600, axis=0, dtype=float)
    seconds, times_s = np.arange(len(covered_km)), []
    for probe in probes:
        now_s = probe.start_s
        for link in probe.links:
            end_km = np.interp(now_s, seconds, covered_km[:, link]) + network.length_km[link]
            now_s = np.interp(end_km, covered_km[:, link], seconds)
        times_s.append(now_s - probe.start_s)
    return np.array(times_s)
