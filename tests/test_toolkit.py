import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import caev_gym
from caev_gym import toolkit
from tests.worlds import finish, scenario, station, vehicle


def test_offers_match_a_hand_calculation():
    # 60 kW for the 600 s of the window is 10 kWh. A booking at 400 s leaves half, and one at 50 s none.
    offers = toolkit.offer_kwh([[4], [20]], 60, 100, 700, [np.inf, 400, 50])
    assert offers.tolist() == [[4, 4, 0], [10, 5, 0]]
    assert toolkit.offer_kwh(20, np.inf, 100, 700, np.inf) == 20


def test_formulas_foretell_what_the_environment_does():
    world = scenario(vehicles=[vehicle(0, booked_s=540)], stations=[station(2, power_kw=50)])
    env = gym.make(toolkit.DISPATCH, scenario=world)
    obs, _ = env.reset(seed=0)
    assert obs["status"][0].argmax() == toolkit.PARKED
    end_s = obs["due_in_s"] + obs["window_s"]
    offer = toolkit.offer_kwh(obs["grid_kwh"], obs["power_kw"], obs["due_in_s"], end_s, obs["booked_in_s"])
    info = finish(env, [1])[1]
    assert offer[0] == info["delivered_kwh"] == pytest.approx(5)
    assert toolkit.kwh_per_km(world, 36) == pytest.approx(0.076 + 1.35e-4 * 36)
    assert toolkit.kwh_per_km(world, [36]) == pytest.approx([info["mobility_used_kwh"]])  # over 1 km


def test_shortest_paths_agree_with_networkx():
    network = caev_gym.load_network("monaco")
    destinations = [3, 200]
    backward = nx.MultiDiGraph()
    backward.add_weighted_edges_from(zip(network.head, network.tail, network.length_km, strict=True))
    expected = nx.multi_source_dijkstra_path_length(backward, destinations)
    cost, next_link = toolkit.shortest_paths(network, network.length_km, destinations)
    assert set(np.flatnonzero(np.isfinite(cost))) == expected.keys()
    for start in expected:
        node = start
        km = 0.0
        while (link := next_link[node]) >= 0:
            assert network.tail[link] == node
            node = network.head[link]
            km += network.length_km[link]
        assert node in destinations
        assert (cost[start], km) == pytest.approx((expected[start],) * 2)


def test_links_may_be_free_or_closed():
    network = caev_gym.load_network("monaco")
    cost, next_link = toolkit.shortest_paths(network, np.full(network.link_count, np.inf), 0)
    assert cost[0] == 0 and np.isinf(cost[1:]).all() and (next_link == -1).all()
    cost, next_link = toolkit.shortest_paths(network, np.zeros(network.link_count), 0)
    nodes = np.arange(network.node_count)
    for _ in range(network.node_count):
        nodes = np.where(next_link[nodes] >= 0, network.head[next_link[nodes]], nodes)
    assert (cost == 0).sum() > 1 and ((cost == 0) == (nodes == 0)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: toolkit.shortest_paths(net, [1.0], 0), "each of the"),
        (lambda net: toolkit.shortest_paths(net, -net.length_km, 0), "from 0 up"),
        (lambda net: toolkit.shortest_paths(net, net.length_km, net.node_count), "indices of junctions"),
        (lambda net: toolkit.shortest_paths(net, net.length_km, [0.5]), "indices of junctions"),
        (lambda net: toolkit.shortest_paths(net, net.length_km, [True]), "indices of junctions"),
        (lambda net: toolkit.shortest_paths("monaco", net.length_km, 0), "takes a Network"),
        (lambda net: toolkit.kwh_per_km("paper", 30), "takes a Scenario"),
        (lambda net: toolkit.offer_kwh([1, 2], [1, 2, 3], 0, 1, 1), "do not broadcast"),
        (lambda net: toolkit.offer_kwh(1, None, 0, 1, 1), "power_kw holds"),
        (lambda net: toolkit.offer_kwh("much", 1, 0, 1, 1), "grid_kwh must be"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(caev_gym.InputError, match=message):
        call(caev_gym.load_network("monaco"))
