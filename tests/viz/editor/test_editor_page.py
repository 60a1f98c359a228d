"""The editor in Chromium: click, save, and load what was saved."""

import json
from pathlib import Path

import pytest

from caev_gym import load_scenario
from caev_gym.scenario.writing import toml_value
from caev_gym.viz.editor.spans import comments_in
from tests.towns.grid_town import ODD_NAMES, cache_maps_in, command, graphml_town

TABLES = """\
# My town
map = "town.graphml" # beside this file
step_s = 20

[[stations]] # the first
district = "a"
at = 0 # by the church
plugs = 2

# About the second
[[stations]]
district = "b"
at = [0.0036, 0.0036] # junction 8

# About the requests
[[requests]]
district = "a"
energy_kwh = [10, 20]
deadline_s = 200

[[requests]]
district = "b"
energy_kwh = 5
deadline_s = 300

[fleet]
vehicles = [{ at = 4, mobility_kwh = 30, grid_kwh = 12 }] # listed
"""
INLINE = """\
map = "town.graphml"
stations = [ # two
    { district = "a", at = 0, plugs = 2 }, # by the church
    # { district = "b", at = 8 },
    { district = "b", at = 8 }
    # the end
]
requests = [{ district = "a", energy_kwh = 9, deadline_s = 200 }
  , { district = "b", energy_kwh = 5, deadline_s = 9 }]
"""


class Editor:
    def __init__(self, page, source):
        self.page = page
        self.opened = load_scenario(source)
        self.downloads = []
        page.on("download", lambda download: self.downloads.append(download))
        command("edit", source, "--out", "page.html", "--no-browser")
        page.goto(Path("page.html").resolve().as_uri())

    def pixel(self, node_id):
        node = self.opened.network.node_ids.tolist().index(node_id)
        x, y = self.page.evaluate("(node) => toScreen(town.junctions.points[node])", node)
        return x + self.page.locator("#map").bounding_box()["x"], y

    def click(self, tool, *node_ids):
        self.page.check(f"[name=tool][value={tool}]")
        for node_id in node_ids:
            self.page.mouse.click(*self.pixel(node_id))

    def type(self, selector, text, then="Enter"):
        self.page.click(selector)
        self.keys("Control+a", "Backspace")
        self.page.keyboard.type(text)
        self.keys(then)

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def has_focus(self, selector):
        return self.page.locator(selector).evaluate("(element) => element === document.activeElement")

    def refusal(self, selector):
        """The text in the next line below a field."""
        line = self.page.locator(selector).locator("xpath=../following-sibling::*[1]")
        return line.inner_text() if line.is_visible() else ""

    def save(self, path="Downloads/saved.toml"):
        with self.page.expect_download() as download:
            self.page.click("#save")
        download.value.save_as(path)
        self.text = Path(path).read_text(encoding="utf-8")
        return load_scenario(path)

    def counts(self):
        return [self.page.inner_text(f"#count-{kind}") for kind in ("terminals", "entries", "sinks")]

    def message(self):
        return self.page.inner_text("#message")


@pytest.fixture
def edit(page, tmp_path, monkeypatch):
    cache_maps_in(tmp_path / "cache", monkeypatch)
    monkeypatch.chdir(tmp_path)
    graphml_town(Path("town.graphml"))

    def edit(text):
        Path("town.toml").write_text(text, encoding="utf-8")
        return Editor(page, "town.toml")

    return edit


def ids(scenario, kind):
    return scenario.network.node_ids[getattr(scenario.places, kind)].tolist()


def others(scenario):
    return scenario.model_dump(
        exclude={"name": True, "stations": True, "traffic": {"terminals", "entries", "sinks"}}
    )


def test_click_save_and_run(edit):
    editor = edit(TABLES)
    editor.click("stations", 1)
    editor.page.fill("#plugs", "6")
    editor.page.fill("#district", "b")
    editor.page.fill("#power_kw", "7.4")
    editor.page.mouse.click(*editor.pixel(0))  # what was typed belongs to the station before
    editor.click("entries", 6)
    editor.click("sinks", 9)
    editor.click("terminals", 5)
    saved = editor.save()
    assert saved.stations[:2] == editor.opened.stations
    assert saved.stations[2].model_dump(exclude_unset=True) == {
        "district": "b",
        "at": 1,
        "plugs": 6,
        "power_kw": 7.4,
    }
    assert (ids(saved, "entries"), ids(saved, "sinks")) == ([6, 9], [10])
    assert ids(saved, "terminals") == [5, 9, 10, 11]
    assert others(saved) == others(editor.opened)
    info = json.loads(command("run", "Downloads/saved.toml", "--policy", "nearest", "--json"))
    assert info["dispatched"] == 1


@pytest.mark.parametrize("text", [TABLES, INLINE], ids=["tables", "inline"])
def test_undoing_everything_saves_the_same_text(edit, text):
    editor = edit(text)
    editor.click("stations", 4)
    editor.click("entries", 6)
    editor.page.keyboard.press("Control+z")
    editor.page.click("#undo")
    editor.page.check("#beside")
    editor.save("again.toml")
    assert editor.text == text and editor.page.is_disabled("#undo")
    editor.page.click("#redo")
    assert ids(editor.save("again.toml"), "stations") == [0, 8, 4]


@pytest.mark.parametrize("text", [TABLES, INLINE], ids=["tables", "inline"])
def test_changing_a_station_keeps_every_comment(edit, text):
    editor = edit(text)
    editor.click("stations", 0)
    editor.type("#plugs", "")
    editor.page.keyboard.down("Shift")
    editor.page.mouse.click(*editor.pixel(3))
    editor.page.keyboard.up("Shift")
    saved = editor.save()
    assert (ids(saved, "stations"), saved.stations[0].plugs) == ([3, 8], None)
    assert comments_in(editor.text) == comments_in(text)


@pytest.mark.parametrize(
    "traffic",
    [
        "traffic = {}",
        "traffic = { cycle_s = 80, sinks = [9] }",
        "traffic.cycle_s = 80 # dotted\ntraffic.incidents.per_hour = 2\ntick_s = 1",
        "[traffic.incidents]\nper_hour = 2",
        "[traffic] # bare\n[traffic.incidents]\nper_hour = 2",
        "[traffic]\nsinks = [\n  [0.0018, -0.0018], # junction 9\n]\nentries = []",
    ],
)
def test_marks_are_saved_however_traffic_is_spelled(edit, traffic):
    editor = edit(INLINE + traffic)
    editor.click("entries", 6)
    editor.click("sinks", 5)
    saved = editor.save()
    assert ids(saved, "entries") == sorted([*ids(editor.opened, "entries"), 6])
    assert ids(saved, "sinks") == sorted([*ids(editor.opened, "sinks"), 5])
    assert others(saved) == others(editor.opened)


@pytest.mark.parametrize("traffic", ["", "traffic = { terminals = [10], sinks = [9] }"])
def test_page_shows_the_marks_that_the_simulator_finds(edit, traffic):
    editor = edit(INLINE + traffic)
    editor.click("terminals", 2, 10)
    saved = editor.save()
    for kind, nodes in editor.page.evaluate("currentMarks()").items():
        assert sorted(nodes) == sorted(getattr(saved.places, kind))
    assert saved.traffic.entries is None


def test_defaults_show_until_they_are_changed(edit):
    editor = edit(INLINE)
    assert editor.counts() == ["3 by default", "1 by default", "2 by default"]
    editor.click("terminals", 9)
    assert editor.counts() == ["2", "0 by default", "2 by default"]
    editor.click("terminals", 11)
    assert "always a terminal" in editor.message()


def test_station_stands_only_where_vehicles_can_leave_again(edit):
    editor = edit(INLINE)
    editor.click("stations", 11)
    assert "reach and leave" in editor.message()
    assert ids(editor.save(), "stations") == [0, 8]


@pytest.mark.parametrize("text", [TABLES, INLINE], ids=["tables", "inline"])
def test_request_goes_with_its_districts_last_station(edit, text):
    editor = edit(text)
    editor.click("stations", 0)
    editor.page.keyboard.press("Delete")
    assert "will not be saved" in editor.page.inner_text("#districts")
    assert editor.save().requests == editor.opened.requests[1:]
    assert "leaves out 1 request" in editor.message()

    editor.click("stations", 8)
    editor.type("#district", "c")
    editor.page.click("#save")
    assert "No district with stations has a request" in editor.message()
    editor.page.click("text=Add a request")
    editor.type("#request-2 input >> nth=-1", "33")
    (request,) = editor.save().requests
    assert (request.district, request.deadline_s) == ("c", 200) and request.energy_kwh in (33, (10, 33))


def test_renaming_a_district_takes_its_request_along(edit):
    editor = edit(TABLES)
    editor.type("#districts .name >> nth=0", "b")
    assert "Another district" in editor.refusal("#districts .name >> nth=0")
    editor.type("#districts .name >> nth=0", "Port")
    saved = editor.save()
    assert [entry.district for entry in (*saved.stations, *saved.requests)] == ["Port", "b"] * 2


LOW, HIGH, CHANCE = "#request-0 input >> nth=0", "#request-0 input >> nth=1", ".chance >> nth=0"
NAME = "#districts .name >> nth=0"


def test_refused_text_stays_beside_its_reason_and_stops_a_save(edit, page):
    editor = edit(TABLES)
    editor.click("stations", 0)
    for field, text, reason in [
        *(("#plugs", text, "whole number") for text in ("many", "0", "1.5", "1,000", "2 4")),
        *(("#power_kw", text, "from 0.001") for text in ("-3", "22 kW", "0x10", "1e999")),
        *((field, "7,4", "no comma") for field in ("#power_kw", LOW, HIGH, CHANCE)),
        *((field, " ", "needs a name") for field in ("#district", NAME)),
        (LOW, "", "from 0"),
        (HIGH, "5", "10 is above 5"),
        (CHANCE, "50", "from 0 to 1."),
    ]:
        editor.type(field, text, then="Control+s")
        assert editor.has_focus(field) and "Nothing was saved" in editor.message()
        assert reason in editor.refusal(field) and page.input_value(field) == text
        editor.keys("Escape")
        assert editor.refusal(field) == ""
    assert editor.save().fingerprint == editor.opened.fingerprint
    assert len(editor.downloads) == 1


def test_each_refusal_outlasts_other_edits_until_it_is_settled(edit, page):
    editor = edit(TABLES)
    editor.click("stations", 0)
    editor.type("#plugs", "many", then="Tab")
    editor.type(HIGH, "lots", then="Tab")
    editor.type("#power_kw", "7.4")
    editor.type(NAME, "Port")
    editor.click("stations", 8)
    page.select_option("#stations", "1")
    page.click("#save")
    assert editor.has_focus("#plugs") and page.input_value("#stations") == "0"
    assert editor.refusal("#plugs") and editor.refusal(HIGH)
    editor.type("#plugs", "4", then="Control+s")
    assert editor.has_focus(LOW) and editor.refusal("#plugs") == ""
    page.click("#undo")  # gives up "lots", and no more
    saved = editor.save()
    assert saved.stations[0].model_dump(exclude_unset=True) == {
        "district": "Port",
        "at": 0,
        "plugs": 4,
        "power_kw": 7.4,
    }
    assert saved.requests[0].energy_kwh == (10, 20) and len(editor.downloads) == 1


@pytest.mark.parametrize("span", [(250, 300), (1, 2.5), (15, 40)])
def test_range_is_saved_as_typed_and_tab_keeps_the_focus(edit, page, span):
    editor = edit(TABLES)
    editor.click("stations", 0)
    editor.type(NAME, "Port", then="Tab")
    for energy_kwh in span:
        editor.keys("Delete")
        page.keyboard.type(f"{energy_kwh}")
        editor.keys("Tab")
    editor.keys("Delete", "Tab")  # on the request's button
    page.keyboard.type("0.25")
    saved = editor.save()
    assert (saved.requests[0].energy_kwh, saved.requests[0].chance) == (span, 0.25)
    assert [station.district for station in saved.stations] == ["Port", "b"]


def test_delete_removes_no_station_wherever_the_keys_lead_from_a_field(edit, page):
    editor = edit(TABLES)
    editor.click("stations", 0)
    editor.type(HIGH, "lots", then="Tab")
    editor.keys("Enter", "Delete")
    editor.type("#districts .name >> nth=-1", "a", then="Tab")
    editor.keys("Delete", "Tab", "Delete")  # on "Add a request", and beyond the panel
    assert editor.has_focus("#zoom-in")
    saved = editor.save()
    assert (saved.stations, saved.requests) == (editor.opened.stations, editor.opened.requests[1:])


def test_chance_is_shown_even_where_a_new_request_copies_it(edit, page):
    edit(TABLES.replace("deadline_s = 200", "deadline_s = 200\nchance = 0.3"))
    assert [field.input_value() for field in page.locator(".chance").all()] == ["0.3", "1"]
    page.click("#request-1 button")
    page.click("text=Add a request")
    assert [field.input_value() for field in page.locator(".chance").all()] == ["0.3", "0.3"]


@pytest.mark.parametrize(("name", "is_refused"), [("districts", True), ("day", True), ("paper", False)])
def test_unlimited_power_is_refused_where_the_scenario_needs_a_limit(edit, page, name, is_refused):
    editor = edit(f'extends = "{name}"')
    page.select_option("#stations", "0")
    editor.type("#power_kw", "11")
    editor.type("#power_kw", "")
    assert bool(editor.refusal("#power_kw")) == is_refused


@pytest.mark.parametrize(
    "node_id", [lambda n: 2**53 + 1 + 2 * n, lambda n: f'"{n}</script>'], ids=["large", "text"]
)
def test_unusual_ids_are_saved_exactly(edit, node_id):
    graphml_town(Path("town.graphml"), node_id)
    editor = edit(INLINE.replace("at = 0", "at = [0, 0]").replace("at = 8", f"at = {toml_value(node_id(8))}"))
    editor.click("stations", node_id(5), node_id(8))
    editor.type("#plugs", "3")
    editor.click("entries", node_id(1))
    saved = editor.save()
    assert [station.at for station in saved.stations] == [(0, 0), node_id(8), node_id(5)]
    assert set(saved.traffic.entries) == {node_id(1), node_id(9)}


def test_names_stay_text(edit):
    name = " ".join(ODD_NAMES) + " <!-- $& {{ 1 }}"
    editor = edit(f"# </script>\nname = {toml_value(name)}\n" + INLINE.replace('"a"', toml_value(name)))
    assert editor.page.text_content("h1") == name
    editor.click("stations", 0)
    editor.type("#name", name)
    saved = editor.save()
    assert saved.stations[0].name == saved.stations[0].district == saved.name == name
    assert editor.page.locator("script").count() == 1


def test_paths_hold_in_another_folder(edit, page):
    Path("town.toml").write_text(INLINE)
    Path("Città mia").mkdir()
    Path("Città mia/fleet.csv").write_text("at,mobility_kwh,grid_kwh\n4,30,12\n")
    hours = [f"2024-01-{1 + hour // 24:02} {hour % 24:02}:00,{50 + hour % 7}" for hour in range(24 * 30)]
    Path("Città mia/load.csv").write_text("\n".join(["time,load_kw", *hours, ""]))
    lines = ["extends = '..\\town.toml'", 'fleet.vehicles = "fleet.csv"', "[[districts]]", 'name = "a"']
    lines += ["import_limit_kw = 50", "[[districts.load]]", 'file = "load.csv"']
    Path("Città mia/mine.toml").write_text("\n".join(lines), encoding="utf-16", newline="\r\n")
    editor = Editor(page, "Città mia/mine.toml")
    editor.click("stations", 1)
    saved = editor.save("Downloads/deep/saved.toml")
    assert ids(saved, "stations") == [0, 8, 1] and others(saved) == others(editor.opened)

    page.check("#beside")
    editor.save("Città mia/mine.toml")
    assert editor.text.startswith("\n".join(lines))


def test_city_pans_zooms_and_saves_as_an_extension(edit, page):
    editor = Editor(page, "city")
    first, second = ids(editor.opened, "stations")[:2]
    (x, y), (other_x, _) = editor.pixel(first), editor.pixel(second)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 100, y + 50, steps=3)
    page.mouse.up()
    page.mouse.wheel(0, -600)
    page.wait_for_function("() => drawnView === view && view.scale > 6 * leastScale")
    assert editor.pixel(first) == pytest.approx((x - 100, y + 50), abs=4)
    assert (editor.pixel(second)[0] - editor.pixel(first)[0]) / (other_x - x) > 2
    assert page.is_disabled("#undo")  # a drag is no click

    editor.click("stations", first)
    page.click("#remove")
    saved = editor.save()
    assert editor.text.startswith('format = 1\nextends = "city"\n')
    assert saved.stations == editor.opened.stations[1:]
    assert others(saved) == others(editor.opened) | {"description": ""}
