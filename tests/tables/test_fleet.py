import pytest

from caev_gym.errors import InputError
from caev_gym.tables.fleet import read_fleet


def test_empty_optional_cells_are_left_out(write):
    header = "at;Mobility (kWh);grid_kwh;free_s;trip_kwh;booked [min]\n"
    text = header + "9007199254740993;30,5;12;;;30\nn7;20;8;60;1,5;\n"
    assert read_fleet(write(text)) == [
        {"at": 9007199254740993, "mobility_kwh": 30.5, "grid_kwh": 12, "booked_s": 1800},
        {"at": "n7", "mobility_kwh": 20, "grid_kwh": 8, "free_s": 60, "trip_kwh": 1.5},
    ]


@pytest.mark.parametrize(
    "content",
    [
        "node,lat,lon,mobility_kwh,grid_kwh\n,44.5,9.25,1,2\n-7,,,1,2\n",
        'at,mobility_kwh,grid_kwh\n"[44.5, 9.25]",1,2\n-7,1,2\n',
        {
            "Flotte": [
                ["Knoten", "Breite", "Länge", "Mobilität", "Netz"],
                [None, 44.5, 9.25, 1, 2],
                [-7, None, None, 1, 2],
            ]
        },
    ],
)
def test_a_place_is_coordinates_or_a_node(write, content):
    assert [vehicle["at"] for vehicle in read_fleet(write(content))] == [[44.5, 9.25], -7]


def test_a_misspelt_column_is_reported(write, caplog):
    read_fleet(write("at,mobility_kwh,grid_kwh,boked_s\n1,2,3,4\n"))
    assert "ignored the column(s) 'boked_s'" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("at,mobility_kwh\n1,2\n", "no filled column `grid_kwh`"),
        ("mobility_kwh,grid_kwh\n1,2\n", "Add a column `at`"),
        ("at,mobility_kwh,grid_kwh\n1,2,3\n,2,3\n", "row 3 has no usable place"),
        ("at,mobility_kwh,grid_kwh\n1,2,3\n1,,3\n", "row 3, 'mobility_kwh'"),
        ("at,mobility_kwh,grid_kwh,free_s\n1,2,3,-1\n", "row 2, 'free_s': '-1'"),
    ],
)
def test_no_vehicle_is_dropped_or_guessed(write, text, message):
    with pytest.raises(InputError, match=message):
        read_fleet(write(text))
