import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from caev_gym.maps.groups import compass_names, group, spread_out

POINTS = st.lists(st.tuples(st.integers(-9, 9), st.integers(-9, 9)), min_size=1).map(
    lambda p: np.array(p) / 10
)


@given(POINTS, st.integers(1, 12))
def test_every_point_is_in_one_group_with_a_name_of_its_own(points, count):
    groups = group(points, count)
    assert sorted(np.concatenate(groups)) == list(range(len(points)))
    assert len(set(compass_names(points, groups))) == len(groups) <= count


def test_groups_are_named_by_where_they_lie():
    points = np.array([[0.0, 0], [0, 5], [5, 0], [-4, -4], [0, 4]])
    names = compass_names(points, [np.array([k]) for k in range(5)])
    assert names == ["centre", "north 1", "east", "south-west", "north 2"]


def test_spread_out_takes_the_middle_of_each_cluster():
    points = np.array([[0.0, 0], [1, 0], [2, 0], [50, 0], [51, 0], [52, 0]])
    assert spread_out(points, 2) == [1, 4]
