import logging
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from caev_gym.errors import InputError
from caev_gym.maps.junctions import default_terminals, nearest_junctions
from caev_gym.maps.load import BUNDLED_MAPS, load_network
from caev_gym.maps.readers.amenities import find_amenities
from tests.maps.small_maps import assert_sound, osm_text, write


@pytest.mark.parametrize("name", BUNDLED_MAPS)
def test_bundled_map_is_sound_credited_and_loaded_once(name):
    network = load_network(name)
    assert_sound(network)
    assert network.name == name and "OpenStreetMap" in network.credit
    assert load_network(name) is load_network(network) is network


def test_monaco_has_its_signals_and_eastern_terminals():
    monaco = load_network("monaco")
    assert 350 <= monaco.node_count <= 400
    assert monaco.signalised.sum() > 3  # what OSMnx's simplification leaves
    places = np.array([(43.75161, 7.43886), (43.75022, 7.43925)])
    assert nearest_junctions(monaco, places, default_terminals(monaco))[1].max() < 0.002


def test_coquimbo_is_a_whole_city():
    city = load_network("coquimbo")
    assert (city.node_count, city.link_count) == pytest.approx((8700, 22_000), rel=0.02)


def test_bundled_map_needs_no_heavy_library():
    code = "import sys; from caev_gym.maps.load import *; load_network('monaco'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"osmnx", "osmium", "networkx", "pandas"} & set(loaded.split())


@pytest.mark.parametrize(
    ("source", "message"),
    [("monacco", "Did you mean 'monaco'"), ("nowhere.osm", "no such file"), (3, "not int")],
)
def test_unknown_source_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        load_network(source)


@pytest.fixture
def samples(cache):
    if not os.environ.get("CAEV_GYM_SAMPLES"):
        pytest.skip("CAEV_GYM_SAMPLES is not set")
    return Path(os.environ["CAEV_GYM_SAMPLES"], "maps")


@pytest.mark.parametrize(
    ("name", "length_km", "lat", "lon"),
    [
        ("lisbon_campolide_osmnx0_utm.graphml", pytest.approx(69.2, abs=0.05), 38.7, -9.2),
        ("lower_manhattan_osmnx0_mph.graphml", pytest.approx(494.2, abs=0.05), 40.7, -74.0),
        ("vienna_favoriten_osmnx1_graphml.osm", pytest.approx(328.7, abs=0.05), 48.2, 16.4),
        ("seoul_osmnx2_korean.graphml", pytest.approx(41.4, abs=0.05), 37.5, 126.9),
        ("rome_osmnxr.graphml", pytest.approx(78.8, abs=0.05), 41.9, 12.5),
        ("garching_josm_edited.osm", pytest.approx(1, rel=0.1), 48.3, 11.7),
        ("West-Oakland.osm.bz2", pytest.approx(11.9, rel=0.1), 37.8, -122.3),
        ("bad_hersfeld_overpass.osm.xml.gz", pytest.approx(417, rel=0.1), 50.9, 9.7),
        ("trento.osm.pbf", pytest.approx(859, rel=0.1), 46.1, 11.1),
        ("bologna_joined_buslanes.net.xml", None, 44.5, 11.3),
    ],
)
def test_published_map_has_its_known_length_and_place(samples, name, length_km, lat, lon):
    network = load_network(samples / name)
    assert_sound(network)
    assert length_km is None or network.length_km.sum() == length_km
    assert (network.lat.mean(), network.lon.mean()) == pytest.approx((lat, lon), abs=0.1)


@pytest.mark.parametrize(("name", "count"), [("bad_hersfeld_overpass.osm.xml.gz", 7), ("trento.osm.pbf", 18)])
def test_published_map_has_its_known_charging_stations(samples, name, count):
    assert [amenity.kind for amenity in find_amenities(samples / name)].count("charging_station") == count


def test_a_tilde_stands_for_the_home_folder(tmp_path, monkeypatch):
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path))
    assert load_network(write(tmp_path, osm_text())) == load_network("~/town.osm")


def test_lone_place_takes_the_first_of_two_junctions_on_one_spot():
    monaco = load_network("monaco")
    stacked = replace(monaco, lat=np.full(monaco.node_count, 43.7), lon=np.full(monaco.node_count, 7.4))
    nodes, distance_km = nearest_junctions(stacked, np.array([[43.71, 7.4]]), np.arange(40, 140))
    assert (nodes.tolist(), distance_km.tolist()) == ([40], [pytest.approx(1.11195)])


def test_notes_are_logged_the_first_time_that_someone_listens(tmp_path, cache, caplog):
    def logged(text, level=logging.INFO):
        caplog.clear()
        with caplog.at_level(level, "caev_gym"):
            notes = load_network(write(tmp_path, text)).notes
        assert notes
        return notes[0] in caplog.text

    assert not logged(osm_text(), logging.WARNING)
    assert [logged(osm_text()) for _ in range(3)] == [True, False, False]
    assert logged(osm_text().replace('ref="5"', 'ref="6"'))
