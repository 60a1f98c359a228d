import sys

import pandas as pd
import pytest
from matplotlib.figure import Figure

import caev_gym
from caev_gym.cli import main
from caev_gym.evaluation.evaluate import PlayOptions, play
from caev_gym.evaluation.report.plots import draw_curves
from caev_gym.evaluation.storage.export import ScenarioReports
from caev_gym.evaluation.sweep.settings import settings_of
from caev_gym.policies.named import named_policies
from caev_gym.scenario.load import load_scenario


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(words, draws=False):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stopped:
            patch.setattr(sys, "argv", ["caev-gym", "sweep", "--episodes", "3", *words.split()])
            if not draws:
                patch.setattr("caev_gym.evaluation.sweep.run.sweep_page", lambda *_: "a page")
            main()
        return stopped.value.code, "".join(capsys.readouterr())

    return run


def test_each_row_is_what_evaluate_finds_at_that_setting(command):
    words = "paper --vary fleet.size=4,8 --vary requests.0.energy_kwh=[10,20],50 --policy nearest send-all"
    assert command(f"{words} --set stations.*.plugs=1")[0] == 0
    table = pd.read_csv("sweep/sweep.csv").set_index(
        ["fleet.size", "requests.0.energy_kwh", "policy", "measure"]
    )
    assert table.index.is_unique
    assert len(table.xs("score", level="measure")) == 8
    settings = {"fleet.size": 8, "requests.0.energy_kwh": [10, 20], "stations.*.plugs": 1}
    direct = caev_gym.evaluate(
        ["nearest", "send-all"], caev_gym.load_scenario("paper", settings), 3, bound=False
    )
    row = table.loc[8, "[10, 20]", "send-all", "score"]
    expected = direct.summary().loc["send-all", ["score", "score_low", "score_diff", "score_diff_high"]]
    assert row[["value", "low", "difference", "difference_high"]].tolist() == pytest.approx(expected.tolist())
    name = pd.read_csv("sweep/episodes.csv")["scenario"][0]
    assert caev_gym.Evaluation.load("sweep", name).scenario["fleet"]["size"] == 4


def test_an_option_is_varied_for_the_policies_that_have_it(command):
    words = "paper --vary policy.plan_every_s=18,inf --policy rcsp-mpc nearest"
    assert command(words)[1].count("nearest has no option plan_every_s") == 1
    labels = ["rcsp-mpc,plan_every_s=18", "nearest", "rcsp-mpc,plan_every_s=inf", "nearest"]
    direct = caev_gym.evaluate(labels, "paper", 3, bound=False).summary()["score"].tolist()
    assert direct[0] != direct[2]
    assert pd.read_csv("sweep/sweep.csv").query("measure == 'score'")["value"].tolist() == pytest.approx(
        direct
    )
    assert command(words)[1].count("Reused 6 of the 6") == 2


def test_any_measure_is_drawn_and_a_feeder_adds_its_audit(command, tmp_path):
    words = "feeder --vary fleet.size=2,3 --policy nearest --episodes 2 --measure stranded --figures svg"
    text = command(words, draws=True)[1]
    assert ("Stranded" in text, "Excess added" in text, "Delivered" in text) == (True, True, False)
    assert "Stranded" in (tmp_path / "sweep/report-curves.svg").read_text()
    assert "Excess added" in (tmp_path / "sweep/report-feeder.svg").read_text()
    assert "Lowest voltage" in (tmp_path / "sweep/report.html").read_text()


@pytest.mark.parametrize(
    ("values", "scale", "labels"),
    [
        ([60, 18, 180], "linear", ["18", "60", "180"]),
        ([1, 10, 100], "log", ["1", "10", "100"]),
        ([0, 1, 100], "linear", ["0", "", "100"]),
        ([7], "linear", ["7"]),
    ],
)
def test_the_ticks_are_the_values_that_were_played(values, scale, labels):
    rows = pd.DataFrame({"x": map(str, values)}).assign(policy="p", measure="score", value=1, low=0, high=2)
    draw_curves(axes := Figure().add_subplot(), rows, "x", "policy")
    assert (axes.get_xscale(), axes.get_xticks().tolist()) == (scale, sorted(values))
    assert [label.get_text() for label in axes.get_xticklabels()] == labels


def test_it_resumes_takes_more_values_and_drops_none(command):
    command("paper --vary fleet.size=4 --policy nearest")
    code, text = command("paper --vary fleet.size=4,5 --policy nearest")
    assert code == 0
    assert "Reused 3 of the 3 episodes of paper at fleet.size=4" in text
    assert "Reused 0 of the 3 episodes of paper at fleet.size=5" in text
    assert command("paper --vary fleet.size=5 --policy nearest")[0] == 2
    assert set(pd.read_csv("sweep/sweep.csv")["fleet.size"]) == {4, 5}


def test_the_user_s_policy_is_reused_with_resume_and_a_cut_table_is_restored(command, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "swept.py").write_text("from caev_baselines.simple import Nearest\nclass Mine(Nearest): pass")
    words, table = "paper --vary fleet.size=4 --policy swept:Mine", tmp_path / "sweep" / "sweep.csv"
    command(words)
    assert "Reused 0 of the 3" in command(words)[1]
    whole = table.read_bytes()
    table.write_bytes(whole[:-20])
    assert "Reused 3 of the 3" in command(f"{words} --resume")[1]
    assert table.read_bytes() == whole


def test_a_varied_key_may_make_an_exception_to_a_fixed_one():
    settings = settings_of(
        "paper", {"stations.*.plugs": 1}, {"stations.0.plugs": [2], "stations.1.plugs": [3]}
    )
    assert [station.plugs for station in settings[0].scenario.stations] == [2, 3, 1, 1]
    assert settings[0].scenario.name == "paper (modified) at stations.0.plugs=2, stations.1.plugs=3"


def test_a_key_that_is_not_played_as_given_is_warned_of_once(command, caplog):
    text = command("paper --vary traffic.trips_per_hour=100,9000 --policy nearest")[1]
    assert text.count("traffic.trips_per_hour has no effect") == 1
    caplog.clear()
    settings_of("paper", {"traffic.trips_per_hour": 100}, {"traffic.model": ["queues", "spillback"]})
    assert caplog.text == ""
    settings_of("paper", {"fleet.grid_share": 0.5}, {"fleet.grid_capacity_kwh": [10]})
    assert "only the sum" in caplog.text


def test_an_evaluation_that_replaces_a_sweep_takes_its_table_away(command, tmp_path, monkeypatch):
    command("paper --vary fleet.size=4 --policy nearest")
    assert (tmp_path / "sweep" / "sweep.csv").exists()
    monkeypatch.setattr("caev_gym.evaluation.report.page.report_page", lambda *_: "a page")
    options = PlayOptions(bound=False, out=tmp_path / "sweep", force=True)
    play(named_policies("nearest"), [load_scenario("paper")], 1, options, ScenarioReports)
    assert not (tmp_path / "sweep" / "sweep.csv").exists()


def test_a_day_is_swept_on_workers_with_its_own_policies_and_measures(command):
    assert command("day --vary fleet.size=5,10 --workers 2")[0] == 0
    table = pd.read_csv("sweep/sweep.csv").query("measure == 'share_served'")
    assert table["policy"].tolist() == ["day-nearest", "day-rule"] * 2
    assert table["value"].iloc[3] > table["value"].iloc[1]


def test_a_varied_table_merges_with_a_fixed_key_within_it():
    varied = {"traffic.incidents": [{"speed_factor": 0.1}, {"speed_factor": 0.5}]}
    settings = settings_of("scarce-plugs", {"traffic.incidents.per_hour": 5}, varied)
    incidents = [setting.scenario.traffic.incidents for setting in settings]
    assert [(each.per_hour, each.speed_factor) for each in incidents] == [(5, 0.1), (5, 0.5)]


def test_users_text_stays_text_in_the_page_and_the_table(command, page, tmp_path):
    assert command("paper --vary stations.0.name==1+1,<b>$x^$ --policy nearest", draws=True)[0] == 0
    assert set(pd.read_csv("sweep/sweep.csv")["stations.0.name"]) == {"'=1+1", "<b>$x^$"}
    page.goto((tmp_path / "sweep" / "report.html").as_uri())
    assert page.locator("#results td:first-child").all_inner_texts()[1].strip() == "<b>$x^$"
    assert page.evaluate("document.images[0].naturalWidth") > 1000


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("paper --vary fleet.size", "takes KEY=V1,V2"),
        ("paper --vary fleet.size=4,0", "At fleet.size=0"),
        ("paper --vary fleet.size=4,4", "each only once"),
        ("paper --vary fleet.sise=4", "Did you mean 'size'"),
        ("paper --vary fleet.size=4 --set fleet.size=5", "cannot be varied"),
        ("paper --vary stations.0.plugs=1,2 --vary stations.*.plugs=3", "overlap"),
        ("paper --vary stations.*.plugs=3 --vary stations[0].plugs=1,2", "overlap"),
        ("paper --vary stations.*.plugs=3 --set stations.0.plugs=1", "overlap"),
        ("paper --vary stations.1.plugs=3 --set stations[01].plugs=1", "overlap"),
        ("paper --vary fleet.size=4,5 --vary fleet={size=3}", "overlap"),
        ("paper --vary fleet.vehicles.0.grid_kwh=1,2 --vary fleet.size=3", "overlap"),
        ("paper --vary requests.0.energy_kwh.0=1,2 --vary requests.*.energy_kwh=3", "overlap"),
        ("paper --vary tick_s=1 --vary step_s=18 --vary snap_km=1", "one or two keys"),
        ("paper --vary policy.plan=1", "Their options are plan_every_s, "),
        ("paper --vary policy.plan_every_s=60,0", "plan_every_s must be a number above 0"),
        ("paper --vary policy.plan_every_s=60 --policy rcsp-mpc,plan_every_s=18", "cannot be varied"),
        ("paper --vary fleet.size=4 --measure losses_kwh", "Choose from: share_met, "),
        ("paper --vary fleet.size=4 --measure share_of_bound", "needs --bound"),
        ("paper rush-hour --vary fleet.size=4", "one scenario"),
        (f"paper --vary fleet.size={','.join(map(str, range(1, 402)))}", "too many settings"),
    ],
)
def test_bad_input_is_refused_before_anything_is_played(command, tmp_path, words, message):
    code, text = command(words)
    assert (code, message in text, list(tmp_path.iterdir())) == (2, True, [])
