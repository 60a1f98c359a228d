import json
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import caev_gym
from caev_gym import InputError, run_episode
from caev_gym.envs.single import simulation_of
from caev_gym.episodes.episode import play
from caev_gym.viz import presentation
from tests.viz.scripts import dispatcher, driver
from tests.worlds import (
    DISPATCH,
    DRIVE,
    day,
    fork,
    line,
    link,
    random_roads,
    request,
    scenario,
    station,
    vehicle,
)

GO = dispatcher({0: [1]})


def travelled(trace, number=0):
    return [int(each) for each in " ".join(trace[trace.vehicle == number].links).split()]


def test_play_yields_the_reset_and_each_step_and_hands_the_state_back():
    class Counter:
        seen = []  # noqa: RUF012

        def predict(self, obs, state, episode_start, deterministic):
            self.seen.append((state, bool(episode_start[0])))
            return [1], (state or 0) + 1

    env = gym.make(DISPATCH, scenario=scenario(requests=[request(deadline_s=40)]))
    assert [simulation_of(env).tick for _ in play(Counter(), env, 0)] == [0, 18, 36, 40]
    assert Counter.seen == [(None, True), (1, False), (2, False)]


def test_trace_of_a_kilometre_at_ten_metres_a_second():
    trace = run_episode(GO, scenario()).trace
    assert trace.time_s.tolist() == list(range(0, 181, 18))
    assert trace.distance_km[1:].tolist() == pytest.approx([0.82, 0.64, 0.46, 0.28, 0.1, 0, 0, 0, 0, 0])
    assert trace.speed_kmh.tolist() == pytest.approx([0, 36, 36, 36, 36, 36, 20, 0, 0, 0, 0])
    assert trace.status.tolist() == ["parked", *["driving"] * 5, *["plugged in"] * 5]
    assert trace.station.tolist() == [pd.NA, *[0] * 10]
    assert (trace.lat[1], trace.lon[1]) == pytest.approx((44 + 0.36 * 0.002, 9 + 0.36 * 0.003), abs=1e-7)
    assert not trace.rerouted.any()


def test_several_links_of_one_step_are_recovered():
    roads = line(links=6, metres=50)
    trace = run_episode(GO, scenario(roads, stations=[station(6)])).trace
    links = [str(link(roads, node, node + 1)) for node in range(6)]
    assert trace.links[:4].tolist() == ["", " ".join(links[:4]), " ".join(links[4:]), ""]


def test_distance_follows_the_route_and_then_the_navigator():
    roads = fork()  # the navigator would go through 1, which is 2 km
    trace = run_episode(driver({0: [link(roads, 0, 2)]}), scenario(roads, stations=[station(3)])).trace
    assert trace.distance_km[1] == pytest.approx(1.2 - 0.18)
    assert travelled(trace) == [link(roads, 0, 2), link(roads, 2, 3)]


def test_new_station_is_a_new_way_and_the_distance_jumps():
    policy = dispatcher({0: [1], 18: [2]})
    trace = run_episode(policy, scenario(stations=[station(2), station(3)])).trace
    assert trace.distance_km[1:3].tolist() == pytest.approx([0.82, 1.14])
    assert trace.time_s[trace.rerouted].tolist() == [36]


def test_vehicle_that_is_stood_down_drives_to_its_junction_without_a_distance():
    trace = run_episode(dispatcher({0: [1], 18: [2]}), scenario()).trace
    assert trace.driven_km.iloc[-1] == pytest.approx(0.5)
    assert trace.distance_km[2:].isna().all()
    assert travelled(trace) == [link(line(), 0, 1)]


@pytest.mark.parametrize("env_id", [DISPATCH, DRIVE])
@pytest.mark.parametrize("seed", range(4))
def test_recovered_links_join_up_and_add_up_to_the_distance_driven(env_id, seed):
    def erratic(env):
        env.action_space.seed(seed)
        return type("Erratic", (), {"predict": lambda *_, **__: (env.action_space.sample(), None)})()

    erratic.env_id, roads = env_id, random_roads(seed)
    fleet = [vehicle(node, 0, 0.05 if node == 0 else 30) for node in range(6)]  # with nothing to plug in for
    world = scenario(roads, fleet, [station(2), station(5)], [request(500, 600)])
    episode = run_episode(erratic, world, seed)
    assert episode.trace.driven_km.max() > 1
    for number, end in enumerate(episode._record.vehicles[-1]):
        links = travelled(episode.trace, number)
        assert [number, *roads.head[links]] == [*roads.tail[links], end["node"]]
        driven_km = roads.length_km[links].sum() - end["link_left_km"]
        assert driven_km == pytest.approx(end["driven_km"], abs=3e-4)


def test_recording_changes_nothing_and_sees_the_reroutes_that_the_controller_counts():
    import caev_baselines

    env, reroutes = gym.make(DRIVE), 0
    for seed in range(8):
        episode = run_episode("rcsp-mpc", "paper", seed)
        *_, last = play(caev_baselines.make("rcsp-mpc", env), env, seed)
        assert episode.info == last.info
        assert episode.trace.rerouted.sum() == episode.diagnostics["reroutes"]
        reroutes += episode.diagnostics["reroutes"]
    assert reroutes > 0


def test_episode_prints_its_summary():
    world = scenario(requests=[request(25)], name="town")
    assert str(run_episode(driver({0: []}), world, 3)).splitlines() == [
        "Driver on town, seed 3",
        "",
        "  Score            -1.1 kWh",  # 10 − 0.081 − 1 − 10
        "  Delivered        10.0 of 25.0 kWh",
        "  Vehicles sent       1 of 1",
        "  On time             1 of 1 due at a deadline",
        "  Called back         0 of 1 sent",
        "  Stranded            0",
        "  Used to drive     0.1 kWh",
        "",
        "  a asked for 25.0 kWh by 180 s and got 10.0 kWh, so the request was missed.",
        "     15.0 kWh were beyond any policy's reach.",
        "",
        "  The policy's own counts: plans 1",
    ]


def test_episode_survives_pickling():
    episode = run_episode(GO, scenario())
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(episode)).trace, episode.trace)


def test_what_is_no_policy_is_refused():
    with pytest.raises(InputError, match="has no predict"):
        run_episode(lambda env: 3, scenario())
    with pytest.raises(InputError, match=r"Odd.diagnostics\(\) must return a dict"):
        run_episode(type("Odd", (GO,), {"diagnostics": lambda self: [1]}), scenario())


class TestSaving:
    @pytest.fixture
    def episode(self, monkeypatch):
        names = ["episode.gif", "map.png", "start.png", "motion.png", "plans.png"]
        monkeypatch.setattr(presentation, "pictures", lambda *_: dict.fromkeys(names, b"picture"))
        world = scenario(stations=[station(2, "=1+1")], requests=[request(district="=1+1")])
        return run_episode(driver({0: []}), world, 5)

    def test_stored_files_carry_a_format_and_keep_names_as_text(self, episode, tmp_path):
        episode.save(tmp_path)
        table, record = (
            pd.read_csv(tmp_path / "trace.csv"),
            json.loads((tmp_path / "episode.json").read_text()),
        )
        assert set(table["format"]) == {record["format"]} == {1}
        assert set(table.district.dropna()) == {"'=1+1"}
        np.testing.assert_allclose(table.distance_km, episode.trace.distance_km, atol=1e-6)
        assert (record["seed"], record["version"]) == (5, caev_gym.__version__)
        assert (record["info"], record["diagnostics"]["plans"]) == (episode.info, 1)

    def test_the_record_says_why_each_request_fell_short(self, episode, tmp_path):
        episode.save(tmp_path)
        stored = json.loads((tmp_path / "episode.json").read_text())["requests"]
        pd.testing.assert_frame_equal(pd.DataFrame(stored), episode.requests)

    def test_only_force_overwrites_and_other_files_stay(self, episode, tmp_path):
        for name in "map.png", "notes.txt":
            (tmp_path / name).write_text("mine")
        with pytest.raises(InputError, match=r"map\.png already exists"):
            episode.save(tmp_path)
        assert [path.read_text() for path in tmp_path.iterdir()] == ["mine", "mine"]
        episode.save(tmp_path, force=True)
        assert [(tmp_path / name).read_text() for name in ("map.png", "notes.txt")] == ["picture", "mine"]

    def test_full_disk_leaves_the_folder_as_it_was(self, episode, tmp_path, monkeypatch):
        def write_bytes(path, content):
            path.write_text("half")
            if path.name.endswith("motion.png"):
                raise OSError(28, "No space left on device")

        (tmp_path / "trace.csv").write_text("old")
        monkeypatch.setattr(Path, "write_bytes", write_bytes)
        with pytest.raises(InputError, match="No space left"):
            episode.save(tmp_path, force=True)
        assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"trace.csv": "old"}


def test_vector_figures_replace_those_of_an_earlier_episode_and_no_others(tmp_path):
    episode = run_episode(dispatcher({}), day())
    (tmp_path / "day.pdf").write_text("mine")
    with pytest.raises(InputError, match=r"day\.pdf already exists"):
        episode.save(tmp_path, figures="pdf")
    with pytest.raises(InputError, match='figures must be "pdf" or "svg"'):
        episode.save(tmp_path, figures="eps")
    episode.save(tmp_path, figures="svg")
    assert b"<svg" in (tmp_path / "day.svg").read_bytes()
    assert json.loads((tmp_path / "episode.json").read_text())["requests"][0]["beyond_reach_kwh"] is None
    episode.save(tmp_path, force=True)
    assert sorted(path.name for path in tmp_path.glob("day.*")) == ["day.pdf", "day.png"]
    assert (tmp_path / "day.pdf").read_text() == "mine"
