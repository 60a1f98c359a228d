import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import caev_gym
from tests.worlds import DRIVE


def first_observation(**overrides):
    env = gym.make(DRIVE, scenario=caev_gym.load_scenario("paper", {"fleet.size": 4000} | overrides))
    return env.unwrapped, env.reset(seed=0)[0]


def test_the_papers_fleet_starts_with_the_papers_charges_where_it_can_reach_every_station():
    env, obs = first_observation()
    assert np.quantile(obs["mobility_kwh"], [0, 0.5, 1]) == pytest.approx([9.3, 23.25, 37.2], rel=0.03)
    assert np.quantile(obs["grid_kwh"], [0, 0.5, 1]) == pytest.approx([5, 12, 19], rel=0.03)
    graph = nx.DiGraph(zip(env.network.tail, env.network.head, strict=True))
    assert set(obs["next_node"]) == max(nx.strongly_connected_components(graph), key=len)


def test_trips_and_bookings_are_drawn_at_their_shares():
    tasks = {"on_trip_share": 0.3, "free_s": [100, 200], "booked_share": 0.6, "booked_s": [700, 800]}
    _, obs = first_observation(fleet=tasks, **{"stations.*.power_kw": 22})
    on_trip, booked = obs["free_in_s"] > 0, obs["booked_in_s"] <= 800
    assert (on_trip.mean(), booked.mean()) == pytest.approx((0.3, 0.6), abs=0.03)
    assert (obs["free_in_s"][on_trip].mean(), obs["booked_in_s"][booked].mean()) == pytest.approx(
        (150, 750), abs=4
    )
