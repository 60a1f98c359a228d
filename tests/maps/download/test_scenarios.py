"""Towns whose map is downloaded, from a stand-in on loopback."""

import pytest

from caev_gym import load_scenario
from caev_gym.scenario.map import Download
from tests.maps.download.stand_in import serving
from tests.towns.grid_town import cache_maps_in, command, play


@pytest.fixture
def server(monkeypatch, tmp_path):
    cache_maps_in(tmp_path / "cache", monkeypatch)
    with serving(monkeypatch) as server:
        yield server


def test_rapallo_has_the_papers_numbers_and_the_registers_sites(server):
    rapallo, paper = load_scenario("rapallo"), load_scenario("paper")
    assert rapallo.map == Download(place="Rapallo, Italy")
    assert [station.at for station in rapallo.stations] == [
        (44.348028, 9.235639),
        (44.350389, 9.231722),
        (44.350972, 9.234083),
        (44.351190, 9.229492),
    ]
    local = {"name": True, "description": True, "map": True, "traffic": {"sinks"}}
    local |= {"stations": {"__all__": {"at", "district"}}, "requests": {"__all__": {"district"}}}
    assert rapallo.model_dump(exclude=local) == paper.model_dump(exclude=local)
    assert rapallo.traffic.sinks is None
    assert play(rapallo)["delivered_kwh"] > 0


def test_listing_rapallo_downloads_nothing(server):
    assert "rapallo" in command("list")
    assert server.requests == 0


def test_new_downloads_a_place_once(server, tmp_path):
    command("new", "Town, Italy", "--download", "--out", tmp_path / "town.toml")
    scenario = load_scenario(tmp_path / "town.toml")
    assert scenario.map == Download(place="Town, Italy")
    assert play(scenario)["delivered_kwh"] > 0
    assert server.requests == 2  # one to each service
