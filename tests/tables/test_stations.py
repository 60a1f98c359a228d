import csv
import io
import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from caev_gym.errors import InputError
from caev_gym.tables.stations import load_stations


def rows(frame):
    return [[None if pd.isna(value) else value for value in row] for row in frame.to_numpy().tolist()]


@pytest.mark.parametrize(
    ("file", "plugs"),
    [
        ("italy_pun_evse_liguria_trento.csv", 2282),
        ("milan_ricarica_colonnine.csv", 534),
        ("milan_ricarica_colonnine.geojson", 534),
        ("cologne_ladesaeulenregister.csv", 521),
        ("ladesaeulenregister_titlerows_utf8.csv", 36),
        ("afdc_new_york_state.csv", 8037),
    ],
)
def test_published_table_keeps_every_plug(samples, file, plugs):
    stations = load_stations(samples / "stations" / file)
    assert stations["plugs"].sum() == plugs
    assert not any("left out" in note for note in stations.attrs["notes"])
    assert 40 < stations["lat"].median() < 54


def test_italian_register_has_its_916_sites(samples):
    assert len(load_stations(samples / "stations" / "italy_pun_evse_liguria_trento.csv")) == 916


@pytest.mark.parametrize(
    "header",
    [
        "Station Name;Latitude;Longitude;Number of plugs;Power (kW)",
        "NOME;LATITUDINE;LONGITUDINE;N. PRESE;POTENZA",
        "Bezeichnung;Breitengrad;Laengengrad;Anzahl Ladepunkte;Leistung in kW",
        "nom_station;consolidated_latitude;consolidated_longitude;nbre_pdc;puissance_nominale",
        "Nombre;Latitud;Longitud;Número de conectores;Potencia máxima",
        "stationName;Y;X;plugCount;maxPowerKw",
    ],
)
def test_headers_are_known_in_five_languages(write, header):
    assert rows(load_stations(write(f"{header}\nA;44,5;9,25;2;7,4\n"))) == [["A", 44.5, 9.25, 2, 7.4]]


@given(
    sites=st.lists(
        st.tuples(
            st.sampled_from(["Café", 'the "old" port', "a;b,c", "two\nlines", "<script>", "=1+1", "שלום"]),
            st.integers(44_000_001, 44_999_999).map(lambda micro: micro / 1e6),
            st.integers(-999_999, 999_999).map(lambda micro: micro / 1e6),
            st.integers(1, 40),
            st.integers(20, 3500).map(lambda tenths: tenths / 10),
        ),
        min_size=1,
        max_size=6,
        unique_by=lambda site: site[1],
    ),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    titles=st.integers(0, 3),
    order=st.permutations(range(5)),
)
def test_spelling_of_the_file_does_not_change_the_sites(
    write, sites, separator, mark, encoding, line_end, titles, order
):
    writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=line_end)
    writer.writerows([["Chargers of the town"], []] * titles)
    for site in [("name", "lat", "lon", "plugs", "power_kw"), *sites]:
        writer.writerow([site[k] if k == 0 else str(site[k]).replace(".", mark) for k in order])
    assert rows(load_stations(write(text.getvalue(), encoding))) == [list(site) for site in sites]


def test_rows_at_one_place_merge_with_their_power_weighted_by_plugs(write, caplog):
    stations = load_stations(write("name,lat,lon,plugs,kw\n,1.5,2.5,3,10\nB,1.6,2.5,,\nA,1.5,2.5,1,50\n"))
    assert rows(stations) == [["A", 1.5, 2.5, 4, 20], ["B", 1.6, 2.5, None, None]]
    assert "merged 3 rows into 2 sites" in stations.attrs["notes"][0]
    assert "merged 3 rows into 2 sites" in caplog.text


@pytest.mark.parametrize(
    ("text", "plugs"),
    [
        ("lat,lon\n1,2\n1,3\n", [None, None]),
        ("lat,lon\n1,2\n1,2\n1,3\n", [2, 1]),
        ("evse_id,lat,lon\na,1,2\nb,1,3\n", [1, 1]),
        ("charger,lat,lon\n17,1,2\n18,1,2\n", [2]),
        ("id_pdc_itinerance,nbre_pdc,lat,lon\na,2,1,2\nb,2,1,2\nc,3,1,3\n", [2, 3]),
        ("lat,lon,EV Level1 EVSE Num,EV Level2 EVSE Num,EV DC Fast Count\n1,2,,4,1\n", [5]),
    ],
)
def test_plugs_are_counted_per_row_or_per_site(write, text, plugs):
    assert [row[3] for row in rows(load_stations(write(text)))] == plugs


@pytest.mark.parametrize(
    ("header", "cells", "power_kw"),
    [
        ("Anschlussleistung", "44", 22),
        ("Anschlussleistung;P1 [kW];P2 [kW]", '60;"50; 43";22', 36),
        ("power_w", "7400", 7.4),
        ("power", "22 kW", 22),
        ("power", "22000", 22),
    ],
)
def test_power_is_per_plug_and_in_kilowatts(write, header, cells, power_kw):
    assert rows(load_stations(write(f"lat;lon;plugs;{header}\n1;2;2;{cells}\n")))[0][4] == power_kw


@pytest.mark.parametrize(
    "text",
    [
        'name;Location\nA;"(44.5, -9.25)"\n',
        "name;coordonneesXY\nA;[-9.25,44.5]\n",
        "name;coordonneesXY\nA;[ -9.25 , 44.5 ]\n",
        "name;gps\nA;44,5 , -9,25\n",
        "name;gps\nA;44.5 N ,9.25 W\n",
        '{"name": "A", "lat": 44.5, "lon": -9.25}\n{"name": "B", "lat": 44.6, "lon": -9.25}\n',
        "# Chargers, as of today\n#,name,lat,lon\n#1,A,44.5,-9.25\n",
        "name;geometry\nA;POINT (-9.25 44.5)\n",
        "name;lat;lon\nA;44°30′N;9° 15' W\n",
        '[{"name": "A", "lat": 44.5, "lng": "-9.25"}]',
    ],
)
def test_places_are_read_in_their_usual_forms(write, text):
    assert rows(load_stations(write(text)))[0][:3] == ["A", 44.5, -9.25]


def test_geojson_gives_points_and_the_middle_of_areas_and_reports_the_rest(write):
    square = [[[9, 44], [10, 44], [10, 45], [9, 45], [9, 44]]]
    shapes = [
        {"type": "Point", "coordinates": [9.1, 44.2, 30]},
        {"type": "Polygon", "coordinates": square},
        None,
    ]
    features = [{"type": "Feature", "properties": None, "geometry": shape} for shape in shapes]
    stations = load_stations(write(json.dumps({"type": "FeatureCollection", "features": features})))
    assert [row[:3] for row in rows(stations)] == [["site 1", 44.2, 9.1], ["site 2", 44.5, 9.5]]
    assert stations.attrs["notes"] == ["left out for having no usable coordinates: 1 row(s), at 3"]


def test_rows_and_cells_that_cannot_be_used_are_reported_by_number(write):
    stations = load_stations(write("lat,lon,plugs\n1,2,two\n\n,3,1\n0,0,1\n1,4,0\n"))
    assert rows(stations) == [["site 1", 1, 2, None, None]]
    assert stations.attrs["notes"] == [
        "left out for having no usable coordinates: 2 row(s), at 4, 5",
        "'plugs' is no usable number: 1 row(s), at 2",
        "left out for having 0 plugs: 1 row(s), at 6",
    ]


@pytest.mark.parametrize(("last", "sites"), [("Total,2.5,4,5", 2), ("Total,1.2,2,4", 3)])
def test_a_row_of_totals_is_told_from_an_operator_called_total(write, last, sites):
    assert len(load_stations(write(f"name,lat,lon,plugs\nA,1,2,2\nB,1.5,2,3\n{last}\n"))) == sites


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n126.9,37.5\n", "row 2.*swapped"),
        ("lat,lon\n44.1,9.1\n44.2,9.2\n9.3,44.3\n44.4,9.1\n", "row 4.*swapped"),
        ("x,y\n518000,4910000\n", "projected"),
        ("lat,latitude,lon\n1,2,3\n", "'lat', 'latitude' could each be `lat`"),
        ("a,b\n1,2\n", "no latitudes.*'a', 'b'.*options"),
        ("lat,lon\n44,5,9,2\n", "row 2 has 4 cells"),
        ("lat;lon;kw\n44;9;1.200\n", "row 2, 'kw': '1.200'.*`decimal`"),
    ],
)
def test_doubt_is_refused_with_its_cause(write, text, message):
    with pytest.raises(InputError, match=f"table: .*{message}"):
        load_stations(write(text))


def test_a_row_that_may_be_swapped_is_kept_with_a_note(write):
    """The last is in Alexandria, or else in Cairo like the others."""
    stations = load_stations(write("lat,lon\n30.04,31.24\n30.06,31.2\n30.01,31.3\n31.22,29.95\n"))
    assert len(stations) == 4
    assert stations.attrs["notes"][0].endswith("may be swapped: 1 row(s), at 5")


def test_options_settle_what_cannot_be_guessed(write):
    path = write("Report\nwho;north;east;k;p\nA;44;9;2;1.200\n")
    named = {"name": "who", "lat": "North", "lon": "east", "plugs": "k", "power_kw": "p"}
    assert rows(load_stations(path, decimal=",", **named)) == [["A", 44, 9, 2, 1200]]
    with pytest.raises(InputError, match="Did you mean 'north'"):
        load_stations(path, **named | {"lat": "nort"})


@pytest.mark.parametrize(("place", "plugs"), [("45.1", [3]), ("45.100{}", [1, 1, 1])])
def test_a_total_counts_once_though_each_plug_has_its_own_station_id(write, place, plugs):
    rows = "".join(f"S{k},Quay,{place.format(k)},9,3,E{k}\n" for k in range(3))
    assert load_stations(write("station id,name,lat,lon,plugs,evse id\n" + rows))["plugs"].tolist() == plugs


def test_several_named_columns_of_plugs_are_added_up(write):
    path = write("lat,lon,lente,veloci\n45,9,2,5\n")
    assert load_stations(path, plugs=["lente", "veloci"])["plugs"].tolist() == [7]
    assert "did not use 'veloci'" in load_stations(path, plugs="lente").attrs["notes"][0]
    with pytest.raises(InputError, match="one text"):
        load_stations(path, power_kw=["lente", "veloci"])


def test_stations_are_gathered_from_the_list_of_each_operator(write):
    operators = [
        {"operator": name, "plugs": 99, "sites": [{"lat": lat, "lon": 9, "plugs": 2}]}
        for name, lat in (("A", 45), ("B", 46))
    ]
    stations = load_stations(write(json.dumps({"operators": operators})))
    assert stations[["name", "lat", "plugs"]].to_numpy().tolist() == [["A", 45, 2], ["B", 46, 2]]
