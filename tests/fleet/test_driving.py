import numpy as np
import pytest

from caev_gym.fleet.vehicles import DRIVING, PARKED, STRANDED, WAITING, WITH_CUSTOMER
from tests.worlds import (
    DRIVE,
    both_ways,
    finish,
    fork,
    link,
    request,
    roads,
    started,
    station,
    vehicle,
    vehicles_of,
)  # fmt: skip

KWH_PER_KM_AT_36 = 0.076 + 1.35e-4 * 36
NOTHING_ASKED = [request(0.0, deadline_s=360)]


def action(env, to=0, speed=1.0, route=()):
    row = np.full(env.action_space["route"].shape, -1)
    row[0, : len(route)] = [-1 if pair is None else link(env.network, *pair) for pair in route]
    return {"station": [to], "speed": [speed], "route": row}


def on_fork(**settings):
    return started(
        DRIVE, network=fork(), stations=[station(3), station(1)], requests=NOTHING_ASKED, **settings
    )[0]


def drive_for(env, steps, first, speed=1.0):
    env.step(first)
    for _ in range(steps - 1):
        env.step(action(env, speed=speed))
    return vehicles_of(env)[0]


def test_a_trip_takes_the_time_and_energy_of_the_equations():
    env, obs = started()
    assert (obs["eta_s"], obs["eta_kwh"]) == pytest.approx((100, KWH_PER_KM_AT_36))
    obs, info = finish(env, [1])
    assert vehicles_of(env)["arrived_s"] == pytest.approx(100)
    assert info["mobility_used_kwh"] == pytest.approx(KWH_PER_KM_AT_36)
    assert obs["mobility_kwh"] == pytest.approx(30 - KWH_PER_KM_AT_36)


def test_one_tick_crosses_several_links_each_at_its_own_speed():
    network = roads(both_ways([(0, 1, 2, 36), (1, 2, 4, 72), (2, 3, 1, 18)]))
    env, _ = started(network=network, stations=[station(3)])
    info = env.step([1])[-1]
    assert vehicles_of(env)["arrived_s"] == pytest.approx(0.2 + 0.2 + 0.2)
    assert info["mobility_used_kwh"] == pytest.approx(0.007 * 0.076 + 1.35e-4 * (0.072 + 0.288 + 0.018))


@pytest.mark.parametrize(("share", "metres"), [(0, 0), (18 / 130, 90), (1, 180)])
def test_a_vehicle_drives_at_the_lesser_of_its_command_and_the_links_speed(share, metres):
    env, _ = started(DRIVE)
    env.step(action(env, to=1, speed=share))
    assert vehicles_of(env)["driven_km"] == pytest.approx(metres / 1000)


@pytest.mark.parametrize(("metres", "on_time"), [(180.09, 1), (180.11, 0)])
def test_within_ten_centimetres_a_vehicle_has_arrived(metres, on_time):
    network = roads(both_ways([(0, 1, metres, 36)]))
    env, _ = started(network=network, stations=[station(1)], requests=[request(deadline_s=18)])
    assert env.step([1])[-1]["on_time"] == on_time


def test_a_vehicle_strands_where_its_mobility_energy_ends_and_keeps_its_grid_energy():
    env, _ = started(vehicles=[vehicle(0, mobility_kwh=0.7 * KWH_PER_KM_AT_36)])
    obs, info = finish(env, [1])
    assert vehicles_of(env)["driven_km"] == pytest.approx(0.7)
    assert (obs["status"].argmax(), obs["mobility_kwh"], obs["grid_kwh"]) == (STRANDED, 0, 10)
    assert obs["eta_s"] == env.observation_space["eta_s"].high
    assert (info["stranded"], info["late"]) == (1, 1)
    assert info["score"] == pytest.approx(-0.7 * KWH_PER_KM_AT_36 - 1 - 10 - 10)


def test_a_vehicle_stands_down_at_its_next_junction():
    env, _ = started()
    env.step([1])
    obs, *_ = env.step([2])
    assert (obs["status"].argmax(), obs["target"].sum()) == (DRIVING, 0)
    obs, info = finish(env, [0])
    assert (obs["status"].argmax(), info["late"], info["dispatched"]) == (PARKED, 0, 1)
    assert vehicles_of(env)["driven_km"] == pytest.approx(0.5)


def test_a_vehicle_finishes_its_link_before_it_turns_back():
    env, _ = started(stations=[station(2), station(0)])
    obs, *_ = env.step([1])
    assert obs["eta_s"][0] == pytest.approx([82, 82])
    finish(env, [2])
    assert vehicles_of(env)[0][["driven_km", "arrived_s"]].item() == pytest.approx((1, 100))


@pytest.mark.parametrize(
    ("route", "km"),
    [
        ([], 2.0),
        ([(0, 2), (2, 3)], 1.2),
        ([(0, 2)], 1.2),
        ([None, (3, 1), (0, 2), (2, 3)], 1.2),
        ([(0, 2), (1, 0), (2, 0)], 1.2),
        ([(0, 2), (2, 0)], 3.2),
        ([(0, 2), (2, 3), (3, 1)], 1.2),
        ([(2, 3)], 2.0),
    ],
    ids=["navigator", "whole", "then navigator", "late start", "gap", "loop", "past station", "elsewhere"],
)
def test_a_route_is_read_from_the_next_junction_as_far_as_it_connects(route, km):
    env = on_fork()
    assert drive_for(env, 15, action(env, to=1, route=route))[["status", "driven_km"]].item() == (
        WAITING,
        pytest.approx(km),
    )


@pytest.mark.parametrize(
    ("to", "km"), [(0, 1.2), (1, 1.2), (2, 1.0)], ids=["no order", "same", "new station"]
)
def test_only_a_new_station_clears_the_route(to, km):
    env = on_fork()
    env.step(action(env, to=1, speed=0, route=[(0, 2), (2, 3)]))
    assert drive_for(env, 15, action(env, to=to))["driven_km"] == pytest.approx(km)


def test_a_route_without_a_target_is_ignored():
    env = on_fork()
    assert drive_for(env, 2, action(env, route=[(0, 2)]))["driven_km"] == 0
    assert drive_for(env, 10, action(env, to=1))["driven_km"] == pytest.approx(2)


def test_a_route_with_no_way_back_leaves_the_vehicle_parked_and_late():
    env, _ = started(DRIVE, network=roads([*both_ways([(0, 1, 100, 36), (1, 2, 100, 36)]), (0, 3, 100, 36)]))
    obs, *_ = env.step(action(env, to=1, route=[(0, 3)]))
    assert (obs["status"].argmax(), obs["next_node"]) == (PARKED, 3)
    assert obs in env.observation_space
    assert finish(env, action(env, to=1))[1]["late"] == 1


def test_a_customer_trip_blocks_orders_until_it_ends_and_costs_no_score():
    env, obs = started(vehicles=[vehicle(1, free_s=30, trip_kwh=2)])
    assert (obs["status"].argmax(), obs["free_in_s"], obs["eta_s"]) == (WITH_CUSTOMER, 30, 50)
    assert env.action_masks().tolist() == [True, False, False]
    env.step([1])
    obs, *_, info = env.step([1])
    assert (obs["status"].argmax(), obs["mobility_kwh"], info["dispatched"], info["score"]) == (
        PARKED,
        28,
        0,
        0,
    )
    assert env.action_masks().all()


def test_a_booked_vehicle_leaves_its_trip_and_does_not_come_back():
    env, obs = started(vehicles=[vehicle(0, booked_s=25)], stations=[station(2, power_kw=22)])
    assert obs["booked_in_s"] == 25
    obs, info = finish(env, [1])
    assert (obs["status"].argmax(), obs["free_in_s"]) == (
        WITH_CUSTOMER,
        env.observation_space["free_in_s"].high,
    )
    assert (info["mobility_used_kwh"], info["late"]) == (pytest.approx(0.25 * KWH_PER_KM_AT_36), 0)
