from datetime import date, timedelta

import pandas as pd
import pytest

from caev_gym import InputError, load_scenario, load_trips

ENDS = [40.71, -74.01, 40.75, -73.99]


def read(tmp_path, text, **options):
    (tmp_path / "trips.csv").write_text(text, encoding="utf-8")
    return load_trips(tmp_path / "trips.csv", **options)


def with_ends(header, *rows):
    return f"{header},o_lat,o_lon,d_lat,d_lon\n" + "".join(f"{row},44.1,9.1,44.2,9.2\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "request_id,o_lat,o_lon,d_lat,d_lon,departure_time\n7,40.71,-74.01,40.75,-73.99,2024-03-14 18:15:00",
        "tpep_pickup_datetime,tpep_dropoff_datetime,pickup_longitude,pickup_latitude,dropoff_longitude,"
        "dropoff_latitude\n2024-03-14 18:15:00,2024-03-14 18:30:00,-74.01,40.71,-73.99,40.75",
        "started_at,ended_at,start_lat,start_lng,end_lat,end_lng\n"
        "2024-03-14 18:15,2024-03-14 18:30,40.71,-74.01,40.75,-73.99",
        "Trip Start Timestamp,Trip End Timestamp,Pickup Centroid Location,Dropoff Centroid Location\n"
        "03/14/2024 06:15:00 PM,03/14/2024 06:30:00 PM,POINT (-74.01 40.71),POINT (-73.99 40.75)",
        "pickup time,request time,lat_from,lon_from,lat_to,lon_to\n"
        "2024-03-14 18:19,2024-03-14 18:15,40.71,-74.01,40.75,-73.99",
        "Datum;Uhrzeit;Start Breite;Start Länge;Ziel Breite;Ziel Länge\n"
        "14.03.2024;18:15;40,71;-74,01;40,75;-73,99",
        "date,duration,start time,o_lat,o_lon,d_lat,d_lon\n"
        "2024-03-14,00:12:30,18:15:00,40.71,-74.01,40.75,-73.99",
        "date,dropoff time,pickup time,o_lat,o_lon,d_lat,d_lon\n"
        "2024-03-14,18:30,18:15,40.71,-74.01,40.75,-73.99",
        "time,originLatitude,originLongitude,destinationLatitude,destinationLongitude\n"
        "2024-03-14T18:15,40.71,-74.01,40.75,-73.99",
    ],
)
def test_usual_headers_need_no_option(tmp_path, text):
    trips = read(tmp_path, text)
    assert list(trips) == ["time", "from_lat", "from_lon", "to_lat", "to_lon"]
    assert trips.iloc[0].tolist() == [pd.Timestamp("2024-03-14 18:15"), *ENDS]


@pytest.mark.parametrize("decimals", [5, 11])
def test_excels_serial_times_keep_their_seconds(tmp_path, decimals):
    """Excel counts 14 March 2024 as day 45365."""
    clocks = ["18:15:01", "18:15:29", "18:15:31", "23:59:50"]
    serials = [45365 + pd.Timedelta(clock).total_seconds() / 86_400 for clock in clocks]
    rows = "".join(f"{serial:.{decimals}f},40.71,-74.01,40.75,-73.99\n" for serial in serials)
    trips = read(tmp_path, "time,o_lat,o_lon,d_lat,d_lon\n" + rows)
    assert trips["time"].astype(str).tolist() == [f"2024-03-14 {clock}" for clock in clocks]


def test_a_workbooks_durations_keep_their_seconds(write):
    header = ["date", "time", "o_lat", "o_lon", "d_lat", "d_lon"]
    row = [date(2024, 3, 14), timedelta(hours=18, minutes=15, seconds=40), *ENDS]
    assert load_trips(write({"Trips": [header, row]}))["time"][0] == pd.Timestamp("2024-03-14 18:15:40")


def test_rows_without_coordinates_or_a_time_are_counted_and_the_rest_sorted(tmp_path):
    rows = ["2024-03-14 18:15,40.71,-74.01,40.75,-73.99", "2024-03-14 18:16,0,0,40.75,-73.99"]
    rows += [
        "2024-03-14 18:17,40.71,-74.01,,",
        ",40.71,-74.01,40.75,-73.99",
        "2024-03-14 07:00,40.7,-74,40.8,-74",
    ]
    trips = read(tmp_path, "\n".join(["time,from_lat,from_lon,to_lat,to_lon", *rows]))
    assert trips["time"].dt.hour.tolist() == [7, 18]
    assert trips.attrs["notes"] == [
        "left out for having no time: 1 row(s), at 5",
        "left out for having no coordinates: 2 row(s), at 3, 4",
    ]


def test_options_name_the_columns_and_move_the_clock(tmp_path):
    names = {"from_lat": "a", "from_lon": "b", "to_lat": "c", "to_lon": "e"}
    trips = read(
        tmp_path,
        "t,a,b,c,e\n2024-03-14T22:15Z,40.71,-74.01,40.75,-73.99",
        timezone="America/New_York",
        **names,
    )
    assert trips.iloc[0].tolist() == [pd.Timestamp("2024-03-14 18:15"), *ENDS]


def test_of_two_times_of_day_the_one_taken_is_reported_and_the_other_can_be_named(tmp_path):
    text = "date,a,b,o_lat,o_lon,d_lat,d_lon\n2024-03-14,00:12,18:15,40.71,-74.01,40.75,-73.99"
    assert read(tmp_path, text).attrs["notes"] == ["put the times together from 'date', 'a'"]
    assert read(tmp_path, text, time_column="b")["time"][0] == pd.Timestamp("2024-03-14 18:15")


def test_trips_in_autumns_repeated_hour_and_at_equal_times_keep_their_clock(tmp_path):
    rows = ["2024-07-14 18:15,40.71,-74.01,40.75,-73.99"] * 3
    options = {"file_timezone": "America/Chicago", "timezone": "America/New_York"}
    trips = read(tmp_path, "\n".join(["time,from_lat,from_lon,to_lat,to_lon", *rows]), **options)
    assert trips["time"].dt.hour.tolist() == [19] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pickup_datetime,PULocationID,DOLocationID\n2024-03-14 18:15,4,7", "polygons in `zones`"),
        ("date,o_lat,o_lon,d_lat,d_lon\n" + "2024-03-14,40.7,-74,40.8,-74\n" * 2, "without times of day"),
        ("time,o_lat,o_lon,d_lat,d_lon\n2024-03-14 18:15,583000,4507000,583100,4507100", "projected"),
        (
            "time,o_lat,o_lon,d_lat,d_lon\n"
            + "2024-03-14 18:15,40.7,-74,40.8,-74\n" * 3
            + "2024-13-45 18:15,40.7,-74,40.8,-74\n" * 2,
            "row 5",
        ),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("pickup_datetime,tpep_dropoff_datetime", "2024-03-04 23:55:00,2024-03-05 00:07:30"),
        ("started_at,ended_at", "2024-03-04T23:55:00Z,2024-03-05T00:07:30Z"),
        ("departure_time,arrival_time", "2024-03-04 23:55:00,2024-03-05 00:07:30"),
        ("request_time,pickup_time,dropoff_time", "2024-03-04 23:40,2024-03-04 23:55,2024-03-05 00:07:30"),
        ("date,start_time,end_time", "2024-03-04,23:55:00,00:07:30"),
        ("Trip Start Timestamp,Trip End Timestamp,Trip Seconds", "2024-03-04 23:55,2024-03-05 00:15,750"),
        ("time,trip_duration", "2024-03-04 23:55,750"),
        ("time,duration", "2024-03-04 23:55,12.5"),
        ("time,duration_s", "2024-03-04 23:55,7.5E+02"),
        ("time,Duration (min)", "2024-03-04 23:55,12.5"),
        ("time,travel_time", "2024-03-04 23:55,00:12:30"),
        ("start_date,start_time,end_date,end_time", "2024-03-04,23:55,2024-03-05,00:07:30"),
        ("pickup_datetime,dropoff_time", "2024-03-04 23:55,00:07:30"),
        ("Datum,Abfahrt,Ankunft", "24.03.2024,23:55,00:07:30"),
        ("time,wait_duration_s,trip_duration_s", "2024-03-04 23:55,200,750"),
        ("pickup,driver_arrival_time,dropoff", "2024-03-04 13:55,2024-03-04 13:50,2024-03-04 14:07:30"),
    ],
)
def test_a_duration_is_read_from_an_end_time_or_a_column_of_its_own(tmp_path, header, cells):
    text = with_ends(header, cells, cells)
    assert read(tmp_path, text, duration=True)["duration_s"].tolist() == [750, 750]
    assert "duration_s" not in read(tmp_path, text)


@pytest.mark.parametrize(
    ("cell", "seconds"), [("0:12", 720), ("12:30", 750), ("0.25", 900), ("0.0125", 1080), ("1.5 min", 90)]
)
def test_a_duration_without_a_unit_is_in_the_one_that_suits_a_trip(tmp_path, cell, seconds):
    trips = read(tmp_path, with_ends("time,duration", f"2024-03-04 23:55,{cell}"), duration=True)
    assert trips["duration_s"].tolist() == [seconds]


def test_two_durations_of_the_ride_need_the_option(tmp_path):
    text = with_ends("time,duration_planned_s,duration_real_s", "2024-03-04 23:55,600,750")
    with pytest.raises(InputError, match="could each be `duration`"):
        read(tmp_path, text, duration=True)
    assert read(tmp_path, text, duration="duration_real_s")["duration_s"].tolist() == [750]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("start_time (UTC),end_time", "2024-03-04 12:30,2024-03-04 12:40"),
        ("date (UTC),start_time,end_time", "2024-03-04,12:30,12:40"),
        ("date (UTC),departure_time,arrival_time", "2024-03-04,45000,45600"),
    ],
)
def test_moving_the_clock_changes_no_duration(tmp_path, header, cells):
    trips = read(tmp_path, with_ends(header, cells, cells), duration=True, timezone="Europe/Rome")
    assert (trips["time"][0], trips["duration_s"][0]) == (pd.Timestamp("2024-03-04 13:30"), 600)


def test_a_named_time_of_day_goes_before_that_of_the_date(tmp_path):
    trips = read(tmp_path, with_ends("booked,pickup", "2024-03-04 23:58,00:03"), time_column="pickup")
    assert trips["time"][0] == pd.Timestamp("2024-03-05 00:03")


def test_an_empty_time_of_day_is_not_midnight(tmp_path):
    rows = ["2024-03-04,23:40,23:50"] * 3 + ["2024-03-04,,00:10", "2024-03-04,23:50,"]
    trips = read(tmp_path, with_ends("date,start_time,end_time", *rows), duration=True)
    assert trips["duration_s"].fillna(-1).tolist() == [600, 600, 600, -1]


def test_the_manhattan_sample(samples):
    path = samples / "trips" / "manhattan_hive_20k.csv"
    assert len(load_trips(path)) == 19_979
    settings = {
        "map": str(samples / "maps" / "lower_manhattan_osmnx0_mph.graphml"),
        "stations": [{"district": "a", "at": [40.72, -74.0], "power_kw": 50}],
        "requests": [{"district": "a", "energy_kwh": 0, "deadline_s": 300}],
        "day": {"trips": {"file": str(path)}, "rides": None, "start_hour": 0},
    }
    assert len(load_scenario("day", settings).day_tables.trips.time_s) == pytest.approx(9600, rel=0.02)
