"""The keys `speed_factor`, `hour`, `speed_spread` and `drives_on`, and the warning of a locked town."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.day.compiled_day import compile_day
from caev_gym.envs.single import simulation_of
from caev_gym.grid.calendar import calendar_of
from caev_gym.maps.junctions import project
from caev_gym.simulation.probes import traffic_trial, trip_times_s
from caev_gym.traffic.queues.model import QueueTraffic
from caev_gym.traffic.speeds import local_factors
from tests.worlds import DISPATCH, DRIVE, day, finish, line, request, same, scenario, started, vehicles_of

QUIET = {"model": "queues", "trips_per_hour": 0, "warm_up_s": 0}
BY_HOUR = [0.3 + 0.05 * hour for hour in range(24)]
REAL = {"traffic.speed_factor": BY_HOUR, "traffic.speed_spread": 0.45, "traffic.trips_per_hour": 2000}
EVALUATION = 10**9


def factors(env, seed):
    """Each link's factor, as a policy measures it on an empty `line` of 36 km/h."""
    return env.reset(seed=seed)[0]["link_speed_kmh"] / 36


def quiet_line(**keys):
    return started(DRIVE, traffic=QUIET | keys)[0]


@pytest.mark.parametrize(("factor", "trip_s"), [(1, 100), (0.5, 200), (1.25, 80)])
def test_a_factor_scales_the_trip_and_its_estimate_but_not_free_flow(factor, trip_s):
    env, obs = started(traffic=QUIET | {"speed_factor": factor}, requests=[request(10, 360)])
    assert obs["eta_s"][0, 0] == pytest.approx(trip_s, rel=0.02)  # a bend costs a second or so
    assert obs["free_flow_eta_s"][0, 0] == pytest.approx(100)
    finish(env, [1])
    assert vehicles_of(env)["arrived_s"][0] == pytest.approx(trip_s, rel=0.02)


def test_the_other_cars_slow_down_too():
    def cars(factor):
        env, _ = started(DRIVE, traffic={"model": "queues", "trips_per_hour": 600, "speed_factor": factor})
        return np.mean([env.reset(seed=seed)[0]["link_vehicles"].sum() for seed in range(20)])

    assert cars(0.5) / cars(1) == pytest.approx(2, rel=0.15)  # Little's law


def test_speeds_above_the_limit_are_observed():
    env = quiet_line(speed_factor=1.5)
    assert factors(env, 0).max() == pytest.approx(1.5, rel=0.02)
    assert env.reset(seed=0)[0] in env.observation_space


def test_a_range_is_drawn_evenly():
    env = quiet_line(speed_factor=[0.4, 0.8])
    drawn = [factors(env, seed).max() for seed in range(300)]
    assert np.quantile(drawn, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx([0.4, 0.5, 0.6, 0.7, 0.8], abs=0.03)


@pytest.mark.parametrize(("hour", "hours"), [(8, {8}), ([7, 10], {7, 8, 9}), (None, set(range(24)))])
def test_the_hour_picks_the_factor(hour, hours):
    env, plain = quiet_line(speed_factor=BY_HOUR, hour=hour), factors(quiet_line(), 0)[0]
    assert {round((factors(env, seed)[0] / plain - 0.3) / 0.05) for seed in range(300)} == hours


def test_a_feeder_sets_the_clock(caplog):
    overrides = {"traffic.model": "queues", "traffic.speed_factor": BY_HOUR, "traffic.hour": 3}
    world = caev_gym.load_scenario("feeder", overrides | {"traffic.trips_per_hour": 0})
    assert "traffic.hour has no effect" in caplog.text
    env = gym.make(DISPATCH, scenario=world)
    batch = gym.make_vec(DISPATCH, 1, scenario=world)
    for seed in (0, 1, 2, EVALUATION):
        obs, _ = env.reset(seed=seed)
        traffic = simulation_of(env).traffic
        hour = calendar_of(world).start_of(seed) % 86400 // 3600
        assert traffic.net.links["crossing_s"][0] / traffic.state.crossing_s[0] == pytest.approx(
            BY_HOUR[hour]
        )
        assert np.array_equal(batch.reset(seed=[seed])[0]["eta_s"][0], obs["eta_s"])


def test_the_spread_is_as_wide_as_asked_and_smooth_in_space():
    world = caev_gym.load_scenario("congestion", {"traffic.speed_spread": 0.4})
    logs = np.log([local_factors(world, warm_up) for warm_up in range(768)])
    assert np.abs(logs.mean(axis=0)).max() < 1e-3
    assert logs.std() == pytest.approx(0.4, rel=0.06)
    network = world.network
    east, north = project(network, network.lat[network.tail], network.lon[network.tail])
    apart_km, correlation = np.hypot(east - east[0], north - north[0]), np.corrcoef(logs.T)[0]
    assert correlation[apart_km < 0.1].mean() > 0.95
    assert correlation[abs(apart_km - 1) < 0.1].mean() == pytest.approx(np.exp(-0.5), abs=0.1)


def test_training_validation_and_evaluation_meet_different_speeds():
    env = quiet_line(speed_spread=0.4)
    met = [{factors(env, first + k).tobytes() for k in range(200)} for first in (0, 9 * 10**8, EVALUATION)]
    assert min(map(len, met)) > 100
    assert len(set.union(*met)) == sum(map(len, met))


def test_single_and_vector_environments_and_snapshots_agree():
    world = caev_gym.load_scenario("congestion", REAL)
    seeds = [3, EVALUATION + 3]
    batch = gym.make_vec(DISPATCH, 2, scenario=world)
    batch.reset(seed=seeds)
    orders = np.ones((2, world.fleet.size), int)
    together = [batch.step(orders)[0]["eta_s"] for _ in range(5)]
    env = gym.make(DISPATCH, scenario=world).unwrapped
    for index, seed in enumerate(seeds):
        env.reset(seed=seed)
        snapshot = env.snapshot()
        env.reset(seed=77)
        env.restore(snapshot)
        assert same([env.step(orders[0])[0]["eta_s"] for _ in range(5)], [each[index] for each in together])


def test_a_forecast_has_the_episodes_speeds():
    env = quiet_line(speed_factor=0.5, speed_spread=0.4)
    measured_kmh = 36 * factors(env, 5)
    assert simulation_of(env).traffic.forecast(30)[0] == pytest.approx(measured_kmh, rel=0.02)


def test_nothing_that_a_policy_sees_depends_on_the_trips_to_come():
    env = gym.make(DRIVE, scenario=caev_gym.load_scenario("congestion", REAL))
    seen = []
    for is_changed in (False, True):
        env.reset(seed=4)
        simulation = simulation_of(env)
        state = simulation.traffic.state
        if is_changed:
            state.cars["entered_s"][state.clock["started"][0] :] = np.inf
        seen.append(
            (env.unwrapped._observe(), simulation.traffic.forecast(120), simulation.future().released_s)
        )
    assert same(seen[0][:2], seen[1][:2])
    assert not np.array_equal(seen[0][2], seen[1][2])


def test_no_policy_passes_the_bound():
    world = caev_gym.load_scenario("congestion", REAL | {"traffic.speed_factor": [0.5, 1.5]})
    episodes = caev_gym.evaluate(["greedy", "oracle"], world, 4, bound=True, progress=False).episodes
    assert (episodes["score"] <= episodes["bound"] + 1e-6).all()
    assert episodes["score"].max() > 0


def test_a_mirrored_town_that_drives_on_the_left_has_the_same_trip_times():
    world = caev_gym.load_scenario(
        "congestion", {"traffic.trips_per_hour": 5000, "traffic.speed_spread": 0.3}
    )
    network, core = world.network, world.places.core
    mirrored = replace(network, lon=-network.lon, shape_points=network.shape_points * [1, -1])

    def times_s(town, side):
        stations = [{"district": "a", "at": town.node_ids[core[0]].item()}]
        traffic = world.traffic.model_dump(include={"model", "trips_per_hour", "speed_spread"})
        plain = scenario(town, [{"at": stations[0]["at"], "mobility_kwh": 1, "grid_kwh": 1}], stations)
        trial = traffic_trial(plain.model_copy(update={"traffic": traffic | {"drives_on": side}}), 1800)
        model = QueueTraffic(trial)
        model.reset(np.random.default_rng(0))
        return trip_times_s(trial, model, core[:100], core[:-101:-1])

    original = times_s(network, None)
    assert np.array_equal(times_s(network, "right"), original)
    assert np.array_equal(times_s(mirrored, "left"), original)
    assert not np.allclose(times_s(mirrored, "right"), original, rtol=0.05)


def day_times_s(**keys):
    """Each hour's mean time from one end of the `line` to the other, and the variance over that."""
    compiled = compile_day(
        day(**{"day.hours": 3}, **{f"traffic.{key}": value for key, value in keys.items()})
    )
    return compiled.rules.travel.time_s.max(axis=(1, 2)), compiled.rules.travel.variance_s


def test_a_working_day_takes_each_hours_factor():
    plain_s, _ = day_times_s()
    assert day_times_s(speed_factor=BY_HOUR)[0] == pytest.approx(plain_s / [0.5, 0.55, 0.6], rel=0.02)


def test_a_working_day_takes_the_spread_as_variance():
    (plain_s, plain_variance_s), (time_s, variance_s) = day_times_s(), day_times_s(speed_spread=0.4)
    assert time_s == pytest.approx(plain_s * np.exp(0.4**2 / 2), rel=0.1)  # the mean of a log-normal
    assert plain_variance_s.max() < 0.1
    assert 0.2 < np.sqrt(variance_s / time_s).mean() < 0.5


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("speed_factor", 0, "greater than or equal to 0.01"),
        ("speed_factor", 70, "less than or equal to 5"),
        ("speed_factor", [0.8, 0.5], "a range"),
        ("speed_factor", [1] * 23, "24 hours"),
        ("speed_factor", "slow", "a number"),
        ("hour", [22, 2], "lower number first"),
        ("hour", 25, "24"),
        ("speed_spread", -0.1, "greater than or equal to 0"),
        ("drives_on", "middle", "'right' or 'left'"),
    ],
)
def test_a_bad_value_is_refused_by_name(key, value, message):
    with pytest.raises(caev_gym.InputError, match=f"traffic.{key}.*{message}"):
        scenario(traffic=QUIET | {key: value})


def test_a_key_without_effect_gets_a_warning(caplog):
    caev_gym.load_scenario("paper", {"traffic.speed_factor": 0.5})
    caev_gym.load_scenario("congestion", {"traffic.hour": 8})
    assert "speed_factor has no effect, since the traffic model 'store-and-forward'" in caplog.text
    assert "hour has no effect, since traffic.speed_factor" in caplog.text


@pytest.mark.parametrize(("trips_per_hour", "is_locked"), [(601, False), (20_001, True)])
def test_a_demand_that_locks_the_town_gets_a_warning_with_the_remedy(caplog, trips_per_hour, is_locked):
    started(network=line(), traffic={"model": "queues", "trips_per_hour": trips_per_hour})
    assert ("locks this town" in caplog.text and "Lower it to about [" in caplog.text) == is_locked
