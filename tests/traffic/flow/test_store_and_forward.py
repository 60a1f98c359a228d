import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from caev_gym.traffic.flow.model import FlowTraffic
from tests.worlds import both_ways, link, random_roads, roads, scenario

T = 1 / 3600


def started(network, **settings):
    traffic = FlowTraffic(scenario(network, traffic=settings))
    traffic.reset(np.random.default_rng(0))
    return traffic


class Literal:
    """The paper's equations, a link at a time and in its own letters."""

    def __init__(self, network, terminals, entries, sinks):
        self.net, self.terminals, self.entries = network, terminals, entries
        self.links = list(zip(network.tail.tolist(), network.head.tolist(), strict=True))
        backward = nx.MultiDiGraph()
        backward.add_weighted_edges_from(zip(network.head, network.tail, network.length_km, strict=True))
        self.distance = nx.multi_source_dijkstra_path_length(backward, sinks)
        self.x_max = [max(1, length / 0.007) for length in network.length_km]
        self.x = [0.5 * x_max for x_max in self.x_max]
        self.entered = self.left = 0.0

    def xi(self, e_in):
        u, j = self.links[e_in]
        if j in self.terminals:
            return {}
        exits = [e for e, (i, _) in enumerate(self.links) if i == j]
        exits = [e for e in exits if self.links[e][1] != u] or exits
        weights = [1 / (self.distance.get(self.links[e][1], np.inf) + 0.001) for e in exits]
        if sum(weights) == 0:
            weights = [1] * len(exits)
        return {e: weight / sum(weights) for e, weight in zip(exits, weights, strict=True)}

    def speeds(self):
        per_link = zip(self.net.free_speed_kmh, self.x, self.x_max, strict=True)
        return [max(min(5, v), v * (1 - x / x_max)) for v, x, x_max in per_link]

    def tick(self):
        phi = [1500 * 40 / 90 if self.net.signalised[h] else 1500 for _, h in self.links]
        leaving = [min(x / T, limit) for x, limit in zip(self.x, phi, strict=True)]
        rates = [self.xi(e) for e in range(len(self.links))]
        for e, (i, h) in enumerate(self.links):
            q = sum(xi.get(e, 0) * flow for xi, flow in zip(rates, leaving, strict=True))
            s = q if h in self.terminals else 0
            d = 1500 if i in self.entries else 0
            self.x[e] += T * (q - s + d - leaving[e])
            self.entered += T * d
            self.left += T * (s + leaving[e]) if h in self.terminals else 0


@given(st.integers(0, 10_000), st.sampled_from([[9], [9, 10], [10]]))
def test_traffic_follows_the_papers_equations_and_conserves_vehicles(seed, sinks):
    network = random_roads(seed)
    traffic = started(network, sinks=sinks)
    literal = Literal(network, terminals={8, 9, 10}, entries={8, 9}, sinks=sinks)
    at_start = traffic.link_vehicles.sum()
    for speeds_kmh in traffic.run(60).speeds_kmh:
        assert speeds_kmh == pytest.approx(literal.speeds(), rel=1e-6)
        literal.tick()
    assert traffic.link_vehicles == pytest.approx(literal.x, abs=1e-9)
    assert traffic.link_speed_kmh == pytest.approx(literal.speeds(), rel=1e-6)
    assert traffic.link_vehicles.sum() == pytest.approx(at_start + literal.entered - literal.left)


def test_a_u_turn_that_is_the_only_exit_keeps_the_vehicles_on_the_map():
    traffic = started(roads(both_ways([(0, 1, 70, 50), (1, 2, 140, 50)])), terminals=[], entries=[])
    traffic.run(500)
    assert traffic.link_vehicles.sum() == pytest.approx(30)


def test_a_signal_passes_its_green_share_of_the_saturation_flow():
    network = roads(both_ways([(0, 1, 700, 50), (1, 2, 700, 50)]), signals=[1])
    traffic = started(network, entries=[])
    traffic.run(54)
    assert traffic.link_vehicles[link(network, 0, 1)] == pytest.approx(50 - 10)


def test_the_speed_floor_never_lifts_a_slow_street():
    traffic = started(roads(both_ways([(0, 1, 70, 3), (1, 2, 70, 50)])), initial_occupancy=1.0)
    assert sorted(traffic.link_speed_kmh) == [3, 3, 5, 5]
