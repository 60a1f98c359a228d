"""Loading a distribution grid from a file, and solving it as it stands there."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..files import user_path
from ..maps.readers.source import errors_named
from ..tables.text import read_text, warn_about
from .circuit import Circuit, require_solver, solve
from .topology import UNSUPPLIED, outgoing_feeders

if TYPE_CHECKING:
    import pandas as pd

BUNDLED_GRIDS = {"simbench-commercial": Path(__file__).parent / "data" / "simbench-commercial.json"}

_LARGEST_FILE_BYTES = 200_000_000
_SAVE = 'and then save it with pandapower.to_json(net, "grid.json")'
_CONVERSIONS = {  # by suffixes
    ".p .pkl .pickle": "a pickle, which can run any code. If you trust it, open it with "
    "pandapower.from_pickle",
    ".xlsx .xls": "a workbook. If pandapower wrote it, open it with pandapower.from_excel",
    ".db .sqlite": "a database. Open it with pandapower.from_sqlite",
    ".m .mat": "a MATPOWER case. Open it with pandapower's from_mpc, check that a case in kW and ohms has "
    "not come out 1,000 times too large",
    ".xml .zip .rdf": "perhaps CGMES. Open it with pandapower's from_cim",
    ".csv": "perhaps a part of a SimBench grid. Open its folder with simbench.csv2pp",
    ".dss .glm .raw .dgs .pfd .vnf": "another program's model. Convert it to pandapower",
}
_MALFORMED = ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """A solved, balanced power flow.

    Attributes:
        voltage_pu: Each bus's voltage, by its id in the file. It is NaN at a bus that nothing supplies.
        loading: Each line's current and each transformer's power as a share of its rating, by a name such
            as `"line 4"`. It is 0 without a rating.
        losses_kw: What the lines and the transformers lose together.
        line_losses_kw: What the lines alone lose.
    """

    voltage_pu: "pd.Series[float]"
    loading: "pd.Series[float]"
    losses_kw: float
    line_losses_kw: float


@dataclass(frozen=True, eq=False)
class Feeder:
    """A distribution grid. Get one from `load_feeder`.

    Attributes:
        notes: Sentences on what the reader had to assume.
    """

    notes: tuple[str, ...]
    _circuit: Circuit = field(repr=False)

    def power_flow(self) -> PowerFlow:
        """Solve the grid with the loads and generation of its file.

        Returns:
            Its voltages, loadings and losses.

        Raises:
            InputError: The flow does not converge.
        """
        import pandas as pd

        circuit = self._circuit
        flows = solve(circuit, circuit.loads, np.ones((1, len(circuit.loads))))
        if not flows.is_solved[0]:
            raise InputError(
                "The power flow does not converge. The loads may be more than the grid can carry."
            )
        buses = pd.Index(circuit.node_of_bus, name="bus")
        return PowerFlow(
            pd.Series(flows.voltage_pu[0, list(circuit.node_of_bus.values())], buses, name="voltage_pu"),
            pd.Series(flows.loading[0], circuit.branch_names, name="loading"),
            float(flows.losses_kw.sum()),
            float(flows.losses_kw[0, circuit.is_line].sum()),
        )


def load_feeder(path: str | os.PathLike[str]) -> Feeder:
    """Read a distribution grid. This needs the `grid` extra, and runs no code that the file names.

    Args:
        path: A JSON file of pandapower 2 or later or of power-grid-model, or `"simbench-commercial"`.

    Returns:
        The grid, whose notes are also logged.

    Raises:
        InputError: The file cannot be read, or has an element that we cannot solve rightly, which is named.
    """
    circuit, notes = read_circuit(BUNDLED_GRIDS.get(os.fspath(path), user_path(path)))
    return Feeder(tuple(notes), circuit)


def read_circuit(path: Path) -> tuple[Circuit, list[str]]:
    for suffixes, advice in _CONVERSIONS.items():
        if path.suffix.lower() in suffixes.split():
            raise InputError(f"{path}: this is {advice}, {_SAVE}.")
    require_solver()
    from .pandapower_json import read_pandapower  # both load the solver
    from .pgm_json import read_pgm

    text = read_text(path, _LARGEST_FILE_BYTES)
    notes = list[str]()
    with errors_named(path):
        try:
            document = json.loads(text)
            read = read_pgm if "node" in document or "is_batch" in document else read_pandapower
            circuit = read(document, notes)
        except InputError:
            raise
        except _MALFORMED as error:
            raise InputError(
                f"this is no whole JSON grid of pandapower or power-grid-model ({type(error).__name__}: "
                f"{str(error)[:200]}). Open a grid of another format with pandapower, {_SAVE}."
            ) from None
        if "source" not in circuit.components or not len(circuit.sources):
            raise InputError("the grid has no source or external grid in service.")
    if dead := int((outgoing_feeders(circuit)[list(circuit.node_of_bus.values())] == UNSUPPLIED).sum()):
        notes.append(f"no source supplies {dead:,} of its buses, so their loads draw nothing")
    if "line" in circuit.components and (unrated := (~np.isfinite(circuit.components["line"]["i_n"])).sum()):
        notes.append(f"{unrated:,} of its lines have no rated current, so they never count as overloaded")
    warn_about(path, *notes)
    return circuit, notes
