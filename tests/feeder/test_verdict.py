"""The thin line is overloaded above 1,672 kW of load, and by as much power that flows back."""

import math

import pytest

import caev_gym
from caev_gym.audit.verdict import verdict_of
from tests.feeder.grids import cable, on_feeder
from tests.feeder.test_audit import FIXED, THIN, ChargeAll, charging_day
from tests.worlds import day, order, station, vehicle


def audit_lines(episode):
    return [line.strip() for line in str(episode).split("\n\n")[-2].strip().splitlines()]


def test_the_audit_opens_with_the_net_excess_and_calls_the_recharging_assumed(tmp_path):
    """It removes 10 kWh, which ends the overload for 15 minutes, and its recharging adds 15."""
    episode = caev_gym.run_episode("send-all", on_feeder(tmp_path, 1712, THIN, requests=FIXED))
    net_kwh = episode.audit["net_removed_kwh"]
    assert net_kwh == pytest.approx(-5, abs=0.3)
    conclusion, _, cause, assumed = audit_lines(episode)
    assert conclusion == (
        f"On balance the fleet added {-net_kwh:.1f} kWh of excess, and violations got 15.0 minutes shorter."
    )
    assert cause.startswith("Its assumed recharging added 15.") and "only assumed" in assumed


def test_without_harm_nothing_is_blamed(tmp_path):
    scenario = on_feeder(tmp_path, 1712, THIN, requests=FIXED, **{"feeder.recharge_s": 0})
    conclusion, _, cause = audit_lines(caev_gym.run_episode("send-all", scenario))
    assert "the fleet removed" in conclusion
    assert cause == "It added no excess and no new violation."


def test_a_request_at_a_time_without_excess_is_called_needless(tmp_path):
    lines = audit_lines(caev_gym.run_episode("send-all", on_feeder(tmp_path, 1600, THIN, requests=FIXED)))
    assert lines[1] == "It had no real excess to remove, and gave 15.0 kWh that were not needed."
    assert lines[3] == "The grid did not need 1 of the requests."


def test_a_days_charging_is_not_called_assumed(tmp_path):
    episode = caev_gym.run_episode(ChargeAll, charging_day(tmp_path, 300, 4, kw=1200))
    conclusion, _, cause = audit_lines(episode)[:3]
    assert "assumed" not in str(episode)
    assert conclusion.endswith("violations got 8.0 minutes longer.")
    assert cause.startswith("Its charging added") and cause.endswith("8.0 minutes of new violations.")


def test_feeding_in_is_blamed_for_its_own_harm_while_another_district_charges(tmp_path):
    """For 15 minutes, 60 kW add to 1,770 kW that flow back through the thin line. The other has room."""
    grid = {"bus": [{"vn_kv": 10}] * 3, "line": [cable(0, 1, kiloamps=0.1), cable(0, 2)]}
    scenario = day(
        [vehicle(2, 20), vehicle(3, mobility_kwh=10)],
        [station(2, "a", power_kw=100, bus=1), station(3, "b", power_kw=50, bus=2)],
        FIXED,
        feeder=on_feeder(tmp_path, -1770, grid).feeder,
    )

    class Both:
        def __init__(self, env):
            pass

        def predict(self, obs, **_):
            return [order(0, 3), order(1, 1)], None

    assert (
        audit_lines(caev_gym.run_episode(Both, scenario))[2]
        == "Its feeding in added 15.0 minutes of new violations."
    )


def test_an_audit_that_did_not_tell_the_causes_apart_names_both():
    figures = dict.fromkeys(["export_added_kwh", "export_violation_min", "unrecharged_kwh"], math.nan)
    figures |= dict.fromkeys(["excess_removed_kwh", "violation_min", "violation_min_without"], 3.0)
    verdict = verdict_of(figures | {"excess_added_kwh": 3.0, "new_violation_min": 0.0}, True, False)
    assert (
        verdict.conclusion
        == "On balance the fleet left the excess as it was, and violations got no shorter or longer."
    )
    assert verdict.causes == "Its charging, or its feeding in, added 3.0 kWh of excess."


def test_an_evaluation_gives_the_verdict_on_each_policy_that_did_not_fail(tmp_path):
    scenario = on_feeder(tmp_path, 1712, THIN, requests=FIXED)
    conclusion = audit_lines(caev_gym.run_episode("send-all", scenario))[0]
    result = caev_gym.evaluate({"sound": "send-all", "broken": lambda env: 1 / 0}, scenario, 3, bound=False)
    text = " ".join(repr(result).split())
    assert f"sound: {conclusion} Its assumed recharging added" in text
    assert (text.count("On balance"), text.count("only assumed")) == (1, 1)
    assert result.summary().loc["sound", "net_removed_kwh_low"] < -4
