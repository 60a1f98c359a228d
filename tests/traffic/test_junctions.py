import networkx as nx
import numpy as np

import caev_gym
from caev_gym.traffic.junctions import give_way, green_stages, on_roundabout
from caev_gym.traffic.trips import Trips
from tests.worlds import link, roads

MIDDLE, EAST, NORTH, WEST, SOUTH = range(5)


def drawn(points_m, pairs):
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for node, (east, north) in enumerate(points_m):
        graph.add_node(node, x=east / 111_195, y=north / 111_195)
    for tail, head in pairs:
        metres = np.hypot(*np.subtract(points_m[tail], points_m[head]))
        graph.add_edge(tail, head, length=metres, maxspeed="50", highway="primary", oneway=True)
    return caev_gym.load_network(graph)


def test_the_side_road_gives_way_and_so_does_a_left_turn_to_oncoming_cars():
    arms = [pair for arm in range(1, 5) for pair in [(MIDDLE, arm), (arm, MIDDLE)]]
    network = drawn([(0, 0), (100, 0), (0, 100), (-100, 0), (0, -100)], arms)
    routes = [(WEST, EAST)] * 3 + [(EAST, WEST)] * 3 + [(EAST, SOUTH), (SOUTH, EAST), (NORTH, WEST)]
    links = np.array([[link(network, a, MIDDLE), link(network, MIDDLE, b)] for a, b in routes]).ravel()
    trips = Trips(links, np.arange(0, len(links) + 1, 2), network.link_count)
    turns = list(zip(network.tail[trips.turns.source], network.head[trips.turns.target], strict=True))
    first, second, _ = give_way(network, trips)
    assert {(turns[a], turns[b]) for a, b in zip(first, second, strict=True)} == {
        ((WEST, EAST), (EAST, SOUTH)),
        ((WEST, EAST), (SOUTH, EAST)),
        ((EAST, WEST), (NORTH, WEST)),
    }


def test_a_small_round_ring_is_a_roundabout_and_a_long_thin_one_is_not():
    ring = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (4, 0)]
    small = drawn([(15, 0), (0, 15), (-15, 0), (0, -15), (200, 0)], ring)
    assert on_roundabout(small).tolist() == ((small.tail < 4) & (small.head < 4)).tolist()
    assert not on_roundabout(drawn([(60, 0), (0, 5), (-60, 0), (0, -5), (200, 0)], ring)).any()


def test_link_between_two_signals_has_green_with_the_approach_that_feeds_it():
    network = roads([(0, 1, 200, 50), (1, 2, 15, 50), (4, 2, 200, 50), (2, 3, 200, 50)], signals=[1, 2])
    main, between, side, out = (link(network, *pair) for pair in [(0, 1), (1, 2), (4, 2), (2, 3)])
    links = np.array([main, between, out, main, between, out, side, out])
    green = green_stages(network, Trips(links, np.array([0, 3, 6, 8]), network.link_count))
    assert green[[main, between, side]].tolist() == [[True, False], [True, False], [False, True]]
