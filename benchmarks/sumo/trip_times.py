"""Test the traffic models against SUMO, on routes, seeds and demands that no fit has used."""

import dataclasses

import numpy as np

from caev_gym import load_network, load_scenario
from caev_gym.maps.junctions import core_junctions, in_largest_part, project
from caev_gym.traffic.queues.model import QueueTraffic

from ..page import table
from .agreement import agreement, median_difference
from .models import at_free_flow, in_flow_model, in_queues
from .plot import plot_trip_times
from .probes import OTHER_DRIVERS, Run, in_sumo

MONACO_DEMANDS = {"Light traffic": 4000, "Rush hour": 6000}  # the middle of `scarce-plugs` and `rush-hour`
_LA_SERENA, _RADIUS_KM = (-29.9027, -71.2519), 1.0  # its main square
_HEADER = ["Predictor", "Median error", "Bias of the mean", "Bias of the 90th percentile", "Rank correlation"]


def on_monaco(picture):
    scenario = load_scenario("scarce-plugs")
    results = {
        f"{name}, {d:,} trips an hour": _compare(scenario, d, 24) for name, d in MONACO_DEMANDS.items()
    }
    drawn = ("`queues`", "`spillback`", "Free flow", "SUMO with other drivers")
    plot_trip_times({t: (s, {who: p[who] for who in drawn}) for t, (_, s, p) in results.items()}, picture)
    return "\n\n".join(f"**{title}.** {text}" for title, (text, *_) in results.items())


def on_another_map():
    """The centre of La Serena, at the demand that `queues` gives a scenario if it names none."""
    network = _cut_out(load_network("coquimbo"), *_LA_SERENA)
    nodes = np.random.default_rng(0).choice(network.node_ids[core_junctions(network)], 4, replace=False)
    settings = {
        "map": network,
        "stations": [{"district": "La Condamine", "at": node} for node in nodes.tolist()],
        "traffic.trips_per_hour": None,
    }
    scenario = load_scenario("scarce-plugs", settings)
    demand = round(np.mean(QueueTraffic(scenario).demand.span), -2)
    title = f"{network.node_count} junctions, {demand:,.0f} trips an hour"
    return f"**{title}.** {_compare(scenario, demand, 20)[0]}"


def _compare(scenario, demand, count):
    runs, again = ([Run(demand, seed, seed + shift) for seed in range(count)] for shift in (0, OTHER_DRIVERS))
    sumo_s, sumo_again_s = (
        np.array([in_sumo(scenario, run).times_s for run in each]) for each in (runs, again)
    )
    ours_s, ours_again_s = (
        np.array([run.times_s for run in in_queues(scenario, each)]) for each in (runs, again)
    )
    predictions = {
        "`queues`": ours_s,
        "`queues` with other drivers": ours_again_s,
        "`spillback`": in_flow_model(scenario, runs, "spillback"),
        "`store-and-forward`": in_flow_model(scenario, runs, "store-and-forward"),
        "Free flow": at_free_flow(scenario, runs),
        "SUMO with other drivers": sumo_again_s,
    }
    teleports = np.mean([in_sumo(scenario, run).teleports for run in runs])
    text = (
        f"In SUMO the mean of {sumo_s.size} trips is {sumo_s.mean():.0f} s and the 90th percentile is "
        f"{np.quantile(sumo_s, 0.9):.0f} s, with {teleports:.1f} teleports in a run. With other drivers, the "
        f"median trip changes by {median_difference(sumo_again_s, sumo_s):.1%} in SUMO and by "
        f"{median_difference(ours_again_s, ours_s):.1%} in `queues`.\n\n"
    )
    rows = [[who, *agreement(times_s, sumo_s).cells()] for who, times_s in predictions.items()]
    return text + table(_HEADER, rows), sumo_s, predictions


def _cut_out(network, lat, lon):
    """The connected roads within `_RADIUS_KM` of a point."""
    offsets_km = np.subtract(project(network, network.lat, network.lon), np.c_[[*project(network, lat, lon)]])
    is_near = np.hypot(*offsets_km) < _RADIUS_KM
    links = is_near[network.tail] & is_near[network.head]
    nodes = in_largest_part(network.node_count, network.tail[links], network.head[links], "weak")
    links &= nodes[network.tail]
    index, points = (np.cumsum(nodes) - 1).astype(network.tail.dtype), np.diff(network.shape_start)
    return dataclasses.replace(
        network,
        **{name: getattr(network, name)[nodes] for name in ("node_ids", "lat", "lon", "signalised")},
        **{name: getattr(network, name)[links] for name in ("length_km", "free_speed_kmh", "lanes", "major")},
        tail=index[network.tail[links]],
        head=index[network.head[links]],
        shape_start=np.append(0, np.cumsum(points[links])),
        shape_points=network.shape_points[np.repeat(links, points)],
    )
