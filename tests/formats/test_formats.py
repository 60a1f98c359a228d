"""What users stored opens in every later release.

The folders `1`, `2` and `3` hold files of the releases 1.0, 1.1 and 1.2. They are never edited.
"""

import json
import math
import os
import shutil
import sys
from pathlib import Path

import gymnasium as gym
import pandas as pd
import pytest

import caev_gym
from caev_baselines.model_file import Model, read_model, write_model
from caev_baselines.training import checkpoint
from caev_gym.cli import main
from tests.worlds import DAY, order

FIRST, SECOND, THIRD = (Path(__file__).parent / name for name in "123")
FLOORS = ["sequential-random", "sequential-nearest"]


@pytest.fixture
def command(monkeypatch):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["caev-gym", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code

    return run


def test_a_scenario_file_gives_the_episode_worked_out_by_hand():
    info = caev_gym.run_episode("send-all", FIRST / "town.toml").info
    assert info["score"] == pytest.approx((12 + 4) - (0.076 + 1.35e-4 * 36) - 2 - 5)


def test_an_hours_speed_factor_gives_the_energy_worked_out_by_hand():
    """At 08:00 the vehicle drives its 1 km at half of 36 km/h."""
    info = caev_gym.run_episode("send-all", THIRD / "slow.toml").info
    assert info["mobility_used_kwh"] == pytest.approx(0.076 + 1.35e-4 * 18)


@pytest.mark.parametrize("file", [SECOND / "riders.toml", THIRD / "zoned-riders.toml"], ids=["2", "3"])
def test_a_day_with_tables_of_trips_and_prices_gives_the_score_worked_out_by_hand(file):
    """The vehicle drives 2 km for the first rider, and supplies the grid while the second waits in vain."""
    env = gym.make(DAY, scenario=file)
    assert env.reset(seed=0)[0]["price_per_kwh"] == pytest.approx([0.1, 0.3])
    for step in range(24):
        info = env.step([order(0, 3) if step == 3 else 0])[-1]
    used_kwh = 15 + 2 * 0.2
    assert info["score"] == pytest.approx((3 + 1) + 1.5 * 15 - 0.1 * 2 - (0.03 + 0.3 / 0.8) * used_kwh)
    assert (info["rides_requested"], info["rides_served"]) == (2, 1)


def test_a_feeder_with_its_grid_and_meter_gives_the_audit_worked_out_by_hand():
    """The 2 Ω line may carry 100 A from its 10 kV source, which leaves 1,672 kW for a load of 1,712 kW."""
    episode = caev_gym.run_episode("send-all", SECOND / "feeder.toml")
    assert episode.info["delivered_kwh"] == pytest.approx((1712 - 1672) / 4, rel=0.04)
    assert episode.audit["lowest_voltage_pu_without"] == pytest.approx((5 + math.sqrt(25 - 2 * 1.712)) / 10)
    assert (episode.audit["violation_min_without"], episode.audit["violation_min"]) == (60, 45)


def test_a_limit_on_charging_keeps_the_fleet_from_recharging_on_a_line_that_is_always_overloaded():
    """The load is that of the feeder above, here as the running total of one meter among two."""
    audit = caev_gym.run_episode("send-all", THIRD / "limited.toml").audit
    assert audit["lowest_voltage_pu_without"] == pytest.approx((5 + math.sqrt(25 - 2 * 1.712)) / 10)
    assert [audit["net_removed_kwh"], audit["unrecharged_kwh"]] == pytest.approx([10, 10], rel=0.04)
    assert audit["recharge_min"] == 24 * 60


def test_a_scenario_in_queues_keeps_its_notice_its_batteries_and_its_score():
    scenario = caev_gym.load_scenario(SECOND / "queues.toml")
    assert [request.firm_s for request in scenario.requests] == [0, 270 - 108]
    assert (scenario.fleet.grid_capacity_kwh, scenario.fleet.mobility_capacity_kwh) == (20.5, 61.5)
    info = caev_gym.run_episode("assignment", scenario, seed=0).info
    assert (info["requested_kwh"], info["score"]) == pytest.approx((56.975, 24.028), abs=0.01)


def test_the_day_that_new_wrote_opens():
    scenario = caev_gym.load_scenario(SECOND / "new-day.toml")
    assert (scenario.horizon_s, scenario.day.rides, scenario.fleet.size) == (86_400, 2500, 19)
    assert (len(scenario.stations), scenario.requests[-1].firm_s) == (8, 62_400)


def test_the_town_and_the_day_that_new_wrote_open_with_their_speeds():
    town, day = (caev_gym.load_scenario(THIRD / name) for name in ("new.toml", "new-day.toml"))
    for scenario, side in [(town, "left"), (day, "right")]:
        traffic = scenario.traffic
        assert (set(traffic.speed_factor), traffic.speed_spread, traffic.drives_on) == ({0.72}, 0.45, side)
    assert [request.deadline_s for request in town.requests] == [360, 300]
    assert (day.day.rides, len(day.requests)) == (2100, 7)


def test_the_town_that_the_editor_saved_opens_with_its_changes():
    scenario = caev_gym.load_scenario(THIRD / "edited.toml")
    added = scenario.stations[4]
    assert (added.district, added.at, added.plugs, added.power_kw) == ("south-west", 25191440, 6, 7.4)
    assert [request.chance for request in scenario.requests] == [1, 0.9]


def test_the_town_that_calibrate_wrote_opens_with_a_speed_for_each_hour():
    scenario = caev_gym.load_scenario(THIRD / "fitted.toml")
    assert scenario.traffic.speed_factor == (0.49,) * 10 + (0.44,) * 6 + (0.49,) * 8
    assert (scenario.traffic.speed_spread, scenario.task, scenario.fleet.size) == (0.5, "outlook", 6)


@pytest.mark.parametrize(
    ("folder", "score"),
    [
        (FIRST, -4.124),
        (SECOND / "day-episode", 192.174),
        (THIRD / "episode", -10.788),
        (THIRD / "day-episode", 168.286),
    ],
    ids=["1", "2 day", "3", "3 day"],
)
def test_a_stored_episode_replays_from_its_own_record(folder, score):
    stored = json.loads((folder / "episode.json").read_text())
    scenario = caev_gym.Scenario.model_validate(stored["scenario"])
    episode = caev_gym.run_episode(stored["policy"], scenario, stored["seed"])
    assert episode.info["score"] == pytest.approx(score, abs=0.01)
    for part, found in [("info", episode.info), ("audit", episode.audit)]:
        written = stored.get(part, {})
        assert {key: found[key] for key in written} == pytest.approx(written, rel=1e-4)
    assert set(pd.read_csv(folder / "trace.csv")) - {"format"} <= set(episode.trace)


@pytest.mark.parametrize(
    ("folder", "scenario"),
    [
        (SECOND / "day-episode", SECOND / "day.toml"),
        (THIRD / "episode", THIRD / "audited.toml"),
        (THIRD / "day-episode", THIRD / "limited-day.toml"),
    ],
    ids=["2 day", "3", "3 day"],
)
def test_an_episode_is_saved_with_the_record_and_the_trace_that_were_stored(
    folder, scenario, tmp_path, monkeypatch
):
    monkeypatch.setattr("caev_gym.viz.presentation.pictures", lambda *_: {})
    monkeypatch.setattr("caev_gym.viz.presentation.episode_page", lambda *_: "a page")
    stored = json.loads((folder / "episode.json").read_text())
    caev_gym.run_episode(stored["policy"], scenario, stored["seed"]).save(tmp_path)
    saved = json.loads((tmp_path / "episode.json").read_text())
    assert stored.keys() <= saved.keys()
    assert stored.get("versions", {}).keys() <= saved["versions"].keys()
    assert saved.get("accounts", {}) == pytest.approx(stored.get("accounts", {}), rel=1e-4)
    for index, request in enumerate(stored.get("requests", [])):
        assert {key: saved["requests"][index][key] for key in request} == pytest.approx(request)
    written = pd.read_csv(folder / "trace.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "trace.csv")[list(written)], written, rtol=1e-4)


def test_an_evaluation_from_before_call_backs_were_counted_leaves_them_unknown():
    stored = caev_gym.Evaluation.load(FIRST / "evaluation")
    assert stored.summary()[["called_back", "share_punctual"]].isna().all(axis=None)
    assert "nearest" in str(stored)


@pytest.mark.parametrize("folder", [FIRST, SECOND], ids=["1", "2"])
def test_a_stored_evaluation_opens_whole_and_replays(folder):
    stored = caev_gym.Evaluation.load(folder / "evaluation")
    written = pd.read_csv(folder / "evaluation" / "episodes.csv").drop(columns="error")
    pd.testing.assert_frame_equal(stored.episodes[list(written)], written, check_dtype=False)
    assert stored.scenario["fleet"]["size"] == 6
    again = caev_gym.evaluate(["nearest", "send-all"], FIRST / "forecast.toml", 3, bound=False)
    assert again.episodes["score"].tolist() == pytest.approx(written["score"].tolist(), rel=1e-4)


def test_an_evaluation_of_a_day_opens_with_its_rides_and_its_audit():
    stored = caev_gym.Evaluation.load(SECOND / "day-evaluation")
    written = pd.read_csv(SECOND / "day-evaluation" / "episodes.csv").drop(columns="error")
    pd.testing.assert_frame_equal(stored.episodes[list(written)], written, check_dtype=False)
    found = stored.summary().loc["day-rule"]
    assert found["share_served"] == pytest.approx((48 + 50) / (59 + 67))
    assert found["unneeded_kwh"] == pytest.approx((16.711 + 28.113) / 2, abs=1e-3)
    assert "day-nearest" in str(stored)


def test_of_two_stored_scenarios_only_the_one_with_a_feeder_has_an_audit():
    folder = SECOND / "feeder-evaluation"
    audited, plain = (caev_gym.Evaluation.load(folder, name).episodes for name in ("feeder", "queues"))
    written = pd.read_csv(folder / "episodes.csv").drop(columns="error")[2:].reset_index(drop=True)
    pd.testing.assert_frame_equal(audited[list(written)], written, check_dtype=False)
    assert audited["violation_min"].tolist() == [0, 15]
    assert plain["score"].tolist() == pytest.approx([8.670, 6.130], abs=1e-3)
    assert "violation_min" not in plain


def test_an_evaluation_opens_with_its_reach_its_whole_audit_and_its_options():
    stored = caev_gym.Evaluation.load(THIRD / "evaluation")
    written = pd.read_csv(THIRD / "evaluation" / "episodes.csv").drop(columns="error")
    pd.testing.assert_frame_equal(stored.episodes[list(written)], written, check_dtype=False)
    found = stored.summary().loc["rcsp-mpc,plan_every_s=60"]
    assert found["score"] == pytest.approx((-12.553 - 8.677) / 2, abs=1e-3)
    assert found["net_removed_kwh"] == pytest.approx((12.584 - 11.776) / 2, abs=1e-3)
    assert "at most 2 of the 4 requests" in str(stored)


def test_a_comparison_opens_whole_and_gives_the_summary_that_was_stored():
    folder = THIRD / "comparison"
    stored = caev_gym.Comparison.load(folder)
    written = pd.read_csv(folder / "episodes.csv").drop(columns="error")
    pd.testing.assert_frame_equal(stored.episodes[list(written)], written, check_dtype=False)
    summary = stored.summary()
    recorded = pd.DataFrame(json.loads((folder / "evaluation.json").read_text())["summary"], dtype=float).T
    pd.testing.assert_frame_equal(summary[list(recorded)], recorded, check_dtype=False, check_names=False)
    assert summary.loc["runs", "score"] == pytest.approx((23.317 + 15.732 + 24.372 + 16.795) / 4, abs=1e-3)
    assert stored.scenarios["audited"]["feeder"]["grid"] == "simbench-commercial"
    assert "runs has 2" in str(stored)


def test_a_scenario_of_a_comparison_opens_with_each_run_as_a_policy():
    summary = caev_gym.Evaluation.load(THIRD / "comparison", "task").summary()
    expected = {"nearest": -13.303, "runs (run 3)": 19.524, "runs (run 7)": 20.584}
    assert summary["score"].to_dict() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "folder", [FIRST / "evaluation", SECOND / "evaluation", THIRD / "evaluation", THIRD / "comparison"]
)
def test_a_stored_journal_keeps_another_evaluation_from_replacing_its_folder(folder, tmp_path):
    shutil.copy(folder / "journal.jsonl", tmp_path)
    with pytest.raises(caev_gym.InputError, match="it holds an evaluation"):
        caev_gym.evaluate("nearest", FIRST / "town.toml", 1, out=tmp_path)
    assert (tmp_path / "journal.jsonl").read_bytes() == (folder / "journal.jsonl").read_bytes()


def test_a_stored_sweep_of_an_option_opens_as_an_evaluation_of_each_value():
    stored = caev_gym.Evaluation.load(THIRD / "sweep", "task at policy.lead_s=60")
    table = pd.read_csv(THIRD / "sweep" / "sweep.csv", index_col=["policy.lead_s", "measure"])
    assert stored.summary().loc["rcsp-mpc", "score"] == pytest.approx(-4.816, abs=1e-3)
    assert table.loc[(60, "score"), "value"] == pytest.approx(-4.816, abs=1e-3)


def test_a_stored_sweep_opens_as_an_evaluation_of_each_setting():
    name = "queues at fleet.size=6, requests.0.energy_kwh=[10, 20]"
    stored = caev_gym.Evaluation.load(SECOND / "sweep", name)
    assert stored.scenario["fleet"]["size"] == 6
    assert stored.episodes["score"].tolist() == pytest.approx([11.124, 21.975, 9.691, 41.724], abs=1e-3)


def test_a_sweep_writes_the_table_that_was_stored(command, tmp_path):
    varied = ["--vary", "fleet.size=3,6", "--vary", "requests.0.energy_kwh=[10,20]"]
    options = ["--policy", "nearest", "greedy", "--episodes", 2, "--out", tmp_path]
    assert command("sweep", SECOND / "queues.toml", *varied, *options) == 0
    keys = ["fleet.size", "requests.0.energy_kwh", "policy", "measure"]
    stored, again = (pd.read_csv(each / "sweep.csv", index_col=keys) for each in (SECOND / "sweep", tmp_path))
    stored = stored.drop(index="decision_ms", level="measure")
    pd.testing.assert_frame_equal(again.loc[stored.index, list(stored)], stored, rtol=1e-4)
    assert again.loc[(6, "[10, 20]", "greedy", "score"), "difference"] == pytest.approx(9.159, abs=1e-3)


@pytest.mark.parametrize(
    ("model", "scenario", "seed", "score"),
    [
        (FIRST / "trained", "scarce-plugs", 0, 174.72),
        (FIRST / "trained/checkpoint.npz", "scarce-plugs", 0, 174.68),
        (SECOND / "turn-ppo", SECOND / "queues.toml", 0, 24.34),
        (SECOND / "turn-ppo/checkpoint.npz", SECOND / "queues.toml", 3, 28.73),
        (SECOND / "evolution", SECOND / "day.toml", 2, 206.99),
        (SECOND / "evolution/checkpoint.npz", SECOND / "day.toml", 2, 206.86),
        (THIRD / "town-ppo", THIRD / "task.toml", 1, 13.54),
        (THIRD / "town-ppo/checkpoint.npz", THIRD / "task.toml", 3, 23.13),
    ],
    ids=[f"format {number} {file}" for number in (1, 2, 3, 4) for file in ("policy", "checkpoint")],
)
def test_a_trained_policy_scores_what_it_did_when_it_was_stored(model, scenario, seed, score):
    assert caev_gym.run_episode(model, scenario, seed).info["score"] == pytest.approx(score, abs=0.01)


@pytest.mark.parametrize(("scenario", "score"), [(THIRD / "task.toml", 21.15), ("scarce-plugs", 155.07)])
def test_a_stable_baselines3_model_of_sequential_v1_scores_what_it_did_when_it_was_stored(scenario, score):
    pytest.importorskip("sb3_contrib")
    info = caev_gym.run_episode(THIRD / "sequential-v1.zip", scenario, seed=0).info
    assert info["score"] == pytest.approx(score, abs=0.01)


@pytest.mark.parametrize(
    ("folder", "words", "curve", "counter", "updates", "floors"),
    [
        (
            FIRST / "trained",
            ["scarce-plugs", "--seed", 1],
            {0: -10.0, 122_880: 186.395},
            "0.step",
            960,
            FLOORS,
        ),
        (
            SECOND / "turn-ppo",
            [SECOND / "queues.toml", "--algorithm", "turn-ppo"],
            {0: 31.322, 23_040: 31.435},
            "0.step",
            36,
            FLOORS,
        ),
        (SECOND / "evolution", [SECOND / "day.toml"], {0: 196.790, 122_880: 203.013}, "count", 20, []),
        (
            THIRD / "town-ppo",
            [THIRD / "task.toml", "--algorithm", "town-ppo"],
            {0: 3.352, 23_040: 14.162},
            "0.step",
            36,
            ["option-random", "option-nearest", "option-myopic"],
        ),
    ],
    ids=["format 1", "format 2", "format 3", "format 4"],
)
def test_a_stored_run_resumes_with_its_curve_its_weights_and_its_optimiser(
    command, tmp_path, folder, words, curve, counter, updates, floors
):
    pytest.importorskip("sb3_contrib")
    out, steps = shutil.copytree(folder, tmp_path / "run"), max(curve)
    assert command("train", *words, "--out", out, "--resume", "--steps", steps + 1) == 0
    scores = pd.read_csv(out / "curve.csv", index_col="steps")["score"]
    assert scores[list(curve)].to_dict() == curve
    assert scores.index[-1] > steps
    assert scores.iloc[-1] == pytest.approx(curve[steps], abs=0.5)
    assert checkpoint.load(out).optimizer[counter] > updates
    table = pd.read_csv(out / "curve.csv")
    assert list(table.loc[:, "format":].dropna(axis=1)) == ["format", *floors]
    if (folder / "curve.csv").exists():  # that of release 1.0 was not kept
        stored = pd.read_csv(folder / "curve.csv")
        pd.testing.assert_frame_equal(table.iloc[: len(stored), : stored.shape[1]], stored)


@pytest.mark.parametrize(("version", "status"), [("1.1.0", 0), ("1.2.0", 2)])
def test_a_run_of_1_1_resumes_though_its_fingerprint_missed_when_prices_begin(
    command, tmp_path, monkeypatch, version, status
):
    # A fingerprint holds its files' paths, so their folder is left out, as it was when 1.1 gave `in_1_1`.
    dump = caev_gym.Scenario.model_dump_json
    folder = json.dumps(f"{SECOND}{os.sep}", ensure_ascii=False)[1:-1]
    monkeypatch.setattr(
        caev_gym.Scenario, "model_dump_json", lambda *a, **k: dump(*a, **k).replace(folder, "")
    )
    arrays, note = read_model(SECOND / "evolution" / "checkpoint.npz")
    in_1_1 = "2d14189bee9add2ba342d4eda163e3940ed877352ba2fbd5da72728a2e610665"
    write_model(
        Model(arrays, note | {"scenarios": [in_1_1], "version": version}), tmp_path / "checkpoint.npz"
    )
    assert command("train", SECOND / "riders.toml", "--out", tmp_path, "--resume", "--steps", 1) == status
