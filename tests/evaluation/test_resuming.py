"""Evaluating into the same folder reuses an episode only if it is known, or vouched, to be the same."""

import importlib
import os
import re
import shutil
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from caev_baselines import make
from caev_baselines.learned_v2.policy import NETWORK
from caev_baselines.simple import SendAll
from caev_gym import InputError, evaluate, with_wrappers
from caev_gym.evaluation import fingerprints
from tests.worlds import DISPATCH, scenario

IDLE, SENT = -10, pytest.approx(10 - 1 - (0.076 + 1.35e-4 * 36))  # the scores of the orders 0 and 1
FORMATS = Path(__file__).parents[1] / "formats"
POLICY = """
import os, sys

class Mine:
    def __init__(self, env):
        if os.path.exists("stop") and os.path.getsize("played") == 2:
            raise KeyboardInterrupt
        with open("played", "a") as log:
            log.write("x")

    def predict(self, obs, **_):
        return [int({order})], None
"""


def policy(order):
    return POLICY.format(order=order)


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

    def evaluate(self, policy="mine:Mine", seeds=1, world=None, **options):
        """The first score, and how many episodes were reused."""
        self.caplog.clear()
        world = world or self.world
        self.episodes = evaluate({"p": policy}, world, seeds, out="out", bound=False, **options).episodes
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


def interrupt_after_two(desk):
    Path("played").write_text("")
    Path("stop").touch()
    with pytest.raises(KeyboardInterrupt):
        desk.evaluate(seeds=4)
    Path("stop").unlink()


def notebook(source):
    cells = {"__name__": "__main__"}
    exec(source, cells)
    return cells


def test_an_interrupted_run_goes_on_where_it_stopped_if_the_user_vouches(desk):
    desk.write(mine=policy(1))
    interrupt_after_two(desk)
    with Path("out/journal.jsonl").open("a") as journal:
        journal.write('{"job": ["half a li')
    for reused in (2, 4):
        desk.restart()
        assert (desk.evaluate(seeds=4, resume=True), Path("played").read_text()) == ((SENT, reused), "xxxx")
    whole = evaluate({"p": "mine:Mine"}, desk.world, 4, bound=False).episodes
    pd.testing.assert_frame_equal(
        desk.episodes.drop(columns="decision_ms"), whole.drop(columns="decision_ms")
    )


def test_the_user_s_code_is_played_again_and_the_message_offers_resume(desk, monkeypatch):
    desk.write(mine=policy("sys.argv[1]"))
    monkeypatch.setattr(sys, "argv", ["study.py", "1"])
    assert desk.evaluate() == (SENT, 0)
    assert "--resume" not in desk.caplog.text
    monkeypatch.setattr(sys, "argv", ["study.py", "0"])
    assert desk.evaluate() == (IDLE, 0)
    assert "--resume (resume=True" in desk.caplog.text
    assert desk.evaluate(resume=True) == (IDLE, 1)


def test_resuming_never_mixes_the_episodes_of_old_and_new_code(desk):
    desk.write(mine=policy(1))
    desk.evaluate(seeds=4)
    desk.write(mine=policy(0))
    desk.restart()
    interrupt_after_two(desk)
    assert desk.evaluate(seeds=4, resume=True) == (IDLE, 2)
    assert desk.episodes["score"].tolist() == [IDLE] * 4


def test_the_offer_to_resume_stands_until_an_episode_has_been_played_again(desk):
    desk.write(mine=policy(1))
    desk.evaluate(seeds=2)
    Path("stop").touch()
    with pytest.raises(KeyboardInterrupt):
        desk.evaluate(seeds=2)
    assert desk.evaluate(seeds=2, resume=True) == (SENT, 2)


@pytest.mark.parametrize(
    "factory",
    [
        partial(SendAll),
        with_wrappers("send-all", lambda env: env),
        type("Mine", (SendAll,), {"__module__": "__main__"}),
        lambda env: SendAll(env),
    ],
    ids=["partial", "wrappers", "subclass", "function"],
)
def test_a_built_in_policy_in_the_user_s_hands_is_the_user_s_code(desk, factory):
    assert [desk.evaluate(factory, resume=resume)[1] for resume in (False, False, True)] == [0, 0, 1]


@pytest.mark.parametrize("name", ["nearest", "learned", SendAll, FORMATS / "1/trained"])
def test_built_in_policies_and_model_files_are_reused(desk, name):
    assert [desk.evaluate(name, seeds)[1] for seeds in (1, 2)] == [0, 1]


def test_vouching_does_not_cover_another_policy_or_a_changed_model_file(desk):
    desk.evaluate("nearest")
    shutil.copy(FORMATS / "1/trained/policy.npz", "mine.npz")
    assert desk.evaluate("mine.npz", resume=True)[1] == 0
    shutil.copy(FORMATS / "1/trained/checkpoint.npz", "mine.npz")
    assert desk.evaluate("mine.npz", resume=True)[1] == 0
    assert "the policy 'p' has changed" in desk.caplog.text


EXTRACTOR = """
from stable_baselines3.common.torch_layers import CombinedExtractor
class Mine(CombinedExtractor): pass
"""


@pytest.mark.parametrize(("is_custom", "reused"), [(False, 1), (True, 0)])
def test_a_model_file_that_names_a_class_of_the_user_s_is_played_again(desk, is_custom, reused):
    sb3 = pytest.importorskip("stable_baselines3")
    desk.write(layers=EXTRACTOR)
    options = {"features_extractor_class": importlib.import_module("layers").Mine} if is_custom else {}
    env = gym.make(DISPATCH, scenario=desk.world)
    sb3.PPO("MultiInputPolicy", env, policy_kwargs=options, seed=0, device="cpu").save("mine.zip")
    assert [desk.evaluate("mine.zip")[1] for _ in range(2)] == [0, reused]
    assert desk.episodes["error"][0] == ""


def test_a_failed_episode_is_played_again(desk):
    desk.write(mine=policy("os.path.getsize('missing')"))
    assert np.isnan(desk.evaluate()[0])
    Path("missing").write_text("1")
    assert desk.evaluate(resume=True) == (SENT, 0)


def test_a_journal_of_release_1_1_opens_and_its_episodes_are_played_again(desk, monkeypatch):
    monkeypatch.setattr("caev_gym.evaluation.storage.journal.__version__", "1.1.0")
    shutil.copytree(FORMATS / "2/evaluation", "out")
    with Path("out/journal.jsonl").open("a") as journal:
        journal.write('{"inputs": [["weights.npy", "8 bytes at 1"]]}\n')
    with pytest.raises(InputError, match="other policies, such as 'send-all'"):
        evaluate("nearest", FORMATS / "1/forecast.toml", 3, out="out")
    evaluate(["nearest", "send-all"], FORMATS / "1/forecast.toml", 3, bound=False, out="out", resume=True)
    assert "Reused 0 of the 6" in desk.caplog.text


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
    runs = [desk.evaluate("send-all", world=world, resume=resume) for resume in (False, False, True)]
    assert runs == [(SENT, 0), (SENT, 0), (SENT, 1)]
    cells["speed_kmh"] = 1.0
    episode = evaluate("send-all", world, 1, out="both").episodes.iloc[0]
    assert (episode["delivered_kwh"], episode["bound"]) == (0, pytest.approx(-10))


def test_an_edit_to_our_own_source_outdates_every_episode(desk, monkeypatch, tmp_path):
    monkeypatch.setattr(fingerprints, "_our_folders", lambda: [desk.library])
    reused = []
    for source, is_loaded in [("a", True), ("a", True), ("b", True), ("c", False), ("c", True), ("c", True)]:
        desk.write(physics=source)
        edited_ns = fingerprints.IMPORTED_NS + (-1 if is_loaded else 1) * 10**10
        os.utime(desk.library / "physics.py", ns=(edited_ns, edited_ns))
        reused.append(desk.evaluate("nearest", resume=True)[1])
    assert reused == [0, 1, 0, 0, 0, 1]


def test_a_built_in_policy_is_reused_with_the_same_options_only(desk):
    assert [desk.evaluate(f"rcsp-mpc,plan_every_s={s}", resume=s == 18)[1] for s in (60, 60, 18)] == [0, 1, 0]


def test_an_argument_that_is_more_than_plain_data_is_the_user_s_code(desk):
    policy = partial(make, "learned-v2", weights=NETWORK.built_in_weights)
    assert [desk.evaluate(policy)[1] for _ in range(2)] == [0, 0]
    assert desk.episodes["error"][0] == ""
