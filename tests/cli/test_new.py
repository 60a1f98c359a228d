import json
import shutil
import tomllib
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym import InputError, limits, load_scenario
from tests.maps.small_maps import METRE, osm_text
from tests.towns.grid_town import (
    ODD_NAMES,
    cache_maps_in,
    chargers,
    command,
    feature,
    geojson,
    graphml_town,
    osm_town,
    play,
    ring,
)

CHARGER = (
    200,
    210,
    {"amenity": "charging_station", "name": "Plug", "capacity": "3", "socket:type2:output": "11 kW"},
)
FAR_CHARGER = (5000, 0, {"amenity": "charging_station"})
BICYCLES = (600, 0, {"amenity": "charging_station", "bicycle": "yes", "motorcar": "no"})
CAR_PARK = (800, 590, {"amenity": "parking", "name": "Park"})
TWO_CORNERS = [("a", 0, 200, 2, 11), ("b", 200, 0, 2, 11), ("c", 1000, 800, 4, 50), ("d", 800, 1000, 4, 50)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    cache_maps_in(tmp_path / "cache", monkeypatch)
    monkeypatch.chdir(tmp_path)
    osm_town(Path("town.osm"))


def new(*options, map_name="town.osm", rows=None):
    table = ["--stations", chargers(Path("chargers.csv"), rows)] if rows else []
    printed = command("new", map_name, "--out", "town.toml", *table, *options)
    return load_scenario("town.toml"), printed


def names_by_district(scenario):
    return {
        request.district: [s.name for s in scenario.stations if s.district == request.district]
        for request in scenario.requests
    }


def junctions_of(scenario):
    return scenario.network.node_ids[scenario.places.stations].tolist()


def test_scenario_is_short_and_commented_and_runs():
    new(map_name="monaco")
    lines = Path("town.toml").read_text().splitlines()
    assert len(lines) < 40 and sum("#" in line for line in lines) > 5
    assert json.loads(command("run", "town.toml", "--policy", "assignment", "--json"))["delivered_kwh"] > 0


def test_good_policy_mostly_meets_the_requests_and_random_scores_less():
    scenario, _ = new(map_name="monaco")
    good, poor = ([play(scenario, seed, name) for seed in range(10)] for name in ("assignment", "random"))
    assert np.mean([info["missed"] for info in good]) <= 0.2 * len(scenario.requests)
    assert sum(info["score"] for info in poor) < sum(info["score"] for info in good)


def test_traffic_is_there_and_moves():
    scenario, _ = new(map_name="monaco")
    obs, _ = gym.make("caev_gym/Drive-v0", scenario=scenario).reset(seed=0)
    assert obs["link_vehicles"].sum() > 200
    assert np.mean(obs["link_speed_kmh"] <= scenario.traffic.speed_floor_kmh) < 0.2


def test_larger_map_gets_more_vehicles_trips_districts_and_time():
    small, _ = new()
    large, _ = new("--force", map_name="coquimbo")
    assert large.fleet.size > 10 * small.fleet.size
    assert large.traffic.trips_per_hour[0] > small.traffic.trips_per_hour[1]
    assert len(large.requests) > len(small.requests)
    assert large.horizon_s > 2 * small.horizon_s


def test_request_fits_slow_plugs():
    scenario, _ = new(rows=[("slow", 400, 400, 2, 3.6)])
    assert scenario.requests[0].energy_kwh == (4.2, 6.0)  # 2 plugs × 3.6 kW × 3000 s


@pytest.mark.parametrize(
    ("amenities", "source", "station"),
    [
        ([CHARGER, CAR_PARK], "from the map's 1 charging station", ("Plug", 111, 3, 11)),
        ([CAR_PARK], "from the map's 1 car park", ("Park", 134, 4, 22)),
        ([BICYCLES, CHARGER], "Left out 1 that are not for cars", ("Plug", 111, 3, 11)),
        ([BICYCLES, CAR_PARK], "none of the map's 1 charging station", ("Park", 134, 4, 22)),
        ([FAR_CHARGER, CAR_PARK], "none of the map's 1 charging station", ("Park", 134, 4, 22)),
    ],
)
def test_without_a_table_the_map_gives_the_stations(amenities, source, station):
    osm_town(Path("town.osm"), amenities)
    scenario, printed = new()
    (found,) = scenario.stations
    assert (found.name, *junctions_of(scenario), found.plugs, found.power_kw) == station
    assert source in printed and source in Path("town.toml").read_text()


@pytest.mark.parametrize(("amenity", "name"), [(CHARGER, "Plug"), (CAR_PARK, "Park")])
def test_too_few_sites_are_topped_up_with_crossings_aloud(amenity, name):
    osm_town(Path("town.osm"), [amenity], size=18)
    scenario, printed = new()
    assert sorted(station.name for station in scenario.stations) == [""] * 7 + [name]
    assert len(set(junctions_of(scenario))) == 8 and "topped up with 7" in printed
    assert [station.name for station in new("--force", "--max-stations", "1")[0].stations] == [name]


def test_own_table_is_not_topped_up_in_a_small_town():
    osm_town(Path("town.osm"), size=18)
    assert len(new(rows=TWO_CORNERS[:1])[0].stations) == 1


def test_map_without_amenities_gets_a_junction_in_each_quarter():
    scenario, printed = new()
    assert "spread-out junctions" in printed
    quarters = {(node // 10 % 10 > 2, node % 10 > 2) for node in junctions_of(scenario)}
    assert len(quarters) == len(scenario.stations) == 4


@pytest.mark.parametrize("node_id", [lambda n: f'n"{n}', lambda n: 2**53 + 1 + 2 * n])
def test_junctions_keep_unusual_ids(node_id):
    scenario, _ = new(map_name=graphml_town(Path("town.graphml"), node_id))
    assert {station.at for station in scenario.stations} <= {node_id(n) for n in range(9)}


def test_stations_off_the_map_are_counted_and_left_out():
    rows = [
        ("on", 400, 400, 2, 22),
        ("rim", 400, -450, 2, 22),
        ("far", 9000, 0, 2, 22),
        ("off", 400, -550, 2, 22),
    ]
    scenario, printed = new(rows=rows)
    assert [station.name for station in scenario.stations] == ["on", "rim"]
    assert "Left out 2 off the map" in printed and "'off', 'far'" in printed


def test_missing_plugs_and_power_are_assumed_aloud():
    scenario, printed = new(rows=[("a", 0, 200, "", 7), ("b", 400, 400, 6, ""), ("c", 600, 0, 1, "")])
    assert [(station.plugs, station.power_kw) for station in scenario.stations] == [(2, 7), (6, 22), (1, 22)]
    assert "2 plugs at 1 station" in printed and "22 kW a plug at 2 station" in printed


def test_options_name_the_columns():
    chargers(Path("odd.csv"), [("a", 200, 400, 3, 7)], header="c1,c2,c3,c4,c5")
    columns = ["--name", "c1", "--lat", "c2", "--lon", "c3", "--plugs", "c4", "--power-kw", "c5"]
    scenario, _ = new("--stations", "odd.csv", *columns)
    (station,) = scenario.stations
    assert (station.name, *junctions_of(scenario), station.plugs, station.power_kw) == ("a", 121, 3, 7)


def test_nearby_stations_share_a_district():
    scenario, _ = new("--districts", "2", rows=TWO_CORNERS)
    assert names_by_district(scenario) == {"north-east": ["c", "d"], "south-west": ["a", "b"]}


def test_districts_cannot_outnumber_the_sites():
    scenario, printed = new("--districts", "9", rows=TWO_CORNERS)
    assert len(scenario.requests) == 4 and "only 4 district(s), not 9" in printed


def test_polygons_give_the_districts():
    areas = [
        feature(ring(-50, -50, 100, 300), name="Port"),
        feature(ring(700, 700, 1100, 1100), ring(950, 750, 1050, 850), name="Hill"),
        feature(ring(150, -50, 300, 100), name="Port"),
        feature(ring(400, 400, 500, 500), name="Park"),
    ]
    scenario, printed = new("--districts", geojson(Path("areas.geojson"), *areas), rows=TWO_CORNERS)
    assert names_by_district(scenario) == {"Hill": ["d"], "Port": ["a", "b"]}
    assert "1 outside every district: 'c'" in printed and "'Park'" in printed


def test_each_polygon_gets_junctions_of_its_own():
    areas = [
        feature(ring(-50, -50, 1050, 100), name="Shore"),
        feature(ring(-50, 100, 1050, 1050), name="Town"),
    ]
    scenario, _ = new("--districts", geojson(Path("areas.geojson"), *areas))
    assert [station.at for station in scenario.stations if station.district == "Shore"] == [
        101,
        102,
        103,
        104,
    ]
    assert len(scenario.stations) == 8


@pytest.mark.parametrize(("options", "kept"), [([], limits.STATIONS), (["--max-stations", "12"], 12)])
def test_too_many_stations_are_thinned_aloud(options, kept):
    rows = [(f"s{k}", 25 * (k % 40), 30 + 30 * (k // 40), 2, 22) for k in range(1200)]
    scenario, printed = new(*options, rows=rows)
    assert len(scenario.stations) == kept and f"Kept {kept:,} of 1,200" in printed


def test_names_stay_text():
    rows = [(name, 200 * k, 200, 2, 22) for k, name in enumerate(ODD_NAMES)] + [
        ("\x1b[2J\nx = 1", 9000, 0, 2, 22)
    ]
    areas = [feature(ring(200 * k - 50, 0, 200 * k + 50, 300), name=name) for k, name in enumerate(ODD_NAMES)]
    scenario, printed = new("--districts", geojson(Path("a\nb = 1.json"), *areas), rows=rows)
    assert names_by_district(scenario) == {name: [name] for name in ODD_NAMES}
    assert "\x1b" not in printed + Path("town.toml").read_text(encoding="utf-8")


def test_map_path_is_relative_to_the_file():
    osm_town(Path("Città mia/maps/town.osm"))
    command("new", "Città mia/maps/town.osm", "--out", "Città mia/new/town.toml")
    shutil.move("Città mia", "moved")
    assert tomllib.loads(Path("moved/new/town.toml").read_text())["map"] == "../maps/town.osm"
    assert load_scenario("moved/new/town.toml").network.node_count == 32


def test_file_named_like_a_bundled_map_stays_a_file():
    scenario, _ = new(map_name=f"./{osm_town(Path('monaco'))}")
    assert scenario.network.node_count == 32


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_scenario_saved_on_windows_gives_the_same_episode(encoding):
    scenario, _ = new(map_name=osm_town(Path("Città mia/maps/town.osm")), rows=[("Caffè", 200, 200, 4, 22)])
    text = Path("town.toml").read_text(encoding="utf-8").replace("Città mia/maps/", "maps\\\\")
    Path("Città mia/mia città.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert play("Città mia/mia città.toml") == play(scenario)


def test_existing_file_is_kept_unless_forced():
    Path("town.toml").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        new()
    assert Path("town.toml").read_text() == "mine"
    assert new("--force")[0].stations


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["monako"], "Did you mean 'monaco'"),
        (["Rapallo, Italy"], "--download"),
        ([" ", "--download"], "MAP is empty"),
        (["tee.osm"], "too small"),
        (["town.osm", "--stations", "none.csv"], "none.csv: cannot read"),
        (["town.osm", "--stations", "far.csv"], r"none of its 1 site\(s\) is on the map.* 8.0 km away"),
        (["monaco", "--stations", "swapped.csv"], "seem swapped"),
        (["town.osm", "--lat", "y"], "--lat describes a table"),
        (["town.osm", "--district-name", "name"], "--district-name describes polygons"),
        (["town.osm", "--districts", "0"], "a number from 1"),
        (["town.osm", "--districts", "3", "--max-stations", "2"], "3 districts need more"),
        (["town.osm", "--districts", "far.json"], "polygons hold none"),
        (["town.osm", "--out", "."], "is a folder"),
        (["town.osm", "--out", "town.osm", "--force"], "one of the files to read"),
        (["town.osm", "--out", "town.osm/town.toml"], "cannot write"),
    ],
)
def test_bad_input_gets_its_cause_and_writes_nothing(arguments, message):
    Path("tee.osm").write_text(osm_text())
    chargers(Path("far.csv"), [("a", 9000, 200, 2, 22)])
    chargers(Path("swapped.csv"), [("a", 43.7343 / METRE, 7.4207 / METRE, 2, 22)])
    geojson(Path("far.json"), feature(ring(5000, 0, 6000, 1000)))
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    with pytest.raises(InputError, match=message):
        command("new", "--out", "town.toml", *arguments)
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


@pytest.mark.parametrize(
    ("map_name", "table", "source"),
    [
        ("West-Oakland.osm.bz2", None, "car park"),
        ("bad_hersfeld_overpass.osm.xml.gz", None, "7 charging station"),
        ("bologna_joined_buslanes.net.xml", None, "junctions"),
        ("lisbon_campolide_osmnx0_utm.graphml", None, "junctions"),
        ("lower_manhattan_osmnx0_mph.graphml", None, "junctions"),
        ("lower_manhattan_osmnx0_mph.graphml", "afdc_new_york_state.csv", "off the map"),
        ("rome_osmnxr.graphml", None, "junctions"),
        ("seoul_osmnx2_korean.graphml", None, "junctions"),
        ("trento.osm.pbf", None, "18 charging station"),
        ("trento.osm.pbf", "italy_pun_evse_liguria_trento.csv", "916 site"),
        ("vienna_favoriten_osmnx1_graphml.osm", None, "junctions"),
    ],
)
def test_published_map_goes_through_new_and_run(samples, map_name, table, source):
    options = ["--stations", samples / "stations" / table] if table else []
    assert source in command("new", samples / "maps" / map_name, "--out", "town.toml", *options)
    info = json.loads(command("run", "town.toml", "--policy", "assignment", "--seed", "0", "--json"))
    assert info["delivered_kwh"] > 0.8 * info["requested_kwh"] > 0


def test_published_map_of_one_junction_is_too_small(samples):
    with pytest.raises(InputError, match="too small"):
        new(map_name=samples / "maps" / "garching_josm_edited.osm")


def test_a_day_is_written_for_any_town_and_can_be_played():
    scenario, printed = new("--day")
    info = caev_gym.run_episode("day-rule", scenario).info
    assert "--policy day-rule" in printed
    assert info["rides_requested"] == pytest.approx(scenario.day.rides, rel=0.15)
    assert info["rides_served"] > 0.7 * info["rides_requested"]
    assert info["delivered_kwh"] > 0.7 * info["requested_kwh"] > 0


def test_a_days_fleet_is_fitted_to_the_users_trips():
    network = new()[0].network
    ends = f"{network.lat[0]},{network.lon[0]},{network.lat[-1]},{network.lon[-1]}"
    rows = [f"2024-03-04 08:{minute:02},{ends}" for minute in range(60)]
    sizes = []
    for copies in (4, 8):
        Path("trips.csv").write_text("\n".join(["time,o_lat,o_lon,d_lat,d_lon", *rows * copies]))
        sizes.append(new("--day", "--trips", "trips.csv", "--force")[0].fleet.size)
    assert 'trips = { file = "trips.csv" }' in Path("town.toml").read_text()
    assert sizes[1] == pytest.approx(2 * sizes[0], abs=1)
    with pytest.raises(InputError, match="Add --day"):
        new("--trips", "trips.csv", "--force")


def test_too_many_stations_for_a_day_get_the_remedy():
    rows = [(f"s{k}", 4 * k, 200, 2, 11) for k in range(201)]
    with pytest.raises(InputError, match=r"201, and the limit is 200\. Keep fewer with --max-stations"):
        new("--day", rows=rows)


def test_map_whose_name_starts_with_a_tilde_is_read():
    Path("town.osm").rename("~town.osm")
    assert new(map_name="~town.osm")[0].network.name == "~town"


def test_notes_of_a_map_are_told_though_it_was_read_before(caplog):
    with caplog.at_level("INFO", "caev_gym"):
        notes = caev_gym.load_network("town.osm").notes
        caplog.clear()
        new()
    assert notes and all(note in caplog.text for note in notes)
