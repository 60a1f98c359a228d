import csv
import json
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import caev_gym
from caev_baselines.simple import SendAll
from caev_gym import Evaluation, InputError, evaluate
from caev_gym.fleet.vehicles import DRIVING
from tests.worlds import request, scenario, vehicle

FIRST = 1_000_000_000
TROUBLE = {}  # what `Send` raises, by seed


class Send:
    def __init__(self, env, order=1):
        self.env, self.order = env.unwrapped, order

    def predict(self, obs, state=None, episode_start=None, deterministic=True):
        if self.env.episode_seed in TROUBLE:
            raise TROUBLE[self.env.episode_seed]
        return np.full(len(obs["grid_kwh"]), self.order), None


Idle = partial(Send, order=0)


@pytest.fixture(autouse=True)
def _forget():
    TROUBLE.clear()


@pytest.fixture
def quick_report(monkeypatch):
    monkeypatch.setattr("caev_gym.evaluation.report.page.report_page", lambda *_: "a report")


@pytest.fixture(scope="module")
def world():
    return scenario(requests=[request([4.0, 9.0])])


def test_summary_matches_a_hand_calculation():
    world = scenario(
        vehicles=[vehicle(0), vehicle(1, 4.0), vehicle(4, mobility_kwh=0.01)], requests=[request(20.0)]
    )
    summary = evaluate({"idle": Idle, "send": Send}, world, 3).summary()
    used_kwh = 1.5 * (0.076 + 1.35e-4 * 36) + 0.01
    expected = {
        "episodes": 3,
        "score": 14 - used_kwh - 3 - 10 - 10,
        "score_diff": 14 - used_kwh - 3 - 10,
        "share_met": 0,
        "delivered_kwh": 14,
        "missing_kwh": 6,
        "share_on_time": 2 / 3,
        "share_punctual": 2 / 3,
        "called_back": 0,
        "slack_s": (80 + 130) / 2,
        "dispatched": 3,
        "stranded": 1,
        "mobility_used_kwh": used_kwh,
    }
    assert summary.loc["send", list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)
    assert summary.loc["send", "decision_ms"] > 0


class GiveUp(SendAll):
    """It stands down whoever is still driving in the last step."""

    def act(self, obs):
        is_hopeless = (obs["due_in_s"][0] <= self.scenario.step_s) & (obs["status"][:, DRIVING] > 0)
        return np.where(is_hopeless, len(self.scenario.stations) + 1, super().act(obs))


def test_giving_up_raises_the_share_on_time_but_not_the_punctual_share():
    summary = evaluate(["send-all", GiveUp, Idle], "rush-hour", 6, bound=False).summary()
    honest, quitter, idle = summary.to_dict("records")
    assert honest["share_on_time"] == honest["share_punctual"] < quitter["share_on_time"] == 1
    assert quitter["share_punctual"] <= honest["share_punctual"]
    assert quitter["called_back"] == pytest.approx(quitter["dispatched"] * (1 - quitter["share_punctual"]))
    assert np.isnan(idle["share_punctual"])


def test_tables_lead_with_requests_met_and_energy_delivered(world):
    headings = str(evaluate([Send], world, 2)).splitlines()[2]
    assert re.split(r"\s{2,}", headings)[:4] == ["Policy", "Requests met %", "Delivered kWh", "Score"]


def test_differences_are_paired_and_can_be_from_any_policy():
    result = evaluate(["nearest", "nearest", "send-all"], "paper", 8)
    twin = result.summary().loc["nearest (2)"]
    assert twin["score_high"] > twin["score_low"]
    assert twin[["score_diff_low", "score_diff_high", "share_of_bound_diff_high"]].tolist() == [0, 0, 0]
    forth, back = result.summary().loc["send-all"], result.summary(versus="send-all").loc["nearest"]
    assert forth["score_diff_low"] == pytest.approx(-back["score_diff_high"])


def test_episodes_are_those_of_the_evaluation_seeds():
    episodes = evaluate("nearest", "paper", 2, bound=False).episodes
    assert episodes["seed"].tolist() == [FIRST, FIRST + 1]
    assert episodes["score"][1] == caev_gym.run_episode("nearest", "paper", FIRST + 1).info["score"]
    assert episodes["bound"].isna().all()


def test_policy_that_raises_is_reported_with_its_seed_and_has_no_mean(world, caplog):
    TROUBLE[7] = ZeroDivisionError("no luck")
    result = evaluate([Send, "nearest"], world, [6, 7, 8])
    summary = result.summary()
    assert summary["failed"].tolist() == [1, 0]
    assert summary.loc["Send"].drop(["episodes", "failed"]).isna().all()
    assert summary.loc["nearest", "score"] > 0
    assert "Seed 7: ZeroDivisionError: no luck (test_evaluate.py, line" in caplog.text
    assert "Seed 7" in str(result)


@pytest.mark.usefixtures("quick_report")
class TestFolder:
    @pytest.mark.parametrize(
        ("change", "message"),
        [
            ({"seeds": [5]}, "other seeds"),
            ({"policies": ["nearest"]}, "other policies"),
            ({"scenario": scenario()}, "other settings"),
        ],
    )
    def test_other_results_are_not_overwritten(self, world, tmp_path, change, message):
        arguments = {"policies": [Send], "scenario": world, "seeds": [0], "out": tmp_path}
        evaluate(**arguments)
        before = {file: file.read_bytes() for file in tmp_path.iterdir()}
        with pytest.raises(InputError, match=message):
            evaluate(**arguments | change)
        assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}

    def test_user_s_file_is_not_overwritten(self, world, tmp_path):
        (tmp_path / "episodes.csv").write_text("mine")
        with pytest.raises(InputError, match=r"already holds episodes\.csv"):
            evaluate([Send], world, 1, out=tmp_path)
        with pytest.raises(InputError, match="cannot keep results here"):
            evaluate([Send], world, 1, out=tmp_path / "episodes.csv")

    @pytest.mark.parametrize("trouble", [{}, {1: ValueError("two\nlines")}])
    def test_stored_evaluation_opens_as_it_was(self, world, tmp_path, trouble):
        TROUBLE.update(trouble)
        result = evaluate(
            {"=1+1": Send, "NA": "nearest", "007": Idle}, world, [0, 1, 2**62 + 1], out=tmp_path
        )
        opened = Evaluation.load(tmp_path)
        pd.testing.assert_frame_equal(opened.episodes, result.episodes, check_exact=True)
        assert opened.scenario == result.scenario
        with (tmp_path / "episodes.csv").open() as file:
            assert next(csv.DictReader(file))["policy"] == "'=1+1"
        record = json.loads((tmp_path / "evaluation.json").read_text(), parse_constant=pytest.fail)
        assert (record["format"], record["versions"]["caev-gym"]) == (2, caev_gym.__version__)

    @pytest.mark.parametrize(
        ("file", "text", "message"),
        [
            ("evaluation.json", '{"format": 3}', "Upgrade"),
            ("evaluation.json", "[", "damaged"),
            ("episodes.csv", "", "damaged"),
            ("episodes.csv", None, "No such file"),
        ],
    )
    def test_damaged_or_newer_folder_is_refused(self, world, tmp_path, file, text, message):
        evaluate([Send], world, 1, out=tmp_path)
        (tmp_path / file).unlink() if text is None else (tmp_path / file).write_text(text)
        with pytest.raises(InputError, match=message):
            Evaluation.load(tmp_path)


@pytest.mark.parametrize(
    ("policies", "seeds", "message"),
    [
        (["neerest"], 1, "Did you mean 'nearest'"),
        ([], 1, "at least one policy"),
        (["nearest"], 0, "from 1 to"),
        (["nearest"], range(10**12), "from 1 to"),
        (["nearest"], [1, 1], "comes twice"),
        (["nearest"], [-1], "A seed is"),
        (["nearest"], 2.5, "whole numbers"),
    ],
)
def test_bad_arguments_are_refused(policies, seeds, message):
    with pytest.raises(InputError, match=message):
        evaluate(policies, "paper", seeds)
