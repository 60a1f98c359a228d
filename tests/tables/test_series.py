from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from caev_gym.errors import InputError
from caev_gym.tables.series import as_series, load_series


def read_series(path, **options):
    return as_series(load_series(path, **options))


def hours(start, count):
    return [start + timedelta(hours=k) for k in range(count)]


def table(stamps, header="time;kW"):
    return header + "\n" + "".join(f"{stamp};{k}\n" for k, stamp in enumerate(stamps))


def seconds(*when):
    return datetime(*when, tzinfo=UTC).timestamp()


@given(
    day=st.dates(datetime(2001, 1, 1).date(), datetime(2040, 1, 1).date()),
    spelling=st.sampled_from(
        [
            "%Y-%m-%d %H:%M:%S",
            "%Y-%m-%dT%H:%M:%S.000-05:00",
            "%Y/%m/%d %H:%M",
            "%d.%m.%Y %H:%M Uhr",
            "%d/%m/%y %H.%M",
            "%m/%d/%Y %I:%M %p",
            "%a, %d %b %Y %H:%M:%S GMT",
            "%B %d, %Y %H:%M",
            "%d-%b-%y %H:%M",
            "%Y%m%dT%H%M",
            "%d.%m.%Y %H:%M - %d.%m.%Y %H:59 (CET)",
        ]
    ),
    newest_first=st.booleans(),
)
def test_spelling_of_dates_does_not_change_the_series(write, day, spelling, newest_first):
    header, *lines = table(f"{t:{spelling}}" for t in hours(datetime(*day.timetuple()[:3]), 50)).splitlines()
    series = read_series(write("\n".join([header, *lines[:: -1 if newest_first else 1]])))
    assert (series.start_s, series.interval_s) == (seconds(*day.timetuple()[:3]), 3600)
    assert series.values.tolist() == list(range(50))


@pytest.mark.parametrize(
    "content",
    [
        table(["mardi 2 juillet 2024 18h00", "mardi 2 juillet 2024 18h15"]),
        table(["2 de julio de 2024 18:00", "2 de julio de 2024 18:15"]),
        table(["2 lug 2024;18:00;18:15", "2 lug 2024;18:15;18:30"], "Data;Ora inizio;Ora fine;Potenza"),
        table(["2024-07-02 18:00;2024-07-02 18:15", "2024-07-02 18:15;2024-07-02 18:30"], "von;bis;Wert"),
        table(["45475,75", "45475,7604167"]),
        table(["1719943200", "1719944100"]),
        "2024-07-02 18:00,0\n2024-07-02 18:15,1\n",
        {"Load": [["When", "Meter 7"], [datetime(2024, 7, 2, 18), 0], [datetime(2024, 7, 2, 18, 15), 1]]},
    ],
)
def test_layouts_of_meter_exports_are_read(write, content):
    series = read_series(write(content))
    assert (series.start_s, series.interval_s, series.values.tolist()) == (
        seconds(2024, 7, 2, 18),
        900,
        [0, 1],
    )


@pytest.mark.parametrize(
    ("day", "expected"),
    [((2024, 3, 30), [0, 1, 1, 2, 3]), ((2024, 10, 26), [1, 2, 3.5, 5])],
    ids=["spring", "autumn"],
)
@pytest.mark.parametrize("spelling", ["local", "offset", "utc"])
def test_a_change_of_the_clocks_leaves_24_hours_in_the_day(write, caplog, day, expected, spelling):
    first_hour, count = (23, 4) if day[1] == 3 else (21, 6)
    times = hours(datetime(*day, first_hour, tzinfo=UTC), count)
    if spelling != "utc":
        times = [time.astimezone(ZoneInfo("Europe/Rome")) for time in times]
    stamps = [time.isoformat()[: 16 if spelling == "local" else None] for time in times]
    series = read_series(write(table(stamps)), timezone="Europe/Rome" if spelling == "utc" else None)
    midnight = int(seconds(*day) + 86_400 - series.start_s) // 3600
    assert series.values[midnight:].tolist() == expected
    is_spring = day[1] == 3
    assert ("filled 1 missing" in caplog.text) == is_spring
    assert ("averaged 1 repeated" in caplog.text) != is_spring


@pytest.mark.parametrize(("decimals", "drift_s"), [(4, 0), (5, 0), (10, 0), (10, 2)])
def test_serial_times_that_are_cut_short_or_have_drifted_keep_their_quarter_hours(write, decimals, drift_s):
    serials = [f"{45475 + k * (900 + drift_s / 200) / 86_400:.{decimals}f}" for k in range(200)]
    series = read_series(write(table(serials)))
    assert (series.start_s, series.interval_s) == (seconds(2024, 7, 2), 900)
    assert series.values.tolist() == list(range(200))


@pytest.mark.parametrize(
    ("header", "unit", "kw"),
    [("Load [MW]", None, 1000), ("Energie (kWh)", None, 4), ("x", "Wh", 0.004), ("x", None, 1)],
)
def test_units_become_kilowatts(write, header, unit, kw):
    path = write(table(["2024-01-01 00:00", "2024-01-01 00:15"], f"time;{header}"))
    assert read_series(path, unit=unit).values.tolist() == [0, kw]


def test_one_day_needs_day_first(write):
    path = write(table(["01/02/2024 00:00", "01/02/2024 01:00"]))
    with pytest.raises(InputError, match=r"01/02/2024.*day_first"):
        read_series(path)
    assert read_series(path, day_first=True).start_s == seconds(2024, 2, 1)
    assert read_series(path, day_first=False).start_s == seconds(2024, 1, 2)


def test_two_columns_of_readings_need_column(write):
    path = write("time,load,pv\n2024-01-01 00:00,5,1\n2024-01-01 01:00,6,2\n")
    with pytest.raises(InputError, match="'load', 'pv' each hold numbers"):
        read_series(path)
    assert read_series(path, column="pv").values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("clocks", "message"),
    [
        (["00:00", "01:00", "02:00", "05:00"], "no reading between 2024-01-01 02:00 and 2024-01-01 05:00"),
        (["11:00", "12:00", "12:00"], "12:00 has differing readings"),
        (["00:00", "00:15", "00:30", "00:40", "00:55"], "00:40 breaks the step"),
        (["00:00", "02:00"], "120 minutes apart"),
        (["00:00", "25:00", "02:00"], "row 3.*not a date"),
        (["00:00"], "two times or more"),
    ],
)
def test_a_broken_series_is_refused_with_the_place(write, clocks, message):
    with pytest.raises(InputError, match=message):
        read_series(write(table(f"2024-01-01 {clock}" for clock in clocks)))


def test_reading_without_a_unit_takes_that_of_the_other_cells(write):
    series = load_series(
        write("time,load\n2024-01-02 00:00,5 MW\n2024-01-02 01:00,6\n2024-01-02 02:00,7 kW\n")
    )
    assert series.tolist() == [5000, 6000, 7]
    assert "without a unit" in series.attrs["notes"][0] and series.attrs["notes"][0].endswith("at 3")
