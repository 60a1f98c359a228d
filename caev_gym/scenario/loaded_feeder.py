"""A scenario's feeder with its loads through time, and the node of each station."""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..feeder.circuit import LOAD, Circuit, Flows, solve
from ..feeder.load import BUNDLED_GRIDS, read_circuit
from ..feeder.topology import SUBSTATION, UNSUPPLIED, feeder_of_branches, outgoing_feeders
from ..tables.clock import Series
from ..units import DAY_S
from .districts import read_source, shared_period
from .feeder import FeederTable
from .grid import Station

_HALVINGS = 8
_VALUES_AT_ONCE = 500_000  # flows × nodes
_log = logging.getLogger("caev_gym")


@dataclass(frozen=True, eq=False)
class LoadedFeeder:
    """A grid whose E loads follow K profiles through T samples."""

    circuit: Circuit
    start_s: int
    interval_s: int
    factors: Floats  # (T, K + 1) what each profile multiplies its loads by; the last is always 1
    profile_of_load: Ints  # (E,)
    stressed: Floats  # (K + 1,) factors of a heavy load that is known in advance, and can be solved
    station_nodes: Ints  # (S,)
    placed_by_rule: Bools  # (S,)

    @property
    def series(self) -> Series:
        """The loads' period, as a series of zeros."""
        return Series(self.start_s, self.interval_s, np.zeros(len(self.factors)))

    def samples_at(self, times_s: Floats) -> Ints:
        """The row of `factors` at each time. After the series' end, its last day is repeated."""
        samples = ((times_s - self.start_s) // self.interval_s).astype(int)
        count = len(self.factors)
        repeated = min(count, DAY_S // self.interval_s)
        return np.where(samples < count, samples, count - repeated + (samples - count) % repeated)

    def flows(self, factors: Floats, stations_kw: Floats) -> Iterator[Flows]:
        """Solve, in batches, each row of profile factors with the stations drawing so much: (rows, S)."""
        size = max(1, _VALUES_AT_ONCE // max(self.circuit.node_count, len(self.circuit.loads)))
        for first in range(0, len(factors), size):
            drawn_kw = stations_kw[first : first + size]
            yield self._flows(factors[first : first + size, self.profile_of_load], drawn_kw)

    def stressed_flows(self, stations_kw: Floats) -> Flows:
        """The flow under the heavy load, for each row of the stations' powers."""
        of_loads = _without_generators(self.circuit, self.stressed[self.profile_of_load])
        return self._flows(np.tile(of_loads, (len(stations_kw), 1)), stations_kw)

    def _flows(self, of_loads: Floats, stations_kw: Floats) -> Flows:
        stations = np.zeros(len(self.station_nodes), LOAD)
        stations["node"] = self.station_nodes
        stations["kw"] = 1.0
        loads = np.concatenate([self.circuit.loads, stations])
        return solve(self.circuit, loads, np.hstack([of_loads, stations_kw]))

    def digest(self) -> str:
        arrays = self.factors, self.profile_of_load, self.stressed, self.station_nodes
        period = f"{self.circuit.digest()} {self.start_s} {self.interval_s}".encode()
        return hashlib.sha256(period + b"".join(array.tobytes() for array in arrays)).hexdigest()


def read_loaded_feeder(table: FeederTable, stations: Sequence[Station]) -> LoadedFeeder:
    circuit, _ = read_circuit(table.file or BUNDLED_GRIDS[str(table.grid)])
    profiles = [*table.load, *table.generation]
    profile_of_load = _profile_of_loads(circuit, table)
    kw = np.where(circuit.loads["is_generator"], -1, 1) * circuit.loads["kw"]
    totals_kw = np.bincount(profile_of_load, kw, len(profiles) + 1)[:-1]
    labels = [f"feeder.{key}[{k}]" for key in ("load", "generation") for k in range(len(getattr(table, key)))]
    for label, total_kw in zip(labels, totals_kw, strict=True):
        if not total_kw:
            raise InputError(
                f"{label}: the grid's file has no such power at its buses, so there is none to follow it."
            )
        if total_kw < 0:
            raise InputError(
                f"{label}: in the grid's file the power at its buses adds up to {total_kw:,.6g} kW, which "
                "would turn the series upside down. Leave the negative ones out of `buses`, or mend the file."
            )
    series = [read_source(profile, total_kw) for profile, total_kw in zip(profiles, totals_kw, strict=True)]
    period = shared_period(dict(zip(labels, series, strict=True)), "feeder")
    profiles_kw = np.column_stack([each.cut(*period).values for each in series])
    factors = np.pad(profiles_kw / totals_kw, ((0, 0), (0, 1)), constant_values=1)

    peaks = [(each.peak_kw or totals_kw[k]) / totals_kw[k] for k, each in enumerate(table.load)]
    heavy = np.array([*peaks, *[0.0] * len(table.generation), 1.0])
    stressed, flows = _solvable(circuit, profile_of_load, heavy)
    nodes = _station_nodes(circuit, stations, flows)
    by_rule = np.array([station.bus is None for station in stations])
    if by_rule.any():
        _log.warning("%d station(s) name no `bus`, so their place on the feeder is synthetic.", by_rule.sum())
    return LoadedFeeder(circuit, period[0], period[2], factors, profile_of_load, stressed, nodes, by_rule)


def _profile_of_loads(circuit: Circuit, table: FeederTable) -> Ints:
    """The index of each load's profile. One without any keeps its power, and has the index after the last."""
    loads = circuit.loads
    found = np.full(len(loads), none := len(table.load) + len(table.generation))
    for key, first in [("load", 0), ("generation", len(table.load))]:
        is_kind = loads["is_generator"] == (key == "generation")
        for index, profile in sorted(enumerate(getattr(table, key)), key=lambda item: item[1].buses is None):
            is_covered = is_kind & (found == none)
            if profile.buses is not None:
                nodes = [_node(circuit, bus, f"feeder.{key}[{index}].buses") for bus in profile.buses]
                is_covered = is_kind & np.isin(loads["node"], nodes)
                if (found[is_covered] != none).any():
                    raise InputError(
                        f"feeder.{key}[{index}].buses: an earlier entry has one of them already."
                    )
            found[is_covered] = first + index
    return found


def _node(circuit: Circuit, bus: int, key: str) -> int:
    if bus not in circuit.node_of_bus:
        raise InputError(
            f"{key}: the grid has no bus {bus}. Give a bus's index, or a node's id, from its file."
        )
    return circuit.node_of_bus[bus]


def _solvable(circuit: Circuit, profile_of_load: Ints, factors: Floats) -> tuple[Floats, Flows]:
    for _ in range(_HALVINGS):
        of_loads = _without_generators(circuit, factors[profile_of_load])
        if (flows := solve(circuit, circuit.loads, of_loads[None])).is_solved[0]:
            return factors, flows
        factors = factors / 2
    raise InputError("feeder: its power flow does not converge, even with a hundredth of the load.")


def _without_generators(circuit: Circuit, of_loads: Floats) -> Floats:
    """Switch off the generators, which could reverse a flow and so hide what the stations can do for it."""
    return np.where(circuit.loads["is_generator"], 0.0, of_loads)


def _station_nodes(circuit: Circuit, stations: Sequence[Station], stressed: Flows) -> Ints:
    """The node of each station.

    One without a bus joins its district's feeder, or else the most loaded of those least taken.
    There it takes the node with the lowest voltage that has no station yet.
    """
    feeder = outgoing_feeders(circuit)
    nodes = np.full(len(stations), -1)
    of_district: dict[str, int] = {}
    for index, station in enumerate(stations):
        if station.bus is not None:
            nodes[index] = _node(circuit, station.bus, f"stations[{index}].bus")
            if feeder[nodes[index]] == UNSUPPLIED:
                raise InputError(f"stations[{index}].bus: no source supplies bus {station.bus}.")
            of_district.setdefault(station.district, int(feeder[nodes[index]]))
    of_branch = feeder_of_branches(circuit, feeder)
    loading = np.zeros(feeder.max() + 1)
    np.maximum.at(loading, of_branch[of_branch >= 0], stressed.loading[0, of_branch >= 0])
    choices = np.argsort(-loading.round(6), kind="stable").tolist() or [SUBSTATION]
    weakest_first = np.argsort(stressed.voltage_pu[0].round(6), kind="stable")
    for index in np.flatnonzero(nodes < 0).tolist():
        taken = list(of_district.values())
        own = of_district.setdefault(stations[index].district, min(choices, key=taken.count))
        nodes[index] = min(weakest_first[feeder[weakest_first] == own].tolist(), key=nodes.tolist().count)
    return nodes
