import json
import lzma
import math
import sys
from pathlib import Path

import numpy as np
import pytest

from caev_gym import InputError, limits, load_feeder, load_scenario
from tests.feeder.grids import cable, grid_file

REFERENCES = json.loads(lzma.decompress(Path(__file__).with_name("pandapower_grids.json.xz").read_bytes()))
TRAFO = {
    "hv_bus": 0,
    "lv_bus": 1,
    "sn_mva": 2,
    "vn_hv_kv": 10,
    "vn_lv_kv": 10,
    "vk_percent": 4,
    "vkr_percent": 1,
}
SLACK = {"bus": 1, "vm_pu": 1.0, "slack": True, "in_service": True}
PGM = {
    "node": [{"id": 7, "u_rated": 1e4}, {"id": 3, "u_rated": 1e4}],
    "line": [
        {
            "id": 1,
            "from_node": 7,
            "to_node": 3,
            "from_status": 1,
            "to_status": 1,
            "r1": 2,
            "x1": 0,
            "c1": 0,
            "tan1": 0,
        }
    ],
    "source": [{"id": 2, "node": 7, "status": 1, "u_ref": 1, "sk": 1e18}],
    "sym_load": [{"id": 4, "node": 3, "status": 1, "type": 0, "p_specified": 1.5e6, "q_specified": 0}],
    "sym_gen": [{"id": 5, "node": 3, "status": 1, "type": 0, "p_specified": 0.5e6, "q_specified": 0}],
}


def written(tmp_path, document, name="grid.json"):
    (tmp_path / name).write_text(document if isinstance(document, str) else json.dumps(document))
    return tmp_path / name


def test_two_buses_match_a_hand_calculation_in_both_formats(tmp_path):
    """V (10 kV − V) = 2 Ω × 1 MW."""
    kv = 5 + math.sqrt(25 - 2)
    flow = load_feeder(grid_file(tmp_path)).power_flow()
    assert flow.voltage_pu.to_dict() == pytest.approx({0: 1, 1: kv / 10})
    assert flow.losses_kw == pytest.approx(1000 * 2 / kv**2)
    assert flow.loading["line 0"] == pytest.approx(1 / kv / math.sqrt(3))
    header = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}}
    for document in (PGM, header | {"data": PGM}):
        other = load_feeder(written(tmp_path, document)).power_flow()
        assert (other.voltage_pu[3], other.losses_kw) == pytest.approx((kv / 10, flow.losses_kw))


@pytest.mark.parametrize("case", REFERENCES, ids=range(len(REFERENCES)))
def test_generated_grids_match_pandapower(tmp_path, case):
    flow = load_feeder(written(tmp_path, case["file"])).power_flow()
    expected = np.array([case["voltage_pu"][str(bus)] for bus in flow.voltage_pu.index], float)
    np.testing.assert_allclose(flow.voltage_pu, expected, rtol=0, atol=1e-8)
    assert flow.losses_kw == pytest.approx(case["losses_kw"], rel=1e-7)
    for line, percent in case["loading_percent"].items():
        assert 100 * flow.loading.get(f"line {line}", 0) == pytest.approx(percent or 0, abs=1e-6)


def test_one_phase_loads_and_a_slack_generator_match_the_hand_calculation(tmp_path):
    idle = {f"{power}_{phase}_{unit}": 0 for power, unit in [("p", "mw"), ("q", "mvar")] for phase in "abc"}
    tables = {
        "gen": [SLACK | {"bus": 0}],
        "asymmetric_load": [idle | {"bus": 1, "p_a_mw": 1.0, "p_c_mw": 0.5}],
        "asymmetric_sgen": [idle | {"bus": 1, "p_b_mw": 1.0, "scaling": 0.5}],
    }
    feeder = load_feeder(grid_file(tmp_path, ext_grid=[], load=[], **tables))
    assert feeder.power_flow().voltage_pu[1] == pytest.approx(0.5 + math.sqrt(23) / 10)
    assert len(feeder.notes) == 1 and "sum of its phases" in feeder.notes[0]


def test_a_slack_generator_beside_another_source_is_noted(tmp_path):
    assert "slack gen 0 holds its angle" in load_feeder(grid_file(tmp_path, gen=[SLACK])).notes[0]


def test_options_that_cannot_change_the_flow_pass_and_unknown_ones_are_noted(tmp_path):
    options = {"algorithm": "gs", "distributed_slack": True, "init": "results", "numba": False, "tomorrow": 1}
    feeder = load_feeder(grid_file(tmp_path, user_pf_options=options))
    assert feeder.power_flow().voltage_pu[1] == pytest.approx(0.5 + math.sqrt(23) / 10)
    assert len(feeder.notes) == 1 and "'tomorrow'" in feeder.notes[0]


def test_the_bundled_grid_is_simbenchs_as_pandapower_solves_it():
    flow = load_feeder("simbench-commercial").power_flow()
    assert (flow.voltage_pu.min(), flow.losses_kw) == pytest.approx((0.972573, 307.619), rel=1e-6)


def test_the_samples_give_their_published_values(samples):
    first, second = (
        load_feeder(samples / "feeders" / name).power_flow()
        for name in ("pandapower_3.0_mv_oberrhein.json", "pgm_distribution_input.json")
    )
    assert (first.voltage_pu.min(), second.voltage_pu.min()) == pytest.approx((0.975617, 0.750843), abs=1e-6)
    assert (first.losses_kw, second.line_losses_kw) == pytest.approx((1017.7, 7.765), rel=1e-4)
    with pytest.raises(InputError, match="gen 0; impedance 0; trafo3w 0; xward 0, 1"):
        load_feeder(samples / "feeders" / "pandapower_2.0.1_example.json")


@pytest.mark.parametrize(
    ("columns", "has_effect"), [({"tap_phase_shifter": False}, True), ({"tap_changer_type": None}, False)]
)
def test_a_tap_acts_in_an_old_file_and_without_a_type_does_not_in_a_new_one(tmp_path, columns, has_effect):
    taps = {"tap_side": "lv", "tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 2.5}
    feeder = load_feeder(grid_file(tmp_path, line=[], load=[], trafo=[TRAFO | taps | columns]))
    assert feeder.power_flow().voltage_pu[1] == pytest.approx(1.05 if has_effect else 1)
    assert bool(feeder.notes) != has_effect


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"gen": [{"bus": 1, "in_service": False}, {"bus": 1, "in_service": True}]}, "rightly: gen 1\\."),
        ({"of_tomorrow": [{"bus": 1, "in_service": True}]}, "of_tomorrow 0"),
        (
            {"switch": [{"bus": 0, "element": 1, "et": "b", "closed": True, "z_ohm": 1}]},
            "impedance of switch 0",
        ),
        ({"trafo": [TRAFO | {"tap_dependency_table": True}]}, "table of taps of trafo 0"),
        ({"trafo": [TRAFO | {"vkr_percent": 5}]}, "trafo 0 has a rating"),
        ({"user_pf_options": {"trafo_model": "pi"}}, "option trafo_model"),
        ({"line": [cable(0, 5)]}, "line 0 has a `to_bus` that is not among"),
        ({"line": [cable(0, 1, ohms=0)]}, "line 0 has no impedance"),
        ({"load": [{"bus": 1, "p_mw": None, "q_mvar": 0}]}, "load 0 has no `p_mw`"),
        ({"user_pf_options": {"ac": False, "tdpf": True}}, "option ac=False or tdpf=True. Remove"),
        ({"user_pf_options": {"distributed_slack": True}, "gen": [SLACK]}, "option distributed_slack"),
        ({"user_pf_options": {"init": "results"}, "gen": [SLACK]}, "option init="),
        (
            {"user_pf_options": {"algorithm": "fdbx"}, "load": [{"bus": 1, "const_z_p_percent": 50}]},
            "option algorithm",
        ),
        (
            {"user_pf_options": {"enforce_q_lims": True}, "sgen": [{"reactive_capability_curve": True}]},
            "option enforce_q_lims",
        ),
        ({"gen": [SLACK | {"slack": False}]}, "gen 0. A `gen` is solved only if it is a slack"),
        ({"gen": [SLACK | {"bus": 0, "vm_pu": 1.02}]}, "disagrees with another source"),
        ({"switch": [{"bus": 7, "element": 0, "et": "l", "closed": False}]}, "switch 0 is at neither end"),
        ({"f_hz": 0}, "`f_hz` is 0"),
        ({"ext_grid": []}, "no source or external grid"),
        ({"version": "1.6.1"}, "before pandapower 2"),
        ({"bus": [{"vn_kv": 10}] * (limits.BUSES + 1)}, "too many buses"),
    ],
)
def test_what_cannot_be_solved_rightly_is_refused_by_name(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        load_feeder(grid_file(tmp_path, **tables))


@pytest.mark.parametrize(
    ("name", "document", "message"),
    [
        (
            "a.json",
            PGM | {"transformer_tap_regulator": [{"id": 9, "status": 1}]},
            "transformer_tap_regulator 9",
        ),
        ("a.json", PGM | {"source": [PGM["source"][0] | {"node": 99}]}, "not sound"),
        ("a.json", PGM | {"source": []}, "no source or external grid"),
        ("a.json", PGM | {"source": [PGM["source"][0] | {"status": 0}]}, "no source or external grid"),
        ("a.json", "[1, 2", "no whole JSON grid"),
        ("a.json", {"type": "FeatureCollection"}, "no whole JSON grid"),
        ("a.p", "", "from_pickle"),
        ("case33bw.m", "", "MATPOWER.*to_json"),
        ("master.dss", "", "Convert it to pandapower"),
    ],
)
def test_other_files_are_told_what_to_do(tmp_path, name, document, message):
    with pytest.raises(InputError, match=message):
        load_feeder(written(tmp_path, document, name))


def test_a_file_imports_and_opens_nothing_that_it_names(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    named = {"_module": "planted", "_class": "anything", "_object": "50"}
    assert load_feeder(grid_file(tmp_path, f_hz=named, name=named)).power_flow().losses_kw > 0
    assert "planted" not in sys.modules
    elsewhere = written(
        tmp_path, json.loads(grid_file(tmp_path).read_text())["_object"]["load"]["_object"], "loads.json"
    )
    with pytest.raises(InputError, match="no whole JSON grid"):  # pandas would take this for a path
        load_feeder(grid_file(tmp_path, load={"_class": "DataFrame", "_object": str(elsewhere)}))


def test_lines_that_can_never_be_overloaded_are_counted(tmp_path):
    lines = [cable(0, 1), cable(0, 1, kiloamps=None), cable(0, 1, kiloamps=0)]
    assert "2 of its lines have no rated current" in load_feeder(grid_file(tmp_path, line=lines)).notes[0]
    assert "1 of its lines have no rated current" in load_feeder(written(tmp_path, PGM)).notes[-1]


def test_a_flow_that_does_not_converge_says_so(tmp_path):
    with pytest.raises(InputError, match="does not converge"):
        load_feeder(grid_file(tmp_path, load=[{"bus": 1, "p_mw": 13, "q_mvar": 0}])).power_flow()


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "power_grid_model", None)
    with pytest.raises(InputError, match=r'pip install "\.\[grid\]"'):
        load_scenario("feeder")
