import itertools
import math
import sys
from functools import partial

import gymnasium as gym
import pytest

from caev_baselines.assignment import LearnedAssignment
from caev_baselines.assignment.corrections import CorrectedProblems, Corrections
from caev_baselines.assignment.problem import Trips
from caev_baselines.assignment.tuning import Tuning
from caev_gym import evaluate
from tests.worlds import DISPATCH, request, scenario, station, vehicle
from tools import learn_matching


def first_plan(world, **corrections):
    obs, _ = gym.make(DISPATCH, scenario=world).reset(seed=0)
    problems = CorrectedProblems(world, Tuning(), Corrections(**corrections))
    return problems.build(obs, Trips(obs["eta_s"], obs["eta_kwh"]), problems.wanting(obs))[0]


@pytest.mark.parametrize("task", ["brunswick-battery-1", "brunswick-outlook-2", "brunswick-waves-3"])
def test_corrections_of_zero_play_as_assignment_and_the_learned_ones_do_not(task):
    zeros = partial(LearnedAssignment, _corrections=Corrections())
    policies = {"plain": "assignment", "zeros": zeros, "learned": "assignment-learned"}
    scores = evaluate(policies, task, range(6), bound=False).episodes.groupby("policy")["score"].apply(list)
    assert scores["zeros"] == scores["plain"] != scores["learned"]


def test_chance_is_corrected_in_its_odds_and_a_trip_that_is_ruled_out_stays_so():
    # The first vehicle needs all of the 100 s, so its chance is a half. The second needs 200 s.
    world = scenario(vehicles=[vehicle(2), vehicle(0)], stations=[station(4)], requests=[request(10, 100)])
    assert first_plan(world).legs["chance"][:2, 0] == pytest.approx([0.5, 0])
    legs = first_plan(world, odds=math.log(3)).legs[:2, 0]
    assert legs["chance"] == pytest.approx([0.75, 0])
    assert legs["log_chance"][0] == pytest.approx(math.log(0.75))


def test_a_later_request_is_worth_less_and_only_an_outlook_gets_a_margin():
    # A typical trip takes 75 s, so the deadlines are 1.8 and 3.8 trips away.
    requests = [request(10, 135, window_s=60), request([5, 15], 285, "b", firm_s=270)]
    world = scenario(None, [vehicle(2)], [station(2), station(4, "b")], requests)
    before = first_plan(world).needs
    after = first_plan(world, worth_until_due=math.log(0.5), margin_spreads=-0.5).needs
    assert after["weight"] / before["weight"] == pytest.approx([1 / 2, 1 / 8])
    assert before["spread_kwh"][1] > 2
    assert before["kwh"] - after["kwh"] == pytest.approx([0, before["spread_kwh"][1] / 2])


def test_no_vehicle_is_stranded_where_batteries_are_low():
    episodes = evaluate("assignment-learned", "low-battery", range(100), bound=False).episodes
    assert episodes["dispatched"].min() > 0
    assert episodes["stranded"].sum() == 0


def test_the_tool_finds_the_best_value_through_the_luck_of_seeds_and_resumes(tmp_path, monkeypatch, capsys):
    def learned(out, most_episodes=None):
        episodes = itertools.count()

        def score(corrections, task, seed):
            if next(episodes) == most_episodes:
                raise KeyboardInterrupt
            return seed % 100 - 2 * (corrections.can_wait_kwh - 1.5) ** 2

        monkeypatch.setattr(learn_matching, "score", score)
        monkeypatch.setattr(sys, "argv", ["", "--out", str(tmp_path / out), "--tries", "3000"])
        learn_matching.main()
        return eval(capsys.readouterr().out.splitlines()[-1])

    monkeypatch.setattr(learn_matching, "VARIANT_SHARE", 0)  # a variant would build its town's traffic
    whole = learned("whole")
    assert whole.can_wait_kwh == pytest.approx(1.5, abs=0.02)
    with pytest.raises(KeyboardInterrupt):
        learned("broken", 2500)
    assert learned("broken", 3600) == whole
