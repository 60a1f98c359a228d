import json
import logging
import signal
import subprocess
import sys
import threading

import gymnasium as gym
import pytest

from caev_gym import run_episode, waits
from caev_gym.cli import main, output
from caev_gym.episodes import episode
from caev_gym.policies import registry

OWN_POLICIES = """
import ctypes, time


class Chatty:
    def __init__(self, env):
        print("hello")

    def predict(self, obs, **_):
        return [0] * len(obs["grid_kwh"]), None


class Interrupted(Chatty):
    def predict(self, obs, **_):
        raise KeyboardInterrupt


class InterruptedInCallback(Chatty):
    def predict(self, obs, **_):
        ctypes.CFUNCTYPE(None)(lambda: Interrupted.predict(self, obs))()
        for _ in range(500):
            time.sleep(0.01)
"""
HEAVY = {
    "torch",
    "osmnx",
    "networkx",
    "pandas",
    "matplotlib",
    "scipy.cluster",
    "scipy.optimize",
    "scipy.stats",
}


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs a command in an empty folder, and returns its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "own_policies.py").write_text(OWN_POLICIES)

    run_episode("rcsp-mpc")  # so that no note on compiling is among the errors

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["caev-gym", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


def test_defaults_are_the_papers_case_and_controller(cli):
    expected = run_episode("rcsp-mpc", "paper", 0)
    assert cli("run") == (0, f"{expected}\n", "")
    assert json.loads(cli("run", "--json")[1]) == expected.info


def test_json_stays_alone_beside_a_policy_that_prints_and_figures(cli, tmp_path):
    short = "--set", "requests.*.deadline_s=18", "--set", "requests.*.energy_kwh=7"
    code, out, err = cli(
        "run", "--policy", "own_policies:Chatty", "--seed", "4", *short, "--json", "--out", "a/é b"
    )
    info = json.loads(out)
    assert (code, info["episode_seed"], info["requested_kwh"], info["dispatched"]) == (0, 4, 7, 0)
    assert "hello" in err
    assert "episode.html" in err
    assert len(list((tmp_path / "a/é b").iterdir())) == 8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["papr"], "Did you mean 'paper'?"),
        (["--policy", "rcsp"], "There is no policy 'rcsp'"),
        (["--seed", "-1"], "A seed is a whole number"),
        (["--set", "fleet.sise=3"], "Did you mean 'size'?"),
        (["\x1b[31m.toml"], r"\x1b[31m.toml"),
    ],
)
def test_bad_input_gets_one_message_and_no_folder(cli, tmp_path, arguments, cause):
    code, out, err = cli("run", *arguments, "--out", "out")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ("used", "--force"),
        ("used/trace.csv", "not a folder"),
        ("used/trace.csv/a", "not a folder"),
        ("x" * 300, "too long"),
    ],
    ids=range(4),
)
def test_out_is_checked_before_the_episode_runs(cli, tmp_path, monkeypatch, out, cause):
    (tmp_path / "used").mkdir()
    (tmp_path / "used/trace.csv").write_text("mine")
    monkeypatch.setattr(episode, "run_episode", lambda *_: pytest.fail("it ran"))
    code, _, err = cli("run", "--out", out)
    assert (code, err.count("\n")) == (2, 1)
    assert cause in err
    assert (tmp_path / "used/trace.csv").read_text() == "mine"


@pytest.mark.parametrize("policy", ["Interrupted", "InterruptedInCallback"])
def test_ctrl_c_gets_one_message(cli, policy):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        assert cli("run", "--policy", f"own_policies:{policy}") == (130, "", "hello\nInterrupted.\n")
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("run monaco", "caev-gym new monaco --out"),
        ("edit town.osm", "caev-gym new town.osm --out"),
        ("calibrate monaco --trips town.txt --out fitted.toml", "caev-gym new monaco --out"),
        ("evaluate paper nearest", "--policy nearest"),
        ("run town", "Did you mean town.toml"),
        ("run paper --set fleet.siz=1", "Did you mean 'size'"),
        ("run --policy own_policies.py:Chatty", "give own_policies:Chatty"),
        ("evaluate paper --policy nearest own_policies.py", "give own_policies:CLASS"),
        ("new Trento --out trento.toml", "--download"),
        ("edit town.toml --out town.toml --force", "names the page"),
        ("edit town.txt --out town.txt --force", "one of the files to read"),
    ],
)
def test_word_in_the_wrong_place_is_told_where_it_belongs(cli, tmp_path, words, advice):
    files = dict.fromkeys(["town.toml", "town.txt", "paper.toml"], 'extends = "paper"') | {
        "town.osm": "<osm/>"
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    code, out, err = cli(*words.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert advice in err
    assert {name: (tmp_path / name).read_text() for name in files} == files


def test_a_note_is_said_once(cli, monkeypatch):
    def noting(*arguments):
        for _ in range(2):
            logging.getLogger("caev_gym").info("town: 3 roads have no speed limit")
        return run_episode(*arguments)

    monkeypatch.setattr(episode, "run_episode", noting)
    assert cli("run")[2] == "town: 3 roads have no speed limit\n"


def test_a_long_silence_in_any_command_gets_a_line_that_leaves_the_json_alone(cli, monkeypatch):
    is_said = threading.Event()
    monkeypatch.setattr(output, "say", lambda text, say=output.say: (say(text), is_said.set()))
    monkeypatch.setattr(episode, "run_episode", lambda *given: is_said.wait(60) and run_episode(*given))
    monkeypatch.setattr(waits, "_SHORTEST_GAP_S", 0.01)
    code, out, err = cli("run", "--json")
    assert (code, json.loads(out)["episode_seed"]) == (0, 0)
    assert err.startswith("Still working (")


@pytest.mark.parametrize(
    ("words", "policy"),
    [
        ("day", "day-rule"),
        ("day-grid", "day-headroom"),
        ("day-grid --set feeder.limit_charging=false", "day-rule"),
    ],
)
def test_the_default_on_a_working_day_follows_its_limit_on_charging(cli, monkeypatch, words, policy):
    played = []
    monkeypatch.setattr(
        episode, "run_episode", lambda name, *_: played.append(name) or run_episode("rcsp-mpc")
    )
    assert cli("run", *words.split())[0] == 0
    assert played == [policy]


def test_list_has_a_line_for_each_scenario_map_and_policy(cli):
    code, out, err = cli("list", "--all")
    rows = {words[0]: words[1:] for words in map(str.split, out.splitlines()) if words}
    assert (code, err) == (0, "")
    assert {"paper", "rapallo", "city", "monaco", "coquimbo"} < set(rows)
    assert rows["rcsp-mpc"][:4] == ["Drive-v0", "Runs", "the", "paper's"]
    assert rows["nearest"][0] == "Dispatch-v0"
    assert " ".join(rows["districts"]).count("districts-v2") == rows["learned"].count("learned-v3") == 1
    assert {name.removeprefix("caev_gym/") for name in gym.registry if "caev_gym/" in name} < set(rows)
    assert {row["name"] for group in json.loads(cli("list", "--json")[1]).values() for row in group} < set(
        rows
    )


def test_list_leads_with_what_to_start_with_and_hides_what_is_superseded(cli):
    short, full = (
        [line.split()[0] for line in cli(*words)[1].splitlines() if line]
        for words in (["list"], ["list", "--all"])
    )
    assert (short[0], short[short.index("Scenarios") + 1]) == ("Start", "congestion")
    assert set(full) - set(short) == {"districts", "short-notice", "learned", "learned-v2", "Sequential-v0"}
    rows = [row for group in json.loads(cli("list", "--json")[1]).values() for row in group]
    assert {row["superseded_by"] for row in rows if "superseded_by" in row} < set(short)


def test_list_tells_of_a_broken_policy_and_goes_on(cli, monkeypatch):
    monkeypatch.setattr(registry, "policy_names", lambda: ["nowhere:Policy", "random"])
    monkeypatch.setattr(registry, "policy_factory", lambda name: {"random": registry.Policy}[name])
    broken, sound = cli("list")[1].splitlines()[-2:]
    assert "Cannot be loaded" in broken
    assert "Dispatch-v0" in sound


def test_list_survives_an_unknown_environment_and_sets_a_long_one_apart(cli, monkeypatch):
    policies = {
        name: type(name, (), {"env_id": env_id, "__doc__": "Mine."})
        for name, env_id in [("lost", "Nowhere-v0"), ("sound", "caev_gym/Sequential-v0")]
    }
    monkeypatch.setattr(registry, "policy_names", lambda: list(policies))
    monkeypatch.setattr(registry, "policy_factory", policies.get)
    lost, sound = cli("list")[1].splitlines()[-2:]
    assert "Cannot be loaded" in lost and "Nowhere-v0" in lost
    assert sound.split() == ["sound", "Sequential-v0", "Mine."]


def test_run_and_list_load_nothing_heavy():
    script = (
        "import sys; from caev_gym.cli import make_app\n"
        "for arguments in ['run', '--json'], ['list']:\n"
        "    make_app()(arguments, standalone_mode=False); print('loaded:', *sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    lines = [line for line in done.stderr.splitlines() if line.startswith("loaded:")]
    after_run, after_list = (HEAVY.intersection(line.split()) for line in lines)
    assert after_run == after_list == set()


def test_compiling_is_announced_once_and_only_without_a_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CAEV_GYM_CACHE", str(tmp_path))
    script = "from caev_gym.fleet.vehicles import takes_orders; takes_orders(0); takes_orders(0.0)"
    starts = [
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True) for _ in range(2)
    ]
    assert [start.stderr.count(b"Later starts are quick") for start in starts] == [1, 0]


def test_figures_are_written_beside_png_and_need_a_folder(cli, tmp_path):
    code, _, errors = cli("run", "--figures", "pdf")
    assert code == 2 and "--figures needs --out" in errors
    assert cli("run", "--set", "requests.0.deadline_s=18", "--out", "episode", "--figures", "pdf")[0] == 0
    written = {path.stem: path.read_bytes()[:4] for path in (tmp_path / "episode").glob("*.pdf")}
    assert written == dict.fromkeys(["map", "start", "motion", "plans"], b"%PDF")
