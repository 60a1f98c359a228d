"""The keys that a traffic model is said never to read are exactly those that change none of its traffic."""

import numpy as np
import pytest

from caev_gym import load_scenario
from caev_gym.cli.options import parse_settings
from caev_gym.scenario.traffic import Incidents, Traffic
from caev_gym.traffic.model import build_traffic
from tests.worlds import random_roads, scenario

BUSY = {"trips_per_hour": 3000, "warm_up_s": 120, "terminals": [8, 9], "entries": [8], "sinks": [9]}
CHANGES = {
    "saturation_flow_vph": 700,
    "vehicle_spacing_m": 20,
    "speed_floor_kmh": 19,
    "cycle_s": 150,
    "green_s": 10,
    "terminals": [3],
    "entries": [4],
    "sinks": [5],
    "entry_flow_vph": 100,
    "initial_occupancy": 0.1,
    "sink_offset_km": 5,
    "trips_per_hour": 500,
    "edge_trip_share": 1,
    "route_spread": 3,
    "trips_seed": 1,
    "warm_up_s": 10,
    "speed_factor": 0.5,
    "hour": 8,
    "speed_spread": 0.4,
    "drives_on": "left",
    "junction_delay_s": 9,
    "give_way_flow_vph": 50,
    "incidents.per_hour": 100,
    "incidents.duration_s": 5,
    "incidents.capacity_factor": 0.9,
    "incidents.speed_factor": 0.9,
    "incidents.busy_share": 1,
}


def speeds_kmh(world):
    traffic = build_traffic(world)
    traffic.reset(np.random.default_rng(0))
    return np.concatenate([*traffic.run(120), traffic.forecast(30)])


def test_every_key_is_tried():
    keys = {*Traffic.model_fields, *(f"incidents.{key}" for key in Incidents.model_fields)}
    assert set(CHANGES) == keys - {"model", "incidents"}


@pytest.mark.parametrize("incidents_per_hour", [0, 300])
@pytest.mark.parametrize("model", ["store-and-forward", "spillback", "queues"])
def test_a_key_is_warned_of_if_and_only_if_it_changes_nothing(model, incidents_per_hour, caplog):
    traffic = BUSY | {"model": model, "incidents": {"per_hour": incidents_per_hour, "busy_share": 0.4}}
    world = scenario(random_roads(3), traffic=traffic)
    usual = speeds_kmh(world)
    warned, idle = set(), set()
    for key, value in CHANGES.items():
        caplog.clear()
        if np.array_equal(speeds_kmh(load_scenario(world, {f"traffic.{key}": value})), usual):
            idle.add(key)
        if f"traffic.{key} has no effect" in caplog.text:
            warned.add(key)
    assert warned == idle


@pytest.mark.parametrize(
    ("overrides", "warned"),
    [
        ({"traffic": {"trips_per_hour": 5}}, ["traffic.trips_per_hour"]),
        ({"traffic.incidents": {"busy_share": 1}}, ["traffic.incidents.busy_share"]),
        ({"traffic.model": "sumo", "traffic.speed_floor_kmh": 1}, ["traffic.speed_floor_kmh"]),
        ({"traffic.model": "queues", "traffic.trips_per_hour": 5}, []),
        ({"traffic.model": lambda scenario: None, "traffic.trips_per_hour": 5}, []),
    ],
)
def test_only_the_keys_that_were_overridden_are_warned_of(overrides, warned, caplog):
    load_scenario("paper", overrides)
    assert [message.split()[0] for message in caplog.messages] == warned


def test_a_files_own_keys_are_warned_of_unless_its_model_is_overridden(tmp_path, caplog):
    (path := tmp_path / "slow.toml").write_text('extends = "paper"\n[traffic]\nspeed_factor = 0.5\n')
    load_scenario(path, {"traffic.model": "spillback"})
    assert not caplog.messages
    load_scenario(path)
    assert [message.split()[0] for message in caplog.messages] == ["traffic.speed_factor"]


def test_the_last_of_several_settings_of_a_key_wins():
    settings = parse_settings(["stations.0.plugs=1", "stations.*.plugs=2", "stations.0.plugs=3"])
    assert [station.plugs for station in load_scenario("paper", settings).stations] == [3, 2, 2, 2]
