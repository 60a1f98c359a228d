import multiprocessing
import pickle
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest

import caev_gym
from caev_gym import InputError, __version__, evaluate
from caev_gym.evaluation.parallel import executors, serialization
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.policies.named import named_policies
from tests.feeder.grids import on_feeder
from tests.worlds import day, request, scenario, vehicle

SEEDS = range(6)
POLICY = """
import os
import numpy as np
from my_orders import first_station

class Mine:
    def __init__(self, env):
        self.env = env.unwrapped

    def predict(self, obs, **_):
        if self.env.episode_seed == 2 and obs["time_s"][0] > 0 and os.getpid() != {pid}:
            self.trouble()
        return first_station(obs), None

    def trouble(self):
        try:
            os.remove({token!r})
        except FileNotFoundError:
            return
        os.kill(os.getpid(), 9)

class Fatal(Mine):
    def trouble(self):
        os.kill(os.getpid(), 9)
"""


@pytest.fixture(scope="module")
def world():
    """Its map exists only in this process."""
    return scenario(vehicles=[vehicle(0), vehicle(4, 3.0)], requests=[request([4.0, 12.0])])


@pytest.fixture
def token(tmp_path, monkeypatch):
    """`my_policy:Mine` is in the working folder, and kills the first worker that finds this file."""
    folder, token = tmp_path / "mine", tmp_path / "token"
    folder.mkdir()
    token.touch()
    pid = multiprocessing.current_process().pid
    (folder / "my_policy.py").write_text(POLICY.format(pid=pid, token=str(token)))
    (folder / "my_orders.py").write_text("def first_station(obs):\n    return [1] * len(obs['grid_kwh'])\n")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield token
    for name in ("my_policy", "my_orders"):
        sys.modules.pop(name, None)


def assert_same_as_in_this_process(world, executor):
    policies = {"mine": "my_policy:Mine", "random": "random", "oracle": "oracle"}
    here, there = (evaluate(policies, world, SEEDS, each).episodes for each in (None, executor))
    assert (there["error"] == "").all()
    here, there = (episodes.drop(columns="decision_ms") for episodes in (here, there))
    pd.testing.assert_frame_equal(there, here, check_exact=True)


def test_threads_give_the_same_results(world, token):
    with ThreadPoolExecutor(3) as executor:
        assert_same_as_in_this_process(world, executor)


def test_local_processes_give_the_same_results_though_one_is_killed(world, token):
    with open_executor(2, None) as executor:
        assert_same_as_in_this_process(world, executor)
    assert not token.exists()
    assert multiprocessing.active_children() == []


def test_plain_process_pool_that_breaks_still_gives_the_same_results(world, token, caplog):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert_same_as_in_this_process(world, executor)
    assert "lost a worker" in caplog.text


def test_policy_that_always_kills_its_worker_is_blamed_alone(world, token, monkeypatch):
    monkeypatch.setattr(executors, "_ATTEMPTS", 1)
    with executors._LocalProcesses(1) as executor:
        episodes = evaluate(["nearest", "my_policy:Fatal"], world, [2], executor, bound=False).episodes
    assert episodes["error"].tolist() == ["", "Its worker process died each time that it was tried."]


def test_dask_gives_the_same_results_though_a_worker_is_killed(world, token, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")  # the wait for a dead worker
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    with ExitStack() as stack:

        def start(role):
            """In a folder of its own, where `my_policy` cannot be imported."""
            command = [sys.executable, "-P", Path(__file__).with_name("cluster.py"), role]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True)
            )
            stack.callback(process.kill)
            return process

        address = start("scheduler").stdout.readline().strip()
        assert address.startswith("tcp://127.0.0.1:")
        workers = [start(address), start(address)]
        assert all(worker.stdout.readline().startswith("tcp://127.0.0.1:") for worker in workers)
        with open_executor(1, address) as executor:
            submit = Mock(wraps=executor.submit)
            monkeypatch.setattr(executor, "submit", submit)
            assert_same_as_in_this_process(world, executor)
            audited_day = day(feeder=on_feeder(tmp_path, 1000).feeder, **{"day.rides": 500})
            there, here = (caev_gym.evaluate("day-rule", audited_day, 2, each) for each in (executor, None))
            assert there.episodes.drop(columns="decision_ms").equals(
                here.episodes.drop(columns="decision_ms")
            )
            assert max(len(pickle.dumps(call.args)) for call in submit.call_args_list) < 1000  # so no map
        assert {worker.poll() for worker in workers} == {None, -9}


def test_model_reaches_a_worker_without_its_files(world, tmp_path, monkeypatch):
    def load(path):
        return lambda env: (path / "weights").read_text()  # as late as a loader could read them

    monkeypatch.setattr("caev_gym.policies.registry._load_model", load)
    (model := tmp_path / "model").mkdir()
    (model / "weights").write_text("trained")
    payload = serialization.pack(world, named_policies({"mine": model}))
    shutil.rmtree(model)
    with serialization.unpacked(payload) as spec:
        assert spec.factories["mine"](None) == "trained"


@pytest.mark.parametrize(
    ("version", "message"), [("0.1", r"Install 0\.1 there"), (__version__, "other caev-gym source")]
)
def test_worker_with_another_release_or_edited_source_is_refused(version, message):
    with (
        pytest.raises(InputError, match=message),
        serialization.unpacked(serialization.Payload(version, b"", "")),
    ):
        pass


def test_unreachable_scheduler_gets_a_message(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach a scheduler"), open_executor(1, address):
            pass
        with pytest.raises(InputError, match="either --workers or --dask"), open_executor(2, address):
            pass
