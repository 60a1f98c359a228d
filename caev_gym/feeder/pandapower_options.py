"""The options of `runpp` that a pandapower net stores, each applied to its tables or refused."""

from typing import Any

import numpy as np

from ..errors import InputError
from .pandapower_tables import Elements, content_of, scalar_of

_DEFAULTS = {  # of the options that can change a flow
    "ac": True,
    "algorithm": "nr",
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "distributed_slack": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "init": "auto",
    "init_va_degree": None,
    "mode": "pf",
    "neglect_open_switch_branches": False,
    "tdpf": False,
    "trafo_model": "t",
    "voltage_depend_loads": True,
}
_ALWAYS_REFUSED = ("ac", "consider_line_temperature", "mode", "tdpf", "trafo_model")
# These steer only pandapower's solver and reports, or elements that we refuse.
_INERT = """check_connectivity copy_constraints_to_ppc delta delta_q init_results init_vm_pu lightsim2grid
    max_iteration numba only_v_results permc_spec recycle run_control switch_rx_ratio tdpf_delay_s
    tdpf_update_r_theta tolerance_mva trafo3w_losses trafo_loading use_umfpack v_debug"""


def apply_options(stored: Any, tables: dict[str, Elements], notes: list[str]) -> dict[str, Elements]:
    """The tables that give, under `runpp`'s defaults, the flow that these give under the stored options."""
    options = _DEFAULTS | {key: scalar_of(entry) for key, entry in content_of(stored or {}).items()}
    for key in sorted(options.keys() - {*_DEFAULTS, *_INERT.split()}):
        notes.append(f"ignored the stored option {key!r}, which pandapower 3.5 does not have")
    if refused := [f"{key}={options[key]!r}" for key in _unsolvable(options, tables)]:
        raise InputError(
            f"we cannot solve this grid with the stored option {' or '.join(refused)}. Remove it from "
            "`net.user_pf_options`, and save the grid again."
        )
    tables = dict(tables)
    if not options["calculate_voltage_angles"]:
        tables["trafo"] = tables["trafo"].with_columns(shift_degree=0)
        tables["ext_grid"] = tables["ext_grid"].with_columns(va_degree=0)
    if not options["voltage_depend_loads"]:
        tables["load"] = tables["load"].with_columns(**dict.fromkeys(_laws(tables["load"]), 0))
    if options["enforce_p_lims"]:
        tables["sgen"] = _within_limits(tables["sgen"], "p_mw")
    if options["enforce_q_lims"]:
        tables["sgen"] = _within_limits(tables["sgen"], "q_mvar")
    if options["neglect_open_switch_branches"]:
        for name in ("line", "trafo"):
            cut = open_switches(tables["switch"], tables[name]).numbers("element")
            tables[name] = tables[name].where(~np.isin(tables[name].ids, cut))
    return tables


def open_switches(switches: Elements, branches: Elements) -> Elements:
    """The open switches of these lines, or of these transformers."""
    is_theirs = switches.cells("et") == {"line": "l", "trafo": "t"}[branches.name]
    switches = switches.where(is_theirs & ~switches.flags("closed", True))
    return switches.where(np.isin(switches.numbers("element"), branches.ids))


def _unsolvable(options: dict[str, Any], tables: dict[str, Elements]) -> list[str]:
    """The options that would change this grid's flow in a way that we do not model."""
    loads, static_generators, generators, grids = (
        tables[name].in_service() for name in ("load", "sgen", "gen", "ext_grid")
    )
    has_several_sources = len(generators) + len(grids) > 1
    has_free_angle = has_several_sources and len(generators) > 0  # a slack `gen` keeps its starting angle
    has_laws = options["voltage_depend_loads"] and any(loads.numbers(law, 0).any() for law in _laws(loads))
    matters = dict.fromkeys(_ALWAYS_REFUSED, True) | {
        "algorithm": has_laws and options["algorithm"] not in ("iwamoto_nr", "bfsw"),
        "distributed_slack": has_several_sources,
        "enforce_q_lims": static_generators.flags("reactive_capability_curve", False).any(),
        "init": has_free_angle and options["init"] not in ("flat", "dc"),
        "init_va_degree": has_free_angle and options["init_va_degree"] not in ("auto", "flat", "dc"),
    }
    return [key for key in matters if matters[key] and options[key] != _DEFAULTS[key]]


def _laws(loads: Elements) -> list[str]:
    """The columns that make a load depend on its voltage."""
    return [column for column in loads.columns if column.startswith(("const_z_", "const_i_"))]


def _within_limits(generators: Elements, column: str) -> Elements:
    generators = generators.in_service()
    lowest = generators.numbers(f"min_{column}", -np.inf)
    highest = generators.numbers(f"max_{column}", np.inf)
    clipped = np.clip(generators.cells(column).astype(float), lowest, highest)
    return generators.with_columns(**{column: clipped})
