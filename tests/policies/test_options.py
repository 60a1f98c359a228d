import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
from caev_baselines.base import sample_choices
from caev_gym import InputError, evaluate, run_episode
from caev_gym.evaluation.parallel import serialization
from caev_gym.policies.named import named_policies
from caev_gym.policies.options import parse_options
from tests.worlds import DISPATCH, DRIVE, scenario

FORMATS = Path(__file__).parents[1] / "formats"
IDLE, SENT = -10, pytest.approx(10 - 1 - (0.076 + 1.35e-4 * 36))  # the scores of the orders 0 and 1
MINE = f"{__name__}:Mine"


class Mine:
    def __init__(self, env, order=0, *, loud=False, weights=None, _tuning=None):
        if order not in (0, 1):
            raise InputError(f"order is 0 or 1, not {order}.")
        self.order = order

    def predict(self, obs, **_):
        return [self.order], None


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a=60, b = 0.5,c=inf", {"a": 60, "b": 0.5, "c": float("inf")}),
        ("a=false,b=per-link,c=x=y,d=", {"a": False, "b": "per-link", "c": "x=y", "d": ""}),
        ('a=[1,[2,3]],b={x=1,y=2},c="p,q=r"', {"a": [1, [2, 3]], "b": {"x": 1, "y": 2}, "c": "p,q=r"}),
    ],
)
def test_values_are_read_as_in_a_scenario_file(text, options):
    assert parse_options(f"name,{text}") == options


def test_options_reach_the_constructor_and_label_the_policy():
    label = f"{MINE},order=1"
    episode = run_episode(label, scenario())
    assert (episode.policy, episode.info["score"]) == (label, SENT)
    summary = evaluate([MINE, label], scenario(), 1, bound=False).summary()
    assert summary["score"].to_dict() == {MINE: IDLE, label: SENT}
    env = gym.make(DISPATCH, scenario=scenario())
    assert [caev_baselines.make(label, env, **more).order for more in ({}, {"order": 0})] == [1, 0]


@pytest.mark.parametrize(
    ("label", "message"),
    [
        (f"{MINE},ordre=1", "no option 'ordre'. Its options are order, loud.$"),
        (f"{MINE},weights=1", "no option 'weights'"),
        (f"{MINE},_tuning=1", "no option '_tuning'"),
        (f"{MINE},env=1", "no option 'env'"),
        (f"{MINE},order=2", "order is 0 or 1, not 2"),
        (f"{MINE},loud=False", "true or false, not 'False'"),
        (f"{MINE},order=1,order=0", "once for each key"),
        (f"{MINE},order=[1,0", "cannot read the value of order"),
        ("nearest,send-all", "spaces between policies"),
        ("send-all,order=1", "It takes none"),
        ("neerest,order=1", "Did you mean 'nearest'"),
        ("rcsp-mpc,plan_every_s=soon", "plan_every_s must be a number"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_stored(tmp_path, label, message):
    with pytest.raises(InputError, match=message):
        evaluate(["nearest", label], scenario(), 1, out=tmp_path / "out")
    with pytest.raises(InputError, match=message):
        run_episode(label, scenario())
    assert not (tmp_path / "out").exists()


def test_make_refuses_an_unknown_argument_with_the_options():
    with pytest.raises(InputError, match="Its options are plan_every_s, "):
        caev_baselines.make("rcsp-mpc", gym.make(DRIVE), plan_s=60)


def test_a_partial_of_make_plays_the_environment_of_its_policy():
    policies = [partial(caev_baselines.make, "rcsp-mpc", plan_every_s=36), "rcsp-mpc,plan_every_s=36"]
    made, named, plain = evaluate([*policies, "rcsp-mpc"], "paper", 2, bound=False).summary()["score"]
    assert made == named != plain


def test_a_path_with_commas_is_taken_whole_and_its_options_reach_a_worker(tmp_path):
    folder = shutil.copytree(FORMATS / "1/trained", tmp_path / "rate=1,gamma=0.9")
    whole, sampled = named_policies([folder, f"{folder},deterministic=false"])
    assert (whole.model_path, whole.options) == (sampled.model_path, {}) == (folder, {})
    payload = pickle.dumps(serialization.pack(scenario(), [sampled]))
    shutil.rmtree(folder)
    with serialization.unpacked(pickle.loads(payload)) as spec:
        assert spec.factories[sampled.name].keywords["deterministic"] is False


@pytest.mark.parametrize("name", ["learned", "learned-v2"])
def test_a_network_that_samples_is_decided_by_the_seed_alone(name):
    label = f"{name},deterministic=false"
    scores = evaluate([name, label], "paper", [1, 2, 3], bound=False).episodes["score"].tolist()
    assert scores[:3] != scores[3:]
    with ThreadPoolExecutor(2) as executor:
        assert evaluate(label, "paper", [3, 2], executor, bound=False).episodes["score"].tolist() == [
            scores[5],
            scores[4],
        ]


def test_choices_are_drawn_with_the_chances_of_their_logits():
    logits = np.tile([np.log(1), -np.inf, np.log(3), np.log(6)], (20_000, 1))
    shares = np.bincount(sample_choices(logits, np.random.default_rng(0))) / len(logits)
    assert shares == pytest.approx([0.1, 0, 0.3, 0.6], abs=0.01)
