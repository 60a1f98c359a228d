"""Derive the bundled grid from the SimBench database (ODbL), unscaled, as a small pandapower file.

SimBench needs an older pandas than the rest, so run this in an environment of its own:

    pip install simbench==1.6.3
    python tools/make_feeder.py
"""

import json
from pathlib import Path

import pandapower as pp
import simbench

CODE = "1-MV-comm--0-sw"
FILE = Path(__file__).parents[1] / "caev_gym" / "feeder" / "data" / "simbench-commercial.json"
COLUMNS = {
    "bus": "vn_kv",
    "ext_grid": "bus vm_pu va_degree",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km max_i_ka",
    "trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent shift_degree",
    "switch": "bus element et closed",
    "load": "bus p_mw q_mvar profile",
    "sgen": "bus p_mw q_mvar profile",
}


def main():
    net = simbench.get_simbench_net(CODE)
    pp.runpp(net, numba=False)
    net.switch = net.switch[~net.switch.closed | (net.switch.et == "b")]  # the others change nothing
    lines = [
        f'"{name}": '
        + json.dumps(
            {"_class": "DataFrame", "_object": json.loads(table.to_json(orient="split"))},
            separators=(",", ":"),
        )
        for name, table in ((name, net[name][columns.split()]) for name, columns in COLUMNS.items())
    ]
    FILE.write_text("{\n" + ",\n".join([f'"name": "SimBench {CODE}"', '"f_hz": 50', *lines]) + "\n}\n")
    losses_kw = 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
    print(
        f"In pandapower its lowest voltage is {net.res_bus.vm_pu.min():.6f} pu, with {losses_kw:.3f} kW lost."
    )


if __name__ == "__main__":
    main()
