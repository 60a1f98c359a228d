import copy
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import caev_gym
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.traffic.flow.model import FlowTraffic
from caev_gym.traffic.incidents import INCIDENT
from caev_gym.traffic.trips import sample_trips
from tests.worlds import both_ways, line, link, random_roads, roads, scenario

T = 1 / 3600
SCENARIOS = ["scarce-plugs", "rush-hour", "low-battery", "short-notice", "districts", "city"]


def started(world, seed=0):
    traffic = FlowTraffic(world)
    traffic.reset(np.random.default_rng(seed))
    return traffic


class Literal:
    """The model as the manual states it, a link at a time, from the same trips."""

    def __init__(self, world, x, trips_per_hour):
        net, trips = world.network, sample_trips(world)
        routes = [trips.links[first:last].tolist() for first, last in pairwise(trips.start)]
        self.net, self.x, self.links = net, [float(value) for value in x], range(net.link_count)
        self.length = [max(net.length_km[e], 0.014, net.free_speed_kmh[e] * T) for e in self.links]
        self.x_max = [net.lanes[e] * self.length[e] / 0.007 for e in self.links]
        self.starts, self.shares = np.zeros(len(x)), np.zeros((len(x), len(x)))
        for route in routes:
            self.starts[route[0]] += trips_per_hour / len(routes)
            for turn in pairwise(route):
                self.shares[turn] += 1
        self.shares /= np.bincount(trips.links, minlength=len(x)).clip(1)[:, None]
        self.entered = self.left = 0.0
        self.capacity = [self.capacity_of(e, np.bincount(trips.links, minlength=len(x))) for e in self.links]

    def capacity_of(self, e, trips_on):
        net, junction = self.net, self.net.head[e]
        if net.signalised[junction]:
            same_junction = net.signalised[net.tail[e]] and net.length_km[e] <= 0.03
            return 1500 if same_junction else 1500 * 40 / 90
        if len({*net.tail[net.head == junction], *net.head[net.tail == junction]}) <= 2:
            return 1500
        conflict = min(1, (trips_on[net.head == junction].sum() - trips_on[e]) / max(trips_on[e], 1))
        return 1 / ((1 - conflict) / 1500 + conflict / 400)

    def f(self, e, x):
        return self.net.free_speed_kmh[e] * (1 - x / self.x_max[e]) * x / self.length[e]

    def tick(self):
        send = [min(self.f(e, min(self.x[e], self.x_max[e] / 2)), self.capacity[e]) for e in self.links]
        offers = self.shares * np.array(send)[:, None]
        ending = send - offers.sum(axis=1)
        receive = [self.f(e, max(self.x[e], self.x_max[e] / 2)) for e in self.links]
        taken = np.minimum(1, receive / (offers.sum(axis=0) + self.starts).clip(1e-30))
        moving, starting = offers * taken, self.starts * taken
        self.x += T * (moving.sum(axis=0) + starting - moving.sum(axis=1) - ending)
        self.entered += T * starting.sum()
        self.left += T * ending.sum()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("trips_per_hour", [1500, 9000])
def test_traffic_follows_the_literal_model_and_conserves_vehicles(seed, trips_per_hour):
    settings = {"model": "spillback", "trips_per_hour": trips_per_hour, "warm_up_s": 20}
    world = scenario(random_roads(seed), traffic=settings)
    traffic = started(world)
    literal = Literal(world, traffic.link_vehicles, trips_per_hour)
    at_start = traffic.link_vehicles.sum()
    traffic.run(200)
    for _ in range(200):
        literal.tick()
    assert traffic.link_vehicles == pytest.approx(literal.x, rel=1e-3, abs=1e-4)
    assert traffic.link_vehicles.sum() == pytest.approx(at_start + literal.entered - literal.left, rel=1e-4)


@given(st.integers(0, 10_000), st.integers(1, 40))
def test_a_step_in_pieces_equals_a_step_at_once(seed, ticks):
    world = caev_gym.load_scenario("rush-hour", {"traffic.incidents": {"per_hour": 900, "duration_s": 9}})
    whole = compile_scenario(world).new_traffic()
    whole.reset(np.random.default_rng(seed))
    pieces = copy.deepcopy(whole)
    assert np.array_equal(
        whole.run(50).speeds_kmh, np.vstack([pieces.run(ticks).speeds_kmh, pieces.run(50 - ticks).speeds_kmh])
    )


@pytest.mark.parametrize("name", SCENARIOS)
def test_an_hour_stays_within_storage_and_does_not_gridlock(name):
    traffic = compile_scenario(caev_gym.load_scenario(name)).new_traffic()
    traffic.reset(np.random.default_rng(0))
    traffic.state.conditions["demand"] = traffic.demand[1]
    storage = traffic.flows.storage
    for _ in range(60):
        traffic.run(60)
        assert np.all((traffic.link_vehicles >= 0) & (traffic.link_vehicles <= storage * (1 + 1e-6)))
    assert np.mean(traffic.link_vehicles > storage / 2) < 0.25
    traffic.state.conditions["demand"] = 0  # a gridlock would outlast the demand
    for _ in range(180):
        if traffic.link_vehicles.sum() >= 1:
            traffic.run(60)
    assert traffic.link_vehicles.sum() < 1


def test_empty_links_are_slowed_by_the_wait_at_signals_and_junctions():
    network = roads(
        both_ways([(0, 1, 500, 36), (1, 2, 500, 36), (1, 3, 15, 36), (2, 4, 500, 36)]), signals=[2]
    )
    traffic = started(scenario(network, traffic={"model": "spillback", "trips_per_hour": 0}))
    time_s = 3600 * network.length_km / traffic.link_speed_kmh
    ends = [link(network, *pair) for pair in [(1, 0), (0, 1), (3, 1), (1, 2)]]
    assert time_s[ends] == pytest.approx([50, 50 + 2, 1.5 + 1, 50 + 50**2 / 180])


def blocked_line(start, end):
    network = line(links=5, metres=100, kmh=50)
    settings = {"model": "spillback", "trips_per_hour": 2500, "edge_trip_share": 1.0}
    traffic = started(scenario(network, traffic=settings | {"incidents": {"duration_s": [100, 900]}}))
    incidents = np.array([(link(network, 3, 4), start, end)], INCIDENT)
    traffic.state = traffic.state._replace(incidents=incidents)
    return traffic, [link(network, tail, tail + 1) for tail in (3, 2, 1, 0)]


def test_a_queue_grows_backward_from_an_incident_and_clears_after_it():
    traffic, upstream = blocked_line(10, 610)
    before_kmh, queued = traffic.link_speed_kmh.copy(), []
    for _ in range(610):
        traffic.run(1)
        queued.append(traffic.link_vehicles[upstream] > traffic.flows.storage[upstream] / 2)
    assert queued[-1].all()
    assert np.all(np.diff(np.argmax(queued, axis=0)) > 0)
    assert np.all(traffic.link_speed_kmh[upstream] < before_kmh[upstream] / 2)
    traffic.run(900)
    assert traffic.link_speed_kmh == pytest.approx(before_kmh, rel=0.01)


def test_the_forecast_knows_an_incident_only_once_it_has_begun_and_never_its_end():
    traffic, (blocked, *_) = blocked_line(10, 900)
    assert traffic.forecast(100)[:, blocked] == pytest.approx(traffic.link_speed_kmh[blocked], rel=1e-3)
    traffic.run(20)
    shorter, _ = blocked_line(10, 200)
    shorter.run(20)
    forecast_kmh = traffic.forecast(1000)
    assert np.array_equal(forecast_kmh, shorter.forecast(1000))
    assert np.array_equal(forecast_kmh[:490], traffic.run(490).speeds_kmh)  # it is expected to last 500 s
    assert forecast_kmh[-1, blocked] > 2 * traffic.link_speed_kmh[blocked]


def test_demand_and_incidents_vary_by_episode_as_the_scenario_says():
    settings = {"traffic.trips_per_hour": [5000, 7000], "traffic.incidents.per_hour": 48}
    world = caev_gym.load_scenario("rush-hour", settings)
    traffic, demands, counts, vehicles = FlowTraffic(world), [], [], []
    for seed in range(400):
        traffic.reset(np.random.default_rng(seed))
        demands.append(traffic.state.conditions["demand"][0])
        vehicles.append(traffic.link_vehicles.sum())
        counts.append(np.sum(traffic.state.incidents["start"] <= 150))
    assert stats.kstest(demands, stats.uniform(5000, 2000).cdf).pvalue > 0.01
    assert np.corrcoef(demands, vehicles)[0, 1] > 0.98
    assert (np.mean(counts), np.var(counts)) == pytest.approx((2, 2), rel=0.2)  # Poisson
