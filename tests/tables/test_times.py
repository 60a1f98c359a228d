"""Each file has two days of June 2023 with a reading of k in its hour k, unless the test says otherwise."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from caev_gym import InputError, load_series

HOURS = [datetime(2023, 6, 5) + timedelta(hours=k) for k in range(48)]
HOUR = timedelta(hours=1)


def table(header, stamp=lambda time: f"{time:%Y-%m-%d %H:%M}", times=HOURS):
    return header + "\n" + "".join(f"{stamp(time)},{k}\n" for k, time in enumerate(times))


def start(series, scale=1):
    """Of a series that holds the readings 0 to 47, an hour apart."""
    assert series.tolist() == pytest.approx([scale * k for k in range(48)]) and series.index.freq == HOUR
    return f"{series.index[0]:%d %H:%M}"


def notes(series):
    return "\n".join(series.attrs["notes"])


@pytest.mark.parametrize(
    ("header", "in_rome"),
    [
        ("time (UTC)", "05 02:00"),
        ("HourUTC", "05 02:00"),
        ("utc_timestamp", "05 02:00"),
        ("Time (UTC+1)", "05 01:00"),
        ("time_utc_plus_1", "05 01:00"),
        ("# Renewables.ninja Solar PV\ntime", "05 02:00"),
        ("Zeit [GMT +01:00]", "05 01:00"),
        ("time UTC-05", "05 07:00"),
        ("Time (CET/CEST)", "05 00:00"),
        ("Time (CET)", "05 00:00"),
        ("MTU (EET/EEST)", "04 23:00"),
        ("Time (EST)", "05 07:00"),
        ("datetime_beginning_ept", "05 06:00"),
        ("time [America/Los_Angeles]", "05 09:00"),
        ("Time zone: Europe/London\ntime", "05 01:00"),
        ("# All times are in UTC\ntime", "05 02:00"),
        ("# Time zone: Eastern European Time (EET)\ntime", "04 23:00"),
        ("# Time zone: Australian Eastern Standard Time (AEST)\ntime", "04 16:00"),
        ("Time (Eastern Standard Time)", "05 07:00"),
        ("Time (Pacific Daylight Time)", "05 09:00"),
        ("Time (Eastern)", "05 06:00"),
    ],
)
def test_zone_is_read_from_the_header_or_a_remark(write, header, in_rome):
    path = write(table(f"{header},kW"))
    assert start(load_series(path, timezone="Europe/Rome")) == in_rome
    assert start(load_series(path)) == "05 00:00"


def test_zone_is_read_from_a_column(write):
    path = write(table("Time Stamp,Time Zone,Load", lambda time: f"{time},EDT"))
    assert start(load_series(path, timezone="UTC")) == "05 04:00"


@pytest.mark.parametrize(
    ("zone", "in_rome"), [("UTC", "05 02:00"), ("UTC+3", "04 23:00"), ("Europe/London", "05 01:00")]
)
def test_user_may_state_the_files_zone(write, zone, in_rome):
    path = write(table("Date et heure,kW"))
    assert start(load_series(path, file_timezone=zone, timezone="Europe/Rome")) == in_rome


@pytest.mark.parametrize(
    "option", [{"timezone": "Europe/Rome"}, {"file_timezone": "UTC"}, {"day_first": True}, {"sheet": "Load"}]
)
def test_option_without_effect_is_reported(write, option):
    series = load_series(write(table("time,kW")), **option)
    assert start(series) == "05 00:00" and f"`{next(iter(option))}` has no effect" in notes(series)


@pytest.mark.parametrize(
    "option", [{"file_timezone": "Mars/Base"}, {"unit": "hp"}, {"time_marks": "middle"}, {"peak_kw": 0}]
)
def test_wrong_option_is_named(write, option):
    with pytest.raises(InputError, match=f"`{next(iter(option))}`"):
        load_series(write(table("time,kW")), **option)


@pytest.mark.parametrize("month_day", [(3, 25), (10, 28)], ids=["spring", "autumn"])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "Etc/GMT-1"], ids=["with summer time", "without"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_change_of_the_clocks_is_undone(write, month_day, zone, newest_first):
    times = [
        (datetime(2023, *month_day, tzinfo=UTC) + k * HOUR).astimezone(ZoneInfo(zone)) for k in range(48)
    ]
    header, *rows = table("Time (CET),kW", times=times).splitlines()
    path = write("\n".join([header, *rows[:: -1 if newest_first else 1]]))
    assert start(load_series(path, timezone="UTC")) == f"{month_day[1]} 00:00"


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Hour Ending", lambda time: f"{time + HOUR:%m/%d/%Y %H:%M}"),
        ("interval_end", lambda time: time + HOUR),
        ("EndDateTime", lambda time: time + HOUR),
        ("Horodate de fin", lambda time: time + HOUR),
        ("time", lambda time: f"{time:%Y-%m-%d} {time.hour + 1}:00"),
        ("Datum,Uhrzeit", lambda time: f"{time:%d.%m.%Y},{time.hour + 1:02}:00"),
        ("Date,End time,Start time", lambda time: f"{time:%Y-%m-%d},{time + HOUR:%H:%M},{time:%H:%M}"),
        ("Date,From - To", lambda time: f"{time:%Y-%m-%d,%H:%M}-{time + HOUR:%H:%M}"),
        ("Period", lambda time: f"{time:%Y-%m-%d %H:%M}-{time + HOUR:%H:%M}"),
        ("Date,Hour", lambda time: f"{time:%Y-%m-%d},{time.hour + 1}"),
        ("Date,Hour", lambda time: f"{time:%Y-%m-%d} 00:00:00,{time.hour}"),
        ("Date,HE", lambda time: f"{time:%Y-%m-%d},HE{time.hour + 1:02}"),
        ("Date,Hour", lambda time: f"{time:%Y-%m-%d},{time.hour + 1:.1E}"),
        ("Data,Ora", lambda time: f"{time:%Y%m%d},{time.hour + 1}"),
        ("Date,Hours", lambda time: f"{time:%Y-%m-%d},{time.hour:02} - {time.hour + 1:02}"),
        ("Year,Month,Day,Period", lambda time: f"{time:%Y,%m,%d},{time.hour + 1}"),
        ("Year,Month,Day,Hour,Minute", lambda time: f"{time:%Y,%m,%d},{time.hour},0"),
    ],
)
def test_interval_is_placed_at_its_start(write, header, stamp):
    assert start(load_series(write(table(f"{header},kW", stamp)))) == "05 00:00"


@pytest.mark.parametrize(
    ("clocks", "time_marks"),
    [
        ([divmod(minute, 60) for minute in range(15, 1441, 15)], "end"),
        ([(hour, minute) for hour in range(1, 25) for minute in (0, 15, 30, 45)], None),
        ([(hour, minute) for hour in range(1, 25) for minute in (15, 30, 45, 60)], None),
    ],
    ids=["0:15 to 24:00", "1:00 to 24:45", "1:15 to 24:60"],
)
def test_quarter_hours_in_columns_of_hours_and_minutes_start_at_midnight(write, clocks, time_marks):
    path = write(table("Date,Hour,Minute,kW", lambda clock: "2023-06-05,{},{}".format(*clock), clocks))
    series = load_series(path, time_marks=time_marks)
    assert series.to_dict() == {HOURS[0] + k * HOUR / 4: k for k in range(96)}


@pytest.mark.parametrize("zone", ["UTC+15", "UTC+one", "UTC+1:75", "UTC+5.75"])
def test_offset_that_cannot_be_read_whole_is_refused(write, zone):
    with pytest.raises(InputError, match=r"`file_timezone`: .* is unknown"):
        load_series(write(table("time,kW")), file_timezone=zone, timezone="UTC")


def test_times_that_may_be_ends_are_reported_and_the_option_settles_it(write):
    path = write(table("time,kW", lambda time: time + HOUR))
    assert start(series := load_series(path)) == "05 01:00" and "set `time_marks`" in notes(series)
    assert start(load_series(path, time_marks="end")) == "05 00:00"


@pytest.mark.parametrize("column", ["Date", "Hour"])
def test_either_column_of_a_time_may_be_named(write, column):
    path = write(table("Date,Hour,kW", lambda time: f"{time:%F},{time.hour + 1}"))
    assert start(load_series(path, time_column=column)) == "05 00:00"


def test_settlement_periods_are_half_hours(write):
    rows = "".join(f"2023-06-05,{period},1\n" for period in range(1, 49))
    series = load_series(write(f"Settlement Date,SettlementPeriod,kWh\n{rows}"))
    assert series.to_dict() == dict.fromkeys(pd.date_range("2023-06-05", periods=48, freq="30min"), 2)


@pytest.mark.parametrize(("day", "hours", "at_noon"), [(85, 23, 12), (302, 25, 14)], ids=["spring", "autumn"])
def test_numbered_hours_run_through_a_change_of_the_clocks(write, day, hours, at_noon):
    first = datetime(2022, 12, 31) + timedelta(day)
    rows = [
        f"{first + timedelta(k):%F},{n},{n}"
        for k, count in enumerate([hours, 24])
        for n in range(1, count + 1)
    ]
    series = load_series(write("\n".join(["Date,Hour,kW", *rows])))
    assert (len(series), series.iloc[12], series.iloc[36]) == (48, at_noon, 13)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|FR",'
            '"Actual Total Load [MW] - BZN|FR"',
            '"{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}","45000","{2}"',
        ),
        (
            '"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"',
            '"{0:%d/%m/%Y %T} - {1:%d/%m/%Y %T}","BZN|FR","{2}.00","45000.00"',
        ),
        ("MTU (CET/CEST),Area,Solar (MW)", "{0:%d/%m/%Y %T} (CEST) - {1:%d/%m/%Y %T} (CEST),BZN|FR,{2}"),
    ],
)
def test_entsoe_download_is_read_as_it_comes(write, header, row):
    rows = [row.format(time, time + HOUR, 20_500 + k) for k, time in enumerate(HOURS)]
    series = load_series(write("\n".join([header, *rows, ""])), timezone="Europe/Helsinki")
    assert start(series - 20_500_000, scale=1000) == "05 01:00"


def test_pvgis_download_is_read_as_it_comes(write):
    rows = [
        {"time": f"{time:%Y%m%d:%H}10", "P": k, "G(i)": 500.5, "T2m": 20.25} for k, time in enumerate(HOURS)
    ]
    titles = "Latitude (decimal degrees):\t44.000\r\n\r\nSlope: 35 deg. \r\nSystem losses (%):\t14.0\r\n"
    legend = (
        "\r\nP: PV system power (W)\r\nG(i): Irradiance (W/m2)\r\n\r\n\r\nPVGIS (c) European Union, 2001-2024"
    )
    about = {"variables": {"P": {"units": "W"}, "G(i)": {"units": "W/m2"}}}
    for text in (
        titles + pd.DataFrame(rows).to_csv(index=False, lineterminator="\r\n") + legend,
        json.dumps({"inputs": {"location": {"latitude": 44}}, "outputs": {"hourly": rows}, "meta": about}),
    ):
        assert start(load_series(write(text), timezone="Europe/Rome"), scale=0.001) == "05 02:00"


def test_renewables_ninja_download_is_read_as_it_comes(write):
    units = {"time": "UTC", "local_time": "Europe/Rome", "irradiance": "kW/m²", "electricity": "kW"}
    comments = [
        "# Solar PV - 44.0, 9.0",
        "# Units: " + ", ".join(f"{k} in {v}" for k, v in units.items()),
        f"# {json.dumps({'units': units})}",
    ]
    path = write(table("\n".join([*comments, ",".join(units)]), lambda time: f"{time},{time + 2 * HOUR},0.5"))
    assert start(load_series(path)) == "05 02:00"
    for column in (None, "time", "local_time"):
        assert start(load_series(path, time_column=column, timezone="Europe/London")) == "05 01:00"
    data = {str(1_685_923_200_000 + 3_600_000 * k): {"electricity": k} for k in range(48)}
    path = write(json.dumps({"data": data, "metadata": {"units": units}}))
    assert start(load_series(path, timezone="Europe/Rome")) == "05 02:00"


@pytest.mark.parametrize(
    "text",
    [
        table("# time,kW"),
        table("# Unit: kW\ntime,load"),
        table('// a "quoted, remark\ntime,kW'),
        table("time,kW").replace(",9\n", ",9\n# meter swapped, no gap\n") + "# end",
        table("time,load\n,[kW]"),
    ],
)
def test_comments_and_units_are_no_readings(write, text):
    series = load_series(write(text))
    assert start(series) == "05 00:00" and "set `unit`" not in notes(series)


def test_ten_digits_are_a_date_and_hour_only_if_every_row_reads_so(write):
    assert start(load_series(write(table("time,kW", lambda time: f"{time:%Y%m%d%H}")))) == "05 00:00"
    unix_s = range(2030010100, 2030010100 + 48 * 3600, 3600)  # from 11:41 on 30 April 2034, or 2030-01-01 00
    assert load_series(write(table("time,kW", str, unix_s))).index[0] == datetime(2034, 4, 30, 11)
