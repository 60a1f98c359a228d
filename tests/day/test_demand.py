import numpy as np
import pandas as pd
import pytest

from caev_gym import InputError
from caev_gym.day.compiled_day import compile_day
from caev_gym.day.simulation import DaySimulation
from caev_gym.seeds import EVALUATION_SEEDS_FROM, VALIDATION_SEEDS_FROM
from tests.worlds import day, small_day, trips_file

FIRST_SEEDS = (0, VALIDATION_SEEDS_FROM, EVALUATION_SEEDS_FROM)


def drawn(scenario, seed):
    simulation = DaySimulation(compile_day(scenario))
    simulation.reset(seed)
    world = simulation.world
    return world.riders[np.isfinite(world.riders["time_s"])], world.price_per_kwh


def test_riders_follow_the_profile_and_flow_into_town_in_the_morning():
    weights = [0] * 8 + [3] + [0] * 11 + [1] + [0] * 3
    scenario = small_day(**{"day.rides_by_hour": weights, "day.rides": 4000})
    riders, _ = drawn(scenario, 0)
    hours = (4 + riders["time_s"] // 3600).astype(int)
    assert set(hours) == {8, 20}
    assert np.bincount(hours)[[8, 20]] == pytest.approx([3000, 1000], rel=0.1)
    remoteness_km = compile_day(scenario).travel_times.length_km[:16, :16].mean(axis=0)
    inward_km = remoteness_km[riders["origin"]] - remoteness_km[riders["destination"]]
    assert inward_km[hours == 8].mean() > 0 > inward_km[hours == 20].mean()


def test_a_table_of_one_day_wraps_round_and_says_that_it_is_too_short(tmp_path, caplog):
    trips = trips_file(tmp_path, [("01:00", 0, 1), ("12:00", 1, 2), ("23:00", 2, 3), ("13:00", 2, 900)])
    riders, _ = drawn(day(**trips, **{"day.hours": 24}), 0)
    assert (riders["time_s"] / 3600).tolist() == [8, 19, 21]
    for words in ("left out 1 with an end off the map", "covers one day", "too few to hold any out"):
        assert words in caplog.text


def test_whole_weeks_are_held_out_and_the_forecast_knows_only_training_days(tmp_path, caplog):
    """Day k from a Monday has its ride at k minutes past five. The last two weeks have a second one."""
    dates = pd.date_range("2024-03-04", periods=28)
    trips = [(f"{date:%Y-%m-%d} 05:{k:02}", 0, 1) for k, date in enumerate(dates)]
    trips += [(f"{date:%Y-%m-%d} 05:59", 0, 1) for date in dates[14:]]
    scenario = day(**trips_file(tmp_path, trips))
    seen = [
        {drawn(scenario, first + k)[0]["time_s"][0] / 60 - 60 for k in range(120)} for first in FIRST_SEEDS
    ]
    assert seen == [set(range(14)), set(range(14, 21)), set(range(21, 28))]
    assert compile_day(scenario).demand.usual.sum() == 1
    assert "too few" not in caplog.text


def prices_file(folder, first, days):
    """The setting for hourly prices, each of which is its day of the year."""
    times = pd.date_range(first, periods=24 * days, freq="h")
    pd.DataFrame({"time": times, "$/kWh": times.day_of_year}).to_csv(folder / "prices.csv", index=False)
    return {"day.prices.electricity.file": str(folder / "prices.csv")}


def dated_trips(folder, dates):
    """The settings for one ride on each date, as many seconds past five as its day of the year."""
    times = dates + pd.to_timedelta(5 * 3600 + dates.day_of_year, unit="s")
    return trips_file(folder, [(str(time), 0, 1) for time in times])


def days_played(scenario):
    """For each purpose, the days of the year that its episodes' riders and prices come from."""
    episodes = [[drawn(scenario, first + k) for k in range(150)] for first in FIRST_SEEDS]
    return [{(riders["time_s"][0] - 3600, prices[0]) for riders, prices in each} for each in episodes]


@pytest.mark.parametrize(
    ("first", "days", "weeks"),
    [
        ("2024-01-01", 35, [[0, 1, 4], [2], [3]]),
        ("2023-12-20", 90, [[0, 1, 4], [2], [3]]),
        ("2024-01-08", 90, [[1, 2], [3], [4]]),
    ],
    ids=["same span", "longer", "later"],
)
def test_riders_and_prices_are_of_one_date_and_hold_out_the_same_weeks(tmp_path, caplog, first, days, weeks):
    """The trips cover five weeks from Monday 1 January, but for a holiday on the 10th."""
    dates = pd.date_range("2024-01-01", periods=35).delete(9)
    scenario = day(**dated_trips(tmp_path, dates), **prices_file(tmp_path, first, days))
    expected = [{7 * week + k for week in each for k in range(1, 8)} - {10} for each in weeks]
    assert days_played(scenario) == [{(date, date) for date in each} for each in expected]
    assert ("left out 7 of 34 days of trips" in caplog.text) == (first == "2024-01-08")


def test_tables_of_different_years_are_each_played_whole(tmp_path, caplog):
    trips = dated_trips(tmp_path, pd.date_range("2024-01-01", periods=2))
    assert days_played(day(**trips, **prices_file(tmp_path, "2023-02-01", 2)))[0] == {(1, 32), (2, 33)}
    assert "share no day" in caplog.text


@pytest.mark.parametrize(
    ("dates", "played"),
    [
        (pd.bdate_range("2024-01-01", periods=20), [22, 23, 24, 25, 26]),
        (pd.bdate_range("2024-01-01", periods=5), [1, 2, 3, 4, 5]),
        (pd.date_range("2024-01-01", periods=28).delete(23), [22, 23, 25, 26, 27]),
        (pd.date_range("2024-01-01", periods=2), [1]),
    ],
    ids=["weekdays", "one working week", "a holiday", "two days"],
)
def test_a_day_without_a_next_morning_is_played_unless_the_tables_end_cuts_it_off(tmp_path, dates, played):
    evaluated = days_played(day(**dated_trips(tmp_path, dates), **{"day.hours": 24}))[2]
    assert sorted(date for date, _ in evaluated) == played


@pytest.mark.parametrize("dates", [1, 3])
@pytest.mark.parametrize(("start_hour", "riders"), [(7, 60), (22, 120 * 5 / 38)])
def test_rides_counts_a_whole_day_of_the_table(tmp_path, dates, start_hour, riders):
    """Of a day's 190 trips, half are in the five hours from 07:00. Each other hour has five."""
    trips = [
        (f"2024-03-0{4 + date} {hour:02}:{minute:02}", 0, 1)
        for date in range(dates)
        for hour in range(24)
        for minute in range(19 if 7 <= hour < 12 else 5)
    ]
    settings = {"day.rides": 120, "day.start_hour": start_hour, "day.hours": 5}
    scenario = day(**trips_file(tmp_path, trips) | settings)
    assert compile_day(scenario).demand.usual.sum() == pytest.approx(riders)
    assert np.mean([len(drawn(scenario, seed)[0]) for seed in range(100)]) == pytest.approx(riders, rel=0.05)


def test_stray_dates_are_not_played_in_place_of_the_real_day(tmp_path):
    trips = [(f"{hour:02}:{minute:02}", 0, 1) for hour in range(24) for minute in (0, 20, 40)]
    trips += [("2008-12-31 23:10", 0, 1), ("2009-01-01 00:10", 0, 1)]
    with pytest.raises(InputError, match=r"2008-12-31, with 2 trip\(s\), though 2024-03-04 has 72"):
        day(**trips_file(tmp_path, trips), **{"day.hours": 24})


def test_days_without_their_next_mornings_are_reported(tmp_path, caplog):
    day(**trips_file(tmp_path, [("2024-03-04 12:00", 0, 1), ("2024-03-11 12:00", 0, 1)]), **{"day.hours": 24})
    assert "no episode has riders after midnight" in caplog.text


def test_rides_thins_a_table_and_cannot_pass_it(tmp_path):
    trips = trips_file(
        tmp_path, [(f"{hour:02}:{minute:02}", 0, 1) for hour in range(24) for minute in range(60)]
    )
    half = day(**trips | {"day.rides": 720, "day.hours": 24})
    assert [len(drawn(half, seed)[0]) for seed in (0, 1)] == pytest.approx([720, 720], rel=0.08)
    with pytest.raises(InputError, match=r"day\.rides is 2,000, and trips\.csv has 1,440"):
        day(**trips | {"day.rides": 2000, "day.hours": 24})


@pytest.mark.parametrize(
    ("title", "per_kwh"),
    [
        *(
            (title, 1e-2)
            for title in ("ct/kWh", "p/kWh", "Price per kWh (cents)", "price_ct_kwh", "EURct/kWh")
        ),
        *((title, 1) for title in ("$ per kWh", "Central price (GBP/kWh)", "Recent price per kWh")),
        ("Price (EUR/MWh)", 1e-3),
    ],
)
def test_a_series_of_prices_gives_each_hour_its_mean(tmp_path, title, per_kwh):
    times = pd.date_range("2024-03-04", periods=48, freq="30min")
    pd.DataFrame({"time": times, title: np.arange(48) - 10}).to_csv(tmp_path / "prices.csv", index=False)
    scenario = day(**{"day.prices.electricity.file": str(tmp_path / "prices.csv")})
    assert drawn(scenario, 0)[1] == pytest.approx([-1.5 * per_kwh, 0.5 * per_kwh])


def test_prices_without_a_unit_or_a_whole_day_are_refused(tmp_path):
    (tmp_path / "prices.csv").write_text("time,price\n2024-03-04 04:00,30\n2024-03-04 05:00,40\n")
    prices = {"day.prices.electricity.file": str(tmp_path / "prices.csv")}
    with pytest.raises(InputError, match="names no unit"):
        day(**prices)
    with pytest.raises(InputError, match=r"no 3 hour\(s\) from 4:00"):
        day(**prices, **{"day.prices.electricity.unit": "per MWh", "day.hours": 3})


def test_a_changed_table_changes_the_fingerprint(tmp_path):
    first, second = (day(**trips_file(tmp_path, [(time, 0, 1)])).fingerprint for time in ("04:10", "04:11"))
    assert first != second


def test_prices_that_have_only_moved_change_the_fingerprint(tmp_path):
    """Each series has the same values, and covers the one day of trips."""
    settings = trips_file(tmp_path, [("04:10", 0, 1)]) | {
        "day.prices.electricity.file": str(tmp_path / "p.csv")
    }
    fingerprints = set()
    for first in ("2024-03-04 00:00", "2024-03-04 03:00", "2024-03-03 00:00"):
        times = pd.date_range(first, periods=48, freq="h")
        pd.DataFrame({"time": times, "$/kWh": range(48)}).to_csv(tmp_path / "p.csv", index=False)
        fingerprints.add(day(**settings).fingerprint)
    assert len(fingerprints) == 3
