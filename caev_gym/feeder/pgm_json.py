"""Reading power-grid-model's JSON, which already has the solver's components."""

import json
import re
from typing import Any

import numpy as np
from power_grid_model import CalculationType
from power_grid_model.errors import PowerGridError
from power_grid_model.utils import json_deserialize
from power_grid_model.validation import validate_input_data

from .. import limits
from ..errors import InputError
from .circuit import BRANCHES, LOAD, PHASES_NOTE, Circuit, refuse_elements

_KEPT = ("node", *BRANCHES, "source", "shunt")
_SIGNS = {"sym_load": 1, "asym_load": 1, "sym_gen": -1, "asym_gen": -1}
_INERT = re.compile(".*_sensor|fault")  # the kinds that have no part in a power flow


def read_pgm(document: dict[str, Any], notes: list[str]) -> Circuit:
    if "node" in document:  # as written before the format had a header
        document = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}, "data": document}
    if document["type"] != "input" or document["is_batch"]:
        raise InputError(f"its `type` is {document['type']!r}. Give power-grid-model's single 'input'.")
    limits.require_at_most("buses", len(document["data"]["node"]), limits.BUSES)
    data = {kind: rows for kind, rows in document["data"].items() if rows}
    unsolvable = {
        kind: [row.get("id") if isinstance(row, dict) else row[0] for row in rows if _is_in_service(row)]
        for kind, rows in data.items()
        if kind not in (*_KEPT, *_SIGNS) and not _INERT.fullmatch(kind)
    }
    refuse_elements(unsolvable)
    data = {kind: rows for kind, rows in data.items() if kind in (*_KEPT, *_SIGNS)}
    try:
        parsed = json_deserialize(json.dumps(document | {"data": data}))
    except PowerGridError as error:
        raise InputError(f"power-grid-model cannot read it: {str(error).strip()[:300]}") from None
    tables: dict[str, Any] = {str(getattr(kind, "value", kind)): table for kind, table in parsed.items()}
    if problems := validate_input_data(tables, CalculationType.power_flow, symmetric=True):
        raise InputError(f"the grid is not sound: {problems[0]} Its ids are {(problems[0].ids or [])[:5]}.")
    if tables.keys() & {"asym_load", "asym_gen"}:
        notes.append(PHASES_NOTE)
    notes.append("took the frequency to be 50 Hz, since the format does not say")
    node_of_bus = {bus: node for node, bus in enumerate(tables["node"]["id"].tolist())}
    loads = [_loads(kind, tables[kind], node_of_bus) for kind in _SIGNS if kind in tables]
    return Circuit(
        {kind: tables[kind] for kind in _KEPT if kind in tables},
        np.concatenate([np.empty(0, LOAD), *loads]),
        node_of_bus,
        tuple(f"{kind} {number}" for kind in BRANCHES if kind in tables for number in tables[kind]["id"]),
        50.0,
    )


def _is_in_service(row: Any) -> bool:
    statuses = [value for key, value in row.items() if "status" in key] if isinstance(row, dict) else []
    return any(statuses) or not statuses


def _loads(kind: str, table: Any, node_of_bus: dict[int, int]) -> np.ndarray:
    table = table[table["status"] > 0]
    loads = np.zeros(len(table), LOAD)
    loads["node"] = [node_of_bus[bus] for bus in table["node"].tolist()]
    loads["law"] = table["type"]
    for ours, theirs in [("kw", "p_specified"), ("kvar", "q_specified")]:
        watts = table[theirs].sum(axis=1) if kind.startswith("asym") else table[theirs]
        loads[ours] = _SIGNS[kind] * watts / 1000
    loads["is_generator"] = _SIGNS[kind] < 0
    return loads
