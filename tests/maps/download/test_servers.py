"""The usage policies of Nominatim and Overpass."""

import time
from email.utils import formatdate

import osmnx as ox
import pytest
from filelock import FileLock, Timeout

from caev_gym.errors import InputError
from caev_gym.maps.download.place import load_place
from tests.maps.download.stand_in import status, street_grid

SEARCH = [1, "nominatim"]  # after a pause of one second
QUERY = ["status", "overpass"]


@pytest.mark.parametrize(
    ("refusal", "pause_s"), [(429, 30), (504, 30), ((429, "0"), 30), ((429, "45"), 45), ((429, "soon"), 30)]
)
def test_refusal_is_followed_by_a_pause_of_at_least_30_s(server, refusal, pause_s):
    server.overpass.insert(0, refusal)
    assert load_place("Town").node_count == 21
    assert server.log[:4] + server.log[5:] == [*SEARCH, *QUERY, *QUERY]
    assert server.log[4] == pytest.approx(pause_s, abs=5)


def test_pause_binds_the_next_attempt_too(server):
    server.overpass.insert(0, (429, formatdate(time.time() + 3600, usegmt=True)))
    for _ in range(2):
        with pytest.raises(InputError, match=r"Try again in 3,\d\d\d s"):
            load_place("Town")
    assert server.log == [*SEARCH, *QUERY]


def test_finished_tiles_are_never_fetched_again(server, monkeypatch):
    monkeypatch.setattr(ox.settings, "max_query_area_size", 3000**2)
    load_place("Town")
    tiles = server.log.count("overpass")
    server.log.clear()
    server.nominatim[0][0]["geojson"]["coordinates"][0][1][0] += 1e-4
    server.overpass[:0] = [street_grid(), 429, 429, street_grid(), 429, 500]
    with pytest.raises(InputError, match="status 500"):
        load_place("Other")
    load_place("Other")
    assert tiles > 2 and (server.log.count("nominatim"), server.log.count("overpass")) == (1, tiles + 4)


def test_query_waits_for_a_free_slot(server):
    free = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 500))
    server.status = [status(f"Slot available after: {free}, in 500 seconds.")]
    load_place("Town")
    assert server.log[2:] == ["status", pytest.approx(500, abs=60), "overpass"]


@pytest.mark.parametrize("reply", [404, status("", limit=0)], ids=["no status", "no limit"])
def test_server_without_slots_is_asked_at_once(server, reply):
    server.status = [reply]
    load_place("Town")
    assert server.log == [*SEARCH, *QUERY] and ox.settings.overpass_rate_limit


def test_requests_name_this_package_unless_the_user_names_their_own(server, monkeypatch):
    load_place("Town")
    assert server.agents.pop().startswith("caev-gym/") and not server.agents
    monkeypatch.setattr(ox.settings, "http_user_agent", "my-study")
    load_place("Other")
    assert server.agents == {"my-study"}


def test_other_processes_are_locked_out_during_a_download(server, cache, monkeypatch):
    locked = []

    def try_lock(*_, **__):
        with pytest.raises(Timeout):
            FileLock(cache / "places" / "download.lock").acquire(blocking=False)
        locked.append(True)

    monkeypatch.setattr(ox.settings, "requests_kwargs", {"hooks": {"response": try_lock}})
    load_place("Town")
    assert len(locked) == 3
