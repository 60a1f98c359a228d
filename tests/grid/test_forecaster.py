from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from caev_gym.errors import InputError
from caev_gym.grid.calendar import Calendar, allowed_starts
from caev_gym.grid.forecaster import Forecaster
from caev_gym.scenario.districts import District, Forecast, NetLoad, read_net_load
from caev_gym.units import DAY_S

URBAN = District(name="a", import_limit_kw=100, load=[{"profile": "urban", "peak_kw": 250}])


def forecaster(load, horizon_s=3600, **settings):
    """With the starts that it can serve."""
    model = Forecaster({"a": load}, {"a": URBAN.import_limit_kw}, Forecast(**settings), horizon_s)
    model.starts = allowed_starts({"a": load}, Forecast(**settings), horizon_s)
    model.start = Calendar([model.starts]).start
    return model


def repeating(day_kw, days=5):
    return NetLoad(0, DAY_S // len(day_kw), np.tile(np.array(day_kw, float), days))


@pytest.fixture(scope="module")
def year():
    """Outlooks 45, 30, 15 and 0 minutes before a window, then its need, for every daytime start."""
    load = read_net_load(URBAN)
    model = forecaster(load, hours=tuple(range(7, 21)))
    times_s = np.array([0.0, 900, 1800, 2700])
    rows = [
        [*model.outlook_kwh("a", s, times_s, 2700, 900), model.need_kwh("a", s, 2700, 900)]
        for s in model.starts
    ]
    return load, model, np.array(rows)


def test_a_repeating_day_is_predicted_exactly():
    model = forecaster(repeating([90, 140, 120, 60] + [0] * 20), horizon_s=4 * 3600, history_days=2)
    window = 1.5 * 3600, 2 * 3600  # half an hour 40 kW over, an hour 20 kW over, half an hour under
    assert model.need_kwh("a", 3 * DAY_S, *window) == pytest.approx(40)
    assert model.outlook_kwh("a", 3 * DAY_S, np.array([0.0, 5000]), *window) == pytest.approx([40, 40])


@pytest.mark.parametrize(("kw", "outlook_kwh"), [(50, 0), (100.5, 0), (103, 3)])
def test_a_need_under_the_least_is_exactly_zero(kw, outlook_kwh):
    model = forecaster(repeating([kw] * 24), history_days=2)
    assert model.outlook_kwh("a", 3 * DAY_S, np.zeros(1), 0, 3600).tolist() == [outlook_kwh]


def test_noise_around_the_limit_gives_the_normal_distributions_mean_excess():
    load = NetLoad(0, 900, np.random.default_rng(0).normal(100, 40, 96 * 120))
    model = forecaster(load)
    outlooks = [model.outlook_kwh("a", start, np.zeros(1), 0, 3600) for start in model.starts[-3000::7]]
    # The usual load is a weighted mean of 28 noisy days. Its variance both moves the forecast and widens it.
    usual_variance = (24 + 4 * 12**2) / (24 + 4 * 12) ** 2
    assert np.mean(outlooks) == pytest.approx(40 * np.sqrt((1 + 2 * usual_variance) / (2 * np.pi)), rel=0.07)


@given(
    u=st.floats(0, 1, exclude_max=True),
    interval_s=st.sampled_from([900, 3600]),
    deadline_s=st.floats(3600, 72_000),
    share=st.floats(0, 1),
    history_days=st.integers(2, 8),
)
def test_the_future_does_not_change_the_outlook(u, interval_s, deadline_s, share, history_days):
    load = NetLoad(5 * 3600, interval_s, np.random.default_rng(1).normal(120, 30, 12 * DAY_S // interval_s))
    model = forecaster(load, deadline_s + 3600, history_days=history_days)
    start = model.start(u)
    now_s = share * deadline_s
    unfinished = int((start + now_s - load.start_s) // interval_s)
    altered = replace(load, values=load.values + 500 * (np.arange(len(load.values)) >= unfinished))
    other = forecaster(altered, deadline_s + 3600, history_days=history_days)
    times_s = np.array([0, now_s / 2, now_s, deadline_s + 3600])
    before, after = (each.outlook_kwh("a", start, times_s, deadline_s, 3600) for each in (model, other))
    assert before[:3].tolist() == after[:3].tolist()
    assert after[3] > before[3]


def test_revisions_are_close_to_unpredictable(year):
    outlooks = year[2]
    revisions = np.diff(outlooks)
    assert (np.abs(revisions.mean(axis=0)) < 0.05 * revisions.std(axis=0)).all()
    for step in range(1, 4):
        for known in revisions[:, step - 1], outlooks[:, step]:
            assert abs(np.corrcoef(known, revisions[:, step])[0, 1]) < 0.15


def test_error_falls_as_the_window_nears_and_is_below_persistence(year):
    load, model, outlooks = year
    errors = ((outlooks[:, :4] - outlooks[:, 4:]) ** 2).mean(axis=0)
    assert (np.diff(errors) < 0).all()
    for step in range(4):
        persistence = np.maximum(load.values[(model.starts - load.start_s) // 900 + step - 1] - 100, 0) / 4
        assert errors[step] < ((persistence - outlooks[:, 4]) ** 2).mean()


def test_no_outlook_passes_the_bound(year):
    assert 0 < year[2].max() <= year[1].most_kwh("a", 900) < 2 * year[2].max()


def test_starts_keep_to_the_months_and_hours(year):
    model = forecaster(year[0], months=[1, 12], hours=[23])
    first, last = (datetime.fromtimestamp(model.start(u), UTC) for u in (0, np.nextafter(1, 0)))
    assert (f"{first:%d %m %H:%M}", f"{last:%d %m %H:%M}") == ("29 01 23:00", "31 12 23:00")
    assert len(model.starts) == (3 + 31) * 4 - 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "too short for 28 days"),
        ({"history_days": 2, "months": [6]}, "never in `months` and `hours`"),
        ({"history_days": 2, "horizon_s": DAY_S}, "Shorten the episode"),
    ],
)
def test_settings_that_leave_no_start_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        forecaster(repeating([1] * 24), **settings)


def test_districts_whose_series_do_not_overlap_are_refused(year):
    with pytest.raises(InputError, match=r"a covers 2016.*b covers 1970"):
        allowed_starts({"a": year[0], "b": repeating([1] * 24)}, Forecast(), 3600)
