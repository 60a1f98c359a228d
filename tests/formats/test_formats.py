"""What users stored opens in every later release. The files in the numbered folders are never edited."""

import json
from pathlib import Path

import pandas as pd
import pytest

import caev_gym

FIRST, SECOND = Path(__file__).parent / "1", Path(__file__).parent / "2"


def test_a_scenario_file_gives_the_episode_worked_out_by_hand():
    info = caev_gym.run_episode("send-all", FIRST / "town.toml").info
    assert info["score"] == pytest.approx((12 + 4) - (0.076 + 1.35e-4 * 36) - 2 - 5)


def test_a_stored_episode_replays_from_its_own_record():
    stored = json.loads((FIRST / "episode.json").read_text())
    scenario = caev_gym.Scenario.model_validate(stored["scenario"])
    episode = caev_gym.run_episode(stored["policy"], scenario, stored["seed"])
    assert {key: episode.info[key] for key in stored["info"]} == pytest.approx(stored["info"], rel=1e-4)
    assert set(pd.read_csv(FIRST / "trace.csv")) - {"format"} <= set(episode.trace)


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


@pytest.mark.parametrize(("name", "score"), [("trained", 174.72), ("trained/checkpoint.npz", 174.68)])
def test_a_trained_policy_scores_what_it_did_when_it_was_stored(name, score):
    episode = caev_gym.run_episode(FIRST / name, "scarce-plugs", seed=0)
    assert episode.info["score"] == pytest.approx(score, abs=0.01)
