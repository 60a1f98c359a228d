import numpy as np
import pytest

import caev_gym
from caev_baselines.stochastic.futures import outlook_paths
from caev_baselines.stochastic.recourse import (
    DEPARTURE,
    REQUEST,
    STATION,
    VEHICLE,
    RecourseModel,
    improve,
    mean_score,
)
from caev_gym.grid.outlook import Operator
from caev_gym.simulation.world import Weights
from tests.baselines.playing import play
from tests.worlds import request, scenario


def model(trip_s, needs_kwh):
    """One vehicle with 15 kWh. Each of two stations, 100 s apart, has a request that is known 60 s ahead."""
    vehicles = np.array([(15, 9, 0, np.inf, False, -1, 0, 0)], VEHICLE)
    stations = np.array([(0, 1, np.inf, 0), (1, 1, np.inf, 0)], STATION)
    requests = np.array([(100, 160, 1000, 0, 1), (100, 160, 1000, 1, 2)], REQUEST)
    outlooks_kwh = np.stack([np.ones_like(needs_kwh), needs_kwh], axis=-1).astype(float)
    trips_s = np.tile(np.array(trip_s, float), (len(needs_kwh), 1, 1))
    constants = Weights(1.0, 1.0, 1.0, 10.0, 10.0), 10.0, 0.5
    roads = np.arange(2), np.full((1, 2), 0.1), 100 - 100 * np.eye(2), trips_s
    return RecourseModel(*constants, vehicles, stations, requests, *roads, outlooks_kwh)


def score(world, station):
    return mean_score(world, np.array([(station, 0)], DEPARTURE), world.vehicles.copy())


def test_a_plan_scores_as_worked_out_by_hand():
    far = model([90, 150], [[10, 0], [0, 0], [0, 10], [20, 0]])
    assert score(far, -1) == pytest.approx((-10 + 0 - 10 - 10) / 4)
    assert score(far, 0) == pytest.approx((10 + 0 - 10 + 15 - 10) / 4 - 1.1)
    near = model([50, 50], [[10, 0], [0, 0], [0, 10], [20, 0]])
    assert score(near, -1) == pytest.approx((8.9 + 0 + 8.9 + 3.9) / 4)


@pytest.mark.parametrize(
    ("trip_s", "requests_in_40", "expected"),
    [([90, 150], 4, 0), ([90, 150], 1, -1), ([50, 150], 20, -1)],
    ids=["a fair bet", "too long a shot", "it can wait"],
)
def test_a_vehicle_leaves_early_only_where_that_pays_on_average(trip_s, requests_in_40, expected):
    world = model(trip_s, [[10, 0]] * requests_in_40 + [[0, 0]] * (40 - requests_in_40))
    plan = np.array([(1, 0)], DEPARTURE)
    improve(world, plan, np.zeros((1, 2), np.int64), 0.01, 100)
    assert plan["station"][0] == expected


@pytest.mark.parametrize("step", [0, 3])
def test_futures_have_the_outlook_as_their_mean_and_are_zero_as_often_as_real_requests(step):
    world = scenario(requests=[request([50, 120], 216, chance=0.4, firm_s=108)])
    operator = Operator(world)
    rng = np.random.default_rng(1)
    real_kwh = np.array([operator.draw_outlooks(rng)[0] for _ in range(6000)])
    outlook_kwh = 34.0 if step == 0 else 60.0
    alike_kwh = real_kwh[np.abs(real_kwh[:, step] - outlook_kwh) < 5, -1]
    sampled_kwh = outlook_paths(world).sample(0, step, outlook_kwh, 128, rng)[:, -1]
    assert sampled_kwh.mean() == pytest.approx(outlook_kwh, abs=5)
    assert (sampled_kwh == 0).mean() == pytest.approx((alike_kwh == 0).mean(), abs=0.07)


def test_with_firm_requests_it_plays_as_assignment():
    world = caev_gym.load_scenario("congestion")
    assert play("stochastic", world) == play("assignment", world)
