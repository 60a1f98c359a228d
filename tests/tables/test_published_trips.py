"""Trips in the formats and shapes in which cities publish them."""

import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile

import geopandas
import pandas as pd
import pytest
import shapely

from caev_gym import InputError, load_scenario, load_trips
from caev_gym.tables import sheets
from caev_gym.tables.zones import _read_zones

HEADER = "time,o_lat,o_lon,d_lat,d_lon\n"
ROW = "2024-03-14 18:15:40,40.71,-74.01,40.75,-73.99\n"
TRIP = [pd.Timestamp("2024-03-14 18:15:40"), 40.71, -74.01, 40.75, -73.99]
BY_ZONE = "pickup_datetime,PULocationID,DOLocationID\n2024-03-14 18:15:40,2,1\n2024-03-14 18:16,264,1\n"


def zipped(*names):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, HEADER + ROW)
    return buffer.getvalue()


def parquet(time):
    pytest.importorskip("pyarrow")
    return pd.DataFrame([[time, *TRIP[1:]]], columns=HEADER.strip().split(",")).to_parquet()


@pytest.mark.parametrize(
    "content",
    [
        *(packer.compress((HEADER + ROW).encode()) for packer in (gzip, bz2, lzma)),
        zipped("a/trips.csv", "README.txt", "__MACOSX/._trips.csv"),
        HEADER + ROW.replace("-74.01", "(74.01)").replace("-73.99", "73.99-"),
        'time,POLYLINE\n1710440140,"[[-74.01,40.71],[-74,40.72],[-73.99,40.75]]"\n1710440141,[]\n',
        'time,geom\n1710440140,"LINESTRING Z (-74.01 40.71 8, -74 40.72 9, -73.99 40.75 12)"\n',
        "cabPickupDateTime,cabDropoffDateTime" + HEADER[4:] + ROW.replace(",", ",2024-03-14 18:30,", 1),
        "date,departure_time" + HEADER[4:] + ROW.replace(" 18:15:40", ",65740"),
    ],
    ids=range(9),
)
def test_each_format_gives_the_same_trip(write, content):
    assert load_trips(write(content)).to_numpy().tolist() == [TRIP]


@pytest.mark.parametrize("time", [TRIP[0], str(TRIP[0]), 1_710_440_140, 1_710_440_140_123])
def test_parquet_gives_the_same_trip(write, time):
    assert load_trips(write(parquet(time))).to_numpy().tolist() == [TRIP]


def test_parquets_own_time_zone_is_obeyed(write):
    path = write(parquet(TRIP[0].tz_localize("Europe/Rome")))
    assert load_trips(path, timezone="UTC")["time"][0] == pd.Timestamp("2024-03-14 17:15:40")


def test_a_parquet_file_that_is_cut_short_is_refused(write):
    with pytest.raises(InputError, match="damaged or cut short"):
        load_trips(write(parquet(TRIP[0])[:-9]))


def test_parquet_names_its_extra(write, monkeypatch):
    path = write(b"PAR1\x15\x04")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"\[parquet\]"):
        load_trips(path)


def test_what_passes_a_limit_is_refused_with_a_way_to_cut_it(write, monkeypatch):
    monkeypatch.setattr(sheets, "FILE_BYTES", 10_000)
    monkeypatch.setattr(sheets, "ROWS", 0)
    for content in gzip.compress(ROW.encode() * 1000), parquet(TRIP[0]):
        with pytest.raises(InputError, match=r"limit.*head -n.*read_parquet"):
            load_trips(write(content))


def test_an_archive_of_two_tables_is_refused(write):
    with pytest.raises(InputError, match=r"a\.csv.*b\.csv"):
        load_trips(write(zipped("a.csv", "b.csv")))


@pytest.mark.parametrize(
    "bad",
    [
        ROW.replace(",", ",,", 1),
        ROW.replace(",", ',"', 1),
        ROW.replace("03-14", "13-45"),
        ROW.replace("40.71,-74.01", "-74.01,40.71"),
        ROW.replace("40.71", "4071"),
    ],
    ids=["ragged", "open quote", "no date", "swapped", "off the earth"],
)
def test_one_bad_row_is_left_out_with_a_note(write, bad):
    trips = load_trips(write(HEADER + 2 * ROW + bad + 2 * ROW))
    assert trips.to_numpy().tolist() == [TRIP] * 4
    assert trips.attrs["notes"][-1].endswith("1 row(s), at 4")


def test_many_ragged_rows_refuse_the_file(write):
    with pytest.raises(InputError, match="row 4 has 6 cells"):
        load_trips(write(HEADER + 2 * ROW + 2 * ROW.replace(",", ",,", 1)))


@pytest.mark.parametrize(
    ("titles", "cells", "options"),
    [
        ("departure_time,arrival_time", "45000,45600", {}),
        ("departure_time,arrival_time", "12:30:00,12:40:00", {}),
        ("departure (min),duration_s", "750,600", {}),
        ("time,duration_s", "12.5,600", {"time_unit": "h"}),
    ],
)
def test_times_may_count_from_a_midnight(write, titles, cells, options):
    path = write(HEADER.replace("time", titles) + 2 * (cells + ROW[19:]))
    trips = load_trips(path, duration=True, **options)
    assert (trips["time"][0], trips["duration_s"][0]) == (pd.Timestamp("1970-01-01 12:30"), 600)


def test_an_hour_of_seconds_is_not_ten_years_of_excels_days(write):
    trips = load_trips(write(HEADER + "36000.5" + ROW[19:] + "39540.5" + ROW[19:]))
    assert trips["time"].astype(str).tolist() == ["1970-01-01 10:00:00", "1970-01-01 10:59:00"]


def test_small_counts_need_their_unit(write):
    with pytest.raises(InputError, match="`time_unit`"):
        load_trips(write(HEADER + "750" + ROW[19:]))


def test_a_polylines_points_give_its_duration(write):
    path = write('time,POLYLINE\n1710440140,"[[-74.01,40.71],[-74,40.72],[-73.99,40.75]]"\n')
    assert load_trips(path, duration=True, point_s=15)["duration_s"].tolist() == [30]
    with pytest.raises(InputError, match="`point_s`"):
        load_trips(path, duration=True)


@pytest.mark.parametrize("name", ["zones.shp", "zones.gpkg", "zones.geojson", "zones.csv", "points.csv"])
def test_zones_put_each_end_at_a_centre(write, tmp_path, name):
    squares = [shapely.Point(lon, lat).buffer(0.01, cap_style="square") for lat, lon in (TRIP[1:3], TRIP[3:])]
    zones = geopandas.GeoDataFrame(
        {"OBJECTID": [1, 2], "LocationID": ["002", "1"]}, geometry=squares, crs=4326
    )
    if name == "points.csv":
        (tmp_path / name).write_text("zone;lat;lon\n1;40,75;-73,99\n2;40,71;-74,01\n")
    elif name == "zones.csv":
        zones.to_csv(tmp_path / name)
    else:
        zones.to_crs(2263).to_file(tmp_path / name)
    trips = load_trips(write(BY_ZONE), zones=tmp_path / name)
    assert trips.iloc[:, 1:].to_numpy().tolist() == [pytest.approx(TRIP[1:])]
    assert "left out for having no known zone: 1 row(s), at 3" in trips.attrs["notes"]


def test_zones_in_utf_16_keep_their_outlines(tmp_path):
    area = {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 1], [0, 0]]]}
    text = json.dumps({"type": "Feature", "properties": {"zone": 1}, "geometry": area})
    (path := tmp_path / "zones.geojson").write_text(text, encoding="utf-16")
    assert _read_zones(path)[1][0].area == 1


def test_two_numberings_of_the_zones_need_the_option(write, tmp_path):
    (zones := tmp_path / "zones.csv").write_text("old,new,lat,lon\n1,2,40.71,-74.01\n2,1,40.75,-73.99\n")
    with pytest.raises(InputError, match="`zone_id`"):
        load_trips(write(BY_ZONE), zones=zones)
    assert load_trips(write(BY_ZONE), zones=zones, zone_id="new").to_numpy().tolist() == [TRIP]


def test_a_thousands_mark_does_not_make_another_zone(write, tmp_path):
    (zones := tmp_path / "zones.csv").write_text("zone,lat,lon\n2,40.71,-74.01\n1,40.75,-73.99\n")
    assert len(load_trips(write(BY_ZONE.replace("264", '"2,000"')), zones=zones)) == 1


def test_a_scenario_finds_its_zones_beside_its_file(tmp_path):
    network = load_scenario("day").network
    zones = [{"id": k + 1, "lat": network.lat[50 * k], "lon": network.lon[50 * k]} for k in range(2)]
    (tmp_path / "zones.json").write_text(json.dumps(zones))
    (tmp_path / "trips.csv").write_text("time,from_zone,to_zone\n28800,1,2\n30000,2,1\n")
    (path := tmp_path / "day.toml").write_text(
        'extends = "day"\n[day]\nrides = 2\ntrips = { file = "trips.csv", zones = "zones.json" }\n'
    )
    assert load_scenario(path).day_tables.trips.junctions[:2].tolist() == [[0, 50], [50, 0]]


def test_a_row_that_has_lost_a_cell_is_left_out(write):
    row = ROW.replace("\n", ",12,3\n")
    trips = load_trips(
        write(HEADER.replace("\n", ",fare,tip\n") + 11 * row + row.replace("40.75,", "") + row)
    )
    assert trips.to_numpy().tolist() == [TRIP] * 12 and trips.attrs["notes"][0].endswith("at 13")


@pytest.mark.parametrize(
    ("title", "line"),
    [
        ("polyline", "[[-5e-05,51.5],[0.02,51.7]]"),
        ("polyline", "[[-0.00005,51.5,8,0],[0.02,51.7,9,15]]"),
        ("lat_lon", "[(51.5, -0.00005), (51.7, 0.02)]"),
    ],
)
def test_a_polylines_points_are_read_whole(write, title, line):
    trips = load_trips(write(f'time,{title}\n1710440140,"{line}"\n'), from_lat=title)
    assert trips.iloc[0, 1:].tolist() == [51.5, -0.00005, 51.7, 0.02]


def test_a_duration_passes_over_a_change_of_the_clocks(write):
    text = "start,end" + HEADER[4:] + "2024-03-10T01:50-05:00,2024-03-10T03:10-04:00" + ROW[19:]
    assert load_trips(write(text), duration=True)["duration_s"].tolist() == [1200]


def test_hours_minutes_and_seconds_run_together_are_not_seconds(write):
    with pytest.raises(InputError, match="`time_unit`"):
        load_trips(write(HEADER + "080000" + ROW[19:] + "174500" + ROW[19:]))


def test_the_columns_of_zones_are_paired_by_their_titles(write, tmp_path):
    (zones := tmp_path / "zones.csv").write_text("area,lat,lon\n2,40.71,-74.01\n1,40.75,-73.99\n")
    path = write("time,start_area,start_station,end_station,end_area\n1710440140,2,1,2,1\n")
    assert load_trips(path, zones=zones).to_numpy().tolist() == [TRIP]
