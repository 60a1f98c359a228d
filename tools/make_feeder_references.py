"""Generate small grids, solve them with pandapower, and store both for tests/feeder to compare with.

pandapower needs an older pandas than the rest, so run this in an environment of its own:

    pip install pandapower==3.5.6
    python tools/make_feeder_references.py
"""

import json
import lzma
from pathlib import Path

import numpy as np
import pandapower as pp

FILE = Path(__file__).parents[1] / "tests" / "feeder" / "pandapower_grids.json.xz"
GRIDS = 40  # of each of the two families
OPTIONS = {
    "calculate_voltage_angles": False,
    "enforce_p_lims": True,
    "enforce_q_lims": True,
    "neglect_open_switch_branches": True,
    "voltage_depend_loads": False,
}
TAP_CHANGERS = [
    ("Ratio", 1.5, 0),
    ("Ratio", 1.2, 30),
    ("Symmetrical", 1, 90),
    ("Ideal", 0, 2),
    ("Ideal", 2, 0),
    (None, 1.5, 0),
]


def add_transformer(net, rng, high, low, mva, shift):
    kind, percent, degrees = TAP_CHANGERS[rng.integers(len(TAP_CHANGERS))]
    high_kv, low_kv = net.bus.vn_kv[[high, low]] * rng.choice([1, 1.025, 1.05], 2)
    taps = {"tap_side": rng.choice(["hv", "lv"]), "tap_neutral": 1, "tap_pos": int(rng.integers(-2, 5))}
    taps |= {
        "tap_step_percent": percent or np.nan,
        "tap_step_degree": degrees or np.nan,
        "tap_changer_type": kind,
    }
    losses = {"vkr_percent": rng.uniform(0.3, 1.3), "pfe_kw": mva, "i0_percent": rng.choice([0, 0.3, 2])}
    return pp.create_transformer_from_parameters(
        net, high, low, mva, high_kv, low_kv, vk_percent=rng.uniform(4, 12), shift_degree=shift,
        parallel=int(rng.integers(1, 3)), **losses, **taps,
    )  # fmt: skip


def add_line(net, rng, first, second):
    per_km = rng.uniform([0.1, 0.08, 0], [0.6, 0.4, 300])
    options = {
        "g_us_per_km": rng.choice([0, 2]),
        "parallel": int(rng.integers(1, 3)),
        "df": rng.choice([1, 0.8]),
    }
    return pp.create_line_from_parameters(net, first, second, rng.uniform(0.2, 3), *per_km, 0.3, **options)


def grid(seed):
    """A radial grid, with open ties, coupled buses, low-voltage buses and parts that are out of service."""
    rng = np.random.default_rng(seed)
    net = pp.create_empty_network(f_hz=rng.choice([50.0, 60.0]), add_stdtypes=False)
    indices = iter(rng.permutation(200).tolist())
    source, busbar = (pp.create_bus(net, kv, index=next(indices)) for kv in (110, 20))
    pp.create_ext_grid(net, source, rng.uniform(0.98, 1.04), rng.choice([0, 10]))
    add_transformer(net, rng, source, busbar, 25, rng.choice([0, 150]))
    buses = [busbar]
    for _ in range(rng.integers(6, 20)):
        parent = rng.choice(buses)
        bus = pp.create_bus(net, 20, index=next(indices), in_service=rng.random() > 0.04)
        buses.append(bus)
        if rng.random() < 0.15:
            pp.create_switch(net, parent, bus, "b", closed=rng.random() > 0.1)
            continue
        pp.create_switch(net, bus, add_line(net, rng, parent, bus), "l", closed=rng.random() > 0.05)
        pp.create_load(
            net, bus, *rng.uniform(0, [0.8, 0.3]), scaling=rng.choice([1, 0.6]), in_service=rng.random() > 0.1
        )
        if (chance := rng.random()) < 0.2:
            pp.create_sgen(net, bus, *rng.uniform([0, -0.1], [1, 0.1]), scaling=0.8)
        elif chance < 0.3:
            pp.create_shunt(net, bus, -0.2, 0.001, vn_kv=21, step=2, max_step=3)
        elif chance < 0.4:
            pp.create_storage(net, bus, rng.uniform(-0.3, 0.3), 1)
        elif chance < 0.7:
            low = pp.create_bus(net, 0.4, index=next(indices))
            pp.create_switch(
                net, low, add_transformer(net, rng, bus, low, 0.63, 150), "t", closed=rng.random() > 0.2
            )
            laws = {f"const_{law}_{power}_percent": rng.choice([0, 20, 45]) for law in "zi" for power in "pq"}
            pp.create_load(net, low, 0.3, 0.1, **laws)
    with_loads = net.load.bus[net.load.bus.isin(buses)].to_numpy()
    for _ in range(2):
        first, second = rng.choice(with_loads, 2, replace=False)
        pp.create_switch(net, first, add_line(net, rng, first, second), "l", closed=False)
    return net


def unusual_grid(seed):
    """A grid with stored options, dead buses, rarer loads, and a second source or a slack generator."""
    net = grid(seed)
    rng = np.random.default_rng([seed, 1])
    buses = net.bus.index[net.bus.vn_kv == 20]
    for bus in rng.choice(buses, 3):
        common = {"scaling": rng.choice([1, 0.7]), "in_service": rng.random() > 0.2}
        pp.create_asymmetric_load(net, bus, *rng.uniform(0, 0.1, 6), **common)
        pp.create_asymmetric_sgen(net, bus, p_b_mw=0.05, q_b_mvar=-0.01, **common)
        pp.create_motor(net, bus, 0.1, 0.85, efficiency_percent=92, loading_percent=80, **common)
        pp.create_ward(net, bus, *rng.uniform(-0.1, 0.1, 4), in_service=common["in_service"])
        limits = {"min_p_mw": 0.2, "max_p_mw": 0.4, "max_q_mvar": 0.05}
        pp.create_sgen(net, bus, *rng.uniform([0, -0.2], [0.6, 0.2]), **limits, **common)
    for bus in net.bus.index[net.bus.vn_kv < 1]:
        if rng.random() < 0.3:
            net.bus.loc[bus, "in_service"] = False
            pp.create_gen(net, bus, 0.1)
    if (chance := rng.random()) < 0.4:
        net.ext_grid["in_service"] = chance < 0.1
        pp.create_gen(net, net.ext_grid.bus[0], 1, net.ext_grid.vm_pu[0], slack=True, max_q_mvar=0)
    elif chance < 0.8:
        second = pp.create_bus(net, 110)
        add_transformer(net, rng, second, net.trafo.lv_bus[0], 25, net.trafo.shift_degree[0] + 2)
        if chance < 0.6:
            pp.create_gen(net, second, 1, 1.01, slack=True)
        else:
            pp.create_ext_grid(net, second, 1.01, 5)
    pp.set_user_pf_options(net, **{key: value for key, value in OPTIONS.items() if rng.random() < 0.4})
    return net


def main():
    cases = []
    for net in [*map(grid, range(GRIDS)), *map(unusual_grid, range(GRIDS))]:
        text = pp.to_json(net)
        pp.runpp(net, tolerance_mva=1e-10, numba=False)
        found = {"voltage_pu": net.res_bus.vm_pu, "loading_percent": net.res_line.loading_percent}
        losses_kw = 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
        results = {name: json.loads(values.to_json()) for name, values in found.items()}
        cases.append({"file": text, "losses_kw": losses_kw} | results)
    FILE.write_bytes(lzma.compress(json.dumps(cases).encode()))
    print(f"{FILE.name}: {len(cases)} grids from pandapower {pp.__version__}, {FILE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
