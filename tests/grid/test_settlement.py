import pytest

from caev_gym import InputError
from caev_gym.fleet.vehicles import PARKED, PLUGGED, WAITING, WITH_CUSTOMER
from tests.worlds import finish, request, started, station, vehicle


def statuses(obs):
    return obs["status"].argmax(axis=1).tolist()


@pytest.mark.parametrize(("deadline_s", "delivered_kwh"), [(99, 0), (100, 10)])
def test_late_vehicle_delivers_nothing(deadline_s, delivered_kwh):
    env, _ = started(requests=[request(deadline_s=deadline_s)])
    obs, info = finish(env, [1])
    assert (obs["time_s"], info["delivered_kwh"], obs["grid_kwh"]) == (
        deadline_s,
        delivered_kwh,
        10 - delivered_kwh,
    )
    assert (info["late"], info["missed"], info["is_success"]) == (
        (0, 0, True) if delivered_kwh else (1, 1, False)
    )


def test_batteries_are_debited_at_the_deadline_in_proportion_to_their_offers():
    env, _ = started(vehicles=[vehicle(2, 6), vehicle(2, 18)], requests=[request(12)])
    obs, reward, *_ = env.step([1, 1])
    assert (obs["grid_kwh"].tolist(), obs["secured_kwh"], reward) == ([6, 18], 12, 12 - 2)
    assert finish(env, [0, 0])[0]["grid_kwh"].tolist() == [3, 9]


def test_the_earliest_arrival_takes_the_last_plug_though_the_request_is_firm_later():
    env, _ = started(
        vehicles=[vehicle(0, 15), vehicle(1, 5)],
        stations=[station(2, plugs=1)],
        requests=[request(20, firm_s=150)],
    )
    obs, info = finish(env, [1, 1])
    assert (statuses(obs), info["delivered_kwh"]) == ([PARKED, PLUGGED], 5)
    assert (info["on_time"], info["plugged"], obs["free_plugs"], obs["plug_free_in_s"]) == (2, 1, 0, 3000)


def test_nobody_plugs_in_for_a_covered_request_and_a_waiting_vehicle_can_go_elsewhere():
    env, _ = started(
        vehicles=[vehicle(2), vehicle(2)],
        stations=[station(2), station(3, "b")],
        requests=[request(10), request(4, district="b")],
    )
    assert statuses(env.step([1, 1])[0]) == [PLUGGED, WAITING]
    assert env.action_masks().reshape(2, 4).tolist() == [[True, False, False, False], [True] * 4]
    obs, info = finish(env, [2, 2])
    assert (obs["grid_kwh"].tolist(), info["delivered_kwh"], info["dispatched"]) == ([0, 6], 14, 2)


@pytest.mark.parametrize(("booked_s", "offer_kwh"), [(None, 6), (180 + 600, 2), (180, 0)])
def test_an_offer_is_limited_by_the_power_and_the_time_in_the_window(booked_s, offer_kwh):
    env, _ = started(
        vehicles=[vehicle(2, booked_s=booked_s)],
        stations=[station(2, power_kw=12)],
        requests=[request(window_s=1800)],
    )
    info = env.step([1])[-1]
    assert (info["delivered_kwh"], info["plugged"]) == (pytest.approx(offer_kwh), offer_kwh > 0)


def test_a_vehicle_is_released_at_the_windows_end_and_serves_again_with_what_is_left():
    requests = [request(4, deadline_s=20, window_s=20), request(9, firm_s=40, deadline_s=90)]
    env, _ = started(vehicles=[vehicle(2)], stations=[station(2, plugs=1)], requests=requests)
    env.step([1])
    obs, *_, info = env.step([2])
    assert (statuses(obs), obs["grid_kwh"], obs["free_in_s"], info["requested_kwh"]) == ([PLUGGED], 6, 4, 4)
    obs, *_ = env.step([0])
    assert (statuses(obs), obs["target"], obs["free_plugs"]) == ([PARKED], 0, 1)
    info = finish(env, [1])[1]
    assert (info["delivered_kwh"], info["plugged"], info["score"]) == (10, 2, 10 - 1 - 10)


def test_a_booking_frees_the_plug():
    env, _ = started(
        vehicles=[vehicle(2, booked_s=54)],
        stations=[station(2, plugs=1, power_kw=100), station(3, "b", power_kw=100)],
        requests=[request(deadline_s=18), request(0, district="b")],
    )
    obs, info = finish(env, [1])
    assert (statuses(obs), obs["free_plugs"][0], info["delivered_kwh"]) == (
        [WITH_CUSTOMER],
        1,
        pytest.approx(1),
    )


def test_only_the_orders_to_its_own_district_lapse_at_a_deadline():
    env, _ = started(
        vehicles=[vehicle(0), vehicle(0)],
        stations=[station(2), station(3, "b")],
        requests=[request(deadline_s=10), request(district="b")],
    )
    obs, *_, info = env.step([1, 2])
    assert (obs["target"].tolist(), info["late"]) == ([[0, 0], [0, 1]], 1)


@pytest.mark.parametrize(("asked_kwh", "missed"), [(0, 0), (10.0009, 0), (10.0011, 1)])
def test_a_request_is_missed_when_it_is_more_than_a_watt_hour_short(asked_kwh, missed):
    env, _ = started(requests=[request(asked_kwh)])
    assert finish(env, [1])[1]["missed"] == missed


def test_a_scenario_sets_the_weights_of_the_score():
    weights = {"delivered": 2, "mobility": 100, "dispatched": 3, "missed": 7, "stranded": 50}
    env, _ = started(
        vehicles=[vehicle(2), vehicle(0, mobility_kwh=0.01)], requests=[request(11)], score=weights
    )
    assert finish(env, [1, 1])[1]["score"] == pytest.approx(2 * 10 - 100 * 0.01 - 3 * 2 - 7 - 50)


@pytest.mark.parametrize("window_s", [1e-9, 2e-9, 0.5])
def test_a_battery_is_debited_however_short_the_window(window_s):
    requests = [request(20, 36 * turn + 20, firm_s=36 * turn, window_s=window_s) for turn in range(5)]
    env, _ = started(vehicles=[vehicle(2, 20)], requests=requests)
    obs, info = finish(env, [1])
    assert (info["delivered_kwh"], obs["grid_kwh"], info["missed"]) == (20, 0, 4)


def test_a_request_cannot_be_firm_at_the_deadline_of_another_in_its_district():
    with pytest.raises(InputError, match=r"overlaps .* ends at 20\.000000001 s"):
        started(requests=[request(deadline_s=20, window_s=1e-9), request(firm_s=20)])


def counts(orders, **start):
    """One vehicle at 0. Stations 1 and 2 of district a are 100 s and 50 s away, and 3 of b is 50 s away."""
    env, _ = started(
        vehicles=[vehicle(0, **start)],
        stations=[station(at, district, power_kw=50) for at, district in [(2, "a"), (1, "a"), (1, "b")]],
        requests=[request(0, 90), request(0, 180, "b")],
    )
    for order in orders:
        env.step([order])
    info = finish(env, [0])[1]
    return [info[key] for key in ("dispatched", "on_time", "late", "called_back", "punctual")]


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        pytest.param([2], [1, 1, 0, 0, 1], id="on time"),
        pytest.param([1], [1, 0, 1, 0, 0], id="late"),
        pytest.param([4], [0, 0, 0, 0, 0], id="never sent"),
        pytest.param([1, 4], [1, 0, 0, 1, 0], id="stood down early"),
        pytest.param([1, 0, 0, 0, 4], [1, 0, 0, 1, 0], id="stood down in the last step"),
        pytest.param([1, 3], [1, 1, 0, 1, 0], id="sent on to another district"),
        pytest.param([1, 4, 3], [1, 1, 0, 1, 0], id="stood down, then sent to another district"),
        pytest.param([1, 2], [1, 1, 0, 0, 1], id="sent to another station of its district"),
        pytest.param([1, 4, 2, 4, 2], [1, 1, 0, 1, 0], id="called back twice"),
        pytest.param([2, 0, 0, 0, 0, 4, 3], [1, 2, 0, 0, 1], id="on time twice"),
        pytest.param([2, 0, 0, 0, 0, 0, 1], [1, 1, 0, 0, 1], id="sent where nothing is due"),
    ],
)
def test_giving_up_on_a_deadline_never_makes_a_vehicle_punctual(orders, expected):
    assert counts(orders) == expected


def test_a_booking_calls_a_vehicle_back_only_while_it_has_an_order():
    assert counts([2], booked_s=30) == [1, 0, 0, 1, 0]
    assert counts([2], booked_s=120) == [1, 1, 0, 0, 1]
