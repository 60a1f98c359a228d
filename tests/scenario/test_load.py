import pickle
import shutil

import gymnasium as gym
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from caev_gym import InputError, load_scenario
from caev_gym.scenario.districts import read_net_load
from tests.worlds import DISPATCH, finish, request, roads, scenario, station, vehicle

TOWN = """\
format = 1
extends = "paper"
map = "maps/town.graphml"  # Città
[fleet]
size = 3
[[stations]]
district = "La Condamine"
name = "Piazza è"
at = 12
"""


def write_town(folder, text=TOWN, encoding="utf-8", newline="\n"):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((node, {"x": 9 + node / 500, "y": 44.0}) for node in (10, 11, 12))
    graph.add_edges_from([(10, 11), (11, 10), (11, 12), (12, 11)], length=160.0, maxspeed="30")
    (folder / "maps").mkdir(parents=True, exist_ok=True)
    nx.write_graphml(graph, folder / "maps" / "town.graphml")
    (folder / "town.toml").write_text(text, encoding, newline=newline)
    return folder / "town.toml"


def outcome(source):
    env = gym.make(DISPATCH, scenario=source)
    env.reset(seed=4)
    return finish(env, [1, 1, 1])[1]


def test_the_paper_scenario_has_the_papers_numbers():
    paper = load_scenario("paper")
    (asked,) = paper.requests
    assert (asked.energy_kwh, asked.firm_s, asked.deadline_s, asked.window_end_s) == (200, 0, 600, 3600)
    assert (paper.fleet.size, len(paper.stations), paper.traffic.model) == (20, 4, "store-and-forward")
    assert paper.network.lat[paper.places.sinks].round(5).tolist() in (
        [43.75161, 43.75022],
        [43.75022, 43.75161],
    )


def test_tables_merge_lists_replace_and_a_new_map_drops_the_old_places(tmp_path):
    town = load_scenario(write_town(tmp_path))
    assert (town.name, town.description, town.fleet.size, town.fleet.grid_charge) == (
        "town",
        "",
        3,
        (0.25, 0.95),
    )
    assert town.network.node_ids[town.places.stations].tolist() == [12]
    assert (town.traffic.sinks, town.requests[0].energy_kwh) == (None, 200)


def test_paths_are_relative_to_the_file_that_holds_them(tmp_path):
    write_town(tmp_path / "base")
    (tmp_path / "child.toml").write_text("extends = 'base\\town.toml'\n[score]\nmissed = 3\n")
    child = load_scenario(tmp_path / "child.toml")
    assert (child.network.node_count, child.score.missed, child.stations[0].name) == (3, 3, "Piazza è")


@pytest.mark.parametrize("column", ["file", "zones"])
def test_a_filter_on_a_column_is_no_path_whatever_its_name(tmp_path, column):
    hours = pd.date_range("2024-01-01", "2024-02-29 23:00", freq="h")
    rows = [f"{hour},{zone},{kw}" for zone, kw in (("North", 7), ("South", 9)) for hour in hours]
    (tmp_path / "load.csv").write_text("\n".join([f"time,{column},kw", *rows]))
    (path := tmp_path / "town.toml").write_text(
        'extends = "paper"\n[[districts]]\nname = "La Condamine"\nimport_limit_kw = 5\n'
        f'load = [{{ file = "load.csv", where = {{ {column} = "North" }} }}]\n'
    )
    assert set(read_net_load(load_scenario(path).districts[0]).values) == {7}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_on_windows_gives_the_same_episode(tmp_path, encoding):
    windows = write_town(tmp_path / "Mes scénarios (2)", encoding=encoding, newline="\r\n")
    assert outcome(windows) == outcome(write_town(tmp_path / "plain"))


def test_a_pickled_scenario_needs_its_files_no_more(tmp_path):
    path = write_town(tmp_path / "gone")
    expected, stored = outcome(path), pickle.dumps(load_scenario(path))
    shutil.rmtree(tmp_path / "gone")
    assert outcome(pickle.loads(stored)) == expected


def test_a_fleet_can_be_a_table(tmp_path):
    (tmp_path / "fleet.csv").write_text("at;mobility_kwh;grid_kwh\n10;30;12,5\n11;20;4\n")
    fleet = load_scenario(write_town(tmp_path, TOWN.replace("size = 3", 'vehicles = "fleet.csv"'))).fleet
    assert (fleet.size, [each.grid_kwh for each in fleet.vehicles]) == (2, [12.5, 4])


def test_overrides_reach_into_lists_and_mark_the_name():
    changed = load_scenario(
        "paper", {"stations.*.plugs": 2, "stations[1].plugs": np.int64(5), "fleet.size": 7}
    )
    again = load_scenario(changed, {"requests.0.energy_kwh": [1, 2]})
    assert ([each.plugs for each in again.stations], again.fleet.size) == ([2, 5, 2, 2], 7)
    assert (again.name, again.requests[0].energy_kwh, again.requests[0].deadline_s) == (
        "paper (modified)",
        (1, 2),
        600,
    )
    assert load_scenario("paper").stations[0].plugs is None


@pytest.mark.parametrize("name", ["paper", "districts"])
def test_a_copy_with_changes_is_checked_and_placed_again(name):
    original = load_scenario(name)
    assert original.model_copy(update={"name": "other"}).fingerprint == original.fingerprint
    assert load_scenario(original, {"name": "other"}).fingerprint == original.fingerprint
    assert (
        original.model_copy(update={"stations": original.stations[::-1]}).places.stations[0]
        == original.places.stations[-1]
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fleet.sise": 3}, r"paper: fleet: unknown key 'sise'. Did you mean 'size'\?"),
        ({"fleet.size": "20"}, "fleet.size: it should be a whole number, not '20'"),
        ({"fleet.size": True}, "fleet.size: it should be a whole number"),
        ({"fleet": 3}, "fleet: it should be a table"),
        ({"stations.1.power_kw": -1}, r"stations\[1\].power_kw: it should be greater than 0"),
        ({"requests.0.energy_kwh": float("nan")}, r"requests\[0\].energy_kwh: "),
        ({"requests.0.energy_kwh": -5}, r"requests\[0\].energy_kwh: it should be greater than or equal to 0"),
        ({"requests.0.deadline_s": float("inf")}, "deadline_s: it should be a finite number"),
        ({"requests.0.deadline_s": 600.5}, "no whole number of ticks"),
        ({"requests.0.firm_s": 700}, "is after deadline_s"),
        ({"requests.0.district": "La Condamin"}, "no station is in 'La Condamin'. Did you mean"),
        ({"requests.0.energy_kwh": "forecast"}, r"needs a \[\[districts\]\] table"),
        ({"requests": []}, "requests: give at least one"),
        ({"fleet.grid_charge": [0.9, 0.2]}, "lower number first"),
        ({"fleet.booked_share": 0.5}, r"stations\[0\].power_kw: give a power"),
        ({"stations.0.at": [43.9, 7.42]}, r"stations\[0\].at: .* km from the nearest road"),
        ({"stations.0.at": [7.42073, 43.7343]}, "seem swapped"),
        ({"stations.0.at": 5}, "the map has no junction 5"),
        ({"stations.0.at": [1, 2, 3]}, "a place is a node id"),
        ({"stations.9.plugs": 1}, "this is a list of 4"),
        ({"traffic.model": "spilback"}, "Did you mean 'spillback'"),
        ({"traffic.vehicle_spacing_m": 1e-40}, "at least 1e-09"),
        ({"fleet.free_s.0": 30}, "Set the whole value"),
        ({"fleet.size": 5, "fleet.vehicles": [vehicle(1)]}, "each replaces the other"),
        (["fleet.size=3"], "overrides is a dict"),
        ({"traffic.green_s": 100}, "longer than cycle_s"),
        ({"map": "coquimbo"}, "stations: this key is required"),
        ({"fleet.size": 10**8}, "too many vehicles: 100,000,000, and the limit is 20,000"),
        ({"requests.0.deadline_s": 10**8}, "too many ticks"),
        ({"stations": [station(1)] * 1001}, "too many stations"),
    ],
)
def test_a_bad_value_is_named_with_its_cause(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("paper", overrides)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"requests": [request(), request(firm_s=200, deadline_s=400)]},
            r"requests\[1\] overlaps requests\[0\]",
        ),
        ({"vehicles": [vehicle(0, grid_kwh=21)]}, r"vehicles\[0\].grid_kwh \(21\) is above"),
        ({"network": roads([(0, 1, 9, 30), (1, 0, 9, 30), (1, 2, 9, 30)])}, "strongly connected"),
    ],
)
def test_a_world_that_contradicts_itself_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        scenario(**settings)


def test_sizes_that_multiply_past_the_memory_limit_are_refused():
    huge = load_scenario("paper", {"fleet.size": 20_000, "fleet.route_links": 500_000})
    with pytest.raises(InputError, match=r"would take 37\.3 GiB"):
        gym.make(DISPATCH, scenario=huge)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"format = 2", "upgrade caev-gym"),
        (b"[fleet\nsize = 3", "not a valid TOML.*line 1"),
        (b'extends = "bad.toml"', "extending itself"),
        (b'extends = "papr"', "extends: .*Did you mean 'paper'"),
        (b'extends = "paper"\nname = "caf\xe9"', "line 2"),
        (
            b'extends = "paper"\nmap = "nowhere.osm"\nstations = [{district = "La Condamine", at = 1}]',
            "map: .*nowhere.osm",
        ),
        (b"a = " + b"[" * 5000, "not a valid TOML"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, message):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        load_scenario(tmp_path / "bad.toml")


def test_a_copy_of_a_table_is_validated_too():
    paper = load_scenario("paper")
    assert type(paper.score.model_copy(update={"dispatched": 2}).dispatched) is float
    with pytest.raises(ValueError, match="plugs"):
        paper.stations[0].model_copy(update={"plugs": -1})


def test_an_override_can_be_another_scenarios_table():
    fleet = load_scenario("paper", {"fleet": load_scenario("low-battery").fleet, "fleet.size": 5}).fleet
    assert (fleet.size, fleet.mobility_charge) == (5, (0.0003, 0.003))


def test_a_base_without_a_map_keeps_its_places(tmp_path):
    (tmp_path / "base.toml").write_text(
        'stations = [{district = "a", at = [43.73, 7.42]}]\n'
        'requests = [{district = "a", energy_kwh = 1, deadline_s = 9}]'
    )
    assert len(load_scenario(tmp_path / "base.toml", {"map": "monaco"}).stations) == 1


def test_a_request_may_be_firm_as_the_last_window_ends():
    requests = [request(deadline_s=0.1, window_s=0.2), request(firm_s=0.3, deadline_s=1)]
    assert len(scenario(requests=requests, tick_s=0.1).requests) == 2


def test_a_missing_scenario_is_named():
    with pytest.raises(InputError, match="no such scenario file"):
        load_scenario("~nobody-here/town.toml")
    with pytest.raises(InputError, match=r"missing\.toml: there is no such scenario file"):
        load_scenario("missing.toml")
    with pytest.raises(InputError, match="Did you mean 'rush-hour'"):
        load_scenario("rushhour")
