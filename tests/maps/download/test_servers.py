"""The usage policies of Nominatim and Overpass."""

import socket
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


def slots_in(*seconds):
    return status("\n".join(f"Slot available after: 2024-01-01T00:01:00Z, in {s} seconds." for s in seconds))


@pytest.mark.parametrize(
    ("replies", "waits"),
    [
        ([slots_in(500, 120)], [120]),
        ([slots_in(-2)], [1]),
        ([status(""), status(""), status()], [10, "status", 10, "status"]),
    ],
)
def test_query_waits_for_a_free_slot(server, replies, waits):
    server.status = replies
    load_place("Town")
    assert server.log == [*SEARCH, "status", *waits, "overpass"]


@pytest.mark.parametrize(
    ("replies", "waits"),
    [
        ([slots_in(121)], []),
        ([status("")], [10, "status"] * 12),
        ([status(""), slots_in(115)], [10, "status"]),
    ],
)
def test_wait_for_a_slot_lasts_two_minutes_at_most(server, replies, waits):
    server.status = replies
    with pytest.raises(InputError, match="Overpass is busy"):
        load_place("Town")
    assert server.log == [*SEARCH, "status", *waits]


ADVICE = {
    "nominatim": "policies/nominatim/, and CAEV_GYM_NOMINATIM_URL",
    "overpass": "commons.html, and CAEV_GYM_OVERPASS_URL",
}


def failure():
    """The message of a download that must fail, and must not advise another try."""
    with pytest.raises(InputError) as raised:
        load_place("Town")
    assert "again" not in str(raised.value) and "later" not in str(raised.value)
    return str(raised.value)


@pytest.mark.parametrize("code", [403, 406])
@pytest.mark.parametrize("page", ["nominatim", "status", "overpass"])
def test_blocked_client_stops_and_is_told_the_policy(server, page, code):
    setattr(server, page, [code])
    message = failure()
    assert f"blocked this client, with status {code}" in message
    assert ADVICE.get(page, ADVICE["overpass"]) in message
    assert server.log[-1] == page and server.log.count(page) == 1


@pytest.mark.parametrize(("service", "log"), [("nominatim", [1]), ("overpass", SEARCH)])
def test_refused_connection_stops_without_a_pause(server, monkeypatch, service, log):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(f"CAEV_GYM_{service.upper()}_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        message = failure()
    assert "refused the connection" in message and ADVICE[service] in message
    assert server.log == log


@pytest.mark.parametrize("code", [400, 404])
@pytest.mark.parametrize("service", ["nominatim", "overpass"])
def test_rejected_request_is_no_reason_to_try_later(server, service, code):
    setattr(server, service, [code])
    assert f"rejected the request, with status {code}" in failure()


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
