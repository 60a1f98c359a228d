import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from caev_gym.routing.shortest_paths import graph_of, grow_tree, trace_paths, update_trees
from caev_gym.routing.time_dependent import earliest_arrivals, exit_time
from tests.worlds import fork, link, random_roads

seeds = st.integers(0, 10_000)


def networkx_costs(network, cost, destination):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(network.head, network.tail, cost, strict=True))
    found = nx.single_source_dijkstra_path_length(graph, destination)
    return [found.get(node, np.inf) for node in range(network.node_count)]


@given(seeds, st.booleans())
def test_updated_trees_stay_cheapest_as_costs_change(seed, with_ties):
    network, rng = random_roads(seed, nodes=25), np.random.default_rng(seed)
    graph, energy_kwh = graph_of(network), network.length_km.copy()
    tree, order = grow_tree(graph, energy_kwh, energy_kwh, np.array([3]))
    assert tree["cost"] == pytest.approx(networkx_costs(network, energy_kwh, 3))
    for _ in range(6):
        cost = (
            rng.integers(1, 4, len(energy_kwh)) * 0.1 if with_ties else rng.uniform(0.1, 9, len(energy_kwh))
        )
        update_trees(graph, cost, energy_kwh, tree[None], order[None])
        assert tree["cost"] == pytest.approx(networkx_costs(network, cost, 3))
        for origin in np.flatnonzero(np.isfinite(tree["cost"])):
            links, _ = trace_paths(tree, np.array([origin]))
            assert (cost[links].sum(), energy_kwh[links].sum()) == pytest.approx(tree[origin].item()[:2])


def test_exit_time_follows_the_speed_of_each_tick():
    speeds_kmh = np.array([[36], [72], [18]], np.float32)  # 10, 20 and 5 m/s
    assert exit_time(speeds_kmh, 1.0, 0, 0.015, 0.5, False) == pytest.approx(1.5)
    assert exit_time(speeds_kmh, 1.0, 0, 0.080, 0.0, False) == pytest.approx(12)
    assert exit_time(speeds_kmh, 1.0, 0, 0.080, 1.5, True) == pytest.approx(5.5)  # at its speed of entry


def test_earliest_arrival_avoids_a_jam_that_is_still_to_come():
    network = fork()
    speeds_kmh = np.tile(network.free_speed_kmh.astype(np.float32), (200, 1))
    search = (graph_of(network), network.length_km.copy(), speeds_kmh, 1.0, 0, 0.0)
    assert earliest_arrivals(*search, np.inf, False)[0][3] == pytest.approx(100)
    assert earliest_arrivals(*search, 99.0, False)[0][3] == np.inf
    speeds_kmh[60:, link(network, 1, 3)] = 18
    arrival_s, via = earliest_arrivals(*search, np.inf, False)
    assert (arrival_s[3], via[3]) == (pytest.approx(120), link(network, 2, 3))
