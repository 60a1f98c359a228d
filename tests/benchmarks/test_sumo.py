"""The parts of the check against SUMO that need no SUMO."""

import numpy as np
import pytest

from benchmarks.sumo.agreement import agreement, log_error
from benchmarks.sumo.page import replace_part
from benchmarks.sumo.probes import Probe, free_flow_times_s, model_times_s
from benchmarks.sumo.signals import green_stages
from caev_gym.traffic.trips import Trips
from tests.worlds import line, link, roads


def test_agreement_matches_a_hand_calculation():
    result = agreement(np.array([110.0, 150, 500, 490]), np.array([100.0, 200, 250, 700]))
    # The errors are +10%, −25%, +100% and −30%, and the last two ranks are swapped.
    assert result[:4] == pytest.approx((0.275, -0.075, 0.0, 0.8))
    assert result.same_verdict == [1.0, 0.75, 0.75]


def test_twice_and_half_the_time_are_equally_wrong():
    assert log_error(np.array([200.0, 50]), np.array([100.0, 100])) == pytest.approx(np.log(2))


def test_probe_meets_the_speeds_of_the_time_that_it_is_on_a_link():
    network = line()
    route = np.array([link(network, 0, 1), link(network, 1, 2)])
    speeds_kmh = np.full((300, network.link_count), 36.0)
    speeds_kmh[80:] = 18.0
    probes = [Probe(route, 0), Probe(route, 10), Probe(route, 250)]
    # 800 m at 10 m/s and 200 m at 5; 700 m and 300 m; and one that the end cuts short.
    assert model_times_s(network, speeds_kmh, probes) == pytest.approx([120, 130, 50])
    assert free_flow_times_s(network, probes) == pytest.approx([100, 100, 100])


def test_link_between_two_signals_has_green_with_the_approach_that_feeds_it():
    network = roads([(0, 1, 200, 50), (1, 2, 15, 50), (4, 2, 200, 50), (2, 3, 200, 50)], signals=[1, 2])
    main, between, side, out = (link(network, *pair) for pair in [(0, 1), (1, 2), (4, 2), (2, 3)])
    links = np.array([main, between, out, main, between, out, side, out])
    green = green_stages(network, Trips(links, np.array([0, 3, 6, 8]), network.link_count))
    assert green[[main, between, side]].tolist() == [[True, False], [True, False], [False, True]]


def test_only_the_named_part_of_the_page_is_replaced(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("top <!-- fit -->old<!-- end of fit --> bottom")
    replace_part(page, "fit", "new")
    with pytest.raises(ValueError, match="trips"):
        replace_part(page, "trips", "lost")
    assert page.read_text() == "top <!-- fit -->\n\nnew\n\n<!-- end of fit --> bottom"
