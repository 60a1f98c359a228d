import json

import pandas as pd
import pytest

from caev_gym import load_stations


def read(path, **options):
    """Each site's plugs and power, and the notes as one text."""
    sites = load_stations(path, **options)
    pairs = zip(sites["plugs"], sites["power_kw"], strict=True)
    return [tuple(None if pd.isna(value) else value for value in pair) for pair in pairs], "\n".join(
        sites.attrs["notes"]
    )


def csv(header, *rows):
    """Each row starts with a digit that stands for its place."""
    return f"lat,lon,{header}\n" + "".join(f"44.5,9.{row}\n" for row in rows)


@pytest.mark.parametrize(
    "header",
    [
        "charge_count",
        "NumberOfPoints",
        "num_ev_chargers",
        "total_stalls",
        "Quantity",
        "plugs_per_site",
        "pile_count",
    ],
)
def test_count_column_is_known_by_its_words(write, header):
    sites, _ = read(write(csv(f"station_id,{header}", "1,1,20", "2,2,30", "2,3,8")))
    assert sites == [(20, None), (38, None)]


@pytest.mark.parametrize(
    "header",
    [
        "ac_count,dc_count",
        "Slow chargers,Fast chargers",
        "num_level2,num_dcfc",
        "socket type 1,socket type 2",
    ],
)
def test_counts_of_each_kind_are_added(write, header):
    assert read(write(csv(header, "1,4,2", "2,,1")))[0] == [(6, None), (1, None)]


def test_unknown_count_and_power_are_named_and_can_be_chosen(write):
    path = write(csv("id,zip,aantal,vermogen_kw", "1,1,101,6,11", "1,2,101,3,11"))
    sites, notes = read(path)
    assert sites == [(2, None)]
    assert (
        "did not use 'aantal', which may count" in notes and "'vermogen_kw', which may give a power" in notes
    )
    sites, notes = read(path, plugs="aantal", power_kw="vermogen_kw")
    assert sites == [(9, 11)] and "did not use" not in notes


@pytest.mark.parametrize(
    "header",
    [
        "connector1ID,connector1RatedOutputKW,connector2ID,connector2RatedOutputKW",
        "Steckertypen1,P1 [kW],Steckertypen2,P2 [kW]",
        "connector_type_1,power_kw_1,connector_type_2,power_kw_2",
        "Plug type 1,Plug power 1,Plug type 2,Plug power 2",
        "type_prise_1,puissance_prise_1,type_prise_2,puissance_prise_2",
    ],
)
def test_numbered_columns_are_a_plug_each(write, header):
    sites, notes = read(write(csv(header, "1,a,50,b,50", "1,c,50,d,10", "2,e,3700,,", "3,f,,,0")))
    assert sites == [(4, 40), (1, 3.7), (1, None)] and "did not use" not in notes


def test_site_whose_numbered_counts_are_all_zero_is_left_out_unless_it_names_a_plug(write):
    header = "connector_1_count,connector_1_type,connector_2_count,connector_2_type"
    sites, notes = read(write(csv(header, "1,2,CCS,0,", "2,0,,0,", "3,0,CCS,,", "4,,,,")))
    assert sites == [(2, None), (None, None), (None, None)] and "0 plugs" in notes


def test_numbered_columns_may_count_their_kind(write):
    header = "connector_1_count,connector_1_kw,connector_1_current,connector_2_count,connector_2_kw"
    assert read(write(csv(header, "1,3,10,32,1,50")))[0] == [(4, 20)]


@pytest.mark.parametrize(
    ("header", "rows", "plugs", "note"),
    [
        ("nbre_pdc,id_pdc_itinerance", ["1,3,a", "1,3,b", "1,3,c"], [3], "repeat its total"),
        ("nbre_pdc,id_pdc_itinerance", ["1,4,a", "1,4,b"], [4], "repeat its total"),
        ("nbre_pdc,id_pdc_itinerance", ["1,2,a", "1,2,b", "1,2,c", "1,2,d"], [4], "repeat its total"),
        ("nbre_pdc,id_pdc,id_station", ["1,2,a,s1", "2,2,b,s1"], [1, 1], "repeat its total"),
        ("plugs", ["1,3", "1,3", "1,3", "2,1"], [3, 1], "repeat its total"),
        ("plugs,station_id", ["1,6,7", "1,6,7", "1,2,8"], [8], "repeat its total"),
        ("total_plugs,type", ["1,5,CCS", "1,5,Type 2"], [5], "repeat its total"),
        ("plugs,station_id,type", ["1,3,7,CCS", "1,3,7,Type 2"], [6], "as separate devices"),
        ("plugs", ["1,2", "1,2", "2,2"], [4, 2], "as separate devices"),
        ("evse_id,type", ["1,E1,CCS", "1,E1,CHAdeMO", "1,E2,CCS"], [2], "repeating a plug's id"),
        ("connector_no", ["1,1", "1,2", "1,3", "2,1"], [3, 1], "each row is taken as one"),
    ],
)
def test_rows_of_one_site_are_not_counted_twice(write, header, rows, plugs, note):
    sites, notes = read(write(csv(header, *rows)))
    assert [count for count, _ in sites] == plugs and note in notes


def test_named_total_and_site_power_are_counted_once(write):
    path = write(csv("k,evse_id,site_power_kw", "1,2,a,100", "1,2,b,100"))
    assert read(path, plugs="k")[0] == [(2, 50)]
    assert read(write(csv("plugs,site_power_kw", "1,1,100", "1,3,100")))[0] == [(4, 25)]


@pytest.mark.parametrize("header", ["puissance_nominale", "power (kW)", "maxPowerW"])
def test_watts_are_told_from_kilowatts(write, header):
    sites, notes = read(write(csv(header, "1,3700", "2,22000", "3,350000")))
    assert [kw for _, kw in sites] == [3.7, 22, 350] and ("as watts" in notes) == (header != "maxPowerW")


def test_watts_among_kilowatts_are_found_row_by_row(write):
    sites, notes = read(write(csv("power", "1,3700", "2,7.4", "3,1000")))
    assert [kw for _, kw in sites] == [3.7, 7.4, 1000] and "so many kW: 1 row(s), at 2" in notes


CHARGERS = [
    {
        "amenity": "charging_station",
        "socket:type2": "4",
        "socket:chademo": "2",
        "socket:chademo:output": "50 kW",
    },
    {"amenity": "charging_station", "capacity": "2", "socket:type2": "4"},
    {"amenity": "charging_station", "capacity": "12", "bicycle": "yes", "motorcar": "no"},
    {"amenity": "parking", "capacity": "300"},
]


def feature(k, properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Point", "coordinates": [9 + k, 44]},
    }


@pytest.mark.parametrize(
    "document",
    [
        {"features": [feature(k, tags) for k, tags in enumerate(CHARGERS)]},
        {"features": [feature(k, {"id": k, "tags": tags}) for k, tags in enumerate(CHARGERS)]},
        {
            "elements": [
                {"type": "node", "lat": 44, "lon": 9 + k, "tags": tags} for k, tags in enumerate(CHARGERS)
            ]
        },
        [
            {"lat": 44, "lon": 9 + k} | {key.replace(":", "_"): value for key, value in tags.items()}
            for k, tags in enumerate(CHARGERS)
        ],
    ],
    ids=["flat", "nested", "overpass", "underscores"],
)
def test_openstreetmaps_tags_mean_what_they_do_in_a_map(write, document):
    sites, notes = read(write(json.dumps(document)))
    assert sites == [(6, 50), (2, None)] and "no charger for cars: 2 row(s), at 3, 4" in notes


def test_rows_for_other_vehicles_and_fuels_are_left_out(write):
    rows = ["1,car,ELEC,1", "2,E-Bike,ELEC,2", "3,car and bike,ELEC,3", "4,,CNG,"]
    assert read(write(csv("vehicle type,Fuel Type Code,plugs", *rows)))[0] == [(1, None), (3, None)]


OPEN_CHARGE_MAP = {
    "OperatorInfo": {"Title": "Operator"},
    "AddressInfo": {"Title": "Quay", "Latitude": 44.5, "Longitude": 9.25},
    "NumberOfPoints": 0,
    "Connections": [{"PowerKW": 50, "Quantity": 2, "Amps": 125}, {"PowerKW": 20, "Quantity": None}],
}
OCPI = {
    "name": "Quay",
    "coordinates": {"latitude": "44.5", "longitude": "9.25"},
    "evses": [
        {"connectors": [{"max_electric_power": watts}, {"max_electric_power": 11000}]}
        for watts in (50000, 50000, 20000)
    ],
}
FIELDS = {
    "fields": {"name": "Quay", "plugs": 3, "kw": 40},
    "geometry": {"type": "Point", "coordinates": [9.25, 44.5]},
}


@pytest.mark.parametrize("record", [OPEN_CHARGE_MAP, OCPI, FIELDS], ids=["open charge map", "ocpi", "fields"])
@pytest.mark.parametrize(
    "wrap", [lambda r: r, lambda r: [r], lambda r: {"status": 1000, "data": {"results": [r]}}]
)
def test_nested_json_is_read(write, record, wrap):
    assert load_stations(write(json.dumps(wrap(record)))).to_numpy().tolist() == [["Quay", 44.5, 9.25, 3, 40]]


def test_a_total_on_as_many_rows_counts_once_without_plug_ids(write):
    sites, _ = read(write(csv("station_id,plugs", *(f"1,S{k},3" for k in range(3)), "2,S9,1")))
    assert sites == [(3, None), (1, None)]


def test_an_operators_total_is_no_count_of_its_sites(write):
    places = [{"lat": lat, "lon": 9, "connectors": [{"kw": 22}] * 2} for lat in (44, 45)]
    assert read(write(json.dumps([{"plugs": "4", "sites": places}])))[0] == [(2, 22), (2, 22)]


def test_parquets_numbers_are_read(write):
    pytest.importorskip("pyarrow")
    content = pd.DataFrame({"lat": [44.1], "lon": [9.1], "plugs": [2], "kw": [22.0]}).to_parquet()
    assert read(write(content))[0] == [(2, 22)]
