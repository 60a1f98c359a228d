import numpy as np
import pytest

from caev_baselines.learned.candidates import OPTIONS, list_candidates, orders_for
from tests.worlds import line, request, started, station, vehicle


def candidates_of(obs):
    return list_candidates({key: value[None] for key, value in obs.items()})


def listed(obs):
    return [[station for station in row if station >= 0] for row in candidates_of(obs).station[0].tolist()]


def orders(obs, choices):
    return orders_for(candidates_of(obs), np.array([choices]))[0].tolist()


def test_candidates_are_the_two_nearest_stations_of_a_district():
    _, obs = started(stations=[station(3), station(1), station(2)])
    assert listed(obs) == [[1, 2]]


def test_present_station_comes_first_then_each_district_before_any_second_choice():
    stations = [station(1), station(2), station(3, "b"), station(4, "b"), station(3, "c"), station(4, "c")]
    env, obs = started(stations=stations, requests=[request(district=name, deadline_s=360) for name in "abc"])
    assert listed(obs) == [[0, 2, 4, 1]]
    assert listed(env.step([6])[0]) == [[5, 0, 2, 1]]


@pytest.mark.parametrize(
    "unable",
    [
        vehicle(4),  # 150 s from a deadline at 126 s
        vehicle(0, mobility_kwh=0.01),
        vehicle(0, grid_kwh=0.0),
        vehicle(0, free_s=36),
        vehicle(0, booked_s=100),
    ],
)
def test_vehicle_that_cannot_deliver_has_no_option(unable):
    _, obs = started(
        vehicles=[vehicle(0), unable], stations=[station(1, power_kw=50)], requests=[request(deadline_s=126)]
    )
    assert listed(obs) == [[0], []]


def test_station_whose_plugs_are_spoken_for_is_no_candidate_for_others():
    env, _ = started(vehicles=[vehicle(0)] * 2, stations=[station(1, plugs=1), station(2, plugs=1)])
    assert listed(env.step([1, 0])[0]) == [[0, 1], [1]]


def test_fullest_battery_gets_the_last_plug():
    fleet = [vehicle(0, 5.0), vehicle(0, 15.0), vehicle(0, 10.0)]
    _, obs = started(vehicles=fleet, stations=[station(2, plugs=1)], requests=[request(100.0)])
    assert orders(obs, [1, 1, 1]) == [0, 1, 0]
    assert orders(obs, [1, 0, 1]) == [0, 0, 1]


def test_orders_stop_once_they_cover_the_request_but_one_more_may_follow_each_step():
    env, obs = started(vehicles=[vehicle(0, kwh) for kwh in (6.0, 9.0, 7.0, 8.0)], requests=[request(15.0)])
    assert orders(obs, [1, 1, 1, 1]) == [0, 1, 0, 1]
    assert orders(env.step([0, 1, 0, 1])[0], [1, 1, 1, 1]) == [0, 0, 1, 0]


def test_only_what_a_request_can_spare_leaves_it_in_one_step():
    env, _ = started(vehicles=[vehicle(0)] * 4, requests=[request(15.0)])
    assert orders(env.step([1, 1, 1, 1])[0], [0, 0, 0, 0]) == [2, 2, 0, 0]


def test_keeping_a_station_or_choosing_an_empty_place_gives_no_order():
    env, _ = started(vehicles=[vehicle(0)] * 3)
    assert orders(env.step([1, 1, 0])[0], [1, OPTIONS, OPTIONS]) == [0, 0, 0]


def test_commitments_match_a_hand_calculation():
    """36 kW give 1 kWh in 100 s, so the booked vehicle offers 3 kWh, and the full one 10."""
    env, _ = started(
        network=line(),
        vehicles=[vehicle(0, 15.0), vehicle(0, 8.0, booked_s=480), vehicle(0, 4.0)],
        stations=[station(2, plugs=3, power_kw=36)],
        requests=[request(20.0, window_s=1000)],
    )
    candidates = candidates_of(env.step([1, 1, 0])[0])
    assert candidates.commitments.vehicles["claim_kwh"][0] == pytest.approx([10, 3, 0])
    assert candidates.commitments.requests["gap_kwh"][0] == pytest.approx([7])
    assert candidates.commitments.stations["plugs"][0] == pytest.approx([1])
    assert candidates.commitments.requests["idle_kwh"][0] == pytest.approx([4], abs=0.1)
