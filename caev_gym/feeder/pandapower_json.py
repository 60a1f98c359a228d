"""pandapower's elements as power-grid-model's components, with the electrical models of its `runpp`."""

from typing import Any

import numpy as np
import power_grid_model as pgm

from .. import limits
from ..arrays import Bools, Floats, Ints, Records
from ..errors import InputError
from ..maps.junctions import connected_parts
from .circuit import (
    CONSTANT_CURRENT,
    CONSTANT_IMPEDANCE,
    CONSTANT_POWER,
    LOAD,
    PHASES_NOTE,
    Circuit,
    refuse_elements,
)
from .pandapower_options import apply_options, open_switches
from .pandapower_tables import Elements, content_of, elements_of, is_table, scalar_of

_LOADS = ("load", "storage", "sgen", "asymmetric_load", "asymmetric_sgen", "motor", "ward")
_SOLVED = ("bus", "line", "trafo", "switch", "ext_grid", "gen", "shunt", *_LOADS)
_TAP_CHANGERS = (None, "", "Ratio", "Symmetrical", "Ideal")
_STIFF_VA = 1e18  # pandapower holds an external grid's voltage exactly


def read_pandapower(document: Any, notes: list[str]) -> Circuit:
    content = content_of(document)
    if "parameters" in content or str(content.get("version", 2)).startswith(("0.", "1.")):
        raise InputError(
            "this grid is from before pandapower 2, which changed its units and signs. Open it with "
            "pandapower.from_json, and save it again with pandapower.to_json."
        )
    if not is_table(content["bus"]):
        raise InputError("its `bus` is no table as pandapower 2 or later writes one. Save the grid again.")
    tables = {name: elements_of(content, name) for name in _SOLVED}
    limits.require_at_most("buses", len(tables["bus"]), limits.BUSES)
    _refuse_the_rest(content, tables)
    tables = apply_options(content.get("user_pf_options"), tables, notes)
    buses = _Buses(tables["bus"], tables["switch"])
    frequency_hz = float(scalar_of(content.get("f_hz", 50)))
    if not 0 < frequency_hz < np.inf:
        raise InputError(f"its `f_hz` is {frequency_hz:g}. Give the grid's frequency, such as 50.")
    lines, transformers = (tables[name].in_service() for name in ("line", "trafo"))
    parts: dict[str, dict[str, Any]] = {
        "node": {"u_rated": 1000 * buses.rated_kv},
        "line": buses.ends(lines, "from_bus", "to_bus") | _line_model(lines, frequency_hz),
        "generic_branch": buses.ends(transformers, "hv_bus", "lv_bus")
        | _transformer_model(transformers, buses, notes),
        "source": _sources(buses.live(tables["ext_grid"]), buses.live(tables["gen"]), buses, notes),
        "shunt": _shunts(buses.live(tables["shunt"]), buses.live(tables["ward"]), buses),
    }
    loads = [_loads(_as_plain_loads(buses.live(tables[name]), notes), buses) for name in _LOADS]
    names = (*(f"line {number}" for number in lines.ids), *(f"trafo {number}" for number in transformers.ids))
    return Circuit(_components(parts), np.concatenate(loads), buses.node_of, names, frequency_hz)


def _refuse_the_rest(content: dict[str, Any], tables: dict[str, Elements]) -> None:
    """Refuse all that we cannot solve, which includes any unknown table with rows in service."""
    dead_buses = tables["bus"].ids[~tables["bus"].flags("in_service", True)]
    found: dict[str, Any] = {}
    for name, entry in content.items():
        is_other = is_table(entry) and name not in _SOLVED and not name.startswith(("res_", "_"))
        if name == "gen" or (is_other and "in_service" in str(entry.get("_object"))):
            elements = elements_of(content, name).in_service()
            is_idle = np.isin(elements.cells("bus"), dead_buses)
            is_source = elements.flags("slack", False) if name == "gen" else False
            found[name] = elements.ids[~(is_idle | is_source)]
    switches = tables["switch"]
    shunts = tables["shunt"].in_service()
    is_closed = (switches.cells("et") == "b") & switches.flags("closed", True)
    found["the impedance of switch"] = switches.ids[is_closed & (switches.numbers("z_ohm", 0) > 0)]
    found["the table of steps of shunt"] = shunts.ids[shunts.flags("step_dependency_table", False)]
    hint = " A `gen` is solved only if it is a slack." if len(found.get("gen", ())) else ""
    refuse_elements(found | _unsolvable_transformers(tables["trafo"].in_service()), hint)


class _Buses:
    def __init__(self, buses: Elements, switches: Elements) -> None:
        self._row_of = {bus: row for row, bus in enumerate(buses.ids.tolist())}
        self._is_live = buses.flags("in_service", True)
        self._kv = buses.numbers("vn_kv")
        buses.require(self._kv > 0, "has a `vn_kv` that is not above 0")
        is_closed = switches.flags("closed", True)
        self._switches = switches
        couplers = switches.where(is_closed & (switches.cells("et") == "b"))
        pairs = np.array([self._rows(couplers, "bus"), self._rows(couplers, "element")])
        couplers.require(np.equal(*self._kv[pairs]), "joins buses of different voltages")
        pairs = pairs[:, self._is_live[pairs].all(axis=0)]
        self._node = connected_parts(len(buses), *pairs)
        self.node_of = dict(zip(self._row_of, self._node.tolist(), strict=True))
        self.rated_kv = np.zeros(self._node.max(initial=-1) + 1)
        self.rated_kv[self._node] = self._kv

    def nodes(self, elements: Elements, column: str = "bus") -> Ints:
        return np.asarray(self._node[self._rows(elements, column)])

    def kv(self, elements: Elements, column: str = "bus") -> Floats:
        return self._kv[self._rows(elements, column)]

    def live(self, elements: Elements) -> Elements:
        """The elements in service, at a bus that is in service."""
        elements = elements.in_service()
        return elements.where(self._is_live[self._rows(elements, "bus")])

    def ends(self, branches: Elements, first: str, second: str) -> dict[str, Any]:
        if branches.name == "line":
            is_level = self.kv(branches, first) == self.kv(branches, second)
            branches.require(is_level, "joins different voltages")
        tail, head = self.nodes(branches, first), self.nodes(branches, second)
        branches.require(tail != head, "has both ends at one bus, or at two that closed switches join")
        is_closed = self._is_closed(branches, first, second)
        is_live = self._is_live[np.array([self._rows(branches, first), self._rows(branches, second)])]
        status = is_closed & is_live
        if branches.name == "trafo":  # a line to a dead bus is still charged, but a transformer is dropped
            status &= ~(is_closed & ~is_live).any(axis=0)
        return {"from_node": tail, "to_node": head, "from_status": status[0], "to_status": status[1]}

    def _is_closed(self, branches: Elements, first: str, second: str) -> Bools:
        """Whether no open switch stands at each end of each branch, (2, B)."""
        switches = open_switches(self._switches, branches)
        cuts = [*zip(switches.numbers("element"), switches.numbers("bus"), strict=True)]
        ends = [*zip(branches.ids, branches.numbers(first), strict=True)]
        ends += zip(branches.ids, branches.numbers(second), strict=True)
        is_closed = dict.fromkeys(ends, True)
        is_at_an_end = np.array([cut in is_closed for cut in cuts], bool)
        switches.require(is_at_an_end, f"is at neither end of its {branches.name}")
        is_closed |= dict.fromkeys(cuts, False)
        return np.array([is_closed[end] for end in ends], bool).reshape(2, -1)

    def _rows(self, elements: Elements, column: str) -> Ints:
        rows = np.array([self._row_of.get(bus, -1) for bus in elements.numbers(column).tolist()], int)
        elements.require(rows >= 0, f"has a `{column}` that is not among the buses")
        return rows


def _line_model(lines: Elements, frequency_hz: float) -> dict[str, Floats]:
    km = lines.numbers("length_km")
    parallel = lines.numbers("parallel", 1)
    lines.require((km > 0) & (parallel > 0), "has no length, or a `parallel` under 1")
    r_ohm, x_ohm = (lines.numbers(column) * km / parallel for column in ("r_ohm_per_km", "x_ohm_per_km"))
    lines.require((r_ohm != 0) | (x_ohm != 0), "has no impedance. Make it a switch")
    # The solver takes the leakage as a multiple of the capacitance, which therefore cannot be 0.
    farad = np.maximum(1e-9 * lines.numbers("c_nf_per_km") * km * parallel, 1e-20)
    siemens = 1e-6 * lines.numbers("g_us_per_km", 0) * km * parallel
    rating_a = 1000 * lines.numbers("max_i_ka", 0) * lines.numbers("df", 1) * parallel
    return {
        "r1": r_ohm,
        "x1": x_ohm,
        "c1": farad,
        "tan1": siemens / (2 * np.pi * frequency_hz * farad),
        "i_n": np.where(rating_a > 0, rating_a, np.inf),
    }


def _unsolvable_transformers(transformers: Elements) -> dict[str, Ints]:
    ids = transformers.ids
    flags, numbers = transformers.flags, transformers.numbers
    has_table = flags("tap_dependency_table", False) | flags("tap_dependent_impedance", False)
    kinds = transformers.cells("tap_changer_type")
    has_table |= np.array([kind not in _TAP_CHANGERS for kind in kinds], bool)
    is_uneven = [numbers(f"leakage_{part}_ratio_hv", 0.5) != 0.5 for part in ("resistance", "reactance")]
    return {
        "the table of taps of trafo": ids[has_table],
        "the second tap changer of trafo": ids[numbers("tap2_pos", 0) != numbers("tap2_neutral", 0)],
        "the uneven leakage of trafo": ids[np.logical_or(*is_uneven)],
    }


def _transformer_model(transformers: Elements, buses: _Buses, notes: list[str]) -> dict[str, Floats]:
    """Model transformers as a T on the low-voltage side, turned into an ideal ratio and then a π."""
    hv_kv, lv_kv = buses.kv(transformers, "hv_bus"), buses.kv(transformers, "lv_bus")
    numbers = transformers.numbers
    rating_mva = numbers("sn_mva")
    parallel = numbers("parallel", 1)
    high_kv = numbers("vn_hv_kv") * _tap_ratio(transformers, "hv", notes)
    low_kv = numbers("vn_lv_kv") * _tap_ratio(transformers, "lv", notes)
    z, r = numbers("vk_percent") / 100, numbers("vkr_percent") / 100
    is_sound = (rating_mva > 0) & (parallel > 0) & (z > 0) & (z >= abs(r)) & (high_kv != 0) & (low_kv != 0)
    transformers.require(is_sound, "has a rating, a voltage or a `vk_percent` that cannot be")
    series_ohm = (r + 1j * np.sqrt(z**2 - r**2)) * abs(low_kv) ** 2 / (rating_mva * parallel)

    iron_mw = numbers("pfe_kw", 0) / 1000
    magnetising_mva = numbers("i0_percent", 0) / 100 * rating_mva
    core_mva = iron_mw - 1j * np.sqrt(np.maximum(magnetising_mva**2 - iron_mw**2, 0))
    core_siemens = core_mva * parallel / abs(low_kv) ** 2
    to_pi = 1 + series_ohm * core_siemens / 4
    series_ohm, core_siemens = series_ohm * to_pi, core_siemens / to_pi
    ratio = high_kv / low_kv * lv_kv / hv_kv
    return {
        "r1": series_ohm.real,
        "x1": series_ohm.imag,
        "g1": core_siemens.real,
        "b1": core_siemens.imag,
        "k": abs(ratio),
        "theta": np.radians(numbers("shift_degree", 0)) + np.angle(ratio),
        "sn": 1e6 * rating_mva * parallel * numbers("df", 1),
    }


def _tap_ratio(transformers: Elements, side: str, notes: list[str]) -> np.ndarray:
    """The complex factor by which the taps change this side's voltage."""
    numbers = transformers.numbers
    kind = transformers.cells("tap_changer_type")
    position, neutral = (transformers.cells(key).astype(float) for key in ("tap_pos", "tap_neutral"))
    is_set = np.isfinite(position) & np.isfinite(neutral) & (transformers.cells("tap_side") == side)
    steps = (numbers("tap_pos", 0) - numbers("tap_neutral", 0)) * is_set
    is_ideal = (kind == "Ideal") | transformers.flags("tap_phase_shifter", False)
    if "tap_changer_type" in transformers.columns:
        is_idle = (steps != 0) & ~is_ideal & (kind != "Ratio") & (kind != "Symmetrical")
        if is_idle.any():
            notes.append(
                f"trafo {transformers.ids[is_idle][0]} has no `tap_changer_type`, so as in pandapower its "
                "`tap_pos` has no effect"
            )
        steps = steps * ~is_idle
    rise = steps * numbers("tap_step_percent", 0) / 100
    angle = np.radians(numbers("tap_step_degree", 0))
    turn = np.where(angle != 0, steps * angle, 2 * np.arcsin(np.clip(rise / 2, -1, 1)))
    return np.asarray(np.where(is_ideal, np.exp(1j * turn), 1 + rise * np.exp(1j * angle)))


def _sources(grids: Elements, generators: Elements, buses: _Buses, notes: list[str]) -> dict[str, Any]:
    """External grids and slack generators. A generator's angle is 0, or that of a grid at its bus."""
    nodes = np.append(buses.nodes(grids), buses.nodes(generators))
    voltage_pu = np.zeros(len(buses.rated_kv))
    voltage_pu[nodes] = np.append(grids.numbers("vm_pu"), generators.numbers("vm_pu"))
    degrees = np.zeros(len(buses.rated_kv))
    degrees[buses.nodes(grids)] = grids.numbers("va_degree", 0)
    disagrees = "disagrees with another source at its bus"
    grids.require(grids.numbers("va_degree", 0) == degrees[buses.nodes(grids)], disagrees)
    for sources in (grids, generators):
        sources.require(sources.numbers("vm_pu") > 0, "has a `vm_pu` that is not above 0")
        sources.require(sources.numbers("vm_pu") == voltage_pu[buses.nodes(sources)], disagrees)
    if len(generators) and len(set(nodes)) > 1:
        notes.append(
            f"as in pandapower, the slack gen {generators.ids[0]} holds its angle as well as its voltage, so "
            "a large flow may pass between it and another source"
        )
    voltage = {"u_ref": voltage_pu[nodes], "u_ref_angle": np.radians(degrees[nodes])}
    return {"node": nodes, "status": 1, "sk": _STIFF_VA} | voltage


def _shunts(shunts: Elements, wards: Elements, buses: _Buses) -> dict[str, Any]:
    """Shunts, and the constant impedances of wards."""
    rated_kv = shunts.numbers("vn_kv", 0)
    per_mva = shunts.numbers("step", 1) / np.where(rated_kv > 0, rated_kv, buses.kv(shunts)) ** 2
    ward_per_mva = 1 / buses.kv(wards) ** 2
    return {
        "node": np.append(buses.nodes(shunts), buses.nodes(wards)),
        "status": 1,
        "g1": np.append(per_mva * shunts.numbers("p_mw", 0), ward_per_mva * wards.numbers("pz_mw")),
        "b1": -np.append(per_mva * shunts.numbers("q_mvar"), ward_per_mva * wards.numbers("qz_mvar")),
    }


def _as_plain_loads(elements: Elements, notes: list[str]) -> Elements:
    """The elements, with the `p_mw` and `q_mvar` that they have in a balanced flow."""
    numbers = elements.numbers
    if elements.name.startswith("asymmetric"):
        if len(elements) and PHASES_NOTE not in notes:
            notes.append(PHASES_NOTE)
        return elements.with_columns(
            p_mw=sum(numbers(f"p_{phase}_mw") for phase in "abc"),
            q_mvar=sum(numbers(f"q_{phase}_mvar") for phase in "abc"),
        )
    if elements.name == "motor":
        efficiency_percent = numbers("efficiency_percent")
        cos_phi = numbers("cos_phi")
        is_sound = (efficiency_percent > 0) & (cos_phi > 0) & (cos_phi <= 1)
        elements.require(is_sound, "has an `efficiency_percent` or a `cos_phi` that cannot be")
        p_mw = numbers("pn_mech_mw") * numbers("loading_percent") / efficiency_percent
        return elements.with_columns(p_mw=p_mw, q_mvar=abs(p_mw) * np.sqrt(1 / cos_phi**2 - 1))
    if elements.name == "ward":
        return elements.with_columns(p_mw=numbers("ps_mw"), q_mvar=numbers("qs_mvar"), scaling=1)
    return elements


def _loads(elements: Elements, buses: _Buses) -> Records:
    """The loads, each split into its parts of constant power, impedance and current."""
    parts = np.zeros((3, len(elements)), LOAD)
    parts["node"] = buses.nodes(elements)
    is_generator = elements.name.endswith("sgen")
    parts["is_generator"] = is_generator
    parts["law"] = [[CONSTANT_POWER], [CONSTANT_IMPEDANCE], [CONSTANT_CURRENT]]
    scale = (-1000 if is_generator else 1000) * elements.numbers("scaling", 1)
    for ours, theirs in [("kw", "p_mw"), ("kvar", "q_mvar")]:
        impedance, current = (
            elements.numbers(f"const_{law}_{theirs[0]}_percent", 0)
            + elements.numbers(f"const_{law}_percent", 0)
            for law in "zi"
        )
        percent = np.array([100 - impedance - current, impedance, current])
        parts[ours] = scale * elements.numbers(theirs) * percent / 100
    return parts[(parts["kw"] != 0) | (parts["kvar"] != 0)]


def _components(parts: dict[str, Any]) -> dict[str, Records]:
    """The input of power-grid-model. Nodes come first, so a node's id is its index."""
    components = {}
    next_id = 0
    for kind, fields in parts.items():
        if count := len(next(iter(fields.values()))):
            components[kind] = pgm.initialize_array(pgm.DatasetType.input, pgm.ComponentType[kind], count)
            for name, values in (fields | {"id": next_id + np.arange(count)}).items():
                components[kind][name] = values
            next_id += count
    return components
