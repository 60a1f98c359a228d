import csv
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from caev_baselines.learned_v3 import policy
from caev_baselines.training import checkpoint, tasks
from caev_gym import load_scenario
from caev_gym.cli import main

pytest.importorskip("torch")

from caev_baselines.learned_v2 import learner as turn_ppo
from caev_baselines.learned_v3.learner import TownLearner
from caev_baselines.training.curve import _panels

SMALL = {
    "towns-train": [f"monaco-{task}" for task in ("firm-0", "battery-1", "firm-4", "battery-5", "firm-8")],
    "towns-validation": ["brunswick-firm-0", "brunswick-battery-1"],
}


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """`caev-gym train` with a few tasks in each suite, few worlds and short segments."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("caev_gym.scenario.suites.load_suite", SMALL.get)
    monkeypatch.setattr(TownLearner, "worlds", 16)
    monkeypatch.setattr(TownLearner, "segment_rollouts", 2)
    monkeypatch.setattr(policy, "NETWORK", replace(policy.NETWORK, validation_episodes=2))

    def run(words):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stopped:
            patch.setattr(sys, "argv", ["caev-gym", "train", *words.split()])
            main()
        return stopped.value.code, "".join(capsys.readouterr())

    return run


def test_a_suite_is_sampled_and_validated_on_other_towns(command, monkeypatch):
    played, play = [], turn_ppo._play
    monkeypatch.setattr(turn_ppo, "_play", lambda *args: played.append(args[1].name) or play(*args))
    assert command("towns-train --out o --steps 1500")[0] == 0
    run = checkpoint.load(Path("o"))
    assert run.algorithm == "town-ppo"
    assert len(played) % 4 == 0 and played[:4] != played[4:8]
    assert set(played) <= set(SMALL["towns-train"])
    with Path("o/curve.csv").open() as file:
        assert {row["scenario"] for row in csv.DictReader(file)} == set(SMALL["towns-validation"])
    assert command("towns-train --out o --steps 2500 --resume")[0] == 0
    assert checkpoint.load(Path("o")).steps >= 2500


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("towns-test", "towns-test is held out"),
        ("towns-validation", "towns-validation is held out"),
        ("towns-train --algorithm turn-ppo", "a suite has too many"),
        ("towns-train --from learned-v2", "Use --algorithm turn-ppo"),
    ],
)
def test_what_cannot_train_on_a_suite_is_refused(command, words, cause):
    code, text = command(f"{words} --out o")
    assert code != 0 and cause in " ".join(text.split())
    assert not Path("o").exists()


def test_a_scenario_beside_a_suite_validates_itself_and_settings_reach_all(command):
    loaded = tasks.load_tasks(["towns-train", "paper"], {"fleet.size": 7})
    assert len(loaded.training) == 6
    assert [each.network.name for each in loaded.validation] == ["brunswick", "brunswick", "monaco"]
    assert {each.fleet.size for each in loaded.training + loaded.validation} == {7}


def test_the_curve_has_a_panel_for_each_kind_of_task():
    names = ["kotka-firm-0", "paper", "kotka-waves-3", "brunswick-firm-0"]
    panels = [("all tasks", [0, 1, 2, 3]), ("firm", [0, 3]), ("waves", [2]), ("paper", [1])]
    assert _panels([load_scenario(name) for name in names]) == panels
