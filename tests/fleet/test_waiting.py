"""The fleet in `queues`, where it waits at the end of a link."""

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.envs.single import simulation_of
from caev_gym.fleet.driving import drive
from caev_gym.fleet.vehicles import DRIVING, WAITING
from caev_gym.traffic.conditions import LinkConditions
from tests.worlds import DISPATCH, both_ways, link, request, roads, scenario, started, station, vehicles_of


def arrival_s(env, conditions, index, start_s):
    compiled = simulation_of(env).compiled
    vehicles = vehicles_of(env)[index : index + 1].copy()
    vehicles["status"] = DRIVING
    vehicles["target"] = 0
    vehicles["command_kmh"] = 130
    for tick in range(start_s, len(conditions.speeds_kmh)):
        trees = compiled.free_flow.trees
        no_route = np.empty((1, 0), np.int32)
        drive(compiled.rules.roads, trees, vehicles, no_route, conditions, tick, float(tick), tick + 1.0)
        if vehicles["status"][0] == WAITING:
            return vehicles["arrived_s"][0]
    return np.inf


def test_a_vehicle_leaves_a_link_when_it_has_crossed_and_those_before_it_have_left():
    env, _ = started()
    conditions = LinkConditions(*np.full((2, 300, env.network.link_count), 36, np.float32))
    conditions.released_s[:] = np.inf
    conditions.released_s[:80, link(env.network, 0, 1)] = 10  # a car that entered at 10 s leaves at 80 s
    times_s = [arrival_s(env, conditions, 0, start_s) for start_s in (0, 10, 11, 40)]
    assert times_s == pytest.approx([100, 110, 130, 140], abs=0.02)


def test_a_later_start_never_arrives_sooner():
    env = gym.make(DISPATCH, scenario=caev_gym.load_scenario("congestion", {"requests.0.deadline_s": 1800}))
    env.reset(seed=0)
    conditions = simulation_of(env).future()
    times_s = np.array(
        [[arrival_s(env, conditions, i, start) for start in range(0, 100, 7)] for i in range(5)]
    )
    assert (times_s[:, 1:] >= times_s[:, :-1]).all()
    assert np.ptp(times_s - np.arange(0, 100, 7), axis=1).max() > 10  # the trips do meet waits


def test_the_papers_controller_arrives_though_it_has_no_distance_left_at_a_red_light():
    network = roads(both_ways([(0, 1, 500, 36), (1, 2, 500, 36)]), signals=[1])
    quiet = {"model": "queues", "trips_per_hour": 0, "warm_up_s": 0}
    world = scenario(network, stations=[station(1)], requests=[request(10, 270)], traffic=quiet)
    episodes = caev_gym.evaluate("rcsp-mpc", world, range(8), bound=False).episodes
    assert (episodes["on_time"] == 1).all()
    assert np.ptp(episodes["total_slack_s"]) > 18  # some of them met red
