"""The manual's results still hold. After a change that moves them, run `python tools/results.py`."""

import json
from pathlib import Path

import pytest

import caev_gym
from caev_gym.scenario.load import built_in_scenarios
from tools.results import POLICIES, SCENARIOS, page

STORED = json.loads((Path(__file__).parents[2] / "docs" / "results.json").read_text())["scenarios"]


def test_results_cover_every_built_in_policy_and_bundled_scenario():
    assert set(STORED) == set(SCENARIOS) == set(built_in_scenarios()) - {"rapallo"}
    for stored in STORED.values():
        assert list(stored["scores"]) == POLICIES


@pytest.mark.parametrize("name", [name for name in STORED if name != "city"])
def test_first_seeds_replay_to_the_published_scores(name):
    stored = STORED[name]
    episodes = caev_gym.evaluate(list(stored["scores"]), name, stored["seeds"]).episodes
    for policy, rows in episodes.groupby("policy"):
        assert rows["score"].tolist() == pytest.approx(stored["scores"][policy], abs=1e-3), policy
        assert rows["bound"].tolist() == pytest.approx(stored["bounds"], abs=1e-3)


def test_page_reports_a_loss_of_learned_as_a_loss():
    policies = {"rcsp-mpc": "random", "assignment": "nearest", "learned": "random"}
    text = page({"paper": caev_gym.evaluate(policies, "paper", 6)})
    row = next(line for line in text.splitlines() if line.startswith("| `paper` |"))
    assert row.startswith("| `paper` | +0.0 [+0.0, +0.0] | unclear | -")
    assert row.endswith("| worse |")
