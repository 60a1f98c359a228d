import json
import re
import shutil
import sys
from pathlib import Path

import pytest

from caev_gym import Comparison, Evaluation
from caev_gym.cli import main
from caev_gym.cli.comparing import SUITE_EPISODES

NOISY = """
import errno

class Noisy:
    def __init__(self, env):
        print("hello")
        if env.unwrapped.scenario.name == "rush-hour":
            raise KeyError("\\x1b[2J")

    def predict(self, obs, **_):
        return [0] * len(obs["grid_kwh"]), None

def log(env):
    raise OSError(errno.ENOSPC, "No space left on device", "log.txt")

def stop(env):
    raise KeyboardInterrupt
"""


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("caev_gym.evaluation.report.page.report_page", lambda *_: "a report")

    def run(words):
        monkeypatch.setattr(sys, "argv", ["caev-gym", "evaluate", "--episodes", "2", *words.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    yield run
    sys.modules.pop("noisy", None)


@pytest.mark.parametrize("policies", ["nearest --policy random", "nearest random"])
def test_several_scenarios_and_policies_share_a_folder(command, policies):
    code, out, _ = command(f"paper rush-hour --policy {policies} --seed 5 --set fleet.size=3 --out o --json")
    assert code == 0
    assert [(part["name"], part["policies"], part["seeds"]) for part in json.loads(out)["evaluations"]] == [
        ("paper (modified)", ["nearest", "random"], [5, 6]),
        ("rush-hour (modified)", ["nearest", "random"], [5, 6]),
    ]
    opened = Evaluation.load("o", "rush-hour (modified)")
    assert (len(opened.episodes), opened.scenario["fleet"]["size"]) == (4, 3)


@pytest.mark.parametrize("columns", [80, 120])
def test_table_fits_the_terminal_with_nothing_cut(command, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    code, out, _ = command("paper --policy rcsp-mpc-live random --out o --all")
    summary = Evaluation.load("o").summary().loc["random"]
    assert code == 0
    assert max(map(len, out.splitlines())) <= columns
    for name in ("score", "delivered_kwh", "missing_kwh", "dispatched"):
        assert f"[{summary[f'{name}_low']:.1f}, {summary[f'{name}_high']:.1f}]" in out


def test_without_all_there_is_one_table_of_80_columns_and_the_files_keep_the_rest(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    out = command("paper --policy rcsp-mpc-live random --out o")[1]
    assert (out.count("Policy"), "Stranded" in out, "--all" in out) == (1, False, True)
    assert max(map(len, out.splitlines())) <= 80
    assert "stranded" in Evaluation.load("o").summary()


def test_the_user_s_policy_is_reused_only_with_resume(command):
    words = "paper --policy noisy:Noisy nearest --no-bound --out o"
    command(words)
    assert re.search("--resume.*Reused 2 of the 4", command(words)[2], re.DOTALL)
    assert "Reused 4 of the 4" in command(f"{words} --resume")[2]


def test_json_stays_clean_and_a_failure_sets_the_exit_code(command):
    code, out, err = command("paper rush-hour --policy noisy:Noisy --no-bound --json")
    good, bad = json.loads(out)["evaluations"]
    assert code == 1
    assert (good["summary"]["noisy:Noisy"]["score"], bad["summary"]["noisy:Noisy"]["score"]) == (-10, None)
    assert "Seeds 1000000000, 1000000001: KeyError" in err
    assert "\x1b[2J" not in err


def test_another_comparison_needs_force(command):
    assert command("paper --policy nearest --out o")[0] == 0
    assert command("paper --policy random --out o")[0] == 2
    assert command("paper --policy random --out o --force")[0] == 0
    assert list(Evaluation.load("o").summary().index) == ["random"]


def test_a_run_says_what_it_reused_and_force_reuses_nothing(command):
    command("paper --policy nearest --out o")
    times = Evaluation.load("o").episodes["decision_ms"]
    assert (
        "Reused 2 of the 3 episodes of paper from o."
        in command("paper --policy nearest --out o --episodes 3")[2]
    )
    assert (Evaluation.load("o").episodes["decision_ms"][:2] == times).all()
    assert "Reused" not in command("paper --policy nearest --out o --force")[2]
    assert (Evaluation.load("o").episodes["decision_ms"] != times).all()


def test_a_disk_that_fills_gets_one_message_and_loses_no_finished_episode(command):
    resource, words = (
        pytest.importorskip("resource"),
        "paper --policy nearest --no-bound --out o --episodes 6",
    )
    command("paper --policy nearest --no-bound")  # anything that is cached is written before the limit
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1800, limits[1]))
    try:
        code, out, err = command(words)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (code, out) == (2, "")
    assert err.endswith("Error: Cannot write in o: File too large. Make room and try again.\n")
    assert re.search("Reused [23] of the 6", command(words)[2])


@pytest.mark.parametrize("policy", ["nearest", "oracle"])
def test_a_bound_that_cannot_fit_in_memory_gets_one_message(command, tmp_path, policy):
    stations = '[[stations]]\ndistrict = "a"\nat = [43.735, 7.42]\n' * 40
    request = '[[requests]]\ndistrict = "a"\nenergy_kwh = 5\nwindow_s = 1\n'
    requests = "".join(f"{request}firm_s = {2 * k}\ndeadline_s = {2 * k + 1}\n" for k in range(1000))
    (tmp_path / "many.toml").write_text(f'extends = "paper"\nstep_s = 500\n{stations}{requests}')
    code, out, err = command(f"many.toml --policy {policy}")
    assert (code, out, err.count("Error")) == (2, "", 1)
    assert re.search("The bound on this scenario would take .*--no-bound", err)


def test_figures_are_written_beside_png_and_never_go_stale(command, tmp_path):
    words = "paper --policy nearest --no-bound --out o"
    (tmp_path / "o").mkdir()
    (tmp_path / "o/report-scores.svg").write_text("mine")
    assert "already holds report-scores.svg" in command(f"{words} --figures svg")[2]
    command(f"{words} --figures svg --force")
    before = {file.name: file.read_bytes() for file in tmp_path.glob("o/report-*")}
    assert set(before) == {
        f"report-{name}.{end}" for name in ("measures", "scores") for end in ("png", "svg")
    }
    command(f"{words} --episodes 3")
    assert all((tmp_path / "o" / name).read_bytes() != content for name, content in before.items())


def test_interruption_says_how_to_go_on(command):
    code, _, err = command("paper --policy noisy:stop --out o")
    assert code == 130
    assert "same command" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("papr --policy nearest", "Did you mean 'paper'"),
        ("towns-tset", "Did you mean 'towns-test'"),
        ("paper --policy random neerest", "Did you mean 'nearest'"),
        ("--policy random nearest", "Give a scenario"),
        (
            "paper --set fleet.size=1000 --set fleet.route_links=500000",
            "route_links: routes of 500,000 links",
        ),
        ("paper --policy noisy:log", "cannot write log.txt: No space left on device"),
        ("paper --resume", "Give it with --out"),
        ("paper --resume --force --out o", "not both"),
        ("paper --figures pdf", "Give it with --out"),
        ("paper --policy nearest rcsp-mpc,plan_every_s=-0.5", "plan_every_s must be a number above 0"),
        ("rcsp-mpc,plan_every_s=60", "is a policy, not a scenario"),
        ("paper paper", "Two scenarios"),
        ("paper --policy random gone.zip", "no such model file"),
    ],
)
def test_bad_input_gets_one_message(command, words, message):
    code, out, err = command(words)
    assert (code, out) == (2, "")
    assert message in err


@pytest.fixture
def suite(monkeypatch, tmp_path):
    """Three tasks stand in for those of `towns-validation`."""
    (folder := tmp_path / "suites/towns-validation").mkdir(parents=True)
    for size, task in [(3, "firm"), (4, "firm"), (5, "waves")]:
        text = f'extends = "paper"\nname = "of-{size}"\ntask = "{task}"\nfleet.size = {size}\n'
        (folder / f"{size}.toml").write_text(text)
    monkeypatch.setattr("caev_gym.scenario.suites.SUITE_FOLDER", folder.parent)
    monkeypatch.setattr("caev_gym.evaluation.report.page.comparison_page", lambda *_: "a report")


@pytest.mark.usefixtures("suite")
def test_a_suite_has_one_bar_and_one_table_and_resumes(command):
    words = "--policy nearest random towns-validation --out o"
    code, out, err = command(words)
    assert (code, out.count("Policy"), max(map(len, out.splitlines())) <= 80) == (0, 1, True)
    assert re.findall(r"(\S+) ━+ (\d+/\d+)", err) == [("towns-validation", "18/18")]
    _, out, err = command(f"{words} --episodes 3 --all")
    assert re.findall("Reused .*", err) == ["Reused 12 of the 18 episodes of towns-validation from o."]
    assert re.search(r"by task\s+Policy\s+firm\s+waves", out)
    assert Comparison.load("o").summary()["episodes"].tolist() == [9, 9]


@pytest.mark.usefixtures("suite")
def test_a_suite_has_its_own_default_number_of_episodes_and_takes_settings(monkeypatch, capsys):
    words = "caev-gym evaluate towns-validation --policy nearest --no-bound --set fleet.size=1 --json"
    monkeypatch.setattr(sys, "argv", words.split())
    with pytest.raises(SystemExit):
        main()
    record = json.loads(capsys.readouterr().out)
    assert record["name"] == "towns-validation (modified)"
    assert record["summary"]["nearest"]["episodes"] == 3 * SUITE_EPISODES
    assert {part["scenario"]["fleet"]["size"] for part in record["evaluations"]} == {1}


def test_a_folder_of_runs_is_one_method(command, tmp_path):
    for number in (0, 1):
        shutil.copytree(Path(__file__).parents[1] / "formats/1/trained", tmp_path / f"runs/seed-{number}")
    code, out, _ = command("paper --policy nearest runs --no-bound")
    assert code == 0
    assert re.search("too narrow.*runs has 2", out, re.DOTALL)
