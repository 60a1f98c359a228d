"""The thin line carries √3 × 10 kV × 0.1 kA = 1,732 kW from the source, and 1,672 kW of it to the load."""

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym import InputError
from caev_gym.grid.calendar import calendar_of
from caev_gym.grid.outlook import forecaster_of
from caev_gym.grid.sensitivity import FeederSensitivity
from caev_gym.seeds import EVALUATION_SEEDS_FROM, VALIDATION_SEEDS_FROM
from tests.feeder.grids import cable, on_feeder
from tests.worlds import DISPATCH, request, station

THIN = {"line": [cable(0, 1, kiloamps=0.1)]}
TWO = {
    "bus": [{"vn_kv": 10}] * 4,
    "line": [cable(0, 1), cable(0, 2, kiloamps=0.1), cable(2, 3)],
    "load": [{"bus": bus, "p_mw": 0.5, "q_mvar": 0} for bus in (1, 3)],
}


def asked_kwh(scenario):
    return gym.make(DISPATCH, scenario=scenario).reset(seed=0)[0]["request_kwh"].tolist()


def test_an_overload_asks_for_what_would_end_it(tmp_path):
    assert asked_kwh(on_feeder(tmp_path, 1772, THIN)) == pytest.approx([100 / 4], rel=0.04)
    assert asked_kwh(on_feeder(tmp_path, 1660, THIN)) == [0]


def test_an_under_voltage_does_too(tmp_path):
    """At 9.5 kV the line brings 9.5 × 0.5 / 2 = 2,375 kW."""
    assert asked_kwh(on_feeder(tmp_path, 2475)) == pytest.approx([100 / 4], rel=0.08)


def test_power_that_flows_back_asks_for_nothing(tmp_path):
    assert asked_kwh(on_feeder(tmp_path, -2000, THIN)) == [0]


def test_only_the_district_on_the_weak_feeder_is_asked(tmp_path):
    stations = [station(2, "a", power_kw=50, bus=1), station(3, "b", power_kw=50, bus=3)]
    requests = [request("forecast", 900, name, firm_s=900, window_s=900) for name in "ab"]
    first, second = asked_kwh(on_feeder(tmp_path, 3600, TWO, stations=stations, requests=requests))
    assert (first, second) == (0, pytest.approx((1800 - 1187.5) / 4, rel=0.12))  # 4 Ω at 9.5 kV
    with pytest.raises(InputError, match="on one outgoing feeder"):
        on_feeder(tmp_path, 3600, TWO, stations=[stations[0] | {"bus": 2}, stations[1]], requests=requests)


def test_stations_without_a_bus_take_the_weakest_of_the_most_loaded_feeder(tmp_path, caplog):
    stations = [station(at, name, power_kw=50) for at, name in [(1, "a"), (2, "a"), (3, "b")]]
    assert on_feeder(tmp_path, 900, TWO, stations=stations).loaded_feeder.station_nodes.tolist() == [3, 2, 1]
    assert "synthetic" in caplog.text


def test_the_need_of_the_built_in_grid_nearly_cures_it():
    scenario = caev_gym.load_scenario("feeder")
    feeder, sensitivity = scenario.loaded_feeder, FeederSensitivity(scenario)
    needs_kw = np.column_stack([series.values for series in sensitivity.through_time().values()])
    rows = np.flatnonzero((needs_kw > 200).any(axis=1))[::50]
    fed_kw = needs_kw[rows].clip(0)
    [flows] = feeder.flows(feeder.factors[rows], -np.repeat(fed_kw, 2, axis=1) / 2)
    left_kw = sensitivity.needs_kw(flows)
    assert (fed_kw > 200).any(axis=0).all()
    assert np.median(np.abs(left_kw[fed_kw > 200] / fed_kw[fed_kw > 200])) < 0.15


def test_no_request_uses_a_load_from_after_it_is_made(tmp_path):
    kw = 1700 + 100 * np.random.default_rng(0).standard_normal(96 * 5)
    now = 96 * 3 + 49  # the first quarter-hour that is not over when the request is firm
    changed = np.where(np.arange(len(kw)) >= now, 3 * kw, kw)
    earlier = np.where(np.arange(len(kw)) >= now - 1, 3 * kw, kw)
    outlooks = []
    for load in (kw, changed, earlier):
        scenario = on_feeder(tmp_path, load, THIN, **{"forecast.margin": 1})
        start_s = scenario.loaded_feeder.start_s + 900 * (now - 1)
        outlooks.append(
            forecaster_of(scenario).outlook_kwh("a", start_s, np.array([0.0, 900]), 900, 900).tolist()
        )
    assert outlooks[0] == outlooks[1] != outlooks[2]
    assert outlooks[0][1] > 0


def test_the_time_for_recharging_changes_no_request(tmp_path):
    kw = 1800 + 100 * np.random.default_rng(0).standard_normal(96 * 5)
    asked = []
    for recharge_s in (3600, 0, 86_400):
        settings = {"forecast.hours": list(range(24)), "feeder.recharge_s": recharge_s}
        env = gym.make(DISPATCH, scenario=on_feeder(tmp_path, kw, THIN, **settings))
        asked.append([env.reset(seed=seed)[0]["request_kwh"][0] for seed in range(20)])
    assert asked[0] == asked[1] == asked[2]
    assert len(set(asked[0])) > 10


def test_a_margin_asks_for_more(tmp_path):
    kw = 1700 + 100 * np.random.default_rng(0).standard_normal(96 * 5)
    plain, cautious = (asked_kwh(on_feeder(tmp_path, kw, THIN, **{"forecast.margin": m}))[0] for m in (0, 2))
    assert cautious > plain + 25


def test_weeks_are_held_out_without_being_asked_for(tmp_path):
    calendar = calendar_of(on_feeder(tmp_path, 1000, days=35))
    weeks = [
        {(calendar.start_of(first + k) // 86_400 - 4) // 7 for k in range(60)}
        for first in (0, VALIDATION_SEEDS_FROM, EVALUATION_SEEDS_FROM)
    ]
    assert sum(map(len, weeks)) == len(set.union(*weeks)) == 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stations.0.bus": 9}, r"stations\[0\].bus: the grid has no bus 9"),
        ({"feeder.load.0.buses": [0]}, "no such power at its buses"),
        ({"feeder.grid": "simbench-commercial"}, "either a bundled `grid` or a `file`"),
        ({"feeder.min_voltage_pu": 1.1}, "must be under"),
        ({"feeder.load": [{"profile": "urban", "buses": [1]}] * 2}, "an earlier entry"),
    ],
)
def test_a_wrong_feeder_is_refused_by_name(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        on_feeder(tmp_path, 1000, **settings)


def test_loads_whose_sum_is_negative_cannot_follow_a_series(tmp_path):
    with pytest.raises(InputError, match=r"load\[0\]: .* adds up to -500 kW"):
        on_feeder(tmp_path, 1000, {"storage": [{"bus": 1, "p_mw": -1.5, "q_mvar": 0}]})


@pytest.mark.parametrize("generator_kw", [500, 2000])
def test_an_overload_asks_even_where_a_generator_outweighs_the_stated_load(tmp_path, generator_kw):
    grid = THIN | {"sgen": [{"bus": 1, "p_mw": generator_kw / 1000, "q_mvar": 0}]}
    assert asked_kwh(on_feeder(tmp_path, 1772 + generator_kw, grid)) == pytest.approx([100 / 4], rel=0.04)
