import pytest

from caev_gym.maps.lanes import car_lanes
from tests.maps.small_maps import tagged


@pytest.mark.parametrize(
    ("road", "forward", "backward"),
    [
        ("lanes=4", 2, 2),
        ("lanes=1", 1, 1),
        ("lanes=3 lanes:forward=2", 2, 1),
        ("lanes=3 lanes:backward=1", 2, 1),
        ("lanes=5 lanes:backward=1 lanes:both_ways=1", 3, 1),
        ("lanes=0", None, None),
        ("lanes=many", None, None),
        ("lanes=4 lanes:psv=2", 1, 1),
        ("lanes=4 busway=lane", 1, 1),
        ("lanes=5 lanes:bus:forward=1", 2, 2),
        ("lanes=4 lanes:bus:forward=1", 1, 2),
        ("lanes=3 lanes:forward=2 lanes:bus=1", 1, 1),
        ("lanes=4 lanes:forward=2 lanes:psv:backward=1", 2, 1),
        ("lanes=4 bus:lanes:forward=|designated", 1, 2),
        ("lanes=3 lanes:forward=2 lanes:backward=1 lanes:bus:backward=1", 2, 0),
        ("lanes=2 motor_vehicle:lanes:backward=no", 1, 0),
    ],
)
def test_two_way_road_shares_its_lanes(road, forward, backward):
    assert [car_lanes(tagged(road), way, two_way=True) for way in ("forward", "backward")] == [
        forward,
        backward,
    ]


@pytest.mark.parametrize(
    ("road", "expected"),
    [
        ("lanes=4", 4),
        ("lanes=2.0", 2),
        ("lanes=['3','2']", 2),
        ("lanes=2;3", 2),
        ("lanes=3 lanes:bus=1", 2),
        ("lanes=1 lanes:bus=1", 1),
        ("lanes=3 busway:right=lane", 2),
        ("lanes=3 busway=opposite_lane", 2),
        ("lanes=3 oneway:bus=no", 2),
        ("lanes=3 oneway:bus=no lanes:bus=1", 2),
        ("lanes=4 lanes:backward=1 lanes:bus=2", 2),
        ("lanes=3 lanes:psv:backward=1", 2),
        ("lanes=3 psv:lanes=yes|yes|designated lanes:psv=1", 2),
        ("lanes=3 access:lanes=yes|yes|no|no bicycle:lanes=||designated|", 2),
        ("lanes=2 bus:lanes=|designated motor_vehicle:lanes=yes|yes", 2),
        ("lanes=2 vehicle:lanes=yes|no|yes", 2),
    ],
)
def test_one_way_road_loses_its_bus_lanes(road, expected):
    assert car_lanes(tagged(road), "forward", two_way=False) == expected
