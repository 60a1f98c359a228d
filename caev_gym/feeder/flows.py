"""Power flows, by power-grid-model's Newton-Raphson method."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Records
from .circuit import Circuit, require_solver


class Flows(NamedTuple):
    """The results of T power flows. One that did not converge is NaN throughout."""

    voltage_pu: Floats  # (T, N) NaN at a node that no source supplies
    loading: Floats  # (T, B) as a share of the rating, or 0 without one
    power_kw: Floats  # (T, B) into the branch at its first end
    losses_kw: Floats  # (T, B)
    is_solved: Bools  # (T,)


def solve(circuit: Circuit, loads: Records, factors: Floats) -> Flows:
    """A flow for each row of `factors`, which scales each of these loads."""
    require_solver()
    import power_grid_model as pgm

    # An idle load is added, since the solver counts the flows by the loads' powers, and a grid may have none.
    loads = np.append(loads, np.zeros(1, loads.dtype))
    factors = np.pad(factors, ((0, 0), (0, 1)))
    table: Any = pgm.initialize_array(pgm.DatasetType.input, pgm.ComponentType.sym_load, len(loads))
    table["id"] = max(each["id"].max() for each in circuit.components.values()) + 1 + np.arange(len(loads))
    table["node"] = circuit.components["node"]["id"][loads["node"]]
    table["type"] = loads["law"]
    table["status"] = 1
    table["p_specified"] = table["q_specified"] = 0.0
    model: Any = pgm.PowerGridModel
    model = model(circuit.components | {"sym_load": table}, circuit.frequency_hz)
    powers = {"p_specified": 1000 * loads["kw"] * factors, "q_specified": 1000 * loads["kvar"] * factors}
    wanted = {"node": ["u_pu", "energized"]} | {kind: ["loading", "p_from", "p_to"] for kind in circuit.kinds}
    found = model.calculate_power_flow(
        update_data={"sym_load": powers}, output_component_types=wanted, continue_on_batch_error=True
    )

    def of_branches(field: str) -> Floats:
        return np.hstack([np.empty((len(factors), 0)), *(found[kind][field] for kind in circuit.kinds)])

    voltage_pu = np.where(found["node"]["energized"] > 0, found["node"]["u_pu"], np.nan)
    power_kw = of_branches("p_from") / 1000
    loading = np.nan_to_num(of_branches("loading"), posinf=0)
    arrays = voltage_pu, loading, power_kw, power_kw + of_branches("p_to") / 1000
    is_solved = np.ones(len(factors), bool)
    if model.batch_error is not None:
        is_solved[model.batch_error.failed_scenarios] = False
    for array in arrays:
        array[~is_solved] = np.nan
    return Flows(*arrays, is_solved)
