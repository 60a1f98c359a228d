import subprocess
import sys
from pathlib import Path

import pytest

from caev_gym.errors import InputError
from caev_gym.maps.load import load_network
from tests.maps.small_maps import SUMO, links, write


def test_only_lanes_open_to_cars_count(tmp_path):
    network = load_network(write(tmp_path, SUMO))
    assert links(network, network.length_km) == {("a", "b"): 0.096, ("b", "a"): 0.1}
    assert network.lanes.tolist() == [1, 1]
    assert network.free_speed_kmh.tolist() == [50, 30]
    assert network.major.tolist() == [True, False]
    assert network.signalised.tolist() == [False, True]
    assert (network.lat[0], network.lon[0]) == pytest.approx((0, 9))


def generated_grid(folder, *options):
    netgenerate = Path(pytest.importorskip("sumo").SUMO_HOME, "bin", "netgenerate")
    grid = ["--grid", "--grid.number", "3", "--grid.length", "100", "--output-file", "grid.net.xml"]
    subprocess.run([netgenerate, *grid, *options], cwd=folder, check=True, capture_output=True)
    return load_network(folder / "grid.net.xml")


@pytest.mark.parametrize("options", ["-L 1", "-L 3", "-L 3 --no-internal-links", "-L 2 --sidewalks.guess"])
def test_grid_of_100_m_reads_as_100_m(tmp_path, options):
    assert generated_grid(tmp_path, *options.split()).length_km == pytest.approx(0.1, abs=2e-5)


def test_lengths_without_internal_lanes_are_kept(tmp_path):
    network = load_network(write(tmp_path, SUMO.replace('"internal"', '"crossing"')))
    assert network.length_km.tolist() == [0.096, 0.097]


def test_network_without_a_projection_is_placed_at_zero(tmp_path):
    network = load_network(write(tmp_path, SUMO.replace("+proj=utm +zone=32 +datum=WGS84", "!")))
    assert network.lon == pytest.approx([0, 0.0009], abs=1e-5)
    assert "no geographic reference" in network.notes[0]


def test_missing_sumolib_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sumolib.net", None)
    with pytest.raises(InputError, match=r"\.\[sumo\]"):
        load_network(write(tmp_path, SUMO))


def test_long_id_of_a_cluster_is_kept(tmp_path):
    cluster = "cluster_" + "_".join(str(10**9 + k) for k in range(60))
    assert load_network(write(tmp_path, SUMO.replace('"b"', f'"{cluster}"'))).node_ids[1] == cluster


def test_turns_without_a_connection_are_counted(tmp_path):
    text = SUMO.replace('allow="pedestrian" ', "").replace("</net>", '<connection from="ab" to="ba"/></net>')
    assert load_network(write(tmp_path, text)).notes[-1].endswith("no connection: 1.")
