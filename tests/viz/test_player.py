"""The player in an episode's page. Its fixture fails a test on any script error or outside request."""

import json

import pandas as pd
import pytest

import caev_gym
from tests.feeder.test_limit import limited_day
from tests.viz.scripts import dispatcher
from tests.worlds import day, order, request, scenario, station, vehicle

ODD = "</script><b>x"


def seek(page, time_s):
    page.locator("#time").fill(str(time_s))
    settle(page)


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def click_vehicle(page, number):
    x, y = page.evaluate(f"drawnVehicles[{number}]")
    page.locator("#fleet").click(position={"x": x, "y": y})
    settle(page)
    return [page.locator(f"#{name}").inner_text() for name in ("status", "order", "mobility", "grid")]


@pytest.fixture(scope="module")
def in_traffic(tmp_path_factory):
    """Vehicle 0 drives 1 km in 100 s, and gives 10 of its 12 kWh at 180 s."""
    world = scenario(None, [vehicle(0, 12), vehicle(4, 0)], [station(2, ODD)], [request(10, 180, ODD)])
    return caev_gym.run_episode("nearest", world).save(tmp_path_factory.mktemp("episode")).as_uri()


def test_a_click_shows_a_vehicles_order_and_both_energies_at_the_scrubbed_time(page, in_traffic):
    page.goto(in_traffic)
    seek(page, 54)
    assert click_vehicle(page, 0) == [
        "Driving",
        f"Go to station 0 ({ODD})",
        "30.0 of 62.0 kWh",
        "12.0 of 20.0 kWh",
    ]
    assert page.locator("#open-requests").inner_text() == f"{ODD}: 0.0 of 10.0 kWh, due at 3:00\xa0min"
    seek(page, 50)
    at_junction_1 = page.evaluate("[vehicleAt(0, 50).at, vehicleAt(0, 0).at]")
    assert at_junction_1[0][0] - at_junction_1[1][0] == pytest.approx(240, abs=3)  # 0.003° east
    seek(page, 180)
    assert click_vehicle(page, 0)[::3] == ["Plugged in", "2.0 of 20.0 kWh"]
    assert click_vehicle(page, 1)[:2] == ["Parked", "None"]


def test_it_plays_and_pauses(page, in_traffic):
    page.goto(in_traffic)
    page.click("#play")
    page.wait_for_function("time > 1")
    page.click("#play")
    settle(page)
    paused_at = page.evaluate("time")
    page.wait_for_timeout(100)
    assert (page.evaluate("time"), page.inner_text("#play")) == (paused_at, "Play")


def test_it_zooms_around_the_pointer_and_pans_without_choosing(page, in_traffic):
    page.goto(in_traffic)
    settle(page)
    before = page.evaluate("drawnVehicles")
    box = page.locator("#fleet").bounding_box()
    page.mouse.move(box["x"] + before[0][0], box["y"] + before[0][1])
    page.mouse.wheel(0, -400)
    page.wait_for_function(f"drawnVehicles[1][0] > {before[1][0] + 100}")
    assert page.evaluate("drawnVehicles[0]") == pytest.approx(before[0], abs=3)
    page.mouse.down()
    page.mouse.move(box["x"] + before[0][0] + 50, box["y"] + before[0][1])
    page.mouse.up()
    settle(page)
    assert page.evaluate("drawnVehicles[0][0]") == pytest.approx(before[0][0] + 50, abs=3)
    assert page.locator("#vehicle").is_hidden()
    page.click("#fit")
    settle(page)
    assert page.evaluate("drawnVehicles") == before


def test_on_a_phone_the_slider_and_the_timeline_take_most_of_the_width(page, in_traffic):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(in_traffic)
    assert min(page.locator(part).bounding_box()["width"] for part in ("#time", ".lane")) > 390 / 2


@pytest.fixture(scope="module")
def near_miss(tmp_path_factory):
    """Vehicle 0 gives 57.96 of 58 kWh. Vehicle 1 is late for the deadline, which is within a step."""
    fleet = [vehicle(2, 57.96), vehicle(0)]
    requests = [request(58, 171, ODD), request(0, 216, "b")]
    stations = [station(2, ODD), station(3, "b")]
    world = scenario(None, fleet, stations, requests, **{"fleet.grid_capacity_kwh": 60})
    episode = caev_gym.run_episode(dispatcher({90: [0, 1], 162: [1, 0]}), world)
    return episode, episode.save(tmp_path_factory.mktemp("near-miss")).as_uri()


def test_a_near_miss_never_looks_met(page, near_miss):
    episode, address = near_miss
    assert "57.96 of 58.00 kWh" in str(episode) and "58.00 kWh by 171 s and got 57.96 kWh" in str(episode)
    page.goto(address)
    seek(page, 172)
    assert f"{ODD}: 57.96 of 58.00 kWh, missed" in page.inner_text("#open-requests")
    assert page.locator("#requests td").all_inner_texts()[4:6] == ["58.00", "57.96"]
    assert page.inner_text("#causes li") == "0.04 kWh were sent, but were late, stranded or called back."


def test_a_late_vehicle_is_named_and_marked_with_its_order_at_the_deadline(page, near_miss):
    page.goto(near_miss[1])
    order = f"Go to station 0 ({ODD})"
    assert page.locator("#late td").all_inner_texts() == ["Vehicle 1", ODD, "171", order, "not there yet"]
    is_ringed = """() => {
      const [x, y] = drawnVehicles[1];
      const [red, green] = byId("fleet").getContext("2d").getImageData(x - 7.5, y, 1, 1).data;
      return red > 200 && green < 150;
    }"""
    seek(page, 170)
    assert not page.evaluate(is_ringed)
    page.click("#late button")
    settle(page)
    assert page.evaluate(is_ringed)
    assert (page.inner_text("#clock"), page.inner_text("#missed-order dd")) == ("2:51", order)
    assert page.inner_text("#open-requests small") == "Late vehicles: 1"


def test_the_controls_and_the_labelled_clock_are_on_the_first_screen(page, in_traffic):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto(in_traffic)
    settle(page)
    box = page.locator("#player").bounding_box()
    assert box["y"] + box["height"] <= 800
    assert page.get_by_label("Elapsed, min:s").inner_text() == "0:00"


class Holder:
    def __init__(self, env):
        pass

    def predict(self, obs, **_):
        return [order(0, 3) * (obs["time_s"][0] == 600)], None


def test_a_day_shows_the_clock_the_task_and_its_requests_on_a_timeline(page, tmp_path):
    asked = [request(8, 1800, firm_s=1200, window_s=600), request(50, 5400, firm_s=4800, window_s=600)]
    episode = caev_gym.run_episode(Holder, day([vehicle(0)], requests=asked))
    page.goto(episode.save(tmp_path).as_uri())
    assert page.locator(".lane button").evaluate_all("(bars) => bars.map((bar) => bar.className)") == [
        "met",
        "missed",
    ]
    seek(page, 630)
    assert click_vehicle(page, 0)[:2] == ["To station", "Hold for the grid at station 0 (a)"]
    page.click(".lane .met")
    settle(page)
    assert (page.inner_text("#clock"), click_vehicle(page, 0)[::2]) == (
        "04:20",
        ["Supplying", "29.8 of 62.0 kWh"],
    )

    stored = json.loads((tmp_path / "episode.json").read_text())
    trace = pd.read_csv(tmp_path / "trace.csv")
    assert sum(stored["accounts"].values()) == pytest.approx(episode.info["score"])
    assert (
        caev_gym.run_episode(
            Holder, caev_gym.Scenario.model_validate(stored["scenario"] | {"map": episode.scenario.map})
        ).info
        == episode.info
    )
    assert trace.set_index("time_s").loc[900, ["status", "task", "lon"]].tolist() == [
        "holding for the grid",
        "hold for the grid",
        9.006,
    ]


class Mixed:
    """Vehicle 0 holds where it stands, vehicle 1 drives 1 km to hold, and vehicle 2 charges."""

    def __init__(self, env):
        pass

    def predict(self, obs, **_):
        return [order(0, task) * (obs["time_s"][0] == 300) for task in (3, 3, 1)], None


def test_a_day_shows_headroom_and_holders_and_its_amounts_keep_step_with_its_map(page, tmp_path):
    fleet = [vehicle(2, 8), vehicle(0, 7), vehicle(2, mobility_kwh=10)]
    scenario = limited_day(tmp_path, 1642, fleet, [request(20, 900, firm_s=300, window_s=3000)])
    page.goto(caev_gym.run_episode(Mixed, scenario).save(tmp_path / "run").as_uri())
    seek(page, 310)
    assert page.inner_text("#open-requests").splitlines() == [
        "a: 8.0 of 20.0 kWh, due at 04:15",
        "Supplying: 0",
        "Coming: 1",
    ]
    drawn_kw, allowed_kw = map(int, page.inner_text("#headroom output").split()[::2])
    assert drawn_kw == allowed_kw == pytest.approx(1672 - 1642, abs=1)
    for time_s in range(290, 490, 20):  # all within a step
        seek(page, time_s)
        supplying = int(page.locator("#key li", has_text="Supplying").locator("output").inner_text())
        text = page.inner_text("#open-requests")
        assert supplying == 0 or f"a: {[0, 8, 15][supplying]}.0 of" in text
    assert "Supplying: 0, 1" in text
    assert page.evaluate("vehicleAt(2, 540).kwh[0]") == pytest.approx(10 + 4 * drawn_kw / 60, abs=0.05)
    seek(page, 900)
    assert page.inner_text("#headroom output") == "no headroom"


def test_the_built_in_day_is_one_file_under_10_mb(page, tmp_path):
    (tmp_path / "episode.gif").write_bytes(b"of an earlier episode")
    path = caev_gym.run_episode("day-rule", "day").save(tmp_path, force=True)
    assert path.stat().st_size < 10_000_000
    assert sorted(each.name for each in tmp_path.iterdir()) == [
        "day.png",
        "episode.html",
        "episode.json",
        "trace.csv",
    ]
    page.goto(path.as_uri())
    seek(page, 50_000)
    assert sum(map(int, page.locator("#key output").all_inner_texts())) == 60
