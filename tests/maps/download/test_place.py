import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import osmnx as ox
import pytest

from caev_gym.caches import cache_dir
from caev_gym.errors import InputError
from caev_gym.maps import store
from caev_gym.maps.download.place import load_place
from caev_gym.maps.load import load_network
from tests.maps.download.stand_in import box, place, street_grid


def test_place_is_downloaded_once_with_its_signals(server):
    network = load_place("Town, Italy")
    assert (network.node_count, network.link_count) == (21, 72)  # the four corners are only bends
    assert network.node_ids[network.signalised].tolist() == [11]
    assert {*network.free_speed_kmh, *network.lanes} == {50, 2}
    assert "OpenStreetMap" in network.credit
    assert load_place(" town,  italy") == network
    assert server.requests == 2


@pytest.mark.parametrize(
    ("tags", "speeds_kmh"),
    [
        ({}, {(10, 11): 70, (11, 10): 20}),
        ({"oneway": "yes"}, {(10, 11): 70}),
        ({"oneway": "-1"}, {(11, 10): 20}),
        ({"highway": "motorway"}, {(10, 11): 70}),
        ({"junction": "roundabout"}, {(10, 11): 70}),
        ({"oneway:motor_vehicle": "yes"}, {(10, 11): 70}),
        ({"oneway:motor_vehicle": "-1"}, {(11, 10): 20}),
        ({"oneway": "-1", "oneway:motorcar": "no"}, {(10, 11): 70, (11, 10): 20}),
        ({"oneway": "reversible"}, {}),
        ({"junction": "circular"}, {(10, 11): 70}),
        ({"highway": "motorway", "oneway": "no"}, {(10, 11): 70, (11, 10): 20}),
        ({"junction": "roundabout", "oneway": "no"}, {(10, 11): 70, (11, 10): 20}),
    ],
)
def test_downloaded_road_runs_as_its_tags_say(server, tags, speeds_kmh):
    street = next(way for way in server.overpass[0]["elements"] if way.get("nodes") == [10, 11, 12, 13, 14])
    street["tags"] = {"highway": "primary", "maxspeed:forward": "70", "maxspeed:backward": "20"} | tags
    network = load_place("Town")
    ends = zip(network.node_ids[network.tail], network.node_ids[network.head], strict=True)
    links = dict(zip(ends, network.free_speed_kmh, strict=True))
    assert {pair: kmh for pair, kmh in links.items() if set(pair) == {10, 11}} == speeds_kmh


def test_download_leaves_the_process_as_it_was(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = (dict(vars(ox.settings)), socket.getaddrinfo)
    load_place("Town")
    assert (vars(ox.settings), socket.getaddrinfo) == before
    assert {path.name for path in tmp_path.glob("*/*")} == {"places"}


def test_downloaded_nodes_keep_their_barriers_and_directions(server):
    (signal,) = (node for node in server.overpass[0]["elements"] if "tags" in node and "lat" in node)
    signal["tags"]["traffic_signals:direction"] = "backward"
    assert not load_place("Town").signalised.any()
    signal["tags"] = {"barrier": "bollard"}
    assert load_place("Other").link_count == 70


def test_place_is_built_again_from_its_replies_by_a_later_release(server, cache, monkeypatch):
    first = load_place("Town")
    monkeypatch.setattr(store, "cache_key", lambda _, key: key + "later")
    assert load_place("Town") == first
    assert (len(list(cache.glob("places/*.npz"))), server.requests) == (2, 2)


def test_first_releases_copy_is_used_only_while_the_servers_fail(server, caplog):
    monaco, folder = load_network("monaco"), cache_dir("places")
    store.save(replace(monaco, name=store._seal("town", monaco)), folder / f"{store.short_hash('town')}.npz")
    server.overpass.insert(0, 500)
    assert load_place("Town") == monaco and "release 1.0" in caplog.text
    assert load_place("Town").node_count == 21


def test_half_written_reply_is_fetched_again(server, cache):
    load_place("Town")
    for file in cache.glob("places/**/*.*"):
        file.write_bytes(file.read_bytes()[:50])
    assert load_place("Town").node_count == 21


def test_parallel_workers_download_once(server):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(load_place, ["Town"] * 4))) == 1
    assert server.requests == 2


@pytest.mark.parametrize(
    ("service", "reply", "message"),
    [
        ("nominatim", [], "no such place"),
        ("nominatim", place({"type": "Point", "coordinates": [9.23, 44.35]}), "a point, not an area"),
        ("nominatim", place(box(7, 37, 18, 47)), "the limit is 10,000"),
        ("nominatim", 429, "rate limit"),
        ("nominatim", 403, "status 403"),
        ("nominatim", "<html>Log in to this hotspot</html>", "other than JSON"),
        ("nominatim", None, "Nominatim timed out"),
        ("overpass", {"elements": []}, "no roads"),
        ("overpass", 429, "rate limit"),
        ("overpass", 504, "busy"),
        ("overpass", street_grid() | {"remark": "runtime error: Query timed out"}, "Query timed out"),
        ("overpass", None, "Overpass timed out"),
    ],
)
def test_failure_names_its_cause_and_is_not_cached(server, cache, monkeypatch, service, reply, message):
    if reply is None:
        monkeypatch.setattr(ox.settings, "requests_timeout", 1)
    setattr(server, service, [reply])
    with pytest.raises(InputError, match=f"place 'Town': .*{message}"):
        load_place("Town")
    assert not list(cache.glob("places/*.npz"))


def test_without_a_network_the_message_offers_a_file(server, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("CAEV_GYM_NOMINATIM_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(InputError, match=r"cannot reach Nominatim.*use a file instead"):
            load_place("Town")
