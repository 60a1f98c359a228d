import io
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image

from caev_gym import run_episode
from caev_gym.viz.day.figure import day_figure
from caev_gym.viz.figures.animation import moment_at
from caev_gym.viz.figures.motion import motion_figure
from caev_gym.viz.figures.overview import map_figure, start_figure
from caev_gym.viz.figures.plans import featured_trip, plans_figure
from caev_gym.viz.map.geometry import MapGeometry
from caev_gym.viz.map.layers import Atlas, link_storage
from caev_gym.viz.style import save_png, styled
from tests.viz.scripts import dispatcher, driver
from tests.worlds import day, line, link, request, scenario, station, vehicle

pytestmark = pytest.mark.filterwarnings("error")


def record(policy, **settings):
    return run_episode(policy, scenario(**settings))._record


def labelled(axes, label):
    return [artist.get_xydata() for artist in axes.lines if artist.get_label() == label]


def all_figures(trace):
    atlas = Atlas(trace.scenario)
    with styled():
        return [
            map_figure(atlas),
            start_figure(atlas, trace),
            plans_figure(atlas, trace, featured_trip(trace)),
        ]


def test_motion_marks_replans_and_the_deadline():
    distance, speed, _ = motion_figure(record(driver({0: [], 36: [], 72: []})), 0).axes
    for axes in distance, speed:
        assert [points[0, 0] for points in labelled(axes, "Re-plan")] == [36, 72]
        assert [points[0, 0] for points in labelled(axes, "Deadline")] == [180]
    np.testing.assert_allclose(labelled(distance, "Vehicle 0")[0][:2], [(0, 1.0), (18, 0.82)])
    np.testing.assert_allclose(labelled(speed, "Vehicle 0")[0][0], (9, 36))


def test_featured_trip_is_shown_at_its_first_two_plans():
    assert featured_trip(record(driver({0: [], 54: [], 72: []}))) == (0, (0, 3))


def test_without_plans_a_change_of_route_is_featured_before_a_longer_trip():
    settings = {"vehicles": [vehicle(0), vehicle(0)], "stations": [station(2), station(3), station(4)]}
    assert featured_trip(record(dispatcher({0: [3, 1], 36: [0, 2]}), **settings)) == (1, (0, 2))
    assert featured_trip(record(dispatcher({0: [3, 1]}), **settings)) == (0, (0, 5))


def test_travelled_and_planned_paths_meet_at_the_vehicle():
    trace = record(driver({0: [], 72: []}))
    atlas = Atlas(trace.scenario)
    axes = plans_figure(atlas, trace, featured_trip(trace)).axes[3]
    start, middle, end = atlas.geometry.junctions[:3]
    here = middle + 220 / 500 * (end - middle)
    np.testing.assert_allclose(labelled(axes, "Travelled")[0][[0, -2]], [start, here], atol=1e-6)
    np.testing.assert_allclose(labelled(axes, "Planned")[0][[0, -2]], [here, end], atol=1e-6)


def test_half_full_roads_are_drawn_as_such():
    trace = record(dispatcher({}), traffic={"initial_occupancy": 0.5, "entries": []})
    axes = all_figures(trace)[2].axes[0]
    sizes = [len(labelled(axes, label)[0]) for label in ["20–40%", "40–60%", "60–80%", "over 80%"]]
    assert sizes == [0, 8 * 3, 0, 0]


def test_storage_under_a_users_traffic_model_is_what_fits_in_the_lanes():
    class Still:
        def __init__(self, scenario):
            pass

    network = replace(line(metres=700), lanes=np.full(8, 2))
    assert link_storage(scenario(network, traffic={"model": Still})) == pytest.approx(200)
    assert link_storage(scenario(network)) == pytest.approx(100)  # the paper's model knows no lanes


def test_start_marks_the_vehicles_that_are_sent():
    trace = record(dispatcher({18: [0, 1, 0]}), vehicles=[vehicle(0, 5), vehicle(1, 6), vehicle(4, 7)])
    positions, spider = all_figures(trace)[1].axes
    np.testing.assert_allclose(labelled(positions, "Sent")[0], MapGeometry(line()).junctions[[1]])
    assert [tick.get_weight() for tick in spider.get_xticklabels()] == ["normal", "bold", "normal"]
    assert labelled(spider, "For the grid")[0][:, 1].tolist() == [5, 6, 7, 5]


def test_every_map_carries_its_credit():
    for figure in all_figures(record(dispatcher({}), network=replace(line(), credit="© The surveyors"))):
        assert "© The surveyors" in [text.get_text() for text in figure.texts]


def test_animation_moves_vehicles_between_steps():
    trace = record(dispatcher({0: [1]}))
    moment, _ = moment_at(trace, MapGeometry(line()), 52.0)
    assert moment.vehicles["link"][0] == link(line(), 1, 2)
    assert moment.vehicles["link_left_km"][0] == pytest.approx(0.48)


def test_animation_settles_a_request_whose_deadline_is_within_a_step():
    requests = [request(10, 104), request(0, 216, "b")]  # the vehicle arrives at 100 s
    trace = record(dispatcher({0: [1]}), stations=[station(2), station(3, "b")], requests=requests)
    assert [moment_at(trace, MapGeometry(line()), at_s)[0].secured_kwh[0] for at_s in (95, 105)] == [0, 10]


def test_large_fleet_that_is_never_sent_still_has_its_figures():
    trace = record(dispatcher({}), vehicles=[vehicle(0, 0, 0)] * 60, requests=[request(0, 18)])
    with styled():
        figures = [*all_figures(trace)[1:], motion_figure(trace, None)]
    for figure in figures:
        save_png(figure, io.BytesIO())
    assert figures[2].axes[0].texts[0].get_text() == "No vehicle was sent"


def test_a_missed_request_does_not_hide_one_that_was_met_at_the_same_time():
    stations = [station(2, "a", power_kw=60), station(3, "b", power_kw=60)]
    requests = [request(5, 1800, "a", window_s=600), request(500, 1800, "b", window_s=600)]
    figure = day_figure(run_episode("day-nearest", day([vehicle(2, 20, 60)], stations, requests))._record)
    [[met]], [[missed]] = (labelled(figure.axes[2], f"Request {each}") for each in ("met", "missed"))
    assert met[0] == missed[0] == 0.5
    assert abs(met[1] - missed[1]) >= 5  # the height of a marker, in % of charge


def test_page_shows_all_pictures_and_keeps_names_as_text(tmp_path, page):
    names = ["<script>alert(1)</script>", r"$\frac$ 東京 שלום"]
    world = scenario(
        vehicles=[vehicle(0), vehicle(4)],
        stations=[station(1, names[0], name=names[1]), station(3, names[1])],
        requests=[request(10, 54, names[0]), request(30, 72, names[1])],
        name=names[0],
    )
    with mpl.rc_context({"text.usetex": True, "savefig.dpi": 10}):  # the user's own settings
        path = run_episode(dispatcher({0: [1, 2]}), world).save(tmp_path)
        assert mpl.rcParams["text.usetex"]
    with Image.open(tmp_path / "episode.gif") as film:
        assert film.n_frames == 17
    page.goto(path.as_uri())
    assert page.inner_text("h1") == f"Dispatcher on {names[0]}"
    assert page.locator("#requests td:nth-child(-n+2)").all_inner_texts() == [
        names[0],
        "met",
        names[1],
        "missed",
    ]
    assert page.locator("#vehicles td:last-child").all_inner_texts() == ["10.0", "10.0"]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [1650] * 4
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 380
