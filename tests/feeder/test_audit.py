"""The thin line is overloaded above 1,672 kW of load. The one vehicle can give 20 kWh."""

import json
import math

import numpy as np
import pytest

import caev_gym
from tests.feeder.grids import cable, on_feeder
from tests.worlds import day, order, request, station, vehicle

THIN = {"line": [cable(0, 1, kiloamps=0.1)]}
FIXED = [request(15, 900, window_s=900)]


def losses_kw(kw):
    return 1000 * 2 * (kw / 1000) ** 2 / (5 + math.sqrt(25 - 2 * kw / 1000)) ** 2


@pytest.mark.parametrize("policy", ["send-all", "rcsp-mpc"])
def test_an_audit_matches_a_hand_calculation(tmp_path, policy):
    """60 kW are fed in for 15 minutes against an excess of 40 kW, and 15 kW are drawn for an hour."""
    audit = caev_gym.run_episode(policy, on_feeder(tmp_path, 1712, THIN, requests=FIXED)).audit
    assert [audit[key] for key in ("excess_kwh", "excess_removed_kwh", "excess_added_kwh")] == pytest.approx(
        [10, 10, 15], rel=0.04
    )
    assert audit["unneeded_kwh"] == pytest.approx(5, abs=0.4)
    assert [audit[key] for key in ("violation_min_without", "violation_min", "new_violation_min")] == [
        90,
        75,
        0,
    ]
    assert audit["losses_kwh"] == pytest.approx((losses_kw(1712) + losses_kw(1652)) / 4 + losses_kw(1727))
    assert audit["lowest_voltage_pu"] == pytest.approx((5 + math.sqrt(25 - 2 * 1.727)) / 10)
    assert audit["peak_loading"] == pytest.approx((1727 + losses_kw(1727)) / math.sqrt(3) / 1000)


@pytest.mark.parametrize(("recharge_s", "minutes"), [(0, 0), (900, 15), (3600, 0)])
def test_quick_recharging_makes_a_new_violation_after_a_request_that_was_not_needed(
    tmp_path, recharge_s, minutes
):
    scenario = on_feeder(tmp_path, 1650, THIN, requests=FIXED, **{"feeder.recharge_s": recharge_s})
    audit = caev_gym.run_episode("send-all", scenario).audit
    assert [audit[key] for key in ("new_violation_min", "unneeded_requests", "unneeded_kwh")] == [
        minutes,
        1,
        15,
    ]


def test_a_booking_shortens_the_feeding_in(tmp_path):
    scenario = on_feeder(tmp_path, 1712, THIN, requests=FIXED, vehicles=[vehicle(2, 20, booked_s=1200)])
    assert caev_gym.run_episode("send-all", scenario).audit["violation_min"] == 85


def test_the_audit_solves_the_loads_that_the_request_was_forecast_from(tmp_path):
    """Every day is the same, with an overload in alternate quarter-hours, so the forecast is exact."""
    found = caev_gym.evaluate("send-all", on_feeder(tmp_path, [1600, 1722], THIN), 12, bound=False).episodes
    assert set(found["requests"]) == {0, 1}
    np.testing.assert_allclose(found["requested_kwh"], found["excess_kwh"], atol=0.01)


def test_the_feeder_leaves_the_score_as_it_is(tmp_path):
    scenario = on_feeder(tmp_path, 1712, THIN, requests=FIXED)
    plain = caev_gym.run_episode("send-all", caev_gym.load_scenario(scenario, {"feeder": None}))
    assert (caev_gym.run_episode("send-all", scenario).info, plain.audit) == (plain.info, {})


class Charger:
    def __init__(self, env):
        pass

    def predict(self, obs, **_):
        return [order(0, 1) * (obs["time_s"][0] == 600)], None


def test_a_days_real_charging_is_audited(tmp_path):
    """It takes 20 kWh at 60 kW."""
    feeder = on_feeder(tmp_path, 1650, THIN).feeder
    scenario = day([vehicle(2, mobility_kwh=42)], [station(2, plugs=1, power_kw=60, bus=1)], feeder=feeder)
    audit = caev_gym.run_episode(Charger, scenario).audit
    assert (audit["new_violation_min"], audit["violation_min_without"]) == (20, 0)
    assert audit["excess_added_kwh"] == pytest.approx(38 / 3, rel=0.04)


def charging_day(folder, step_s, count, kw=1650):
    """From the start, so many vehicles each take 20 kWh at 150 kW, which is eight minutes."""
    return day(
        [vehicle(2, mobility_kwh=42)] * count,
        [station(2, plugs=count, power_kw=150, bus=1)],
        [request(0, 3600, window_s=300)],
        feeder=on_feeder(folder, kw, THIN).feeder,
        step_s=step_s,
    )


class ChargeAll:
    def __init__(self, env):
        pass

    def predict(self, obs, **_):
        return [order(0, 1) * (obs["time_s"][0] == 0)] * len(obs["grid_kwh"]), None


@pytest.mark.parametrize("step_s", [60, 900, 3600])
def test_charging_is_audited_at_its_real_power_whatever_the_step(tmp_path, step_s):
    audit = caev_gym.run_episode(ChargeAll, charging_day(tmp_path, step_s, 4, kw=1200)).audit
    assert audit["new_violation_min"] == pytest.approx(8)
    assert audit["peak_loading"] == pytest.approx((1800 + losses_kw(1800)) / math.sqrt(3) / 1000)


@pytest.mark.parametrize(("kw", "minutes_without"), [(1650, 0), (1712, 120)])
def test_a_flow_that_fails_only_with_the_fleet_is_a_new_violation(tmp_path, kw, minutes_without):
    """No flow exists above 10 kV² / (4 × 2 Ω) = 12.5 MW, and the fleet draws 15 MW."""
    episode = caev_gym.run_episode(ChargeAll, charging_day(tmp_path, 300, 100, kw))
    keys = "new_violation_min", "unsolved_min", "violation_min", "violation_min_without"
    assert [episode.audit[key] for key in keys] == pytest.approx(
        [8, 8, minutes_without or 8, minutes_without]
    )
    assert episode.audit["excess_added_kwh"] == pytest.approx(100 * 20, rel=0.01)
    assert "For 8.0 minutes the power flow converged only without the fleet" in str(episode)


def test_recharging_past_the_end_of_the_series_meets_its_last_day_again(tmp_path):
    """The line is overloaded from 03:00 to 04:00 each day. Episodes start at noon of the only day."""
    kw = np.where(np.arange(96) // 4 == 3, 1712, 1000)
    scenario = on_feeder(tmp_path, kw, THIN, days=1, requests=FIXED, **{"feeder.recharge_s": 86_400})
    episode = caev_gym.run_episode("send-all", scenario)
    assert episode.audit["violation_min_without"] == pytest.approx(60)
    assert "outlasts the series" in str(episode)


def test_a_series_that_ends_with_the_window_can_be_audited(tmp_path):
    settings = {"forecast.hours": [23], "feeder.recharge_s": 0}
    scenario = on_feeder(tmp_path, 1712, THIN, days=1, requests=FIXED, **settings)
    assert caev_gym.run_episode("send-all", scenario).audit["violation_min_without"] == 30


def test_a_flow_that_does_not_converge_is_reported_and_spoils_nothing_else(tmp_path, caplog):
    kw = np.full(96, 1712.0)
    kw[53] = 20_000  # at 13:15, which every episode's recharging covers
    scenario = on_feeder(tmp_path, kw, THIN, requests=[request("forecast", 900, window_s=900)])
    result = caev_gym.evaluate("send-all", scenario, 4, bound=False, out=tmp_path / "out")
    row = result.summary().iloc[0]
    assert (row["unsolved_min"], row["share_removed"]) == (15, pytest.approx(1, abs=0.05))
    assert np.isfinite(
        row[["score", "peak_loading", "losses_kwh", "lowest_voltage_pu_low"]].to_numpy(float)
    ).all()
    assert "do not converge, first at 2024-03-04 13:15" in caplog.text
    assert "did not converge" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert caev_gym.Evaluation.load(tmp_path / "out").episodes.equals(result.episodes)


def test_loads_that_allow_no_audit_are_bad_input_and_no_failure_of_the_policy(tmp_path):
    scenario = on_feeder(tmp_path, 1712, THIN, requests=FIXED, **{"forecast.months": [7]})
    with pytest.raises(caev_gym.InputError, match="never in `months`"):
        caev_gym.evaluate("send-all", scenario, 2, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_pages_show_the_audit_and_call_a_placement_by_rule_synthetic(tmp_path, page):
    scenario = on_feeder(tmp_path, 1712, THIN, stations=[station(2, plugs=1, power_kw=100)])
    episode = caev_gym.run_episode("send-all", scenario)
    page.goto(episode.save(tmp_path / "run").as_uri())
    assert page.locator("#audit tr").nth(1).inner_text().split()[-2] == "90.0"
    assert "synthetic" in page.inner_text("main") and "synthetic" in str(episode)
    conclusion = page.inner_text("#verdict")
    assert conclusion.startswith("On balance the fleet") and conclusion in str(episode)
    assert json.loads((tmp_path / "run" / "episode.json").read_text())["audit"] == episode.audit
    caev_gym.evaluate(["send-all"], scenario, 3, bound=False, out=tmp_path / "out")
    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert page.locator(".audit-verdict").first.inner_text().startswith("send-all: On balance the fleet")
    assert "Excess removed %" in page.inner_text(".audit") and "synthetic" in page.inner_text("main")
