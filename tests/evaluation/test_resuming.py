"""Evaluating into the same folder reuses an episode only if nothing that decides it has changed."""

import importlib
import os
import re
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from caev_gym import evaluate
from caev_gym.evaluation.changes import software
from tests.worlds import scenario

IDLE, SENT = -10, pytest.approx(10 - 1 - (0.076 + 1.35e-4 * 36))  # the scores of the orders 0 and 1
POLICY = """
import os
import numpy as np
{top}

class Mine:
    def __init__(self, env):
        if os.path.exists("stop") and os.path.getsize("played") == 2:
            raise KeyboardInterrupt
        with open("played", "a") as log:
            log.write("x")

    def predict(self, obs, **_):
        {inside}
        return [int({order})], None
"""


def policy(order, top="", inside=""):
    return POLICY.format(order=order, top=top, inside=inside)


class Desk:
    """A working folder, and a library of modules elsewhere on the path."""

    def __init__(self, library, caplog):
        self.library, self.caplog, self.world = library, caplog, scenario()

    def write(self, **modules):
        for name, source in modules.items():
            (self.library / f"{name}.py").write_text(source)

    def restart(self):
        for file in self.library.glob("*.py"):
            sys.modules.pop(file.stem, None)
        importlib.invalidate_caches()

    def evaluate(self, policy="mine:Mine", seeds=1, world=None):
        """The first score, and how many episodes were reused."""
        self.caplog.clear()
        self.episodes = evaluate({"p": policy}, world or self.world, seeds, out="out", bound=False).episodes
        reused = re.search(r"Reused (\d+) of", self.caplog.text)
        return self.episodes["score"][0], int(reused[1]) if reused else 0


@pytest.fixture
def desk(tmp_path, monkeypatch, caplog):
    for name in ("work", "library"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.syspath_prepend(tmp_path / "library")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python misses an edit within the same second
    monkeypatch.setattr("caev_gym.evaluation.report.page.report_page", lambda *_: "a report")
    desk = Desk(tmp_path / "library", caplog)
    yield desk
    desk.restart()


def test_an_interrupted_run_of_an_unchanged_module_goes_on_where_it_stopped(desk):
    top = (
        "import dataclasses, enum, functools, logging\nfrom helper import ORDER\n"
        "log = logging.getLogger('mine')\n"
        "Mood = enum.Enum('Mood', 'calm keen')\nNAMES = {'a', 'b', Mood.keen}\n"
        "@dataclasses.dataclass\nclass Settings:\n    order: int = ORDER\n"
        "    @property\n    def chosen(self): return self.order\n"
        "@functools.cache\ndef settings(): log.debug(NAMES); return Settings()"
    )
    desk.write(mine=policy("settings().chosen", top), helper="ORDER = 1")
    Path("played").touch()
    Path("stop").touch()
    with pytest.raises(KeyboardInterrupt):
        desk.evaluate(seeds=4)
    with Path("out/journal.jsonl").open("a") as journal:
        journal.write('{"job": ["half a li')
    Path("stop").unlink()
    for reused in (2, 4):
        desk.restart()
        assert (desk.evaluate(seeds=4), Path("played").read_text()) == ((SENT, reused), "xxxx")
    whole = evaluate({"p": "mine:Mine"}, desk.world, 4, bound=False).episodes
    pd.testing.assert_frame_equal(
        desk.episodes.drop(columns="decision_ms"), whole.drop(columns="decision_ms")
    )


@pytest.mark.parametrize("name", ["nearest", "learned", "file"])
def test_built_in_policies_and_model_files_are_reused(desk, name):
    if name == "file":
        name = shutil.copy(Path(__file__).parents[1] / "formats/1/trained/policy.npz", "mine.npz")
    assert [desk.evaluate(name, seeds)[1] for seeds in (1, 2)] == [0, 1]


def test_a_failed_episode_is_played_again(desk):
    desk.write(mine=policy("os.path.getsize('missing')"))
    assert np.isnan(desk.evaluate()[0])
    Path("missing").write_text("1")
    assert desk.evaluate() == (SENT, 0)


@pytest.mark.parametrize(
    "restarts", [True, False], ids=["in a new process", "with the old code still loaded"]
)
@pytest.mark.parametrize(
    "source",
    [
        pytest.param(policy("ORDER", top="from helper import ORDER"), id="imported constant"),
        pytest.param(policy("helper.ORDER", top="import helper"), id="module's constant"),
        pytest.param(policy("ORDER", inside="from helper import ORDER"), id="import in a method"),
        pytest.param(
            policy("open(helper).read()[-1]", top="helper = '../library/helper.py'"), id="data file"
        ),
    ],
)
def test_an_edit_to_another_file_counts_as_a_change(desk, source, restarts):
    desk.write(mine=source, helper="ORDER = 1")
    assert desk.evaluate() == (SENT, 0)
    desk.restart()
    assert desk.evaluate() == (SENT, 1)
    evaluate("mine:Mine", desk.world, 1, bound=False)  # loads all of its code
    desk.write(helper="ORDER =  0")
    if not restarts:
        desk.evaluate()
    desk.restart()
    assert desk.evaluate()[0] == IDLE


def notebook(source):
    cells = {"__name__": "__main__"}
    exec(source, cells)
    return cells


@pytest.mark.parametrize(
    ("top", "order", "change"),
    [
        ("settings = {'order': 1}", "settings['order']", "settings['order'] = 0"),
        ("weights = np.ones(5000)", "[weights[k] for k in [2500]][0]", "weights[2500] = 0"),
        ("class Settings: orders = [1]", "Settings.orders[0]", "Settings.orders[0] = 0"),
        ("def order(*, first=1): return first", "order()", "def order(*, first=0): return first"),
        ("make = lambda k: lambda: k\norder = make(1)", "order()", "order = make(0)"),
        ("", "os.environ['MY_ORDER']", "os.environ['MY_ORDER'] = '0'"),
    ],
)
def test_a_notebook_s_variable_counts_as_part_of_its_policy(desk, monkeypatch, top, order, change):
    monkeypatch.setenv("MY_ORDER", "1")
    cells = notebook(policy(order, top))
    assert [desk.evaluate(cells["Mine"]) for _ in range(2)] == [(SENT, 0), (SENT, 1)]
    exec(change, cells)
    assert desk.evaluate(cells["Mine"]) == (IDLE, 0)
    assert "the policy 'p' has changed" in desk.caplog.text


@pytest.mark.parametrize("lock", [None, threading.Lock()], ids=["it can be compared", "it cannot"])
def test_a_model_that_is_trained_further_is_played_again(desk, lock):
    cells = notebook(policy("self.order") + "model = Mine(None)\nfactory = lambda env: model")
    cells["model"].lock, cells["model"].order = lock, 1
    assert [desk.evaluate(cells["factory"]) for _ in range(2)] == [(SENT, 0), (SENT, lock is None)]
    cells["model"].order = 0
    assert desk.evaluate(cells["factory"]) == (IDLE, 0)
    assert ("cannot be compared" in desk.caplog.text) == (lock is not None)


@pytest.mark.parametrize(
    ("source", "reason"),
    [(policy("eval('1')"), "calls eval()"), (policy("1 + os.system('')"), "another program")],
    ids=["eval", "another program"],
)
def test_code_whose_inputs_cannot_be_seen_is_never_reused(desk, source, reason):
    desk.write(mine=source)
    assert [desk.evaluate()[1] for _ in range(2)] == [0, 0]
    assert reason in desk.caplog.text


def test_a_model_file_that_the_user_s_code_loads_through_ours_is_watched(desk):
    shutil.copy(Path(__file__).parents[1] / "formats/1/trained/policy.npz", "mine.npz")
    factory = notebook("import caev_baselines\nf = lambda env: caev_baselines.make('mine.npz', env)")["f"]
    assert [desk.evaluate(factory)[1] for _ in range(2)] == [0, 1]
    shutil.copy(Path(__file__).parents[1] / "formats/1/trained/checkpoint.npz", "mine.npz")
    assert desk.evaluate(factory)[1] == 0


TRAFFIC = """
import numpy as np
speed_kmh = 36.0

class Steady:
    def __init__(self, scenario):
        self.link_speed_kmh = np.full(scenario.network.link_count, speed_kmh)
        self.link_vehicles = 0 * self.link_speed_kmh
    def reset(self, rng): pass
    def advance(self, ticks): return np.tile(self.link_speed_kmh, (ticks, 1))
    forecast = advance
"""


def test_a_changed_traffic_model_outdates_episodes_and_bounds(desk):
    cells = notebook(TRAFFIC)
    world = scenario(traffic={"model": cells["Steady"]})
    assert evaluate("send-all", world, 1, out="both").episodes["bound"][0] > 0
    assert [desk.evaluate("send-all", world=world) for _ in range(2)] == [(SENT, 0), (SENT, 1)]
    cells["speed_kmh"] = 1.0
    episode = evaluate("send-all", world, 1, out="both").episodes.iloc[0]
    assert (episode["delivered_kwh"], episode["bound"]) == (0, pytest.approx(-10))


def test_an_edit_to_our_own_source_outdates_every_episode(desk, monkeypatch, tmp_path):
    monkeypatch.setattr(software, "our_folders", lambda: [desk.library])
    reused = []
    for source, is_loaded in [("a", True), ("a", True), ("b", True), ("c", False), ("c", True), ("c", True)]:
        desk.write(physics=source)
        edited_ns = software.IMPORTED_NS + (-1 if is_loaded else 1) * 10**10
        os.utime(desk.library / "physics.py", ns=(edited_ns, edited_ns))
        reused.append(desk.evaluate("nearest")[1])
    assert reused == [0, 1, 0, 0, 0, 1]
