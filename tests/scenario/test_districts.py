import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from caev_gym.errors import InputError
from caev_gym.scenario.districts import PROFILES, PROFILES_FILE, District, Source, read_net_load


def district(load, generation=()):
    return District(name="a", import_limit_kw=0, load=load, generation=generation)


def meter(path, readings):
    path.write_text("time,kW\n" + "".join(f"2024-01-01 {clock},{kw}\n" for clock, kw in readings.items()))
    return {"file": path}


@pytest.mark.parametrize("profile", PROFILES)
def test_a_profile_is_a_leap_year_that_peaks_as_asked(profile):
    load = read_net_load(district([{"profile": profile, "peak_kw": 250}]))
    assert load.span() == "2016-01-01 00:00 to 2017-01-01 00:00"
    assert load.values.max() == pytest.approx(250)
    by_hour = load.values.reshape(366, 24, 4).mean(axis=(0, 2))
    assert by_hour[12] > by_hour[3] >= 0


def test_a_file_takes_the_options_of_its_clock(tmp_path):
    file = meter(tmp_path / "meter.csv", {"01:00": 1, "02:00": 2})
    clock = {"time_marks": "end", "file_timezone": "UTC", "timezone": "Asia/Tokyo"}
    assert read_net_load(district([file | clock])).span() == "2024-01-01 09:00 to 2024-01-01 11:00"
    assert clock.items() <= Source(**file, **clock).model_dump().items()
    assert "time_marks" not in Source(**file).model_dump_json()  # which stored fingerprints are made of


def test_the_bundle_is_under_a_megabyte():
    assert PROFILES_FILE.stat().st_size < 1e6


def test_profiles_do_not_load_pandas():
    code = (
        "import sys; from caev_gym.scenario.districts import *;"
        "read_net_load(District(name='a', import_limit_kw=1, load=[dict(profile='urban', peak_kw=2)]));"
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_net_load_is_load_less_generation_at_the_coarser_step(tmp_path):
    load = meter(tmp_path / "load.csv", {"09:30": 99, "10:00": 10, "10:30": 20, "11:00": 30, "11:30": 50})
    sun = meter(tmp_path / "sun.csv", {"09:00": 1, "10:00": 2, "11:00": 3, "12:00": 4})
    net = read_net_load(district([load, load], [sun]))
    assert net.span() == "2024-01-01 10:00 to 2024-01-01 12:00"
    np.testing.assert_allclose(net.values, [2 * 15 - 2, 2 * 40 - 3])


def test_series_of_different_years_are_refused(tmp_path):
    load = meter(tmp_path / "load.csv", {"00:00": 1, "01:00": 2})
    with pytest.raises(InputError, match=r"load\.csv covers 2024.*solar covers 2016"):
        read_net_load(district([load], [{"profile": "solar", "peak_kw": 1}]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either"),
        ({"profile": "urban", "file": "a.csv"}, "either"),
        ({"profile": "urbn", "peak_kw": 1}, "Did you mean 'urban'"),
        ({"profile": "urban"}, "needs `peak_kw`"),
        ({"profile": "urban", "peak_kw": 1, "unit": "MW"}, "`unit` applies to a file"),
    ],
)
def test_a_source_is_one_profile_or_one_file(keys, message):
    with pytest.raises(ValidationError, match=message):
        Source(**keys)
