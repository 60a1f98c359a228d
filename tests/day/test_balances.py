"""Whole days of random orders, checked after every minute against books that the test keeps itself."""

import gymnasium as gym
import numpy as np
import pytest

from caev_gym.day import vehicles as codes
from caev_gym.envs.single import simulation_of
from tests.feeder.grids import cable, on_feeder
from tests.worlds import DAY, small_day

MOVING = (codes.DRIVING, codes.FETCHING, codes.WITH_RIDER)


def random_day(scenario, seed, rate):
    """The vehicles and stations after each minute, the rewards, the last `info`, and the simulation."""
    env = gym.make(DAY, scenario=scenario).unwrapped
    rng = np.random.default_rng(seed)
    env.reset(seed=seed)
    simulation = simulation_of(env)
    rewards = []
    is_over = False
    world = simulation.world
    minutes = [(world.vehicles.copy(), world.stations.copy())]
    simulation.each_minute = lambda: minutes.append((world.vehicles.copy(), world.stations.copy()))
    while not is_over:
        action = rng.integers(env.action_space.nvec) * (rng.random(scenario.fleet.size) < rate)
        obs, reward, is_over, _, info = env.step(action)
        assert obs in env.observation_space
        rewards.append(reward)
    return *map(np.stack, zip(*minutes, strict=True)), rewards, info, simulation


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    """The small day, with all its districts behind one line that has about 60 kW to spare."""
    kw = 1580 + 15 * np.random.default_rng(0).standard_normal(96 * 5)
    grid = {"line": [cable(0, 1, kiloamps=0.1)]}
    feeder = on_feeder(tmp_path_factory.mktemp("grid"), kw, grid, **{"feeder.limit_charging": True}).feeder
    return small_day(feeder=feeder, forecast={"history_days": 2}, **{"stations.*.bus": 1})


@pytest.fixture(
    scope="module",
    params=[
        (0, 1.0, False),
        (1, 0.2, False),
        (2, 0.05, False),
        (3, 0.01, False),
        (4, 0.2, True),
        (5, 0.03, True),
    ],
)
def played(request):
    seed, rate, is_limited = request.param
    return random_day(request.getfixturevalue("limited") if is_limited else small_day(), seed, rate)


@pytest.mark.parametrize("seed", [6, 7])
def test_no_district_draws_more_than_its_headroom_or_anything_while_it_feeds_in(limited, seed):
    vehicles, stations, _, info, simulation = random_day(limited, seed, 0.1)
    world = simulation.world
    stored_kwh = np.diff(vehicles["mobility_kwh"] + vehicles["used_kwh"], axis=0)
    stored_kwh += np.diff(vehicles["grid_kwh"], axis=0).clip(min=0)
    first_station = simulation.compiled.rules.travel.zone_count
    district_of_place = np.append([-1] * first_station, stations["district"][0])
    times_s = 60 * np.arange(1440)[:, None]
    after = vehicles[1:]
    is_feeding = (
        (after["gave_kwh"] > 0) & (after["gave_from_s"] <= times_s) & (times_s < after["gave_until_s"])
    )
    assert is_feeding.any()
    for district in range(3):
        drawn_kw = 60 / 0.9 * (stored_kwh * (district_of_place[after["place"]] == district)).sum(axis=1)
        headroom_kw = world.headroom_kw[:-1, 0, district].repeat(15)
        assert (drawn_kw - headroom_kw).max() == pytest.approx(0, abs=1e-6)
        assert np.isclose(drawn_kw, headroom_kw)[headroom_kw > 0].any()
        exports = (is_feeding & (stations["district"][0][after["gave_at"]] == district)).any(axis=1)
        assert drawn_kw[exports].sum() == pytest.approx(0, abs=1e-6)
    assert info["delivered_kwh"] > 0


def test_energy_balances_and_stays_within_the_batteries(played):
    vehicles, _, _, info, simulation = played
    stored_kwh = (vehicles["mobility_kwh"] + vehicles["grid_kwh"]).sum(axis=1)
    charged_kwh = 0.9 * simulation.world.accounts["bought_kwh"][0]
    assert charged_kwh > 0
    assert stored_kwh[-1] - stored_kwh[0] == pytest.approx(
        charged_kwh - info["mobility_used_kwh"] - info["delivered_kwh"]
    )
    for key, capacity_kwh in [("mobility_kwh", 12), ("grid_kwh", 10)]:
        assert 0 <= vehicles[key].min() <= vehicles[key].max() <= capacity_kwh
        assert np.diff(vehicles[key], axis=0).max() <= 0.9 * 22 / 60 + 1e-9
    assert np.diff(vehicles["grid_kwh"], axis=0).clip(max=0).sum() == pytest.approx(-info["delivered_kwh"])


def test_no_vehicle_is_ever_left_without_the_energy_to_reach_a_station(played):
    vehicles, *_, simulation = played
    reserve_kwh = simulation.compiled.rules.travel.reserve_kwh[vehicles["place"]]
    assert (vehicles["mobility_kwh"] >= reserve_kwh - 1e-6).all()


def test_money_balances_and_rewards_sum_to_the_score(played):
    vehicles, _, rewards, info, simulation = played
    accounts = simulation.world.accounts[0]
    prices = simulation.compiled.day.prices
    held_kwh = vehicles["mobility_kwh"] + vehicles["used_kwh"]
    gained_kwh = np.diff(held_kwh, axis=0) + np.diff(vehicles["grid_kwh"], axis=0).clip(min=0)
    tariff = np.repeat(np.roll(prices.electricity_per_kwh, -4), 60)
    change_kwh = np.diff((vehicles["mobility_kwh"] + vehicles["grid_kwh"])[[0, -1]].sum(axis=1)).item() / 0.9
    expected = (
        accounts["fares"]
        + 2 * info["delivered_kwh"]
        - 0.1 * vehicles["driven_km"][-1].sum()
        - tariff @ gained_kwh.sum(axis=1) / 0.9
        - 0.03 * (info["mobility_used_kwh"] + info["delivered_kwh"])
        - 3000 * info["missed"]
        + change_kwh * (0.10 if change_kwh > 0 else 0.26)
    )
    assert info["score"] == pytest.approx(expected) == sum(rewards)
    carried_km = (accounts["fares"] - 2.2 * info["rides_served"]) / 1.0
    assert 0 < carried_km < vehicles["driven_km"][-1].sum()


def test_every_rider_is_served_or_lost_or_still_waits(played):
    vehicles, _, _, info, simulation = played
    world = simulation.world
    asked = world.riders[world.riders["time_s"] <= 86_400]
    waiting = (~asked["is_taken"] & (asked["time_s"] >= 86_400 - 600)).sum()
    fetched = (vehicles["status"][-1] == codes.FETCHING).sum()
    assert info["rides_requested"] == len(asked)
    assert len(asked) == info["rides_served"] + world.accounts["rides_lost"][0] + waiting + fetched
    for minute in vehicles:
        riders = minute["rider"][minute["status"] == codes.FETCHING]
        assert len(set(riders)) == len(riders)
    carrying = vehicles[vehicles["status"] == codes.WITH_RIDER]
    waits_s = carrying["left_s"] - world.riders["time_s"][carrying["rider"]]
    assert 0 <= waits_s.min() <= waits_s.max() <= 600


def test_no_plug_has_two_vehicles_and_those_at_a_plug_are_at_its_station(played):
    vehicles, stations, *_ = played
    is_plugged = np.isin(vehicles["status"], (codes.CHARGING, codes.SUPPLYING))
    counts = (is_plugged[..., None] & (vehicles["station"][..., None] == np.arange(stations.shape[1]))).sum(1)
    assert (counts == stations["plugs_in_use"]).all()
    assert 0 < counts.max() <= 2
    assert (vehicles["place"] - 16 == vehicles["station"])[is_plugged].all()


def test_no_vehicle_is_in_two_places(played):
    """Whoever was driving stays on that drive until it ends, and nobody moves without driving."""
    vehicles, *_ = played
    before, after = vehicles[:-1], vehicles[1:]
    is_under_way = np.isin(before["status"], MOVING) & (before["free_s"] > 60 * np.arange(1, 1441)[:, None])
    for key in ("status", "origin", "place", "free_s"):
        assert (before[key] == after[key])[is_under_way].all()
    has_moved = before["place"] != after["place"]
    assert (after["left_s"] >= before["free_s"] * np.isin(before["status"], MOVING))[has_moved].all()
    assert (after["left_s"] >= 60 * np.arange(1440)[:, None])[has_moved].all()
