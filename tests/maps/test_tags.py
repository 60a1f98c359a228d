import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from caev_gym.maps import tags
from caev_gym.maps.lanes import car_lanes


@pytest.mark.parametrize(
    ("spelling", "expected_kmh"),
    [
        *[(fifty, 50) for fifty in (50, 50.0, "50", " 50 ", "50 km/h", "50kmh", "50 KPH", "IT:urban")],
        *[(mean, 40) for mean in ("30;50", "30|50", "30, 50", ["30", "50"], "['30', '50']", 'c("30", "50")')],
        ("25 mph", 40.234),
        ("25mph", 40.234),
        ("['20 mph', '30 mph']", 40.234),
        ("10 knots", 18.52),
        ("7,5", 7.5),
        ("DE:zone30", 30),
        ("FR:zone:30", 30),
        ("GB:zone20", 32.187),
        ("DE:rural", 100),
        ("walk", 7),
        ("none", 130),
        ("signals;60", 60),
    ],
)
def test_speed_limit_is_read_in_every_usual_spelling(spelling, expected_kmh):
    assert tags.speed_kmh({"maxspeed": spelling}, "forward") == pytest.approx(expected_kmh, abs=1e-3)


@pytest.mark.parametrize("spelling", [None, "", float("nan"), "signals", "0", "-30", "9999", "inf", "3 cats"])
def test_unusable_speed_limit_counts_as_missing(spelling):
    assert tags.speed_kmh({"maxspeed": spelling}, "forward") is None


@settings(derandomize=True, database=None, deadline=None)
@given(st.text() | st.text("0123456789;,.[]' mph:zone-e") | st.floats() | st.lists(st.integers()))
def test_any_value_gives_a_plausible_number_or_none(value):
    assert 1 <= (tags.speed_kmh({"maxspeed": value}, "forward") or 50) <= 300
    assert 1 <= (car_lanes({"lanes": value}, "forward", two_way=True) or 1) <= 20
