"""Measuring the travel times between a day's places, in `queues`, at a few levels of demand.

At each level, probe vehicles drive between random junctions as the fleet of `Dispatch-v0` would, while the
links' times are averaged. Those averages give the fastest route between any two places. A real drive meets
more or less of that route's delay, so the times at free flow and the delays are each scaled to fit the
probes. What is left of the probes' times is the spread. It includes the effect of random speed factors.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import draws
from ..arrays import Floats, Ints
from ..caches import cache_key, cached_arrays
from ..fleet.navigator import new_navigator, refresh, roads_of
from ..fleet.vehicles import DRIVING
from ..routing.shortest_paths import graph_of, grow_tree
from ..scenario.day import Day
from ..scenario.model import Scenario
from ..simulation.probes import STEP_S, advance_probes, new_probes, traffic_trial
from ..traffic.demand import WARM_UPS, Occasion
from ..traffic.queues.model import QueueTraffic
from ..units import HOUR_S
from ..waits import waiting
from .zones import Zones, zones_of

_LEVELS = 4  # of demand, from the quietest hour's to the busiest's
_AVERAGING_S, _PROBING_S = 900, 2700
_RUNS = 3  # at each level
_RUNS_AT_RANDOM_SPEEDS = 8
_PROBES = 400  # in each run
_PROBED_DESTINATIONS = 16


class TravelTimeMatrix(NamedTuple):
    """The travel times between P places. Between zones, each figure is a mean over their junctions."""

    zone_of_junction: Ints  # (N,)
    junctions: Ints  # (P,) where each place is drawn
    length_km: Floats  # (P, P)
    weights: Floats  # (levels,) each level's demand, in the units of `traffic_by_hour`
    time_s: Floats  # (settings, P, P) each level of demand, at each of the `extreme_factors` in turn
    variance_s: Floats  # (settings,) a trip's variance in s², over its mean in s


def extreme_factors(hourly_factors: tuple[float, ...]) -> list[float]:
    """The speed factors at which the travel times are measured: the highest, and the lowest if it differs."""
    return sorted({max(hourly_factors), min(hourly_factors)}, reverse=True)


def travel_times_of(scenario: Scenario, day: Day) -> TravelTimeMatrix:
    """The scenario's travel times, which are measured once and then kept in the user's cache."""
    town = scenario.network.digest, scenario.traffic.model_dump_json(), scenario.places.stations.tolist()
    demand = min(day.traffic_by_hour), max(day.traffic_by_hour)
    key = cache_key(__name__, town, demand, scenario.fleet.top_speed_kmh, day.zones)
    return TravelTimeMatrix(
        *cached_arrays("travel-times", key, TravelTimeMatrix._fields, lambda: _measure(scenario, day))
    )


class _Run(NamedTuple):
    link_s: Floats  # (L,) the mean
    origins: Ints  # these three are of each probe
    destinations: Ints
    taken_s: Floats


@waiting("Measuring this map's travel times, which are kept for later starts")
def _measure(scenario: Scenario, day: Day) -> TravelTimeMatrix:
    zones = zones_of(scenario, day.zones)
    rng = np.random.default_rng(scenario.traffic.trips_seed)
    network = scenario.network
    least, most = min(day.traffic_by_hour), max(day.traffic_by_hour)
    traffic = _traffic(scenario, least / most)
    levels = _LEVELS if least < most else 1
    free_flow_s, _ = _between_places(scenario, zones, HOUR_S * network.length_km / network.free_speed_kmh)
    factors = scenario.traffic.hourly_factors
    hours: Sequence[int | None] = (
        [factors.index(each) for each in extreme_factors(factors)] if factors else [None]
    )
    count = _RUNS_AT_RANDOM_SPEEDS if scenario.traffic.has_random_speeds else _RUNS
    firsts = np.linspace(0, WARM_UPS - count, levels).astype(int)
    if count != _RUNS:
        firsts -= firsts % 2  # whole pairs of opposite warm-ups
    found = []
    for hour, first in itertools.product(hours, firsts.tolist()):
        runs = [_run(scenario, traffic, warm_up, hour, rng) for warm_up in range(first, first + count)]
        mean_s, km = _between_places(scenario, zones, np.mean([run.link_s for run in runs], axis=0))
        found.append((km, *_fitted(zones, runs, free_flow_s, np.maximum(mean_s - free_flow_s, 0))))
    length_km, time_s, variance_s = map(np.array, zip(*found, strict=True))
    junctions = np.concatenate([zones.centres, scenario.places.stations])
    weights = np.linspace(least, most, levels)
    return TravelTimeMatrix(zones.of_junction, junctions, length_km.mean(axis=0), weights, time_s, variance_s)


def _traffic(scenario: Scenario, least_share: float) -> QueueTraffic:
    """A traffic model whose warm-ups run from the quietest hour's demand to the busiest's."""
    trial = traffic_trial(scenario, _PROBING_S)
    peak = float(np.mean(scenario.traffic.trips_per_hour or QueueTraffic(trial).demand.span))
    traffic = trial.traffic.model_copy(update={"trips_per_hour": (least_share * peak, peak)})
    return QueueTraffic(trial.model_copy(update={"traffic": traffic}))


def _between_places(scenario: Scenario, zones: Zones, link_s: Floats) -> tuple[Floats, Floats]:
    """The seconds and km of the fastest routes, from all of a zone's junctions to the samples of another."""
    stations = scenario.places.stations
    core = scenario.places.core
    graph = graph_of(scenario.network)
    length_km = scenario.network.length_km.copy()
    places = np.concatenate([zones.of_junction[zones.samples], len(zones.centres) + np.arange(len(stations))])
    zone = zones.of_junction[core]
    totals = np.zeros((2, places.max() + 1, places.max() + 1))
    for place, junction in zip(places, np.concatenate([zones.samples, stations]), strict=True):
        tree, _ = grow_tree(graph, link_s, length_km, np.array([junction]))
        for total, along in zip(totals, (tree["cost"], tree["energy_kwh"]), strict=True):  # s, and km
            total[:, place] += np.concatenate(
                [np.bincount(zone, along[core]) / np.bincount(zone), along[stations]]
            )
    time_s, km = totals / np.bincount(places)
    return time_s, km


def _fitted(zones: Zones, runs: list[_Run], free_flow_s: Floats, delay_s: Floats) -> tuple[Floats, float]:
    """The mean times between places, and a drive's variance over its mean."""
    from scipy.optimize import nnls  # slow to import

    origins, destinations, taken_s = map(np.concatenate, list(zip(*runs, strict=True))[1:])
    pairs = zones.of_junction[origins], zones.of_junction[destinations]
    # Rounded, so that the solver's last digits, which differ between machines, reach no episode.
    scales = nnls(np.column_stack([free_flow_s[pairs], delay_s[pairs]]), taken_s)[0].round(3)
    time_s = scales[0] * free_flow_s + scales[1] * delay_s
    if not (total_s := time_s[pairs].sum()):
        return free_flow_s + delay_s, 0.0
    time_s *= taken_s.sum() / total_s
    return time_s, float(np.square(taken_s - time_s[pairs]).sum() / taken_s.sum())


def _run(
    scenario: Scenario, traffic: QueueTraffic, warm_up: int, hour: int | None, rng: np.random.Generator
) -> _Run:
    """Drive probes through one warm-up's traffic.

    A probe that is still under way at the end is given the navigator's estimate for the rest.
    """
    demand = traffic.demand
    start, incidents = traffic.draw(rng, Occasion(hour=hour), warm_up)
    departures = demand.departures(rng, warm_up, demand.warm_up_s, demand.most_in_episode)
    traffic.begin(traffic.state, start._replace(time_s=demand.warm_up_s, departures=departures), incidents)
    origins, ends = (draws.choice(rng, scenario.places.core, n) for n in (_PROBES, _PROBED_DESTINATIONS))
    roads = roads_of(scenario)._replace(station_nodes=ends)
    targets = np.arange(_PROBES) % len(ends)
    probes = new_probes(roads, origins, targets)

    navigator = new_navigator(roads, traffic.link_speed_kmh)
    total_s = np.zeros(1)
    now_s = 0.0
    while now_s < _AVERAGING_S or (now_s < _PROBING_S and (probes["status"] == DRIVING).any()):
        advance_probes(traffic, roads, navigator.trees, probes, now_s)
        refresh(roads, traffic.link_speed_kmh, navigator)
        total_s = total_s + navigator.link_s
        now_s += STEP_S
    rest_s = navigator.trees["cost"][targets, probes["node"]]
    taken_s = np.where(probes["status"] == DRIVING, now_s + rest_s, probes["arrived_s"])
    return _Run(np.asarray(total_s * STEP_S / now_s), origins, ends[targets], taken_s)
