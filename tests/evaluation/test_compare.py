import json
import re
import shutil
from concurrent.futures import Executor, Future
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from caev_gym import Comparison, Evaluation, InputError, compare, evaluate, load_scenario
from caev_gym.evaluation.methods import runs_in_folder
from caev_gym.evaluation.parallel import scheduling
from tests.evaluation.test_evaluate import TROUBLE, Idle, Send
from tests.evaluation.test_report import SCRIPT, broken
from tests.worlds import day, line, request, scenario, vehicle

FORMATS = Path(__file__).parents[1] / "formats"
TRIP_KWH = 0.076 + 1.35e-4 * 36
SMALL, LARGE, IDLE = 4 - 1 - TRIP_KWH, 10 - 1 - TRIP_KWH, -10  # the scores of the two tasks, and of neither


@pytest.fixture(scope="module")
def tasks():
    return [
        scenario(requests=[request(4.0)], name="small", task="firm"),
        scenario(line(5), requests=[request(10.0)], name="large", task="=waves"),
    ]


@pytest.fixture
def quick_report(monkeypatch):
    monkeypatch.setattr("caev_gym.evaluation.report.page.comparison_page", lambda *_: "a report")


@pytest.fixture(scope="module")
def result(tasks):
    return compare({"send": Send, "mixed": [Send, Idle, Send]}, tasks, 3)


def test_episodes_have_a_row_for_each_scenario_method_run_and_seed(result):
    rows = result.episodes.query("seed == 1_000_000_002 and scenario == 'large'")
    assert rows[["policy", "run"]].to_numpy().tolist() == [["send", 0], *(["mixed", n] for n in range(3))]
    assert rows["score"].tolist() == pytest.approx([LARGE, LARGE, IDLE, LARGE], abs=1e-3)
    assert len(result.episodes) == 2 * 4 * 3


def test_summary_matches_a_hand_calculation(result):
    summary = result.summary()
    sent = (SMALL + LARGE) / 2
    mixed = (2 * sent + IDLE) / 3
    bounds = result.episodes.groupby("scenario")["bound"].mean()
    small, large = SMALL / bounds["small"], LARGE / bounds["large"]
    shares = sorted([IDLE / bounds["small"], IDLE / bounds["large"], small, small, large, large])
    expected = {
        "runs": 3,
        "episodes": 18,
        "score": mixed,
        "score_diff": mixed - sent,
        "share_met": 2 / 3,
        "share_of_bound": mixed / bounds.mean(),
        "share_of_bound_iqm": np.dot(shares, [0, 0.5, 1, 1, 0.5, 0]) / 3,
        "share_of_versus": mixed / sent,
        "share_won": 1 / 3,
    }
    assert list(summary.index) == ["send", "mixed"]
    assert summary.loc["mixed", list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)


def test_intervals_keep_scenarios_fixed_and_vary_with_the_runs(result):
    send, mixed = result.summary().to_dict("records")
    assert send["score_low"] == pytest.approx(send["score_high"])
    error = np.std([send["score"], IDLE, send["score"]], ddof=1) / 3**0.5
    assert mixed["score_high"] - mixed["score"] == pytest.approx(4.3027 * error, rel=1e-4)
    assert mixed["score"] - mixed["score_low"] > 4.31 * error  # on the side of the poor run
    assert mixed["share_of_bound_high"] == 1
    assert send["share_met_low"] == pytest.approx(0.025 ** (1 / 6))  # Clopper and Pearson's, for 6 of 6


def test_each_kind_of_task_has_its_own_rows_against_any_method(result):
    summary = result.summary(versus="mixed", by="task")
    assert summary.loc[("firm", "send"), "score_diff"] == pytest.approx((SMALL - IDLE) / 3, abs=1e-3)
    assert summary.loc[("=waves", "send"), "share_won"] == pytest.approx(2 / 3)
    assert np.isnan(summary.loc[("firm", "send"), "share_of_versus"])  # of a score below 0


def test_differences_are_paired_by_seed():
    worlds = [scenario(requests=[request([2.0, most])], name=str(most)) for most in (6.0, 9.0)]
    twin = compare([Send, Send], worlds, 6, bound=False).summary().loc["Send (2)"]
    assert twin["score_high"] - twin["score_low"] > 1
    assert twin[["score_diff_low", "score_diff_high"]].tolist() == [0, 0]
    assert twin[["share_of_versus_low", "share_of_versus_high", "share_won"]].tolist() == pytest.approx(
        [1, 1, 0.5]
    )


@pytest.mark.parametrize("runs", [3, 5, 7])
def test_runs_that_play_as_the_first_method_does_differ_by_no_rounding_error(tasks, runs):
    found = compare({"one": Send, "many": [Send] * runs}, tasks, 3, bound=False).summary().loc["many"]
    assert found[["score_diff_low", "score_diff_high"]].tolist() == [0, 0]


def test_one_scenario_with_single_runs_has_the_summary_of_an_evaluation():
    world = scenario(requests=[request([4.0, 14.0])])
    plain, pooled = (
        play([Send, Idle], world, 5).summary().filter(regex="^(?!decision)") for play in (evaluate, compare)
    )
    pd.testing.assert_frame_equal(pooled[list(plain)], plain)


def test_tables_hold_text_and_leave_out_what_was_not_measured(result, tasks):
    table = result.table()
    assert table.loc["send", "Score"] == "5.9 [5.9, 5.9]"
    assert table["Score as % of send"].str.split(" ").str[0].tolist() == ["", "10.4"]
    assert "5.9 [5.9, 5.9]" in table.to_latex(escape=True)
    plain = evaluate([Idle, Send], tasks[0], 2, bound=False).table(versus="Send")
    assert list(plain) == ["Requests met %", "Delivered kWh", "Score", "Score difference from Send"]


@pytest.mark.parametrize(("runs", "is_warned"), [(1, True), (4, True), (5, False)])
def test_few_runs_are_said_to_give_narrow_intervals(tasks, runs, is_warned):
    text = str(compare({"fixed": Send, "trained": [Send] * runs}, tasks, 2, bound=False))
    assert ("too narrow" in " ".join(text.split())) == is_warned
    assert "fixed has" not in text
    assert text.count("Policy") == 1


def test_a_failed_run_voids_its_method_only_where_it_failed(tasks):
    def picky(env):
        return broken(env) if env.unwrapped.scenario.name == "large" else Send(env)

    result = compare({"picky": [Send, picky], "send": Send}, tasks, [4, 5])
    picky, send = result.summary().drop(columns=["episodes", "failed", "runs"]).to_dict("records")
    assert np.isnan(list(picky.values())).all()
    assert np.isnan([send["score_diff"], send["share_of_versus"], send["share_won"]]).all()
    assert result.summary(by="scenario").loc[("small", "picky"), "score"] == pytest.approx(SMALL, abs=1e-3)
    assert "Seeds 4, 5 of large, run 1: RuntimeError" in str(result)


def test_days_are_compared_by_their_score():
    result = compare(["day-nearest", "day-rule"], [day(name="a"), day(name="b")], 2)
    assert "Score difference from day-nearest" in result.table()
    assert "served" in str(result)


def test_the_verdict_on_a_feeder_is_of_the_mean_run_in_the_scenarios_that_have_one(tasks, tmp_path):
    """One run of two removes an excess of about 40 kW for 15 minutes, and the other does nothing."""
    feeder = load_scenario(FORMATS / "2/feeder.toml", {"feeder.recharge_s": 0})
    result = compare({"half": ["send-all", Idle]}, [tasks[0], feeder], 2, bound=False, out=tmp_path)
    for text in (" ".join(str(result).split()), (tmp_path / "report.html").read_text()):
        assert re.search(r"half: On balance the fleet removed 5\.[0-2] kWh .* 7\.5 minutes shorter", text)
        assert "leaves out 1 scenario without a feeder" in text


@pytest.mark.parametrize(
    ("methods", "scenarios", "message"),
    [
        ({"mine": []}, "paper", "one or more training runs"),
        ({"a": ["nearest"], "a (run 0)": "random"}, "paper", "both a method and a run"),
        (["nearest"], [], "at least one scenario"),
        (["nearest"], ["paper", "day"], "cannot be pooled"),
    ],
)
def test_bad_arguments_are_refused(methods, scenarios, message):
    with pytest.raises(InputError, match=message):
        compare(methods, scenarios, 1)


@pytest.mark.usefixtures("quick_report")
class TestFolder:
    @pytest.mark.parametrize("trouble", [{}, {1: ValueError("no luck")}])
    def test_a_stored_comparison_opens_as_it_was(self, tasks, tmp_path, monkeypatch, trouble):
        for seed, error in trouble.items():
            monkeypatch.setitem(TROUBLE, seed, error)
        result = compare({"=1": [Send, Idle], "NA": "nearest"}, tasks, [1, 0], out=tmp_path)
        opened = Comparison.load(tmp_path)
        pd.testing.assert_frame_equal(opened.episodes, result.episodes, check_exact=True)
        assert (str(opened), opened.scenarios) == (str(result), result.scenarios)
        assert list(Evaluation.load(tmp_path, "small").summary().index) == ["=1 (run 0)", "=1 (run 1)", "NA"]
        assert set(pd.read_csv(tmp_path / "episodes.csv")["task"]) == {"firm", "'=waves"}
        record = json.loads((tmp_path / "evaluation.json").read_text(), parse_constant=pytest.fail)
        assert (record["format"], record["summary"]["=1"]["runs"]) == (3, 2)

    def test_a_folder_of_another_kind_or_with_altered_runs_is_refused(self, tasks, tmp_path):
        compare({"a": [Send, Idle]}, tasks, 1, out=tmp_path)
        with pytest.raises(InputError, match=r"with Comparison\.load"):
            Evaluation.load(tmp_path)
        with pytest.raises(InputError, match=r"with Evaluation\.load"):
            Comparison.load(FORMATS / "2/evaluation")
        table = tmp_path / "episodes.csv"
        table.write_text(table.read_text().replace(",a,1,", ",a,0,"))
        with pytest.raises(InputError, match="damaged"):
            Comparison.load(tmp_path)

    def test_further_runs_reuse_the_earlier_ones(self, tasks, tmp_path, caplog):
        for runs in (["nearest"], ["nearest", "random"]):
            compare({"a": runs}, tasks, 2, out=tmp_path)
        assert re.findall("Reused .* from", caplog.text) == ["Reused 4 of the 8 episodes of 2 scenarios from"]


class TestRunsInAFolder:
    def make(self, folder, *files):
        for file in files:
            (folder / file).parent.mkdir(exist_ok=True)
            (folder / file).touch()

    def test_every_layout_is_found_in_the_order_of_its_numbers(self, tmp_path):
        files = ["seed-2/policy.npz", "seed-3/ppo.zip", "seed-10.zip"]
        self.make(tmp_path, *files, "seed-2/checkpoint.npz", "seed-10/monitor.csv", "seed-1.log")
        found = runs_in_folder(f"{tmp_path},deterministic=false")
        assert list(found) == [2, 3, 10]
        assert list(found.values()) == [f"{tmp_path / file},deterministic=false" for file in files]

    @pytest.mark.parametrize(
        ("files", "message"),
        [(["seed-1/log.txt"], "seed-1 holds no"), (["seed-1/a.zip", "seed-1/b.zip"], "both models of run 1")],
    )
    def test_a_run_is_never_dropped_or_guessed(self, tmp_path, files, message):
        self.make(tmp_path, "seed-0.zip", *files)
        with pytest.raises(InputError, match=message):
            runs_in_folder(tmp_path)

    def test_each_run_plays_its_own_weights(self, tasks, tmp_path):
        models = {3: FORMATS / "1/trained", 7: FORMATS / "2/turn-ppo"}
        for number, model in models.items():
            shutil.copytree(model, tmp_path / f"seed-{number}")
        pooled = compare([tmp_path], "scarce-plugs", 1, bound=False).episodes
        apart = evaluate(models.values(), "scarce-plugs", 1, bound=False).episodes
        assert pooled["run"].tolist() == [3, 7]
        assert pooled["score"].tolist() == apart["score"].tolist()
        assert apart["score"].nunique() == 2


class Recorder(Executor):
    """It plays at once what it is given, as a worker would, and keeps the jobs."""

    def __init__(self):
        self.batches = []

    def submit(self, function, jobs, *payloads):
        self.batches.append({(job.scenario, job.seed) for job in jobs})
        future = Future()
        future.set_result(function(jobs, *payloads))
        return future


def test_a_worker_gets_one_seed_of_the_scenarios_that_share_their_traffic(tasks, monkeypatch):
    monkeypatch.setattr(scheduling, "_MOST_SENT", 1)
    worlds = [*tasks, scenario(vehicles=[vehicle(1)], name="like small")]
    play = partial(compare, {"a": ["nearest", "random"]}, worlds, [0, 1])
    executor = Recorder()
    there, here = (play(each).episodes.drop(columns="decision_ms") for each in (executor, None))
    pd.testing.assert_frame_equal(there, here, check_exact=True)
    assert executor.batches == [
        {("small", 0), ("like small", 0)},
        {("small", 1), ("like small", 1)},
        {("large", 0)},
        {("large", 1)},
    ]


def test_report_shows_each_part_and_keeps_names_as_text(page, tasks, tmp_path):
    compare({SCRIPT: Send, "mixed": [Send, Idle, Send], "broken": broken}, tasks, 3, out=tmp_path)
    page.goto((tmp_path / "report.html").as_uri())

    assert page.locator("script, b").count() == 0
    assert page.locator(".scores tbody tr").first.inner_text().startswith(f"{SCRIPT}\t100.0")
    assert "mixed has 3" in page.locator(".few-runs").inner_text()
    assert page.locator(".task tbody th").all_inner_texts() == ["firm", "=waves"]
    chances = [row.split("\t") for row in page.locator(".chances tbody tr").all_inner_texts()]
    assert (chances[0][2][:4], chances[1][1][:4], chances[2][1]) == ("66.7", "33.3", "–")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True, True]
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
