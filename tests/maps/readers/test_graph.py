import logging

import networkx as nx
import pytest

from caev_gym.errors import InputError
from caev_gym.maps.load import load_network
from tests.maps.small_maps import GRAPHML, TEE, assert_sound, links, osm_text, way, write


def line(kind=nx.MultiDiGraph, ids=(30, 10, 20), **edge):
    graph = kind()
    for i, node in enumerate(ids):
        graph.add_node(node, x=9 + i / 1000, y=44)
    nx.add_path(graph, ids, **{"length": 500, **edge})
    return graph


def test_graph_keeps_its_junctions_lengths_and_order():
    graph = line(speed_kph=36.0, maxspeed="50", lanes=2)
    graph.nodes[10]["highway"] = "traffic_signals"
    network = load_network(graph)
    assert network.node_ids.tolist() == [30, 10, 20]
    assert (network.tail.tolist(), network.head.tolist()) == ([0, 1], [1, 2])
    assert network.signalised.tolist() == [False, True, False]
    assert [network.length_km[0], network.free_speed_kmh[0], network.lanes[0]] == [0.5, 36, 2]
    assert network.notes == ()


def test_parallel_links_stay_and_self_loops_go(caplog):
    graph = line()
    graph.add_edges_from([(30, 10), (20, 20)], length=700)
    with caplog.at_level(logging.INFO, "caev_gym"):
        assert links(load_network(graph)) == [(10, 20), (30, 10), (30, 10)]
    assert "end where they start: 1" in caplog.text


def test_two_way_street_shares_its_lanes():
    assert load_network(line(lanes="4", oneway=False)).lanes.tolist() == [2, 2]


def test_undirected_graph_is_driven_both_ways():
    assert links(load_network(line(nx.Graph, "abc"))) == [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")]


def test_missing_length_is_measured():
    assert load_network(line(length=None)).length_km == pytest.approx([0.08, 0.08], abs=1e-4)


@pytest.mark.parametrize("crs", ["EPSG:32632", "+proj=utm +zone=32", "{'proj': 'utm', 'zone': 32}"])
def test_projected_graph_is_placed_on_earth(crs):
    graph = nx.MultiDiGraph([(1, 2)], crs=crs)
    nx.set_node_attributes(graph, {1: {"x": 500_000, "y": 0}, 2: {"x": 501_000, "y": 0}})
    network = load_network(graph)
    assert (network.lat[0], network.lon[0]) == pytest.approx((0, 9))  # the meridian of zone 32
    assert network.length_km[0] == pytest.approx(1, rel=0.01)


def test_graph_in_plain_metres_is_placed_at_zero_with_a_note():
    graph = nx.DiGraph([(1, 2)])
    nx.set_node_attributes(graph, {1: {"x": 5000, "y": 0}, 2: {"x": 5300, "y": 400}})
    network = load_network(graph)
    assert (network.lat[0], network.lon[0], network.length_km[0]) == pytest.approx((0, 0, 0.5))
    assert "no geographic reference" in network.notes[0]


def test_path_stays_only_in_a_graph_that_was_already_filtered():
    graph = line(highway="residential")
    graph.add_edge(20, 30, highway="path", length=1)
    graph.add_edge(20, 10, highway="residential", access="private", length=1)
    assert links(load_network(graph)) == [(10, 20), (20, 30), (30, 10)]
    graph.add_edge(10, 30, highway=["footway", "steps"], length=1)
    assert links(load_network(graph)) == [(10, 20), (30, 10)]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda graph: graph.nodes[10].pop("y"), "node 10 has no number for 'y'"),
        (lambda graph: graph.nodes[10].update(x=float("nan")), "node 10 has no number for 'x'"),
        (lambda graph: graph.edges[10, 20, 0].update(length=-5), "from 10 to 20 has the length '-5'"),
        (lambda graph: graph.graph.update(crs="Narnia"), "no known reference system"),
        (
            lambda graph: (graph.graph.update(crs="epsg:4326"), graph.nodes[10].update(y=95)),
            "outside the range",
        ),
        (lambda graph: graph.clear_edges(), "no roads"),
    ],
)
def test_bad_graph_names_the_cause(spoil, message):
    graph = line()
    spoil(graph)
    with pytest.raises(InputError, match=message):
        load_network(graph)


def test_graphml_keeps_edges_that_share_an_id_and_applies_defaults(tmp_path):
    network = load_network(write(tmp_path, GRAPHML))
    assert network.node_ids.tolist() == [7, 3]
    assert network.length_km.tolist() == [0.08, 0.12]
    assert network.free_speed_kmh == pytest.approx([55.23, 40], abs=0.01)
    assert network.shape_points[3].tolist() == [44.0004, 9.0005]


def test_graphml_may_name_latitude_and_longitude(tmp_path):
    text = GRAPHML.replace('name="x"', 'name="Longitude"').replace('name="y"', 'name="Latitude"')
    assert load_network(write(tmp_path, text)).lon.tolist() == [9, 9.001]


def test_osmnx_graph_gives_the_same_roads_in_every_form(tmp_path):
    import osmnx as ox

    ways = [way(1, 2, 3, 4, lanes="4"), way(3, 5, oneway="-1"), way(4, 6, highway="footway")]
    nodes = TEE | {2: (180, 5), 6: (400, 0)}
    path = write(tmp_path, osm_text(nodes, ways, node_tags={2: {"highway": "traffic_signals"}}))
    direct = load_network(path)
    raw = ox.graph_from_xml(path, simplify=False)
    assert load_network(raw).signalised.tolist() == direct.signalised.tolist() == [False, True, False, False]
    simple = ox.simplify_graph(raw, edge_attrs_differ=["highway"])
    projected = ox.project_graph(simple)
    ox.save_graphml(projected, tmp_path / "town.graphml")
    for source in (raw, simple, projected, ox.convert.to_undirected(simple), tmp_path / "town.graphml"):
        network = load_network(source)
        assert_sound(network)
        assert links(network, network.length_km) == pytest.approx(links(direct, direct.length_km), abs=1e-5)
        assert links(network, network.lanes) == links(direct, direct.lanes)
        assert network.shape_points.sum() == pytest.approx(direct.shape_points.sum(), abs=1e-6)


def test_unreadable_shape_is_drawn_straight_with_a_note():
    network = load_network(line(geometry="LINESTRING (9 44, 9.0"))
    assert network.shape_start.tolist() == [0, 2, 4]
    assert "Edges drawn straight, as their shape is unreadable: 2." in network.notes
