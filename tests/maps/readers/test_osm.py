from itertools import pairwise

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from caev_gym.errors import InputError
from caev_gym.maps.load import load_network
from tests.maps.small_maps import TEE, assert_sound, links, osm_text, pbf_bytes, way, write

SIGNAL = {"highway": "traffic_signals"}
MAIN = way(1, 2, 3, 4)


@pytest.fixture
def load(tmp_path):
    return lambda *args, **kwargs: load_network(write(tmp_path, osm_text(*args, **kwargs)))


def test_bends_become_the_shape_of_a_link(load):
    network = load()
    expected = {(1, 3): 0.2, (3, 1): 0.2, (3, 4): 0.1, (4, 3): 0.1, (3, 5): 0.1, (5, 3): 0.1}
    assert links(network, network.length_km) == pytest.approx(expected, abs=1e-4)
    assert links(network, network.shape_start[1:] - network.shape_start[:-1])[1, 3] == 3
    assert "OpenStreetMap" in network.credit


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"oneway": "yes"}, [(1, 3)]),
        ({"oneway": "-1"}, [(3, 1)]),
        ({"junction": "roundabout"}, [(1, 3)]),
        ({"highway": "motorway"}, [(1, 3)]),
        ({"highway": "motorway", "oneway": "no"}, [(1, 3), (3, 1)]),
        ({"oneway": "alternating"}, [(1, 3), (3, 1)]),
    ],
)
def test_direction_follows_the_tags(load, tags, expected):
    assert links(load(ways=[way(1, 2, 3, **tags)])) == expected


def test_roundabout_is_driven_one_way_between_its_exits(load):
    nodes = {1: (0, 0), 2: (20, 20), 3: (0, 40), 4: (-20, 20), 5: (0, -100), 6: (0, 140), 7: (90, 20)}
    network = load(nodes, [way(1, 2, 3, 4, 1, junction="roundabout"), way(5, 1), way(3, 6), way(2, 7)])
    assert links(network) == [(1, 2), (1, 5), (2, 3), (2, 7), (3, 1), (3, 6), (5, 1), (6, 3), (7, 2)]


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "footway"},
        {"highway": "service"},
        {"area": "yes"},
        {"access": "private"},
        {"motor_vehicle": "no"},
        {"access": "yes", "motorcar": "no"},
    ],
)
def test_way_closed_to_cars_is_dropped_with_a_note(load, tags):
    network = load(ways=[MAIN, way(3, 5, **tags)])
    assert links(network) == [(1, 4), (4, 1)]
    assert any(note.startswith("Ways dropped") for note in network.notes)


@pytest.mark.parametrize("tags", [{"access": "no", "motor_vehicle": "yes"}, {"access": "destination"}])
def test_way_with_an_exception_for_cars_stays(load, tags):
    assert (3, 5) in links(load(ways=[MAIN, way(3, 5, **tags)]))


@pytest.mark.parametrize(("east_m", "signalised"), [(175, [3]), (165, [])])
def test_signal_belongs_to_a_junction_within_30_m(load, east_m, signalised):
    network = load(TEE | {2: (east_m, 0)}, node_tags={2: SIGNAL})
    assert network.node_ids[network.signalised].tolist() == signalised
    assert any("signals ignored" in note for note in network.notes) == (not signalised)


def test_signal_on_a_road_that_only_leaves_a_junction_is_not_its_own(load):
    ways = [way(1, 2, 3, oneway="-1"), way(3, 4), way(3, 5)]
    network = load(TEE | {2: (175, 0)}, ways, node_tags={2: SIGNAL, 4: SIGNAL})
    assert network.node_ids[network.signalised].tolist() == [4]


def test_merged_link_keeps_the_travel_time_of_its_pieces(load):
    network = load(ways=[way(1, 2, maxspeed="30"), way(2, 3, maxspeed="60")])
    assert network.free_speed_kmh == pytest.approx([40, 40], abs=0.01)


def test_each_direction_has_its_own_speed_and_lanes(load):
    network = load(ways=[way(1, 2, maxspeed="50", maxspeed_backward="30", lanes="3", lanes_forward="2")])
    assert links(network, network.free_speed_kmh) == {(1, 2): 50, (2, 1): 30}
    assert links(network, network.lanes) == {(1, 2): 2, (2, 1): 1}


def test_missing_limit_comes_from_the_same_class_or_else_a_default(load):
    network = load(ways=[way(1, 2, 3, maxspeed="20"), way(3, 4), way(3, 5, highway="primary")])
    speeds = links(network, network.free_speed_kmh)
    assert (speeds[3, 4], speeds[3, 5]) == (20, 50)
    assert [pair for pair, major in links(network, network.major).items() if major] == [(3, 5), (5, 3)]
    assert any("speed limit on 50%" in note for note in network.notes)


def test_clipped_way_is_not_bridged_across_its_gap(load):
    network = load(ways=[way(1, 2, 3, 99, 4), way(3, 5), way(3, 98)])
    assert links(network) == [(1, 5), (5, 1)]
    assert "Ways cut short, as the file lacks some of their nodes: 2." in network.notes


def test_only_the_largest_part_stays(load):
    network = load(TEE | {8: (0, 500), 9: (100, 500)}, [MAIN, way(3, 5), way(8, 9)])
    assert network.node_ids.tolist() == [1, 3, 4, 5]
    assert any("2 (0.20 km)" in note for note in network.notes)


def test_edits_made_in_josm_are_honoured(load):
    edits = """<way id="8" action="delete"><nd ref="2"/><nd ref="5"/><tag k="highway" v="primary"/></way>
        <way id="-1" action="modify"><nd ref="3"/><nd ref="-7"/><tag k="highway" v="primary"/></way>
        <node id="-7" action="modify" lat="0.001" lon="0.002"/>"""
    assert load(extra=edits).node_ids.tolist() == [-7, 1, 3, 4, 5]


def test_overpass_geometry_stands_in_for_nodes(load):
    inline = """<way id="1"><nd ref="1" lat="0" lon="0"/><nd ref="2" lat="0" lon="0.01"/>
        <tag k="highway" v="primary"/></way>"""
    assert load({}, [], extra=inline).length_km == pytest.approx([1.112, 1.112], abs=1e-3)


def test_partial_overpass_reply_is_refused(load):
    with pytest.raises(InputError, match="Overpass stopped early"):
        load(extra="<remark> runtime error: Query timed out </remark>")


GRID = {1 + i: (100 * (i % 4), 100 * (i // 4)) for i in range(16)}
STREETS = st.lists(
    st.tuples(st.lists(st.integers(1, 16), min_size=2, max_size=5), st.sampled_from(["yes", "no", "-1"])),
    max_size=6,
)


@settings(
    derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
@given(streets=STREETS)
def test_shortest_distances_survive_simplification_in_both_formats(tmp_path, streets):
    streets = [([1, 2], "no"), *streets]
    text = osm_text(GRID, [way(*nodes, oneway=oneway) for nodes, oneway in streets])
    literal = nx.DiGraph()
    for nodes, oneway in streets:
        for a, b in pairwise(nodes):
            for tail, head in {"yes": [(a, b)], "-1": [(b, a)], "no": [(a, b), (b, a)]}[oneway]:
                literal.add_edge(tail, head, weight=abs(complex(*GRID[a]) - complex(*GRID[b])) / 1000)
    try:
        network = load_network(write(tmp_path, text))
    except InputError:
        assert all(len({*nx.all_neighbors(literal, node)} - {node}) != 1 for node in literal)  # only rings
        return
    assert_sound(network)
    assert network == load_network(write(tmp_path, pbf_bytes(text, tmp_path)))
    ours = nx.MultiDiGraph()
    ids = network.node_ids
    ours.add_weighted_edges_from(zip(ids[network.tail], ids[network.head], network.length_km, strict=True))
    for source, found in nx.all_pairs_dijkstra_path_length(ours):
        expected = nx.single_source_dijkstra_path_length(literal, source)
        assert found == pytest.approx({node: expected[node] for node in ours if node in expected}, abs=1e-3)
