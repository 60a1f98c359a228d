from dataclasses import replace

import numpy as np
import pytest

from caev_gym.fleet.vehicles import VEHICLE
from caev_gym.maps.network import KM_PER_DEGREE
from caev_gym.viz.map.geometry import MapGeometry
from caev_gym.viz.map.layers import spread
from tests.worlds import line

GAP = (np.nan, np.nan)


@pytest.fixture
def geometry():
    """Two junctions on the equator. Link 0 goes 1 km east and then 1 km north, and link 1 straight back."""
    shapes = np.array([(0, 0), (0, 1), (1, 1), (1, 1), (0, 0)]) / KM_PER_DEGREE
    network = replace(
        line(links=1, metres=2000),
        lat=shapes[[0, 2], 0],
        lon=shapes[[0, 2], 1],
        shape_points=shapes,
        shape_start=np.array([0, 3, 5]),
    )
    return MapGeometry(network)


def test_vehicle_is_placed_along_the_shape_of_its_link(geometry):
    vehicles = np.zeros(4, VEHICLE)
    vehicles["node"] = 1
    vehicles["link"] = [-1, 0, 0, 1]
    vehicles["link_left_km"] = [0, 1.5, 0.25, 1]
    np.testing.assert_allclose(
        geometry.locate(vehicles), [(1, 1), (0.5, 0), (1, 0.75), (0.5, 0.5)], atol=1e-6
    )


def test_lines_keep_links_apart(geometry):
    expected = [(1, 1), (0, 0), GAP, (0, 0), (1, 0), (1, 1), GAP]
    np.testing.assert_allclose(geometry.lines([1, 0]), expected, atol=1e-6)
    assert geometry.lines([]).shape == (0, 2)


def test_path_is_cut_at_both_ends(geometry):
    np.testing.assert_allclose(geometry.path([0], 0.5, 0.5), [(0.5, 0), (1, 0), (1, 0.5), GAP], atol=1e-6)
    expected = [(1, 0.5), (1, 0.5), (1, 1), GAP, (1, 1), (0.5, 0.5), GAP]
    np.testing.assert_allclose(geometry.path([0, 1], 1.5, 1.0), expected, atol=1e-6)


def test_map_across_the_date_line_stays_in_one_piece(geometry):
    across = MapGeometry(replace(geometry.network, lon=np.array([179.999, -179.999])))
    assert across.junctions[1, 0] == pytest.approx(0.002 * KM_PER_DEGREE)
    assert across.degrees(across.junctions)[1] == pytest.approx([179.999, -179.999])


def test_markers_on_one_spot_are_parted():
    moved = spread(np.zeros((6, 2)), 1.0, avoiding=np.zeros((1, 2)))
    assert np.linalg.norm(moved, axis=1).min() > 0.95
    assert np.linalg.norm(moved[:, None] - moved, axis=2)[np.triu_indices(6, 1)].min() > 0.95
