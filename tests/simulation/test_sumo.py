"""These play in the real SUMO, on small maps."""

import copy
import tempfile

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.envs.single import simulation_of
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.fleet.vehicles import PARKED, STRANDED, WITH_CUSTOMER
from caev_gym.simulation import simulators
from caev_gym.simulation.sumo import process
from tests.worlds import (
    DISPATCH,
    DRIVE,
    finish,
    fork,
    link,
    random_roads,
    request,
    same,
    scenario,
    station,
    vehicle,
    vehicles_of,
)

QUIET = {"model": "sumo", "trips_per_hour": 0, "warm_up_s": 0}
BUSY = {"model": "sumo", "trips_per_hour": 1500, "warm_up_s": 60, "incidents": {"per_hour": 200}}


@pytest.fixture
def start():
    envs = []

    def started(world, env_id=DISPATCH, seed=0):
        envs.append(gym.make(env_id, scenario=world).unwrapped)
        return envs[-1], envs[-1].reset(seed=seed)[0]

    yield started
    for env in envs:
        env.close()


@pytest.fixture(scope="module")
def town():
    return scenario(
        random_roads(2), [vehicle(node) for node in range(6)], [station(2), station(7)], [request(40)], BUSY
    )


def on_the_road(env):
    return simulation_of(env)._targets


def test_a_vehicle_drives_is_stranded_or_leaves_for_its_booking(start):
    fleet = [vehicle(0), vehicle(4, mobility_kwh=0.04), vehicle(4, booked_s=30)]
    env, _ = start(scenario(None, fleet, [station(2, power_kw=50)], traffic=QUIET))
    _, info = finish(env, [1, 1, 1])
    first, stranded, booked = vehicles_of(env)
    assert first["arrived_s"] == pytest.approx(104, abs=4)  # 1 km at 10 m/s, from rest
    assert (first["driven_km"], first["used_kwh"]) == pytest.approx((1.0, 0.076 + 1.35e-4 * 36), rel=0.005)
    assert (stranded["status"], stranded["mobility_kwh"]) == (STRANDED, 0)
    assert stranded["driven_km"] == pytest.approx(0.04 / 0.0809, rel=0.005)
    assert (booked["status"], on_the_road(env)) == (WITH_CUSTOMER, {})
    assert (info["delivered_kwh"], info["stranded"], info["on_time"]) == (10, 1, 1)


def test_a_route_and_a_speed_are_obeyed_and_a_vehicle_stands_down_at_its_next_junction(start):
    network = fork()
    env, _ = start(scenario(network, [vehicle(0)], [station(3)], traffic=QUIET), DRIVE)
    route = np.full(env.action_space["route"].shape, -1)
    route[0, 0] = link(network, 0, 2)
    obs, *_ = env.step({"station": [1], "speed": [18 / 130], "route": route})
    assert (obs["link"][0], obs["link_left_km"][0]) == (route[0, 0], pytest.approx(0.52, abs=0.015))
    obs, _ = finish(env, {"station": [2], "speed": [0], "route": route})
    assert (obs["status"][0].argmax(), obs["next_node"][0]) == (PARKED, 2)
    assert vehicles_of(env)["driven_km"][0] == pytest.approx(0.6)


def test_an_incident_slows_a_link_and_meters_its_end(start):
    fleet = [vehicle(0)] * 4
    settings = QUIET | {"incidents": {"per_hour": 1e-6, "speed_factor": 0.5, "capacity_factor": 0.2}}
    env, _ = start(scenario(None, fleet, requests=[request(40, 306)], traffic=settings))
    simulation_of(env).traffic.state.incidents[0] = link(env.network, 0, 1), 0, 1000
    finish(env, [1] * 4)
    arrived_s = np.sort(vehicles_of(env)["arrived_s"])
    assert arrived_s[0] == pytest.approx(153, abs=4)  # 500 m at 5 m/s, and 500 m at 10
    assert np.diff(arrived_s) == pytest.approx(2.4 / 0.2, abs=3)


def test_two_environments_side_by_side_repeat_a_seed_whatever_ran_before(start, town):
    (first, obs), (second, other) = start(town, DRIVE, seed=1), start(town, DRIVE, seed=2)
    assert obs["link_vehicles"].sum() > 0
    assert not same(obs, other)
    first.action_space.seed(0)
    second.step(first.action_space.sample())
    assert same(second.reset(seed=1)[0], obs)
    for _ in range(10):
        action = first.action_space.sample()
        assert same(first.forecast_traffic(30), second.forecast_traffic(30))
        assert same(result := first.step(action), second.step(action))
        assert result[0] in first.observation_space
    assert result[4]["mobility_used_kwh"] > 0


def test_sumo_and_queues_get_the_same_fleet_requests_and_incidents(start):
    worlds = [
        caev_gym.load_scenario("short-notice-v2", {"traffic.model": model, "traffic.warm_up_s": 120})
        for model in ("sumo", "queues")
    ]
    (_, ours), (_, theirs) = (start(world, DRIVE, seed=4) for world in worlds)
    assert all(same(ours[key], theirs[key]) for key in ("grid_kwh", "next_node", "request_kwh"))
    assert ours["link_vehicles"].sum() == pytest.approx(theirs["link_vehicles"].sum(), rel=0.1)
    assert ours["eta_s"].mean() == pytest.approx(theirs["eta_s"].mean(), rel=0.1)


def test_workers_give_the_same_episodes_and_there_is_no_bound(town, caplog):
    alone = caev_gym.evaluate(["nearest", "lookahead"], town, 2).episodes
    with open_executor(2, None) as executor:
        shared = caev_gym.evaluate(["nearest", "lookahead"], town, 2, executor).episodes
    assert alone.drop(columns="decision_ms").equals(shared.drop(columns="decision_ms"))
    assert alone["delivered_kwh"].min() > 0
    assert alone["bound"].isna().all()
    assert "no bound in SUMO" in caplog.text


def test_an_episode_is_recorded(town):
    trace = caev_gym.run_episode("rcsp-mpc", town, 0).trace
    assert trace["mobility_kwh"].min() < 30


def test_what_needs_the_future_says_that_it_cannot_exist(start, town):
    env, _ = start(town)
    for attempt in (env.snapshot, lambda: copy.deepcopy(env)):
        with pytest.raises(caev_gym.InputError, match="SUMO cannot be copied"):
            attempt()
    for attempt in (caev_gym.upper_bound, lambda *given: caev_gym.run_episode("oracle", *given)):
        with pytest.raises(caev_gym.InputError, match="no bound in SUMO"):
            attempt(town, 0)


def test_a_crash_of_sumo_is_reported_and_a_reset_recovers(start, town):
    env, obs = start(town)
    simulation_of(env).traffic.process._child.kill()
    with pytest.raises(RuntimeError, match="SUMO failed"):
        env.step([1] * 6)
    assert same(env.reset(seed=0)[0], obs)


def test_a_killed_sumo_stops_an_evaluation_and_is_not_blamed_on_the_policy(town):
    class Bystander:
        def __init__(self, env):
            self.env = env

        def predict(self, *_, **__):
            simulation_of(self.env).traffic.process._child.kill()
            return np.ones(6, int), None

    with pytest.raises(caev_gym.InputError, match="SUMO failed: its process crashed or was killed"):
        caev_gym.evaluate({"bystander": Bystander}, town, 2)


def test_a_sumo_that_was_killed_while_idle_is_replaced(start, town):
    env, obs = start(town)
    child = simulation_of(env).traffic.process._child
    env.close()
    child.kill()
    child.wait()
    assert same(env.reset(seed=0)[0], obs)


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """Writes a module that the next process of SUMO will find first."""
    monkeypatch.setattr(process, "_idle", {})
    monkeypatch.syspath_prepend(tmp_path)
    return lambda name, code: (tmp_path / f"{name}.py").write_text(code)


NOISE = """
import os, sys
print("at start-up", flush=True)

def speak(event, details):
    if event == "os.chdir" or (event == "import" and details[0] == "libsumo"):
        print("from Python", event, flush=True)
        os.write(1, b"as from C")

sys.addaudithook(speak)
"""


def test_nothing_that_is_printed_enters_the_pipe_and_tmpdir_may_hold_a_comma(
    start, plant, tmp_path, monkeypatch, capfd
):
    plant("sitecustomize", NOISE)
    (folder := tmp_path / "Rossi, Città %20 ${HOME}").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    env, _ = start(scenario(None, [vehicle(0)], [station(2)], traffic=QUIET | {"warm_up_s": 7}))
    assert finish(env, [1])[1]["on_time"] == 1 and list(folder.glob("*/*.xml.gz"))
    printed, errors = capfd.readouterr()
    assert printed == ""
    assert all(text in errors for text in ("start-up", "Python import", "Python os.chdir", "from C"))


def test_a_libsumo_that_cannot_be_imported_gets_one_message(town, plant, capfd):
    plant("libsumo", "raise ImportError('libGL.so.1: cannot open shared object file')")
    with pytest.raises(caev_gym.InputError, match=r"libsumo cannot be imported \(libGL.so.1"):
        caev_gym.evaluate("nearest", town, 3)
    assert "libGL" not in capfd.readouterr().err


def test_without_the_extra_it_says_what_to_install(town, monkeypatch):
    monkeypatch.setattr(simulators, "find_spec", lambda _: None)
    for attempt in (lambda: gym.make(DISPATCH, scenario=town), lambda: caev_gym.evaluate("nearest", town, 1)):
        with pytest.raises(caev_gym.InputError, match=r"pip install .*\[sumo\]"):
            attempt()


def test_a_vehicle_that_is_told_to_turn_back_at_a_roundabout_goes_round_it(start):
    monaco, into, back = caev_gym.load_network("monaco"), 202, 219
    assert (monaco.tail[into], monaco.head[into]) == (monaco.head[back], monaco.tail[back])
    here, there = monaco.node_ids[[monaco.tail[into], monaco.head[into]]].tolist()
    env, _ = start(
        scenario(monaco, [vehicle(here)], [station(here), station(there)], traffic=QUIET, step_s=2)
    )
    assert (into, back) not in simulation_of(env).traffic.town().network.turns
    env.step([2])
    assert vehicles_of(env)["link"][0] == into
    assert finish(env, [1])[1]["on_time"] == 1
    assert vehicles_of(env)["driven_km"][0] > monaco.length_km[[into, back]].sum() + 0.01


def test_sumo_applies_the_speed_factor(start):
    def trip_s(**keys):
        env, _ = start(scenario(requests=[request(10, 360)], traffic=QUIET | keys))
        finish(env, [1])
        return vehicles_of(env)["arrived_s"][0]

    assert trip_s(speed_factor=0.5, drives_on="left") == pytest.approx(2 * trip_s(), rel=0.06)
