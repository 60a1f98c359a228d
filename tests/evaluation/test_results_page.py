"""The manual's results still hold. After a change that moves them, run `python -m tools.results`."""

import sys
from itertools import takewhile
from pathlib import Path

import numpy as np
import pytest

import caev_gym
from caev_gym.cli.listing import SUPERSEDED
from caev_gym.policies.registry import policy_names
from caev_gym.scenario.load import built_in_scenarios
from tools.results import records as results
from tools.results.__main__ import main
from tools.results.page import page
from tools.results.report import report

DOCS = Path(__file__).parents[2] / "docs"
SUITE, STORED = RESULTS = results.read(DOCS)


def test_results_cover_every_built_in_policy_and_bundled_scenario():
    assert set(STORED) == set(built_in_scenarios()) - results.NOT_HERE
    for stored in STORED.values():
        assert results.whole_policies(stored) == results.POLICIES


@pytest.mark.parametrize("name", [name for name in STORED if name != "city"])
def test_first_seeds_replay_to_the_published_scores(name):
    stored = STORED[name]
    episodes = caev_gym.evaluate(results.players(name, results.POLICIES), name, stored["seeds"]).episodes
    for policy, rows in episodes.groupby("policy"):
        assert rows["score"].tolist() == pytest.approx(stored["scores"][policy], abs=1e-3), policy
        np.testing.assert_allclose(rows["bound"], np.array(stored["bounds"], float), rtol=0, atol=1e-3)


def test_the_suite_has_every_current_policy_and_its_first_seed_replays():
    current = {name for name in policy_names() if name not in SUPERSEDED and not name.startswith("day-")}
    assert current <= set(SUITE["estimates"])
    tasks = sorted(results.REPLAYED_TASKS)
    episodes = caev_gym.compare(list(SUITE["scores"]), tasks, SUITE["seeds"], bound=False).episodes
    for policy, rows in episodes.groupby("policy"):
        assert rows["score"].tolist() == pytest.approx(SUITE["scores"][policy], abs=1e-3), policy


def test_the_test_suite_leaves_room():
    rival = results.row_of(SUITE, "assignment")
    assert rival["share_of_bound"] <= 0.93 and 0.4 <= rival["share_met"] <= 0.85
    for name in ("sequential-nearest", "option-nearest", "nearest", "send-all"):
        assert results.row_of(SUITE, name)["share_of_versus"] < 0.8


def test_page_and_report_show_the_stored_figures():
    assert (DOCS / "results.md").read_text("utf-8") == page(RESULTS)
    assert (DOCS.parent / results.REPORT).read_text("utf-8") == report(RESULTS)


def test_the_readme_shows_the_stored_figures():
    lines = (DOCS.parent / "README.md").read_text("utf-8").splitlines()
    first = next(index for index, line in enumerate(lines) if line.startswith("| Policy |"))
    header, _, *rows = (line.split(" | ") for line in takewhile(bool, lines[first:]))
    records = [(STORED | {"towns-test": SUITE})[name.split("`")[1]] for name in header[1:]]
    assert rows and records[0] is SUITE
    for policy, *cells in rows:
        for record, cell in zip(records, cells, strict=True):
            row = results.row_of(record, policy.split("`")[1])
            assert cell.strip(" |") == f"{row['share_met']:.1%}, {row['delivered_kwh']:.0f} kWh"


def test_report_shows_a_loss_of_learned_as_a_loss():
    policies = {"assignment": "nearest", "learned-v3": "random", "learned-v2": "nearest"}
    text = report(results.Results({}, {"paper": results.record_of(caev_gym.evaluate(policies, "paper", 6))}))
    row = next(line for line in text.splitlines() if line.startswith("| `paper` |"))
    assert row.startswith("| `paper` | -")
    assert ", worse | +0.0 [+0.0, +0.0], unclear |" in row


def test_playing_one_scenario_keeps_the_figures_of_the_others(tmp_path, monkeypatch):
    docs = tmp_path / "docs"
    results.write(docs, results.Results(SUITE, {name: STORED[name] for name in ("paper", "rush-hour")}))
    words = f"results paper --episodes 2 --policies nearest --docs {docs} --store {tmp_path}"
    monkeypatch.setattr(sys, "argv", words.split())
    monkeypatch.setattr("caev_gym.evaluation.report.page.report_page", lambda *_: "a report")
    main()
    paper, rush_hour = results.read(docs).scenarios.values()
    assert results.read(docs).suite == SUITE
    assert (paper["episodes"], list(paper["estimates"]), rush_hour) == (2, ["nearest"], STORED["rush-hour"])
    assert "| `paper` | 2 | 200.0 kWh | – | – | – | – | – |" in (docs / "results.md").read_text("utf-8")
    assert "Each policy played 2 episodes" in (tmp_path / results.REPORT).read_text("utf-8")
