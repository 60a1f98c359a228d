"""Why a request fell short. On `line` a link takes 50 s, and by default the station is at 2."""

import numpy as np
import pytest

from caev_gym import limits, load_scenario, run_episode
from caev_gym.bound import reach
from tests.viz.scripts import dispatcher
from tests.worlds import day, order, random_roads, request, scenario, small_day, station, vehicle

CAUSES = ["beyond_reach_kwh", "no_plug_kwh", "late_kwh", "unsent_kwh"]
TWO_DISTRICTS = [station(2), station(3, "b")]


def case(name, orders, causes, late=None, **settings):
    return pytest.param(orders, settings, causes, late or [[]] * len(causes), id=name)


def late_vehicles(episode):
    return [[late.vehicle for late in outcome.late] for outcome in episode._outcomes]


@pytest.mark.parametrize(
    ("orders", "settings", "causes", "late"),
    [
        case("met", {0: [1]}, [[0, 0, 0, 0]]),
        case("nobody is sent", {}, [[0, 0, 0, 10]]),
        case("too far for anyone", {0: [1]}, [[10, 0, 0, 0]], [[0]], requests=[request(10, 99)]),
        case("sent too late", {90: [1]}, [[0, 0, 10, 0]], [[0]]),
        case(
            "arrives just before a deadline within a step",
            {72: [1]},
            [[15, 0, 0, 0]],
            requests=[request(25, 173)],
        ),
        case(
            "arrives just after a deadline within a step",
            {72: [1]},
            [[0, 0, 10, 0], [0, 0, 0, 0]],
            [[0], []],
            stations=TWO_DISTRICTS,
            requests=[request(10, 171), request(0, 360, "b")],
        ),
        case("called back", {0: [1], 18: [2]}, [[0, 0, 10, 0]]),
        case(
            "called back and sent again, it is counted once",
            {0: [1, 0], 18: [2, 0], 36: [1, 0]},
            [[0, 0, 0, 4]],
            vehicles=[vehicle(0, 6), vehicle(2)],
        ),
        case(
            "stranded",
            {0: [1, 0]},
            [[0, 0, 4, 6]],
            [[0]],
            vehicles=[vehicle(0, 4, mobility_kwh=0.02), vehicle(2)],
        ),
        case(
            "booked before the deadline, it had nothing to offer",
            {126: [1, 0]},
            [[0, 0, 0, 10]],
            vehicles=[vehicle(0, booked_s=170), vehicle(2)],
            stations=[station(2, power_kw=100)],
        ),
        case(
            "an offer is limited by the plug: 12 kW for a quarter of an hour",
            {90: [1, 0, 0]},
            [[0, 0, 3, 5]],
            [[0]],
            vehicles=[vehicle(0)] * 3,
            stations=[station(2, power_kw=12)],
            requests=[request(8, window_s=900)],
        ),
        case(
            "all four, of 40 kWh from a fleet with 35",
            {0: [1, 1, 0, 0], 90: [0, 0, 2, 0]},
            [[5, 7, 8, 14]],
            [[2]],
            vehicles=[vehicle(2, 6), vehicle(1, 7), vehicle(0, 8), vehicle(4, 14)],
            stations=[station(2, plugs=1), station(3)],
            requests=[request(40)],
        ),
        case(
            "each takes at most what is left",
            {0: [1, 1, 0], 90: [0, 0, 2]},
            [[0, 4, 0, 0]],
            [[2]],
            vehicles=[vehicle(2, 6), vehicle(1, 7), vehicle(0, 8)],
            stations=[station(2, plugs=1), station(3)],
        ),
        case(
            "it found no plug, and was then too late for another",
            {0: [1, 1], 144: [0, 2]},
            [[0, 4, 0, 0]],
            [[1]],
            vehicles=[vehicle(2, 6), vehicle(1, 7)],
            stations=[station(2, plugs=1), station(3)],
        ),
        case(
            "it waited on the outlook, and was called back before the request was firm",
            {0: [1], 108: [2]},
            [[0, 0, 10, 0]],
            requests=[request(firm_s=144)],
        ),
        case(
            "redirected to another district, which it serves",
            {0: [1], 18: [2]},
            [[0, 0, 10, 0], [0, 0, 0, 0]],
            stations=TWO_DISTRICTS,
            requests=[request(), request(10, 180, "b")],
        ),
        case(
            "an order ends at its deadline, and is not blamed for the next request",
            {90: [1]},
            [[0, 0, 0, 10], [0, 0, 10, 0]],
            [[], [0]],
            requests=[request(10, 540, firm_s=360), request(10, 180, window_s=90)],
        ),
        case(
            "one that is still plugged in is not sent to the next request",
            {0: [1]},
            [[0, 0, 0, 0], [0, 0, 0, 5]],
            vehicles=[vehicle(2)],
            requests=[request(0.5, 36, window_s=90), request(5, 360, firm_s=180)],
        ),
        case(
            "late for its second request, it offers the 10 − 6 kWh that the first left",
            {0: [1], 324: [2]},
            [[0, 0, 0, 0], [0, 0, 4, 5]],
            [[], [0]],
            stations=TWO_DISTRICTS,
            requests=[request(6, 180, window_s=90), request(9, 360, "b")],
        ),
    ],
)
def test_causes_match_a_hand_calculation(orders, settings, causes, late):
    episode = run_episode(dispatcher(orders), scenario(**settings))
    np.testing.assert_allclose(episode.requests[CAUSES], causes, atol=1e-9)
    assert late_vehicles(episode) == late


def test_the_table_has_a_row_for_each_request():
    table = run_episode(dispatcher({0: [1]}), scenario(requests=[request(25)])).requests
    assert list(table) == ["district", "requested_kwh", "delivered_kwh", *CAUSES]
    assert table.to_numpy().tolist() == [["a", 25, 10, 15, 0, 0, 0]]


def test_a_day_has_no_reach_and_sees_an_order_of_its_last_minute():
    """The 60 kW plug gives 10 kWh in the window. Vehicle 2 is 100 s away, and is sent 60 s before."""
    hold = order(0, 3)
    fleet = [vehicle(2, 6), vehicle(2, 7), vehicle(0, 12)]
    world = day(fleet, requests=[request(30, 600, window_s=600)], step_s=60)
    episode = run_episode(dispatcher({0: [hold, hold, 0], 540: [0, 0, hold]}), world)
    np.testing.assert_allclose(episode.requests[CAUSES], [[np.nan, 7, 10, 7]])
    assert episode._outcomes[0].late == [(2, "Hold for the grid at station 0 (a)", False)]
    assert "7.0 kWh were not sent, or were beyond reach." in str(episode)


def test_reach_is_unknown_where_it_would_not_fit_in_memory(monkeypatch):
    episode = run_episode(dispatcher({0: [1]}), scenario(requests=[request(25)]))
    monkeypatch.setattr(limits, "MEMORY_BYTES", 1)
    np.testing.assert_allclose(episode.requests[CAUSES], [[np.nan, 0, 0, 15]])


def test_no_route_is_searched_for_when_every_request_is_met(monkeypatch):
    monkeypatch.delattr(reach, "Legs")
    assert "the request was met" in str(run_episode(dispatcher({0: [1]}), scenario()))


def erratic(seed):
    class Erratic:
        def __init__(self, env):
            self.choices = env.action_space.nvec
            self.rng = np.random.default_rng(seed)

        def predict(self, obs, **_):
            is_new = self.rng.random(len(self.choices)) < 0.15
            return self.rng.integers(self.choices) * is_new, None

    return Erratic


@pytest.mark.parametrize(
    ("name", "policies"),
    [
        ("congestion", ["rcsp-mpc", "send-all"]),
        ("low-battery", ["nearest", "random"]),
        ("districts-v2", ["greedy"]),
        ("day", []),
    ],
)
def test_causes_add_up_and_the_late_vehicles_are_those_that_the_simulator_counts(name, policies):
    world = small_day(step_s=60) if name == "day" else load_scenario(name)
    missed = late = 0
    for seed in range(4):
        for policy in [*policies, erratic(seed)]:
            episode = run_episode(policy, world, seed)
            table = episode.requests
            np.testing.assert_allclose(
                table[CAUSES].sum(axis=1), table.requested_kwh - table.delivered_kwh, atol=1e-9
            )
            assert table[CAUSES].min(axis=None) >= 0
            assert table.delivered_kwh.sum() == pytest.approx(episode.info["delivered_kwh"])
            assert list(map(len, late_vehicles(episode))) == episode._record.requests["late"].tolist()
            missed += episode.info["missed"]
            late += episode.info["late"]
    assert missed > 0 and late > 0


def test_what_oracle_misses_of_a_single_request_is_beyond_reach():
    misses = 0
    for seed in range(12):
        fleet = [vehicle(node, 3 + node) for node in range(8)]
        stations = [station(2, plugs=2), station(5, plugs=2)]
        world = scenario(random_roads(seed), fleet, stations, [request(26, 36)], **{"score.dispatched": 0})
        row = run_episode("oracle", world, seed).requests.iloc[0]
        assert row.beyond_reach_kwh == pytest.approx(row.requested_kwh - row.delivered_kwh)
        misses += row.beyond_reach_kwh > 0
    assert 0 < misses < 12
