import itertools
import json
import math
import sys
from functools import partial

import gymnasium as gym
import pytest

from caev_baselines.assignment import LearnedAssignment
from caev_baselines.assignment.corrections import CorrectedProblems
from caev_baselines.assignment.learned import shipped_weights
from caev_baselines.assignment.tuning import Tuning
from caev_gym import evaluate
from tests.baselines.playing import steps
from tests.worlds import DISPATCH, request, scenario, station, vehicle
from tools import learn_matching


def first_plan(world, weights):
    obs, _ = gym.make(DISPATCH, scenario=world).reset(seed=0)
    problems = CorrectedProblems(world, Tuning(), weights)
    return problems.build(obs, problems.trips(obs), problems.wanting(obs))[0]


@pytest.mark.parametrize("task", ["brunswick-battery-1", "brunswick-outlook-2", "brunswick-waves-3"])
def test_weights_of_zero_play_as_assignment_and_the_shipped_ones_do_not(task):
    zeros = {quantity: dict.fromkeys(features, 0.0) for quantity, features in shipped_weights().items()}
    policies = {
        "plain": "assignment",
        "zeros": partial(LearnedAssignment, _weights=zeros),
        "shipped": "assignment-learned",
    }
    scores = evaluate(policies, task, range(6), bound=False).episodes.groupby("policy")["score"].apply(list)
    assert scores["zeros"] == scores["plain"] != scores["shipped"]


def test_chance_is_corrected_in_its_odds_and_a_trip_that_is_ruled_out_stays_so():
    # The first vehicle needs all of the 100 s, so its chance is a half. The second needs 200 s.
    world = scenario(vehicles=[vehicle(2), vehicle(0)], stations=[station(4)], requests=[request(10, 100)])
    assert first_plan(world, {}).legs["chance"][:2, 0] == pytest.approx([0.5, 0])
    legs = first_plan(world, {"chance": {"one": math.log(3)}}).legs[:2, 0]
    assert legs["chance"] == pytest.approx([0.75, 0])
    assert legs["log_chance"][0] == pytest.approx(math.log(0.75))


def test_each_request_is_corrected_by_its_own_features():
    requests = [request(10, 180, window_s=60), request([5, 15], 540, "b", firm_s=500)]
    world = scenario(None, [vehicle(2)], [station(2), station(4, "b")], requests)
    weights = {"miss_penalty": {"has_later": math.log(2), "open": math.log(3)}, "margin": {"one": -0.5}}
    before, after = (first_plan(world, each).needs for each in ({}, weights))
    assert after["miss_penalty"] == pytest.approx([20, 30])
    assert before["spread_kwh"][1] > 2
    assert before["kwh"] - after["kwh"] == pytest.approx([0, before["spread_kwh"][1] / 2])


def test_lead_is_counted_in_typical_trips():
    world = scenario(requests=[request([6, 10], 540, firm_s=522)])  # junctions are 100, 50, 0, 50, 100 s away

    def left_s(weights):
        env = gym.make(DISPATCH, scenario=world).unwrapped
        episode = steps(env, LearnedAssignment(env, _weights=weights))
        return next(obs["time_s"][0] for obs, _, info in episode if info["dispatched"])

    assert left_s({}) - left_s({"lead": {"one": 90 / 50}}) == 90


def test_the_tool_learns_every_shipped_weight():
    assert {name: set(row) for name, row in shipped_weights().items()} == {
        name: set(row) for name, row in learn_matching.NOISE.items()
    }


def test_the_tool_finds_the_best_weight_through_the_luck_of_seeds_and_resumes(tmp_path, monkeypatch):
    def learned(out, most_episodes=None):
        episodes = itertools.count()

        def score(weights, task, seed):
            if next(episodes) == most_episodes:
                raise KeyboardInterrupt
            return seed % 100 - 2 * (weights["cost"]["energy"] - 1.5) ** 2

        monkeypatch.setattr(learn_matching, "score", score)
        monkeypatch.setattr(sys, "argv", ["", "--out", str(tmp_path / out), "--tries", "1500"])
        learn_matching.main()
        return json.loads((tmp_path / out / "weights.json").read_text())

    monkeypatch.setattr(learn_matching, "VARIANT_SHARE", 0)  # a variant would build its town's traffic
    whole = learned("whole")
    assert whole["cost"]["energy"] == pytest.approx(1.5, abs=0.02)
    with pytest.raises(KeyboardInterrupt):
        learned("broken", 1200)
    assert learned("broken", 2000) == whole
