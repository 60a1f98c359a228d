import numpy as np
import pytest

from benchmarks.day import trip_errors
from caev_gym.day import travel_times
from caev_gym.day.compiled_day import CompiledDay, compile_day
from caev_gym.day.travel import real_time_s
from tests.worlds import day, small_day


def test_zone_times_agree_with_vehicles_that_drive_in_queues():
    errors = trip_errors(small_day(**{"day.zones": 48}), hour=8, runs=3, stations=50)
    assert len(errors) > 200
    assert np.median(np.abs(errors)) < 0.15


def test_the_busy_hours_are_slower_and_vary_more():
    travel = compile_day(small_day()).rules.travel
    night, peak = 23, 4  # 03:00 and 08:00
    assert travel.time_s[peak].mean() > 1.05 * travel.time_s[night].mean()
    assert travel.variance_s[peak] > travel.variance_s[night] > 0


def test_delays_have_the_measured_mean_and_variance_and_depend_on_the_way_and_time_alone():
    travel = compile_day(small_day()).rules.travel
    times_s = np.array([real_time_s(travel, seed, 0, 9, 15_000.0) for seed in range(4000)])
    mean_s = travel.time_s[4, 0, 9]
    assert times_s.mean() == pytest.approx(mean_s, rel=0.02)
    assert times_s.var() == pytest.approx(travel.variance_s[4] * mean_s, rel=0.15)
    assert real_time_s(travel, 0, 0, 9, 15_299.0) == times_s[0] != real_time_s(travel, 0, 0, 9, 15_300.0)


def test_travel_times_are_cached_and_damaged_ones_are_measured_again(tmp_path, monkeypatch):
    monkeypatch.setenv("CAEV_GYM_CACHE", str(tmp_path))
    calls = []
    measure = travel_times._measure
    monkeypatch.setattr(travel_times, "_measure", lambda *args: calls.append(1) or measure(*args))
    first, second = CompiledDay(day()), CompiledDay(day(**{"day.patience_s": 60}))
    (stored,) = (tmp_path / "travel-times").iterdir()
    stored.write_bytes(stored.read_bytes()[:100])
    third = CompiledDay(day())
    assert len(calls) == 2
    for other in (second, third):
        np.testing.assert_array_equal(first.travel_times.time_s, other.travel_times.time_s)
    CompiledDay(day(**{"traffic.trips_per_hour": 200}))
    assert len(calls) == 3
