import contextlib
import gzip
import io
import json
import tracemalloc
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from caev_gym.errors import InputError
from caev_gym.tables.fleet import read_fleet
from caev_gym.tables.series import load_series
from caev_gym.tables.sheets import FILE_BYTES
from caev_gym.tables.stations import load_stations

SHEET = [["name", "lat", "lon"], ["A", 44.5, "9,25"]]
SHEET_XML = "xl/worksheets/sheet2.xml"


def repacked(path, change):
    with (
        zipfile.ZipFile(path) as old,
        zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET_XML else old.read(name))
    return data.getvalue()


def refusal_and_peak_bytes(path):
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as error:
            load_stations(path)
        return str(error.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Straße am Kölner Dom", "cp1252"),
        ("Città è più", "cp850"),
        ("Café Müller", "mac_roman"),
        ("Зарядная станция на улице Ленина возле вокзала", "cp1251"),
    ],
)
def test_a_code_page_is_guessed_and_reported(write, name, encoding):
    stations = load_stations(write(f"name;lat;lon\n{name};1;2\n", encoding))
    assert stations["name"][0] == name
    assert "not UTF-8" in stations.attrs["notes"][0]


def test_a_stated_encoding_is_obeyed(write):
    assert load_stations(write("name;lat;lon\nŁódź;1;2\n", "cp1250"), encoding="cp1250")["name"][0] == "Łódź"


def test_the_sheet_with_the_table_is_found(write):
    stations = load_stations(write({"About": [["Chargers", "2024"]], "Data": [["Title"], [], *SHEET]}))
    assert stations.iloc[0, :3].tolist() == ["A", 44.5, 9.25]


def test_two_sheets_that_fit_need_the_option(write):
    path = write({"2023": SHEET, "2024": [SHEET[0], ["B", 1, 2]]})
    with pytest.raises(InputError, match="option `sheet`"):
        load_stations(path)
    assert load_stations(path, sheet="2024")["name"].tolist() == ["B"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("lat,lon\n", "no rows"),
        ("name,lat,lon\nA,1,2\nB,1,3\nC,1", "row 4.*cut off"),
        ('name,lat,lon\nA,1,2\n"B', "row 3.*cut off"),
        ('{"type": "FeatureCollection", "features": [{"ty', "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ('{"features": 3}', "neither GeoJSON"),
        ("<!DOCTYPE html><html>404</html>", "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (gzip.compress(b"lat,lon\n1,2\n", mtime=0)[:-9], "damaged or cut short"),
        (b"\x28\xb5\x2f\xfd", "Zstandard.*Unpack"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or a locked Excel"),
        (b"\0\0\x27\x0a", "a shapefile"),
        ('<?xml version="1.0"?><kml/>', "a KML file"),
        (b"PK\x03\x04 and no more", "damaged or cut off"),
        ("lat,lon\n" + "\n" * 5_200_000, "limit"),
        ("a," * 10_000 + "a\n" + "b\n" * 2_000, "limit"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_wrong_or_broken_file_gets_one_message(write, content, message):
    with pytest.raises(InputError, match=f"table: .*{message}"):
        load_stations(write(content))


def test_a_binary_workbook_is_named_and_not_called_damaged(write):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.bin", "")
    with pytest.raises(InputError, match=r"\(.xlsb\), an unsupported format"):
        load_stations(write(buffer.getvalue()))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: cannot read"):
        load_stations(tmp_path / "gone.csv")


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (path := tmp_path / "big.csv").open("wb") as file:
        file.truncate(FILE_BYTES + 1)
    message, peak_bytes = refusal_and_peak_bytes(path)
    assert "limit of 250 MB" in message and "head -n" in message
    assert peak_bytes < 5e6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * 30_000_000, "unpacks past its limit"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "aaaa">]>' + xml, "XML entities"),
        (lambda xml: b" " * 5000 + b'<!DOCTYPE x [<!ENTITY a "aaaa">]>' + xml, "XML entities"),
    ],
)
def test_a_workbook_that_would_swell_is_refused_in_little_memory(write, change, cause):
    message, peak_bytes = refusal_and_peak_bytes(write(repacked(write({"Data": SHEET}), change)))
    assert cause in message
    assert peak_bytes < 5e6


@pytest.mark.parametrize(
    ("read", "whole"),
    [
        (load_stations, b'name;lat;lon;plugs;kw\n"A";44,5;9,2;2;22\nB;44,6;9,3;1;7,4\n'),
        (
            load_stations,
            b'{"features":[{"type":"F","properties":{"kw":2},"geometry":{"coordinates":[9,4]}}]}',
        ),
        (read_fleet, b"at,mobility_kwh,grid_kwh,free_s\n1,30.5,12,\n2,20,8,60\n"),
        (load_series, b"time,kw\n2024-03-01 00:00+01:00,1\n2024-03-01 00:15+01:00,2\n2024-03-01 00:30Z,3\n"),
    ],
    ids=["csv", "geojson", "fleet", "series"],
)
@given(data=st.data())
def test_damage_raises_nothing_but_input_errors(write, read, whole, data):
    assert read(write(whole)) is not None
    at = data.draw(st.integers(0, len(whole)))
    patch = data.draw(st.binary(max_size=3) | st.text(',;"\n.-:[]{}09e', max_size=4).map(str.encode))
    with contextlib.suppress(InputError):
        read(write(whole[:at] + patch + whole[at + data.draw(st.integers(0, 20)) :]))


def test_like_records_in_another_json_list_are_reported(write):
    north, south = ([{"lat": lat, "lon": 9} for lat in lats] for lats in ([45, 46], [44]))
    stations = load_stations(write(json.dumps({"south": south, "north": north, "operators": [{"id": 1}]})))
    assert stations["lat"].tolist() == [45, 46]
    assert "left out 1 like record(s)" in stations.attrs["notes"][0]


def test_a_second_point_in_a_json_record_is_reported(write):
    site, office = ({"type": "Point", "coordinates": [9, lat]} for lat in (45, 46))
    stations = load_stations(write(json.dumps([{"office": office, "site": site}])))
    assert stations["lat"].tolist() == [45]
    assert "several GeoJSON points" in stations.attrs["notes"][0]


def test_a_tilde_is_the_home_folder_or_else_part_of_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "~old.csv").write_text("lat,lon\n45,9\n")
    assert [load_stations(path)["lat"].tolist() for path in ("~old.csv", "~/~old.csv")] == [[45], [45]]
