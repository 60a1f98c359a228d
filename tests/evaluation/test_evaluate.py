import csv
import json
import re
import shutil
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len
from scipy import stats

import caev_gym
from caev_baselines.simple import SendAll
from caev_gym import Evaluation, InputError, evaluate
from caev_gym.fleet.vehicles import DRIVING
from tests.worlds import day, request, scenario, vehicle

FIRST = 1_000_000_000
FORMATS = Path(__file__).parents[1] / "formats"
TROUBLE = {}  # what `Send` raises, by seed


class Send:
    def __init__(self, env, order=1):
        self.env, self.order = env.unwrapped, order

    def predict(self, obs, state=None, episode_start=None, deterministic=True):
        if self.env.episode_seed in TROUBLE:
            raise TROUBLE[self.env.episode_seed]
        return np.full(len(obs["grid_kwh"]), self.order), None


Idle = partial(Send, order=0)


@pytest.fixture(autouse=True)
def _forget():
    TROUBLE.clear()


@pytest.fixture
def quick_report(monkeypatch):
    monkeypatch.setattr("caev_gym.evaluation.report.page.report_page", lambda *_: "a report")


@pytest.fixture(scope="module")
def world():
    return scenario(requests=[request([4.0, 9.0])])


def test_summary_matches_a_hand_calculation():
    world = scenario(
        vehicles=[vehicle(0), vehicle(1, 4.0), vehicle(4, mobility_kwh=0.01)], requests=[request(20.0)]
    )
    summary = evaluate({"idle": Idle, "send": Send}, world, 3).summary()
    used_kwh = 1.5 * (0.076 + 1.35e-4 * 36) + 0.01
    expected = {
        "episodes": 3,
        "score": 14 - used_kwh - 3 - 10 - 10,
        "score_diff": 14 - used_kwh - 3 - 10,
        "share_met": 0,
        "delivered_kwh": 14,
        "missing_kwh": 6,
        "share_on_time": 2 / 3,
        "share_punctual": 2 / 3,
        "called_back": 0,
        "slack_s": (80 + 130) / 2,
        "dispatched": 3,
        "stranded": 1,
        "mobility_used_kwh": used_kwh,
    }
    assert summary.loc["send", list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)
    assert summary.loc["send", "decision_ms"] > 0


class GiveUp(SendAll):
    """It stands down whoever is still driving in the last step."""

    def act(self, obs):
        is_hopeless = (obs["due_in_s"][0] <= self.scenario.step_s) & (obs["status"][:, DRIVING] > 0)
        return np.where(is_hopeless, len(self.scenario.stations) + 1, super().act(obs))


def test_giving_up_raises_the_share_on_time_but_not_the_punctual_share():
    summary = evaluate(["send-all", GiveUp, Idle], "rush-hour", 6, bound=False).summary()
    honest, quitter, idle = summary.to_dict("records")
    assert honest["share_on_time"] == honest["share_punctual"] < quitter["share_on_time"] == 1
    assert quitter["share_punctual"] <= honest["share_punctual"]
    assert quitter["called_back"] == pytest.approx(quitter["dispatched"] * (1 - quitter["share_punctual"]))
    assert np.isnan(idle["share_punctual"])


def test_tables_lead_with_requests_met_and_energy_delivered(world):
    headings = str(evaluate([Send], world, 2)).splitlines()[2]
    assert re.split(r"\s{2,}", headings)[:4] == ["Policy", "Requests met %", "Delivered kWh", "Score"]


def test_differences_are_paired_and_can_be_from_any_policy():
    result = evaluate(["nearest", "nearest", "send-all"], "paper", 8)
    twin = result.summary().loc["nearest (2)"]
    assert twin["score_high"] > twin["score_low"]
    assert twin[["score_diff_low", "score_diff_high", "share_of_bound_diff_high"]].tolist() == [0, 0, 0]
    forth, back = result.summary().loc["send-all"], result.summary(versus="send-all").loc["nearest"]
    assert forth["score_diff_low"] == pytest.approx(-back["score_diff_high"])


def test_episodes_are_those_of_the_evaluation_seeds():
    episodes = evaluate("nearest", "paper", 2, bound=False).episodes
    assert episodes["seed"].tolist() == [FIRST, FIRST + 1]
    assert episodes["score"][1] == caev_gym.run_episode("nearest", "paper", FIRST + 1).info["score"]
    assert episodes["bound"].isna().all()


def test_policy_that_raises_is_reported_with_its_seed_and_has_no_mean(world, caplog):
    TROUBLE[7] = ZeroDivisionError("no luck")
    result = evaluate([Send, "nearest"], world, [6, 7, 8])
    summary = result.summary()
    assert summary["failed"].tolist() == [1, 0]
    assert summary.loc["Send"].drop(["episodes", "failed"]).isna().all()
    assert summary.loc["nearest", "score"] > 0
    assert "Seed 7: ZeroDivisionError: no luck (test_evaluate.py, line" in caplog.text
    assert "Seed 7" in str(result)


@pytest.mark.usefixtures("quick_report")
class TestFolder:
    @pytest.mark.parametrize(
        ("change", "message"),
        [
            ({"seeds": [5]}, "other seeds"),
            ({"policies": ["nearest"]}, "other policies"),
            ({"scenario": scenario()}, "other settings"),
        ],
    )
    def test_other_results_are_not_overwritten(self, world, tmp_path, change, message):
        arguments = {"policies": [Send], "scenario": world, "seeds": [0], "out": tmp_path}
        evaluate(**arguments)
        before = {file: file.read_bytes() for file in tmp_path.iterdir()}
        with pytest.raises(InputError, match=message):
            evaluate(**arguments | change)
        assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}

    def test_user_s_file_is_not_overwritten(self, world, tmp_path):
        (tmp_path / "episodes.csv").write_text("mine")
        with pytest.raises(InputError, match=r"already holds episodes\.csv"):
            evaluate([Send], world, 1, out=tmp_path)
        with pytest.raises(InputError, match="cannot keep results here"):
            evaluate([Send], world, 1, out=tmp_path / "episodes.csv")

    @pytest.mark.parametrize("trouble", [{}, {1: ValueError("two\nlines")}])
    def test_stored_evaluation_opens_as_it_was(self, world, tmp_path, trouble):
        TROUBLE.update(trouble)
        result = evaluate(
            {"=1+1": Send, "NA": "nearest", "007": Idle}, world, [0, 1, 2**62 + 1], out=tmp_path
        )
        opened = Evaluation.load(tmp_path)
        pd.testing.assert_frame_equal(opened.episodes, result.episodes, check_exact=True)
        assert opened.scenario == result.scenario
        with (tmp_path / "episodes.csv").open() as file:
            assert next(csv.DictReader(file))["policy"] == "'=1+1"
        record = json.loads((tmp_path / "evaluation.json").read_text(), parse_constant=pytest.fail)
        assert (record["format"], record["versions"]["caev-gym"]) == (2, caev_gym.__version__)

    @pytest.mark.parametrize(
        ("file", "text", "message"),
        [
            ("evaluation.json", '{"format": 4}', "Upgrade"),
            ("evaluation.json", "[", "damaged"),
            ("episodes.csv", "", "damaged"),
            ("episodes.csv", None, "No such file"),
        ],
    )
    def test_damaged_or_newer_folder_is_refused(self, world, tmp_path, file, text, message):
        evaluate([Send], world, 1, out=tmp_path)
        (tmp_path / file).unlink() if text is None else (tmp_path / file).write_text(text)
        with pytest.raises(InputError, match=message):
            Evaluation.load(tmp_path)

    def test_a_second_evaluation_is_kept_out_while_the_first_runs(self, world, tmp_path):
        refusals = []

        def intruder(env):
            with pytest.raises(InputError, match="another evaluation is running") as refusal:
                evaluate("nearest", world, 1, out=tmp_path)
            refusals.append(refusal)
            return Send(env)

        evaluate([intruder], world, 1, out=tmp_path)
        assert len(refusals) == 1
        assert Evaluation.load(tmp_path).episodes["policy"].tolist() == ["intruder"]

    def test_the_version_of_sumo_is_recorded_if_it_played(self, world, tmp_path, monkeypatch):
        pytest.importorskip("libsumo")
        in_sumo = scenario(traffic={"model": "sumo", "trips_per_hour": 0, "warm_up_s": 0})
        monkeypatch.setattr("caev_gym.viz.presentation.pictures", lambda *_: {})
        monkeypatch.setattr("caev_gym.viz.presentation.episode_page", lambda *_: "a page")
        for each, expected in [(world, None), (in_sumo, version("libsumo"))]:
            folder = tmp_path / each.traffic.model
            evaluate("nearest", each, 1, bound=False, out=folder)
            caev_gym.run_episode("nearest", each).save(folder)
            for name in ("evaluation.json", "episode.json"):
                assert json.loads((folder / name).read_text())["versions"].get("libsumo") == expected


@pytest.mark.parametrize("stored", ["1/evaluation", "2/evaluation", "2/day-evaluation"])
def test_a_table_of_episodes_that_is_cut_in_its_last_row_is_refused(tmp_path, stored):
    table = shutil.copytree(FORMATS / stored, tmp_path / "cut") / "episodes.csv"
    whole = table.read_bytes()
    for cut in (1, 2, 3, 10, 60, 100):
        table.write_bytes(whole[:-cut])
        with pytest.raises(InputError, match=r"episodes\.csv: this is damaged"):
            Evaluation.load(table.parent)


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda text: text[:-60] + "\n", id="cut, and saved by an editor"),
        pytest.param(lambda text: text.replace(",-20.0,", ",-2.0,", 1), id="a digit lost"),
        pytest.param(lambda text: text.replace(",-20.0,", ",,", 1), id="a cell emptied"),
        pytest.param(lambda text: text.replace(",-20.0,", ",", 1), id="a cell dropped"),
        pytest.param(lambda text: text + text.splitlines(True)[-1], id="a row repeated"),
    ],
)
def test_a_table_of_episodes_that_disagrees_with_its_record_is_refused(tmp_path, damage):
    table = shutil.copytree(FORMATS / "2/evaluation", tmp_path / "damaged") / "episodes.csv"
    table.write_text(damage(table.read_text()))
    with pytest.raises(InputError, match=r"episodes\.csv: this is damaged"):
        Evaluation.load(table.parent)


def test_a_table_of_episodes_that_a_spreadsheet_has_saved_again_opens(tmp_path):
    table = shutil.copytree(FORMATS / "2/evaluation", tmp_path / "saved") / "episodes.csv"
    options = {"float_format": "%.9g", "lineterminator": "\r\n", "encoding": "utf-8-sig"}
    pd.read_csv(table).to_csv(table, index=False, **options)
    assert Evaluation.load(table.parent).episodes["score"][0] == -20


def test_a_day_on_which_every_episode_fails_is_still_reported_as_a_day(tmp_path):
    result = evaluate({"broken": lambda env: 1 / 0}, day(), 1, out=tmp_path)
    assert "served" in str(result)
    assert "On a working day" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("stored", ["evaluation", "day-evaluation"])
@pytest.mark.parametrize("name", ["short", "runs/2026/a-long-path-to-a-model/seed-3/policy.npz", "模型" * 20])
@pytest.mark.parametrize("scale", [1, 1000])
def test_the_printed_table_fits_80_columns_with_nothing_cut(stored, name, scale):
    stored = Evaluation.load(FORMATS / "2" / stored)
    episodes = stored.episodes.replace({"policy": {stored.episodes["policy"][0]: name}})
    episodes[["score", "delivered_kwh", "bound"]] *= scale
    text = str(Evaluation(stored.scenario, episodes))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert text.count("Policy") == 1
    assert name in "".join(line.split(" ")[0] for line in text.splitlines())
    first, second = (rows["score"].to_numpy() for _, rows in episodes.groupby("policy", sort=False))
    low, high = stats.ttest_rel(second, first).confidence_interval()
    assert f" {first.mean():.1f}" in text
    assert f"[{low:+.1f}, {high:+.1f}]" in text


@pytest.mark.parametrize(
    ("policies", "seeds", "message"),
    [
        (["neerest"], 1, "Did you mean 'nearest'"),
        ([], 1, "at least one policy"),
        (["nearest"], 0, "from 1 to"),
        (["nearest"], range(10**12), "from 1 to"),
        (["nearest"], [1, 1], "comes twice"),
        (["nearest"], [-1], "A seed is"),
        (["nearest"], 2.5, "whole numbers"),
    ],
)
def test_bad_arguments_are_refused(policies, seeds, message):
    with pytest.raises(InputError, match=message):
        evaluate(policies, "paper", seeds)


def with_outcomes(**outcomes):
    """An evaluation of 40 episodes, in which each policy misses so many requests and delivers so much."""
    stored = Evaluation.load(FORMATS / "2/evaluation")
    first = stored.episodes.iloc[0].to_dict() | {"requests": 1, "score": 1.0}
    rows = [
        first | {"policy": name, "seed": at, "missed": int(at < missed), "delivered_kwh": kwh[at % 2]}
        for name, (missed, kwh) in outcomes.items()
        for at in range(40)
    ]
    return Evaluation(stored.scenario, pd.DataFrame(rows))


def test_verdicts_are_given_against_the_first_policy_and_between_the_best_two():
    text = str(with_outcomes(a=(30, [50, 60]), b=(2, [41, 49]), c=(0, [52, 64])))
    met, delivered = (text.split(heading)[1].split("\n\n")[0] for heading in ("points:", "in kWh:"))
    assert re.findall(r"(.) against (.)(, the best two)?: (\S+) .*, (\w+)", met) == [
        ("b", "a", "", "+70.0", "better"),
        ("c", "a", "", "+75.0", "better"),
        ("c", "b", ", the best two", "+5.0", "unclear"),
    ]
    half = 2.0227 / 39**0.5  # Student's, for 40 differences that are each 1 from their mean
    assert delivered.strip("\n").splitlines() == [
        f"  b against a: -10.0 [{-10 - half:+.1f}, {-10 + half:+.1f}], worse.",
        f"  c against a, the best two: +3.0 [{3 - half:+.1f}, {3 + half:+.1f}], better.",
    ]


def test_the_best_two_are_judged_though_the_first_policy_failed(world):
    text = str(evaluate({"broken": lambda env: 1 / 0, "a": Idle, "b": Send, "c": Idle}, world, 3))
    assert "b against a, the best two" in text
    assert "against broken" not in text


@pytest.mark.usefixtures("quick_report")
def test_requests_that_the_whole_fleet_could_not_meet_are_counted_and_stored(tmp_path):
    world = scenario(requests=[request([5.0, 15.0])])  # its one vehicle has 10 kWh
    result = evaluate([Idle], world, 12, out=tmp_path)
    within = (result.episodes["requested_kwh"] <= 10).sum()
    assert 0 < within < 12
    assert f"at most {within} of the 12 requests" in str(Evaluation.load(tmp_path))
    assert "at most" not in str(evaluate([Idle], world, 2, bound=False))
    assert "at most" not in str(Evaluation.load(FORMATS / "2/evaluation"))
