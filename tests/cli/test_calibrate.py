"""`caev-gym calibrate`, on trips whose times are worked out by hand."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sumo

import caev_gym
from caev_gym.maps.junctions import core_junctions
from tests.towns.grid_town import command

SIDE = 7
STEP_DEGREES = 0.0036  # 400 m, at the equator


@pytest.fixture
def town(tmp_path):
    """A scenario on an empty grid of streets, each 400 m long at 36 km/h."""
    nodes = [
        f'<node id="{k + 1}" lat="{k // SIDE * STEP_DEGREES}" lon="{1 + k % SIDE * STEP_DEGREES}"/>'
        for k in range(SIDE**2)
    ]
    ids = 1 + np.arange(SIDE**2).reshape(SIDE, SIDE)
    tags = '<tag k="highway" v="residential"/><tag k="maxspeed" v="36"/>'
    ways = [
        f'<way id="{k + 1}">' + "".join(f'<nd ref="{node}"/>' for node in street) + f"{tags}</way>"
        for k, street in enumerate([*ids, *ids.T])
    ]
    (tmp_path / "grid.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    (tmp_path / "town.toml").write_text(
        'map = "grid.osm"\nstations = [{ district = "a", at = 25 }]\n'
        'requests = [{ district = "a", energy_kwh = 10, deadline_s = 360 }]\n'
        '[traffic]\nmodel = "queues"\ntrips_per_hour = 0\nwarm_up_s = 0\n'
    )
    return tmp_path / "town.toml"


def real_trips(town, count, spread=0.0):
    """Trips that take 40 s a block over a factor, which is 0.8 before 7 h and 0.5 from then on."""
    network = caev_gym.load_scenario(town).network
    rng = np.random.default_rng(0)
    start, end = rng.choice(core_junctions(network), (2, count))
    blocks = (
        abs(network.lat[start] - network.lat[end]) + abs(network.lon[start] - network.lon[end])
    ) / STEP_DEGREES
    time = pd.Timestamp("2024-03-04") + pd.to_timedelta(rng.integers(9 * 86400, size=count), "s")
    duration_s = 40 * blocks / np.where(time.hour < 7, 0.8, 0.5) * rng.lognormal(0, spread, count)
    places = {"from_lat": network.lat[start], "from_lon": network.lon[start]}
    places |= {"to_lat": network.lat[end], "to_lon": network.lon[end]}
    return pd.DataFrame({"time": time, **places, "duration_s": duration_s.round()})


def calibrated(town, trips, *more, out="fitted.toml"):
    trips.to_csv(file := town.with_name("<b>trips.csv"), index=False)
    printed = command("calibrate", town, "--trips", file, "--out", town.parent / out, *more)
    return caev_gym.load_scenario(town.parent / out), printed


def test_it_finds_the_speeds_of_even_trips(town):
    scenario, printed = calibrated(town, real_trips(town, 500), out="elsewhere/fitted.toml")
    assert scenario.traffic.speed_factor == pytest.approx(
        [0.8] * 7 + [0.5] * 17, rel=0.06
    )  # junctions cost 2%
    assert scenario.traffic.speed_spread < 0.1
    assert scenario.stations == caev_gym.load_scenario(town).stations
    after = next(line for line in printed.splitlines() if line.startswith("After"))
    assert float(after.split()[-1].removesuffix("%")) < 3
    assert f"# {after}" in (town.parent / "elsewhere/fitted.toml").read_text("utf-8")
    page = (town.parent / "elsewhere/fitted.html").read_text("utf-8")
    assert "&lt;b&gt;trips.csv" in page
    assert "data:image/png" in page


def test_it_finds_a_spread_that_covers_uneven_trips(town):
    scenario, printed = calibrated(town, real_trips(town, 900, spread=0.3))
    assert 0.3 < scenario.traffic.speed_spread < 0.55  # a trip averages over several neighbourhoods
    within = {line.split()[0]: line.split()[3] for line in printed.splitlines() if line.endswith("%")}
    assert 83 < float(within["After"].removesuffix("%")) < 96


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda trips: trips[:60], r"too few trips: \d\d can be used, and a fit needs 100"),
        (lambda trips: trips.assign(from_lat=41.1, to_lat=41.2), "none of the 200 trips lies on this map"),
        (lambda trips: trips.drop(columns="duration_s"), "says when a trip ends or how long it takes"),
        (lambda trips: trips.assign(duration_s=-5), "without a duration of 1 to 60 minutes"),
    ],
)
def test_unusable_trips_get_one_clear_message_and_nothing_is_written(town, change, message):
    with pytest.raises(caev_gym.InputError, match=message):
        calibrated(town, change(real_trips(town, 200)))
    assert not list(town.parent.glob("fitted*"))


def test_it_overwrites_nothing_that_it_needs(town):
    trips = real_trips(town, 200)
    (child := town.with_name("child.toml")).write_text('extends = "town.toml"')
    with pytest.raises(caev_gym.InputError, match="one of the files to read"):
        calibrated(child, trips, "--force", out="town.toml")
    town.with_name("fitted.html").write_text("mine")
    with pytest.raises(caev_gym.InputError, match=r"fitted\.html already exists"):
        calibrated(town, trips)


def test_a_flow_model_and_an_unknown_option_are_refused(tmp_path):
    files = "--trips", tmp_path / "trips.csv", "--out", tmp_path / "out.toml"
    with pytest.raises(caev_gym.InputError, match='Set it to "queues"'):
        command("calibrate", "paper", *files)
    with pytest.raises(caev_gym.InputError, match="timezone"):
        command("calibrate", "congestion", *files, "--read", "timezon=UTC")


def test_trips_between_zones_serve_calibrate_and_new(town):
    trips = real_trips(town, 500)
    for end in "from", "to":
        row, column = (trips.pop(f"{end}_lat") / STEP_DEGREES, (trips.pop(f"{end}_lon") - 1) / STEP_DEGREES)
        trips[f"{end}_zone"] = (SIDE * row + column).round()
    rows = [f"{k},{k // SIDE * STEP_DEGREES},{1 + k % SIDE * STEP_DEGREES}" for k in range(SIDE**2)]
    (zones := town.with_name("zones.csv")).write_text("\n".join(["zone,lat,lon", *rows]))
    scenario, printed = calibrated(town, trips, "--zones", zones)
    assert "makes the fit coarser" in printed
    assert scenario.traffic.speed_factor == pytest.approx([0.8] * 7 + [0.5] * 17, rel=0.06)

    out = town.parent / "elsewhere" / "day.toml"
    riders = ["--trips", town.with_name("<b>trips.csv"), "--zones", zones, "--read", "zone_id=zone"]
    command("new", town.with_name("grid.osm"), "--day", *riders, "--out", out)
    assert len(caev_gym.load_scenario(out).day_tables.trips.time_s) == 500


def test_new_writes_typical_speeds_and_the_side_of_the_road(town):
    out = town.with_name("new.toml")
    printed = command("new", town.with_name("grid.osm"), "--out", out, "--drives-on", "left")
    traffic = caev_gym.load_scenario(out).traffic
    assert (traffic.speed_factor, traffic.speed_spread, traffic.drives_on) == ((0.72, 0.72), 0.45, "left")
    assert "typical values" in printed
    assert "caev-gym calibrate" in out.read_text("utf-8")


@pytest.mark.parametrize(("flags", "side"), [(["--lefthand"], "left"), ([], "right")])
def test_new_takes_the_side_from_a_sumo_network(tmp_path, flags, side):
    net, out = tmp_path / "grid.net.xml", tmp_path / "new.toml"
    generator = Path(sumo.SUMO_HOME, "bin", "netgenerate")
    subprocess.run(
        [generator, "--grid", "--grid.number", "4", *flags, "-o", net], check=True, capture_output=True
    )
    command("new", net, "--out", out)
    assert caev_gym.load_scenario(out).traffic.drives_on == side
