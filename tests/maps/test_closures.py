import networkx as nx
import pytest

from caev_gym import InputError, load_network, load_scenario
from caev_gym.maps.readers import formats
from tests.maps.small_maps import METRE, osm_text, pbf_bytes, tagged, way, write

#       5 ----- 6
#       |       |
# 7 --- 1 - 2 - 3 --- 4
NODES = {7: (-100, 0), 1: (0, 0), 2: (50, 0), 3: (100, 0), 4: (200, 0), 5: (0, 200), 6: (100, 200)}
BOTH, FORWARD, BACKWARD, NEITHER = {(1, 3), (3, 1)}, {(1, 3)}, {(3, 1)}, set()


def town(node_tags=None, street="", spur=""):
    ways = [way(1, 2, 3, **tagged(street)), way(3, 4, **tagged(spur)), way(7, 1, 5, 6, 3)]
    return osm_text(NODES, ways, {node: tagged(text) for node, text in (node_tags or {}).items()})


def short_cuts(network):
    """The directions in which the street from 1 to 3 can be driven. The detour always can."""
    ends = zip(network.node_ids[network.tail], network.node_ids[network.head], network.length_km, strict=True)
    between = [(tail, head, round(km, 2)) for tail, head, km in ends if {tail, head} == {1, 3}]
    assert {(1, 3, 0.5), (3, 1, 0.5)} <= set(between)
    return {(tail, head) for tail, head, km in between if km == 0.1}


@pytest.mark.parametrize(
    ("barrier", "expected"),
    [
        *[
            (f"barrier={kind}", NEITHER)
            for kind in ("bollard", "block", "bus_trap", "lift_gate", "gate", "yes")
        ],
        *[
            (f"barrier={kind}", BOTH)
            for kind in ("toll_booth", "cattle_grid", "entrance", "height_restrictor")
        ],
        ("barrier=gate access=yes", BOTH),
        ("barrier=gate access=yes locked=yes", NEITHER),
        ("barrier=gate locked=no", BOTH),
        ("barrier=gate access=private motorcar=destination", BOTH),
        ("barrier=bollard motor_vehicle=yes", BOTH),
        ("barrier=bollard bicycle=yes foot=yes", NEITHER),
        ("barrier=entrance access=yes motor_vehicle=no", NEITHER),
        ("barrier=kerb kerb=raised", NEITHER),
        ("barrier=kerb kerb=lowered", BOTH),
    ],
)
def test_barrier_closes_a_road_as_its_tags_say(tmp_path, barrier, expected):
    text = town({2: barrier})
    network = load_network(write(tmp_path, text))
    assert short_cuts(network) == expected
    assert ("Barriers that close a road to cars: 1." in network.notes) == (not expected)
    assert load_network(write(tmp_path, pbf_bytes(text, tmp_path))) == network


def test_gate_without_access_tags_is_open_on_a_main_road(tmp_path):
    network = load_network(write(tmp_path, town({2: "barrier=lift_gate"}, "highway=primary")))
    assert short_cuts(network) == BOTH and "taken as open" in network.notes[-1]


def test_barrier_at_the_end_of_a_road_changes_nothing(tmp_path):
    assert load_network(write(tmp_path, town({4: "barrier=gate"}))) == load_network(write(tmp_path, town()))


@pytest.mark.parametrize(
    ("street", "expected"),
    [
        ("oneway=reversible", NEITHER),
        ("oneway=alternating", BOTH),
        ("oneway:motor_vehicle=yes", FORWARD),
        ("oneway=no oneway:motorcar=-1", BACKWARD),
        ("oneway=yes oneway:motorcar=no", BOTH),
        ("oneway=yes oneway:bicycle=no oneway:bus=no", FORWARD),
        ("motor_vehicle:backward=no", FORWARD),
        ("motor_vehicle=no motor_vehicle:backward=yes", BACKWARD),
        ("motor_vehicle=delivery", NEITHER),
        ("lanes:forward=1 lanes:backward=1 lanes:psv:forward=1", BACKWARD),
    ],
)
def test_way_is_driven_only_where_cars_may_go(tmp_path, street, expected):
    assert short_cuts(load_network(write(tmp_path, town(street=street)))) == expected


def test_graph_obeys_the_same_tags():
    graph = nx.MultiDiGraph(simplified=False)
    for node, (east, north) in NODES.items():
        graph.add_node(node, x=east * METRE, y=north * METRE)
    nx.add_path(graph, [7, 1, 5, 6, 3, 4, 3, 6, 5, 1, 7])
    for nodes, is_reversed in ([1, 2, 3], False), ([3, 2, 1], True):
        nx.add_path(graph, nodes, oneway=False, reversed=is_reversed, **{"oneway:motor_vehicle": "yes"})
    assert short_cuts(load_network(graph)) == FORWARD
    graph.nodes[2]["barrier"] = "bollard"
    assert short_cuts(load_network(graph)) == NEITHER


@pytest.mark.parametrize(
    ("signal", "signalised"),
    [
        ("", [1, 3]),
        ("traffic_signals:direction=both", [1, 3]),
        ("traffic_signals:direction=forward", [3]),
        ("traffic_signals:direction=backward", [1]),
        ("direction=backward", [1]),
    ],
)
def test_signal_belongs_to_the_junction_that_its_traffic_approaches(tmp_path, signal, signalised):
    ways = [way(7, 1, 2, 3, 4), way(1, 5), way(3, 6)]
    text = osm_text(NODES | {2: (20, 0), 3: (40, 0)}, ways, {2: tagged(f"highway=traffic_signals {signal}")})
    network = load_network(write(tmp_path, text))
    assert network.node_ids[network.signalised].tolist() == signalised


def test_turn_restrictions_for_cars_are_counted(tmp_path):
    relations = "".join(
        f'<relation id="{k}"><tag k="type" v="{kind}"/><tag k="{key}" v="no_left_turn"/></relation>'
        for k, (kind, key) in enumerate(
            [
                ("restriction", "restriction"),
                ("restriction", "restriction:motorcar"),
                ("restriction", "restriction:hgv"),
                ("route", "name"),
            ],
            1,
        )
    )
    text = osm_text(extra=relations)
    for content in (text, pbf_bytes(text, tmp_path)):
        assert (
            "Turn restrictions ignored, so that vehicles may turn anywhere: 2."
            in load_network(write(tmp_path, content)).notes
        )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (town({3: "barrier=bollard"}), "barrier=bollard at node 3"),
        (town(spur="oneway=reversible"), "oneway=reversible on way 2"),
        (town(spur="oneway:motor_vehicle=yes"), "oneway:motor_vehicle=yes on way 2"),
    ],
    ids=["barrier", "reversible", "no way back"],
)
def test_scenario_is_told_why_its_junction_is_cut_off(tmp_path, monkeypatch, text, cause):
    monkeypatch.setattr(formats, "cache_dir", lambda _: tmp_path)
    write(tmp_path, text + " " * formats.CACHED_FROM_BYTES)
    settings = """map = "town.osm"
        stations = [{ district = "a", at = 1 }, { district = "a", at = 4 }]
        requests = [{ district = "a", energy_kwh = 1, deadline_s = 90 }]"""
    for _ in ("parsed", "cached"):
        with pytest.raises(
            InputError, match=rf"stations\[1\].at: junction 4 is cut off.* cannot pass {cause}\."
        ):
            load_scenario(write(tmp_path, settings, "town.toml"))
