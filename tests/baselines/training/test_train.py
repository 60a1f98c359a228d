import csv
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import caev_gym
from caev_baselines.learned import policy as learned
from caev_baselines.learned_v2 import policy as learned_v2
from caev_baselines.networks import network_trained_by, read_trained
from caev_gym.cli import main
from caev_gym.seeds import VALIDATION_SEEDS_FROM

pytest.importorskip("sb3_contrib")

from caev_baselines.day import evolution
from caev_baselines.learned import learner
from caev_baselines.learned_v2 import learner as turn_ppo
from caev_baselines.training import checkpoint, loop, segment

TOWN = """
format = 1
map = "line.graphml"
stations = [{ district = "a", at = 1, plugs = 1 }, { district = "a", at = 3, plugs = 2 }]
requests = [{ district = "a", energy_kwh = [25, 45], deadline_s = 144 }]
traffic = { model = "store-and-forward", initial_occupancy = 0.0, entries = [] }
fleet = { size = 8 }
"""
ROLLOUT = 16 * learner.ROLLOUT_STEPS


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """`caev-gym train` on five junctions in a row, with 16 worlds, short segments and no figure."""
    graph = nx.path_graph(5).to_directed()
    nx.set_node_attributes(graph, {node: {"x": 9 + 0.005 * node, "y": 44.0} for node in graph})
    nx.set_edge_attributes(
        graph, {edge: {"length": 400.0, "maxspeed": "36", "highway": "primary"} for edge in graph.edges}
    )
    graph.graph |= {"crs": "epsg:4326", "simplified": "True"}
    nx.write_graphml(graph, tmp_path / "line.graphml")
    (tmp_path / "town.toml").write_text(TOWN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(learner, "MOST_VEHICLES", 16 * 8)
    monkeypatch.setattr(learner, "SEGMENT_STEPS", 2 * learner.ROLLOUT_STEPS)
    monkeypatch.setattr(learner, "IMITATION_STEPS", 40)
    monkeypatch.setattr(turn_ppo, "IMITATION_ROUNDS", 2)
    monkeypatch.setattr(turn_ppo.TurnLearner, "worlds", 64)
    for module in (learned, learned_v2):
        monkeypatch.setattr(module, "NETWORK", replace(module.NETWORK, validation_episodes=16))

    def run(words, draws=False):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stopped:
            patch.setattr(sys, "argv", ["caev-gym", "train", "town.toml", *words.split()])
            if not draws:
                patch.setattr("caev_baselines.training.curve.Curve._write_figure", lambda *_: None)
            main()
        return stopped.value.code, "".join(capsys.readouterr())

    return run


def weights(folder):
    return checkpoint.load(Path(folder)).weights


def lead_over_random(policy):
    """The lower end of the paired 95% interval, on seeds that neither trained nor chose it."""
    evaluation = caev_gym.evaluate(["random", policy], "town.toml", 40, bound=False)
    return evaluation.summary().loc[policy, "score_diff_low"]


@pytest.mark.parametrize(
    ("algorithm", "rollouts"), [("masked-ppo", 8), ("ppo", 8), ("a2c", 8), ("turn-ppo", 60)]
)
def test_training_clearly_passes_random(command, algorithm, rollouts):
    assert command(f"--out o --steps {rollouts * ROLLOUT} --algorithm {algorithm}")[0] == 0
    run = checkpoint.load(Path("o"))
    assert run.curve[0].score == run.baselines["untrained"][0] < run.best.score - 5
    if algorithm != "turn-ppo":  # whose random weights may already send every vehicle
        assert run.curve[0].score < run.baselines["random"][0]
    assert lead_over_random("o") > 10


@pytest.mark.parametrize("algorithm", ["masked-ppo", "turn-ppo"])
def test_warm_start_passes_random_before_any_reward(command, algorithm):
    code, text = command(f"--out o --steps 1 --warm-start --algorithm {algorithm}")
    run = checkpoint.load(Path("o"))
    assert code == 0
    assert f"Untrained, it scored {run.baselines['untrained'][0]:.1f}" in text
    assert f"greedy scores {run.baselines['greedy'][0]:.1f}" in text
    assert run.curve[0].score > run.baselines["untrained"][0] + 5
    assert run.curve[0].score > run.baselines["random"][0] + 10


def test_a_run_says_which_floors_it_has_not_passed_even_if_its_checkpoint_lacks_them(command):
    text = command("--out o --steps 1")[1]
    run = checkpoint.load(Path("o"))
    floors = [run.baselines.pop(name)[0] for name in ("sequential-random", "sequential-nearest")]
    told = f"sequential-random scores {floors[0]:.1f}, sequential-nearest scores {floors[1]:.1f}."
    assert told in text
    assert "It has not passed sequential-random or sequential-nearest." in text
    run.curve[-1].scores = [max(floors) + 1]
    checkpoint.save(run, Path("o"))
    text = command("--out o --resume")[1]
    assert told in text
    assert "has not passed" not in text


def test_folder_holds_the_best_model_its_curve_and_its_logs(command):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    assert command(f"--out o --steps {4 * ROLLOUT}", draws=True)[0] == 0
    with Path("o/curve.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == (
        "steps,scenario,score,assignment,rcsp-mpc,random,greedy,untrained,format,"
        "sequential-random,sequential-nearest"
    )
    assert {row["format"] for row in rows} == {"1"}
    seeds = range(VALIDATION_SEEDS_FROM, VALIDATION_SEEDS_FROM + 16)
    rivals = ["rcsp-mpc", "sequential-random", "sequential-nearest"]
    scores = caev_gym.evaluate(["o", *rivals], "town.toml", seeds, bound=False).summary()["score"]
    assert scores["o"] == pytest.approx(max(float(row["score"]) for row in rows), abs=1e-3)
    assert scores[rivals].tolist() == pytest.approx([float(rows[0][name]) for name in rivals], abs=1e-3)
    events = EventAccumulator("o/tensorboard").Reload()
    assert [event.step for event in events.Scalars("validation/town")] == [int(row["steps"]) for row in rows]
    assert "train/value_loss" in events.Tags()["scalars"]
    assert Path("o/curve.png").read_bytes().startswith(b"\x89PNG")
    assert read_trained(Path("o")).note["commands"] == [
        f"caev-gym train town.toml --out o --steps {4 * ROLLOUT}"
    ]


@pytest.mark.parametrize("presses", [1, 2])
@pytest.mark.parametrize(
    ("algorithm", "update"), [("masked-ppo", ROLLOUT), ("turn-ppo", 64 * 8), ("evolution", 2 * 8 * 24)]
)
def test_ctrl_c_and_resume_give_the_unbroken_run(command, monkeypatch, algorithm, update, presses):
    """A segment has two updates, and Ctrl-C comes between those of the second."""
    monkeypatch.setattr(learner, "SEGMENT_STEPS", learner.ROLLOUT_STEPS + 1)
    monkeypatch.setattr(turn_ppo.TurnLearner, "segment_rollouts", 2)
    monkeypatch.setattr(evolution, "SEGMENT_GENERATIONS", 2)
    monkeypatch.setattr(evolution, "PAIRS", 8)
    monkeypatch.setattr(segment, "TRAINING_PER_VALIDATION", 1000)  # so only at the start and at the end
    if algorithm == "evolution":
        Path("town.toml").write_text(DAY)
    words = f"--algorithm {algorithm} --steps {6 * update}"
    command(f"--out whole {words}")

    def press_ctrl_c(run):
        for _ in range(presses * (run.steps == 3 * update)):
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(
            loop,
            "train_segment",
            lambda scenarios, run, _: segment.train_segment(scenarios, run, press_ctrl_c),
        )
        code, text = command(f"--out parts {words}")
    assert (code, "--resume" in text) == (130, True)
    assert checkpoint.load(Path("parts")).steps == {1: 4, 2: 2}[presses] * update
    assert command(f"--out parts {words} --resume")[0] == 0
    for file in ("checkpoint.npz", "policy.npz"):
        np.testing.assert_equal(*(read_trained(Path(out, file)).arrays for out in ("parts", "whole")))
    assert Path("parts/curve.csv").read_text() == Path("whole/curve.csv").read_text()


def test_resuming_a_finished_run_restores_the_policy_that_it_recommends(command):
    command("--out o --steps 1")
    policy = Path("o/policy.npz")
    whole = policy.read_bytes()
    for damage in (policy.unlink, lambda: policy.write_bytes(whole[:100])):
        damage()
        code, text = command("--out o --resume")
        assert (code, f"--policy {policy}" in text, policy.read_bytes()) == (0, True, whole)


def test_seeds_train_alike_alone_and_on_an_executor(command, monkeypatch):
    command(f"--out alone --seed 2 --steps {3 * ROLLOUT}")
    with ThreadPoolExecutor(2) as pool:
        monkeypatch.setattr(
            "caev_gym.evaluation.parallel.executors.open_executor", lambda *_: nullcontext(pool)
        )
        assert command(f"--out both --seed 1 --seed 2 --steps {3 * ROLLOUT}")[0] == 0
    np.testing.assert_equal(weights("both/seed-2"), weights("alone"))
    assert (weights("both/seed-1")["actor.out"] != weights("alone")["actor.out"]).all()


def test_dask_worker_trains_without_a_shared_disk(command, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    (elsewhere := tmp_path / "worker").mkdir()
    with ExitStack() as stack:

        def start(role):
            words = [sys.executable, "-P", Path(__file__).parents[2] / "evaluation/parallel/cluster.py", role]
            process = stack.enter_context(
                subprocess.Popen(words, cwd=elsewhere, stdout=subprocess.PIPE, text=True)
            )
            stack.callback(process.kill)
            return process.stdout.readline().strip()

        address = start("scheduler")
        assert address.startswith("tcp://127.0.0.1:")
        assert start(address).startswith("tcp://127.0.0.1:")
        assert command(f"--out o --steps 1 --dask {address}")[0] == 0
    assert not list(elsewhere.iterdir())
    run = checkpoint.load(Path("o"))
    assert [point.steps for point in run.curve] == [0, ROLLOUT]
    assert run.statistics["train/n_updates"] == learner.EPOCHS


def test_time_budget_ends_the_run(command):
    assert command(f"--out o --minutes 0.002 --steps {10**9}")[0] == 0
    assert checkpoint.load(Path("o")).seconds >= 0.12


@pytest.mark.parametrize(("name", "algorithm"), [("learned", "masked-ppo"), ("learned-v2", "turn-ppo")])
def test_run_starts_from_earlier_weights_and_records_their_commands(command, name, algorithm):
    assert command(f"--out o --steps 1 --from {name} --algorithm {algorithm}")[0] == 0
    run = checkpoint.load(Path("o"))
    assert run.commands[:-1] == read_trained(network_trained_by(algorithm).folder).note["commands"]
    assert run.curve[0].score > run.baselines["random"][0] + 10


def test_earlier_run_is_neither_overwritten_nor_resumed_as_something_else(command):
    command("--out o --steps 1")
    Path("o/notes.txt").write_text("mine")
    before = Path("o/checkpoint.npz").read_bytes()
    for words, message in {
        "--out o": "Use --resume to continue, --force to start again",
        "--out o --resume --seed 1": "another --seed",
        "--out o --resume --set fleet.size=9": "other scenarios or settings",
        "--out o --resume --algorithm a2c": "another --algorithm",
        "--out o --resume --force": "either --resume",
        "--out new --resume": "no checkpoint to resume",
        "--out o --force --from nowhere": "no such model",
        "--out o --force --from learned-v2": "Use --algorithm turn-ppo",
        "--out o --force --minutes nan": "finite number above 0",
        "--out town.toml": "cannot make this folder",
    }.items():
        code, text = command(words)
        assert code == 2
        assert message in text
    assert Path("o/checkpoint.npz").read_bytes() == before
    assert command("--out o --steps 1 --seed 1 --force")[0] == 0
    assert (checkpoint.load(Path("o")).seed, Path("o/notes.txt").read_text()) == (1, "mine")


def test_without_the_extra_it_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "sb3_contrib", None)
    code, text = command("--out o")
    assert code == 2
    assert 'pip install ".[rl]"' in text


def test_turn_ppo_is_refused_in_sumo(command):
    code, text = command("--algorithm turn-ppo --set traffic.model=sumo --out o")
    assert (code, "which SUMO cannot do" in text, Path("o").exists()) == (2, True, False)


DAY = """
format = 1
map = "line.graphml"
step_s = 300
stations = [{ district = "a", at = 2, plugs = 2, power_kw = 50 }]
traffic = { model = "queues", trips_per_hour = 0 }
fleet = { size = 4 }
day = { hours = 2, start_hour = 7, zones = 5, rides = 3000, prices = { missed_request = 5 } }

[[requests]]
district = "a"
energy_kwh = [5, 25]
chance = 0.5
deadline_s = 1800
notice_s = 300
window_s = 1200
"""


def test_a_day_is_trained_by_evolution_which_gains_and_resumes(command):
    Path("town.toml").write_text(DAY)
    generation = 2 * evolution.PAIRS * 24
    code, text = command(f"--steps {24 * generation} --out whole")
    assert (code, "day-rule scores" in text) == (0, True)
    summary = caev_gym.evaluate(["day-rule", "whole"], "town.toml", 100).summary()
    assert summary.loc["whole", "score_diff_low"] > 0
    command(f"--steps {generation} --out part")
    assert command(f"--steps {2 * generation} --out part --resume --workers 2")[0] == 0
    assert checkpoint.load(Path("part")).optimizer["count"] == 2
    for words in ("--algorithm ppo", "--warm-start", "--from learned"):
        assert command(f"{words} --out refused")[0] == 2


def test_the_command_line_starts_without_the_networks():
    code = "import sys, caev_baselines.training.command; assert not {'numba', 'torch'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
