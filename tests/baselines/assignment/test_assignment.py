"""`lookahead` shares the matching, so it has to pass the same cases."""

from itertools import product

import numpy as np
import pytest

from caev_baselines.assignment.outlook import OutlookErrors
from caev_baselines.assignment.policy import Matcher
from tests.baselines.playing import play, ready, steps
from tests.worlds import fork, line, request, scenario, station, vehicle

both = pytest.mark.parametrize("name", ["assignment", "lookahead"])


@both
def test_one_full_battery_is_called_out_in_place_of_two_nearer_ones(name):
    assert play(name, scenario(vehicles=[vehicle(2, 6), vehicle(2, 6), vehicle(0, 11)]))["sent"] == [2]


@both
def test_near_vehicle_leaves_its_plug_to_one_that_can_reach_no_other(name):
    stations = [station(2, plugs=1), station(4, plugs=1)]
    assert play(name, scenario(None, [vehicle(2), vehicle(0)], stations, [request(20, 162)]))["is_success"]


@both
def test_booking_cuts_the_offer_and_a_customer_only_delays(name):
    fleet = [vehicle(2, 20, booked_s=360), vehicle(1, free_s=60)]  # the first could offer 1 kWh
    result = play(name, scenario(vehicles=fleet, stations=[station(2, power_kw=20)]))
    assert (result["sent"], result["is_success"]) == ([1], True)


@both
def test_vehicle_without_the_energy_stays_home(name):
    assert play(name, scenario(vehicles=[vehicle(0, mobility_kwh=0.075)]))["dispatched"] == 0


@both
def test_vehicle_moves_on_the_outlook_only_when_it_cannot_wait(name):
    env, policy = ready(name, scenario(requests=[request([6, 10], 540, firm_s=522)]))
    episode = list(steps(env, policy))
    left_s = next(obs["time_s"][0] for obs, _, info in episode if info["dispatched"])
    assert 300 < left_s <= 440  # the trip takes 100 s
    assert episode[-1][2]["is_success"]


@both
def test_one_vehicle_serves_two_requests_in_turn(name):
    requests = [request(8, 180, window_s=60), request(8, 540, "b")]
    result = play(
        name, scenario(None, [vehicle(1, 17), vehicle(4, 9)], [station(2), station(4, "b")], requests)
    )
    assert (result["sent"], result["delivered_kwh"]) == ([0], pytest.approx(16))


@both
def test_small_fleet_is_held_back_for_the_request_that_it_can_cover(name):
    requests = [request(50, 180), request(30, 540, "b", firm_s=360)]
    result = play(name, scenario(None, [vehicle(2)] * 3, [station(2), station(3, "b")], requests))
    assert (result["delivered_kwh"], result["missed"]) == (30, 1)


def test_score_is_near_the_best_of_all_assignments():
    rng = np.random.default_rng(0)
    best = 0.0
    reached = 0.0
    nodes = np.array([0, 2, 4])
    district = np.array([0, 0, 1])
    stations = [station(0, plugs=1), station(2, plugs=2), station(4, "b", plugs=2)]
    choices = np.array(list(product(range(4), repeat=6)))[..., None] == np.arange(3)  # (plans, V, S)
    choices = choices[(choices.sum(axis=1) <= [1, 2, 2]).all(axis=1)]
    for _ in range(20):
        at = rng.integers(5, size=6)
        grid_kwh = rng.uniform(2, 19, 6)
        asked_kwh = rng.uniform(5, 35, 2)
        offered_kwh = grid_kwh @ choices @ (district[:, None] == [0, 1])
        cost = (choices * (1 + 0.5 * abs(at[:, None] - nodes) * (0.076 + 1.35e-4 * 36))).sum(axis=(1, 2))
        best += (
            (np.minimum(offered_kwh, asked_kwh) - 10 * (offered_kwh < asked_kwh)).sum(axis=1) - cost
        ).max()
        fleet = [vehicle(*pair) for pair in zip(at.tolist(), grid_kwh.tolist(), strict=True)]
        requests = [request(kwh, 720, name) for kwh, name in zip(asked_kwh.tolist(), "ab", strict=True)]
        reached += play("assignment", scenario(line(), fleet, stations, requests))["score"]
    assert 0.999 * best < reached < best + 1e-6


def test_orders_depend_on_the_observation_alone_and_come_in_batches():
    env, policy = ready("assignment", "short-notice")
    observations, actions, _ = zip(*list(steps(env, policy))[::-1], strict=True)
    batch = {key: np.stack([obs[key] for obs in observations]) for key in observations[0]}
    assert np.array_equal(Matcher(env.scenario)(batch), actions)
    assert np.any(actions)


def test_outlook_errors_start_at_those_of_the_stated_distribution_and_shrink():
    errors = OutlookErrors(scenario(requests=[request([30, 90], 360, firm_s=342, chance=0.5)]))
    assert errors.at(0, 0.0, 30.0) == pytest.approx((0.5, 60 / 12**0.5), rel=0.2)
    chance, spread_kwh = errors.at(0, 324.0, 80.0)
    assert chance > 0.95
    assert spread_kwh < 6


@pytest.mark.parametrize("mobility_kwh", [0.12, 0.095])
def test_lookahead_arrives_on_energy_that_the_navigator_could_not(mobility_kwh):
    # The fast way takes 0.171 kWh. The short one takes 0.097 at its 36 km/h, and 0.095 at 23.
    world = scenario(fork(), [vehicle(0, mobility_kwh=mobility_kwh)], [station(3)], [request(10, 360)])
    result = play("lookahead", world)
    assert (result["delivered_kwh"], result["stranded"]) == (10, 0)
    assert play("assignment", world)["delivered_kwh"] == 0


def test_lookahead_foresees_that_a_jam_will_clear():
    # At present speeds the trip would take 720 s, but the roads empty within three minutes.
    world = scenario(requests=[request(10, 270)], traffic={"initial_occupancy": 0.9, "entries": []})
    env, policy = ready("lookahead", world)
    episode = list(steps(env, policy))
    assert episode[0][1]["station"].tolist() == [1]
    assert episode[-1][2]["is_success"]
    assert next(steps(*ready("assignment", world)))[1].tolist() == [0]
