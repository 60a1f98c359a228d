"""A balanced grid as plain arrays, and its power flows by power-grid-model's Newton-Raphson method."""

import hashlib
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Records, record_type
from ..errors import InputError

BRANCHES = ("line", "transformer", "generic_branch", "link")  # power-grid-model's kinds, in our order
CONSTANT_POWER, CONSTANT_IMPEDANCE, CONSTANT_CURRENT = range(3)  # and its laws of a load
PHASES_NOTE = "flows are balanced, so each asymmetric load or generator counts as the sum of its phases"

# A generator is a load whose power is negative.
LOAD = record_type(node=np.int64, kw=np.float64, kvar=np.float64, law=np.int64, is_generator=np.bool_)


@dataclass(frozen=True, eq=False)
class Circuit:
    """A balanced grid of N nodes and B branches. Buses that closed switches join are one node."""

    components: dict[str, Records]  # power-grid-model's input, without any load or generator
    loads: Records
    node_of_bus: dict[int, int]  # from each id in the file to an index
    branch_names: tuple[str, ...]  # (B,)
    frequency_hz: float

    @property
    def node_count(self) -> int:
        return len(self.components["node"])

    @property
    def kinds(self) -> list[str]:
        """The kinds of branch that the grid has."""
        return [kind for kind in BRANCHES if kind in self.components]

    @property
    def ends(self) -> Ints:
        """Each branch's nodes, (B, 2)."""
        ids = np.column_stack([self._of_branches("from_node"), self._of_branches("to_node")])
        return self._indices_of(ids)

    @property
    def is_closed(self) -> Bools:
        """Whether each branch is closed at both ends."""
        return np.asarray((self._of_branches("from_status") > 0) & (self._of_branches("to_status") > 0))

    @property
    def is_line(self) -> Bools:
        return np.arange(len(self.branch_names)) < len(self.components.get("line", ()))

    @property
    def sources(self) -> Ints:
        sources = self.components["source"]
        return self._indices_of(sources["node"][sources["status"] > 0])

    def _indices_of(self, ids: Ints) -> Ints:
        """The indices of the nodes that have these ids in `components`."""
        order = np.argsort(self.components["node"]["id"])
        return np.asarray(order[np.searchsorted(self.components["node"]["id"], ids, sorter=order)])

    def digest(self) -> str:
        """A hash of the grid's values, without the padding between fields, which may hold anything."""
        tables = [*self.components.values(), self.loads]
        content = b"".join(table[name].tobytes() for table in tables for name in table.dtype.names)
        return hashlib.sha256(content + repr((self.node_of_bus, self.frequency_hz)).encode()).hexdigest()

    def _of_branches(self, field: str) -> Ints:
        return np.concatenate([np.empty(0, int), *(self.components[kind][field] for kind in self.kinds)])


class Flows(NamedTuple):
    """The results of T power flows. One that did not converge is NaN throughout."""

    voltage_pu: Floats  # (T, N) NaN at a node that no source supplies
    loading: Floats  # (T, B) as a share of the rating, or 0 without one
    power_kw: Floats  # (T, B) into the branch at its first end
    losses_kw: Floats  # (T, B)
    is_solved: Bools  # (T,)


def solve(circuit: Circuit, loads: Records, factors: Floats) -> Flows:
    """Solve each row of `factors`, which scales each of these loads."""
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
    model: Any = pgm.PowerGridModel  # built where it is used, since a pickled one would crash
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


def require_solver() -> None:
    if find_spec("power_grid_model") is None:
        raise InputError('A feeder needs the grid extra. In a clone of caev-gym, run: pip install ".[grid]"')


def refuse_elements(found: dict[str, Any], hint: str = "") -> None:
    """Refuse the elements that we cannot solve. `found` has their ids, by what they are."""
    named = [
        f"{what} {', '.join(map(str, ids[:5]))}{f' and {len(ids) - 5:,} more' * (len(ids) > 5)}"
        for what, ids in found.items()
        if len(ids)
    ]
    if named:
        raise InputError(
            f"we cannot solve these elements rightly: {'; '.join(named)}.{hint} Take them out of service, "
            "or replace them with lines, two-winding transformers, loads, static generators and shunts."
        )
