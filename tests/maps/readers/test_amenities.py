import pytest

from caev_gym.maps.readers.amenities import find_amenities, serves_cars
from tests.maps.small_maps import GRAPHML, METRE, SUMO, osm_text, pbf_bytes, tagged, way, write


@pytest.mark.parametrize(
    ("tags", "plugs", "power_kw"),
    [
        ({}, None, None),
        ({"capacity": "2", "socket:type2": "4", "socket:type2:output": "22 kW"}, 2, 22),
        ({"socket:type2": "2", "socket:chademo": "1", "socket:chademo:output": "11kW;50 kW"}, 3, 50),
        ({"capacity": "yes", "charging_station:output": "3700 W"}, None, 3.7),
        ({"socket:type2:output": "22,000 W"}, None, 22),
        ({"socket:schuko:output": "3,7 kVA", "socket:type2:output": "32 A"}, None, 3.7),
        ({"capacity": "6", "capacity:motorcar": "2", "socket:type2:output": "3700"}, 2, 3.7),
        ({"socket:type2:output": "22 kW", "charging_station:output": "44 kW"}, None, 22),
    ],
)
def test_charging_station_has_its_plugs_and_power(tmp_path, tags, plugs, power_kw):
    text = osm_text(node_tags={2: {"amenity": "charging_station", "name": "<b>שלום", **tags}})
    (station,) = find_amenities(write(tmp_path, text))
    assert (station.kind, station.name, station.plugs) == ("charging_station", "<b>שלום", plugs)
    assert station.power_kw == pytest.approx(power_kw)


@pytest.mark.parametrize(
    ("charger", "is_for_cars"),
    [
        ("capacity=2", True),
        ("bicycle=yes motorcar=yes", True),
        ("bicycle=yes socket:type2=2", True),
        ("bicycle=no socket:schuko=2", True),
        ("motorcar=no socket:type2=2", False),
        ("motor_vehicle=no", False),
        ("bicycle=designated socket:schuko=4", False),
        ("socket:bosch_3pin=2", False),
        ("bus=designated socket:type2_combo=2", False),
    ],
)
def test_charger_for_other_vehicles_is_told_apart(charger, is_for_cars):
    assert serves_cars(tagged(charger)) == is_for_cars


def test_car_park_stands_at_the_middle_of_its_outline(tmp_path):
    text = osm_text(ways=[way(2, 4, 5, 2, highway="", amenity="parking", capacity="300")])
    for content in (text, pbf_bytes(text, tmp_path)):
        (park,) = find_amenities(write(tmp_path, content))
        assert (park.kind, park.plugs) == ("parking", None)
        assert (park.lon / METRE, park.lat / METRE) == pytest.approx((200, -33.3), abs=0.1)


@pytest.mark.parametrize("text", [GRAPHML, SUMO], ids=["graphml", "sumo"])
def test_other_formats_hold_none(tmp_path, text):
    assert find_amenities(write(tmp_path, text)) == []
