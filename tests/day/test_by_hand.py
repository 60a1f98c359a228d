"""Tiny days. The town is a line of junctions 500 m apart, and a drive along one link takes about a minute."""

import gymnasium as gym
import numpy as np
import pytest

from caev_gym.day import vehicles as codes
from caev_gym.envs.single import simulation_of
from tests.worlds import DAY, day, line, order, request, station, trips_file, vehicle

RIDES, MOBILITY, GRID, HOLD = range(4)


def play(scenario, orders=None, until_s=None):
    """`orders` maps a time to that step's action."""
    env = gym.make(DAY, scenario=scenario).unwrapped
    obs, info = env.reset(seed=0)
    is_over = False
    idle = [0] * scenario.fleet.size
    while not is_over and obs["time_s"][0] != until_s:
        obs, _, is_over, _, info = env.step((orders or {}).get(obs["time_s"][0], idle))
    return env, obs, info


def statuses(obs):
    return obs["status"].argmax(axis=1).tolist()


def test_the_score_matches_a_hand_calculation(tmp_path):
    tariff = [0.1] * 5 + [0.3] * 19
    scenario = day(
        [vehicle(2, grid_kwh=10, mobility_kwh=30)],
        requests=[request(15, 3600, firm_s=3000, window_s=1200), request(8, 6000, firm_s=5700, window_s=600)],
        **trips_file(tmp_path, [("04:02", 1, 4), ("05:05", 0, 1)]),
        **{"day.prices.electricity_per_kwh": tariff, "day.charging_efficiency": 0.8},
    )
    orders = {900: [order(0, GRID)], 2700: [order(0, HOLD)], 5400: [order(0, HOLD)]}
    _, obs, info = play(scenario, orders)
    # It fetches the first rider over 0.5 km, carries them 1.5 km, and drives 1 km back. It fills the grid
    # part, gives 15 kWh while the second rider waits in vain, and then has only 5 of the next 8 kWh.
    fares = 2.2 + 1.5
    grid_payments = 2 * (15 + 5)
    driving = 0.1 * 3
    electricity = 0.1 * 10 / 0.8
    wear = 0.03 * (0.6 + 20)
    penalty = 3000
    stored = 0.3 * (10 - 20 - 0.6) / 0.8
    assert info["score"] == pytest.approx(
        fares + grid_payments - driving - electricity - wear - penalty + stored
    )
    assert [info[key] for key in ("rides_requested", "rides_served", "missed", "plugged")] == [2, 1, 1, 2]
    assert [obs["mobility_kwh"][0], obs["grid_kwh"][0]] == pytest.approx([29.4, 0])


def test_a_rider_gets_the_nearest_vehicle_that_has_the_energy(tmp_path):
    fleet = [vehicle(0), vehicle(3, mobility_kwh=0.45), vehicle(2)]  # the second lacks 0.05 kWh to get back
    env, _, info = play(day(fleet, **trips_file(tmp_path, [("04:02", 3, 0)])))
    assert simulation_of(env).world.vehicles["driven_km"].tolist() == pytest.approx([0, 0, 2])
    assert info["rides_served"] == 1


@pytest.mark.parametrize(("free_at_s", "served"), [(600, 1), (900, 0)])
def test_a_rider_waits_ten_minutes_at_most(tmp_path, free_at_s, served):
    scenario = day(requests=[request(0, 3600, window_s=300)], **trips_file(tmp_path, [("04:03", 2, 3)]))
    assert play(scenario, {0: [order(0, HOLD)], free_at_s: [1]})[2]["rides_served"] == served


def test_a_busy_vehicle_takes_its_order_when_it_is_free(tmp_path):
    scenario = day(**trips_file(tmp_path, [("04:04", 2, 4)]))
    _, obs, _ = play(scenario, until_s=300)
    assert statuses(obs) == [codes.WITH_RIDER]
    _, obs, info = play(scenario, {300: [order(0, MOBILITY)]}, until_s=900)
    assert (statuses(obs), info["rides_served"]) == ([codes.CHARGING], 1)
    assert info["mobility_used_kwh"] == pytest.approx(0.4)


def test_vehicles_charge_in_the_order_of_their_arrival():
    fleet = [vehicle(0, mobility_kwh=50), vehicle(1, mobility_kwh=50)]
    both = {0: [order(0, MOBILITY)] * 2}
    assert statuses(play(day(fleet), both, until_s=600)[1]) == [codes.QUEUING, codes.CHARGING]
    assert statuses(play(day(fleet), both, until_s=1200)[1]) == [codes.CHARGING, codes.AVAILABLE]
    assert play(day(fleet), both)[1]["mobility_kwh"].tolist() == [62, 62]


@pytest.mark.parametrize(("gives_way", "delivered_kwh"), [(False, 0), (True, 10)])
def test_a_vehicle_that_charges_keeps_its_plug_from_the_grid(gives_way, delivered_kwh):
    scenario = day(
        [vehicle(2, mobility_kwh=1), vehicle(2)], requests=[request(10, 900, firm_s=600, window_s=3600)]
    )
    orders = {0: [order(0, MOBILITY), order(0, HOLD)], 600: [int(gives_way), 0]}
    assert play(scenario, orders)[2]["delivered_kwh"] == delivered_kwh


def test_an_order_to_hold_lapses_at_the_deadline_even_on_the_road():
    scenario = day([vehicle(0)], requests=[request(10, 300, window_s=600)])
    _, obs, info = play(scenario, {0: [order(0, HOLD)]}, until_s=300)
    assert (statuses(obs), info["on_time"], info["late"]) == ([codes.SUPPLYING], 1, 0)
    far = scenario.model_copy(update={"map": line(metres=2500)})
    _, obs, info = play(far, {0: [order(0, HOLD)]}, until_s=300)
    assert (statuses(obs), obs["target"].sum(), info["late"]) == ([codes.DRIVING], 0, 1)
    assert statuses(play(far, {0: [order(0, HOLD)]}, until_s=900)[1]) == [codes.AVAILABLE]


def test_masks_cover_what_a_vehicle_cannot_afford_and_such_orders_are_ignored():
    stations = [station(1, plugs=1, power_kw=60), station(4, plugs=1, power_kw=60)]
    scenario = day([vehicle(0, mobility_kwh=0.3), vehicle(0, mobility_kwh=0.05)], stations)
    env, _, info = play(scenario, {0: [order(1, MOBILITY), order(0, MOBILITY)]}, until_s=300)
    assert np.reshape(env.action_masks(), (2, -1)).tolist() == [
        [True] * 6 + [False] * 4,
        [True] + [False] * 9,
    ]
    assert (info["mobility_used_kwh"], info["stranded"]) == (0, 1)


def test_auxiliaries_draw_on_the_mobility_part_for_the_time_of_a_drive():
    scenario = day([vehicle(0)], **{"day.auxiliary_kw": 3.6})
    drive_s = play(scenario, until_s=0)[1]["eta_s"].item()
    assert 90 < drive_s < 125  # 1 km at about 36 km/h
    used_kwh = play(scenario, {0: [order(0, RIDES)]})[2]["mobility_used_kwh"]
    assert used_kwh == pytest.approx(0.2 + drive_s / 1000)


@pytest.mark.parametrize(
    "tariff", [0.2, [0.3] * 5 + [0.1] * 19, [0.1] * 5 + [0.3] * 19, [-0.1] * 5 + [0.1] * 19]
)
def test_ending_with_emptier_or_fuller_batteries_earns_nothing(tariff):
    """Against putting back exactly what the grid took, in either hour."""
    asked = [request(10, 300, window_s=600)]
    scenario = day([vehicle(2, 20, 30)], requests=asked, **{"day.prices.electricity_per_kwh": tariff})
    give = {0: [order(0, HOLD)]}
    emptier = play(scenario, give)[2]["score"]
    refilled = [play(scenario, give | {time_s: [order(0, GRID)]})[2]["score"] for time_s in (1200, 4200)]
    fuller = [
        play(scenario, give | {time_s: [order(0, GRID)], time_s + 900: [order(0, MOBILITY)]})[2]["score"]
        for time_s in (900, 3600)
    ]
    assert emptier <= min(refilled) + 1e-9
    assert max(fuller) <= max(refilled) + 1e-9
