import copy
from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.envs.single import simulation_of
from caev_gym.maps.junctions import core_junctions
from caev_gym.traffic.demand import Departures
from caev_gym.traffic.queues.kernels import NOBODY, cars_of
from caev_gym.traffic.queues.model import QueueModel, QueueTraffic
from caev_gym.traffic.queues.network import DriverParameters, queue_network_of
from caev_gym.traffic.trips import Trips
from tests.worlds import DRIVE, both_ways, line, link, request, roads, scenario, station, vehicle

# Drivers who lose no time anywhere, so that times can be worked out by hand. The headway is 2.4 s.
PLAIN = DriverParameters(*map(float, (1, 0, 0, 0, 0, 0, 0, 1, 1, 1, 6, 6, 6, 1, 1, 60, 30, 0)))
QUIET = {"model": "queues", "trips_per_hour": 0, "warm_up_s": 0}


def set_out(network, routes, starts, **incidents):
    """Traffic at time 0 with only these cars, each given as (start, index of its route of junctions)."""
    links = [[link(network, *pair) for pair in pairwise(route)] for route in routes]
    trips = Trips(np.concatenate(links), np.cumsum([0, *map(len, links)]), network.link_count)
    settings = QUIET | {"trips_per_hour": 3600, "incidents": {"per_hour": 1} | incidents}
    world = scenario(network, traffic=settings, stations=[station(1)])
    traffic = QueueTraffic(world, QueueModel(world, trips, queue_network_of(world, trips, PLAIN)))
    departures = Departures(*map(np.array, zip(*starts, strict=True)))
    traffic.state.cars[: len(starts)] = cars_of(trips, departures)
    return traffic


def ends_s(traffic, ticks=400):
    """The second in which each trip ends, in order."""
    ended = []
    for second in range(ticks):
        traffic.run(1)
        ended += [second] * (traffic.state.clock["ended"][0] - len(ended))
    return ended


def test_cars_cross_at_the_limit_and_leave_a_headway_apart():
    traffic = set_out(line(), [(0, 1, 2)], [(0.5, 0), (0.6, 0), (0.7, 0), (20.5, 0)])
    assert ends_s(traffic) == [100, 102, 105, 120]  # 100.5, 102.9, 105.3 and 120.5


def test_a_red_light_holds_cars_until_green():
    network = roads(both_ways([(0, 1, 500, 36), (1, 2, 500, 36)]), signals=[1])
    traffic = set_out(network, [(0, 1, 2)], [(0.5, 0), (10.5, 0), (60.5, 0), (81.5, 0)])
    # Green runs from 90 to 130 s and from 180 s. They reach the light at 50.5, 60.5, 110.5 and 131.5 s.
    assert ends_s(traffic) == [140, 142, 160, 230]


def test_a_side_road_waits_for_a_gap_in_the_busier_one():
    network = roads(both_ways([(0, 1, 500, 36), (3, 1, 500, 36), (1, 2, 500, 36)]))
    routes = [(0, 1, 2), (0, 1, 2), (3, 1, 2)]
    traffic = set_out(network, routes, [(0.5, 0), (1.5, 2), (5.5, 0)])
    assert ends_s(traffic) == [100, 105, 111]  # the second car with priority passes at 55.5 s


def test_a_full_link_holds_cars_back_until_one_squeezes_in():
    network = roads(both_ways([(0, 1, 100, 36), (1, 2, 14, 36), (2, 3, 100, 36)]))
    traffic = set_out(network, [(0, 1, 2, 3)], [(0.5, 0)] * 6, capacity_factor=0, speed_factor=1)
    traffic.state.incidents[0] = link(network, 1, 2), 0, 100
    counts = []
    for _ in range(3):
        traffic.run(30)
        counts.append(traffic.link_vehicles[[link(network, 0, 1), link(network, 1, 2)]].tolist())
    # The first car closes the link behind it, which holds two. The fourth is blocked from 17.7 s.
    assert counts == [[3, 2], [2, 3], [1, 4]]
    assert len(ends_s(traffic)) == 6


def test_measured_time_is_the_crossing_plus_the_mean_delay_so_far():
    network = roads(both_ways([(0, 1, 500, 36), (1, 2, 500, 36)]), signals=[1])
    traffic = set_out(network, [(0, 1, 2)], [(0.0, 0), (10.0, 0), (60.0, 0)])
    traffic.run(80)
    usual_s = 50**2 / 180  # two cars are overdue by 30 and 20 s
    assert traffic.link_speed_kmh[link(network, 0, 1)] == pytest.approx(1800 / (50 + (usual_s + 30 + 20) / 3))
    assert traffic.link_speed_kmh[link(network, 1, 2)] == pytest.approx(36)


def cars_in_queues(state):
    numbers = []
    for queue in state.queues[state.queues["cars"] > 0]:
        number, before = queue["first"], len(numbers)
        while number != NOBODY:
            numbers.append(number)
            number = state.cars["behind"][number]
        assert len(numbers) - before == queue["cars"]
    return numbers


def check_an_hour(network, overload):
    """Conserved throughout, moving in every five minutes, and empty some time after the last trip starts."""
    here = network.node_ids[core_junctions(network)[0]].item()
    settings = {
        "vehicles": [vehicle(here)],
        "stations": [station(here)],
        "requests": [request(deadline_s=3600)],
    }
    fitting = QueueTraffic(scenario(network, traffic={"model": "queues"}, **settings)).demand.trips_per_hour(
        128
    )
    busy = {"model": "queues", "trips_per_hour": overload * fitting, "incidents": {"per_hour": 60}}
    traffic = QueueTraffic(scenario(network, traffic=busy, **settings))
    traffic.reset(np.random.default_rng(0))
    state, clock = traffic.state, traffic.state.clock[0]
    for _ in range(12):
        ended = clock["ended"]
        traffic._run_until(state, clock["tick"] + 300)
        numbers = cars_in_queues(state)
        assert len(set(numbers)) == len(numbers) == clock["started"] - clock["ended"]
        assert traffic.link_vehicles.sum() == state.queues["cars"][: network.link_count].sum()
        assert clock["ended"] > ended
    assert clock["started"] == pytest.approx(overload * fitting * clock["tick"] / 3600, rel=0.1)
    state.cars["entered_s"][clock["started"] :] = np.inf
    for _ in range(100):
        if clock["ended"] < clock["started"]:
            traffic._run_until(state, clock["tick"] + 900)
    assert clock["ended"] == clock["started"]


@pytest.mark.parametrize(("name", "overload"), [("monaco", 1), ("monaco", 3), ("coquimbo", 1)])
def test_cars_are_conserved_and_nothing_locks_for_good(name, overload):
    check_an_hour(caev_gym.load_network(name), overload)


def test_nothing_locks_for_good_on_the_sample_maps(samples):
    for path in sorted((samples / "maps").iterdir()):
        check_an_hour(caev_gym.load_network(path), 2)


def test_without_a_demand_the_town_is_busy_but_moving():
    traffic = QueueTraffic(caev_gym.load_scenario("congestion", {"traffic.trips_per_hour": None}))
    assert 3000 < traffic.demand.span[0] < traffic.demand.span[1] < 6000  # SUMO starts to jam at 6,000


@pytest.fixture(scope="module")
def rush_hour():
    env = gym.make(DRIVE, scenario=caev_gym.load_scenario("rush-hour", {"traffic.model": "queues"})).unwrapped
    env.reset(seed=3)
    return simulation_of(env).traffic


def test_the_length_of_a_step_does_not_change_the_traffic(rush_hour):
    whole, pieces = copy.deepcopy(rush_hour), copy.deepcopy(rush_hour)
    parts = [pieces.run(ticks) for ticks in (1, 18, 131)]
    rows = [np.broadcast_arrays(*conditions) for conditions in (whole.run(150), *parts)]
    np.testing.assert_array_equal(rows[0], np.concatenate(rows[1:], axis=1))


def test_a_forecast_knows_neither_the_routes_nor_the_trips_to_come(rush_hour):
    twin = copy.deepcopy(rush_hour)
    twin.state.cars[["move", "link", "pace", "line", "closes"]] = 0
    twin.state.cars["entered_s"][twin.state.clock["started"][0] :] += 5
    np.testing.assert_array_equal(twin.forecast(60), rush_hour.forecast(60))


def test_a_forecast_gives_the_speed_of_a_vehicle_that_enters_then(monkeypatch):
    network = roads(both_ways([(0, 1, 500, 36), (1, 2, 500, 36)]), signals=[1])
    traffic = set_out(network, [(0, 1, 2)], [(np.inf, 0)])
    monkeypatch.setattr(traffic.demand, "most_departures", lambda _: 0)
    times_s = 1800 / traffic.forecast(100)[[0, 30, 45, 85], link(network, 0, 1)]
    assert times_s == pytest.approx([90, 60, 50, 95])  # green runs from 90 to 130 s and from 180 s


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"tick_s": 0.5}, "tick_s: .*needs 1"),
        ({"traffic.green_s": 50}, "half of cycle_s"),
        ({"traffic.trips_per_hour": 1e9}, "too many trips"),
    ],
)
def test_settings_that_single_cars_cannot_follow_are_refused(overrides, message):
    with pytest.raises(caev_gym.InputError, match=message):
        gym.make(DRIVE, scenario=caev_gym.load_scenario("congestion", overrides))


def test_the_default_demand_is_not_fooled_by_signals_at_every_junction():
    """On empty roads those already add over 40% to a trip. Each approach can carry 670 cars an hour."""
    pairs = [(a, b) for a in range(16) for b in (a + 1, a + 4) if b < 16 and (b - a == 4 or b % 4)]
    network = roads(both_ways([(*pair, 100, 50) for pair in pairs]), signals=range(16))
    world = scenario(network, traffic={"model": "queues"})
    assert QueueTraffic(world).demand.span[0] > 1000
