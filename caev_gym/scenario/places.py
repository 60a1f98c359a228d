"""Finding the junctions for the places that a scenario names."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from ..maps import junctions
from ..maps.network import Network
from .fleet import Fleet
from .grid import Station
from .section import Place
from .traffic import Traffic


@dataclass(frozen=True, eq=False)
class Places:
    """The junctions that have a part in a scenario, as indices."""

    core: Ints  # where vehicles may start and stations may stand
    stations: Ints  # (S,)
    vehicles: Ints  # (V,), or empty if they are drawn
    terminals: Ints
    entries: Ints
    sinks: Ints


def find_places(
    network: Network, traffic: Traffic, fleet: Fleet, stations: Sequence[Station], snap_km: float
) -> Places:
    core = junctions.core_junctions(network)
    in_core = _JunctionFinder(network, core, snap_km)
    anywhere = _JunctionFinder(network, np.arange(network.node_count), snap_km)

    terminals = junctions.default_terminals(network)
    if traffic.terminals is not None:  # with no way out, traffic has to leave the map
        dead_ends = np.setdiff1d(terminals, network.tail)
        terminals = np.union1d(anywhere.find("traffic.terminals[{}]", traffic.terminals), dead_ends)
    entries = junctions.default_entries(network, terminals)
    if traffic.entries is not None:
        entries = np.unique(anywhere.find("traffic.entries[{}]", traffic.entries))
    sinks = junctions.sink_candidates(network, terminals)[:2]
    if traffic.sinks is not None:
        sinks = np.unique(anywhere.find("traffic.sinks[{}]", traffic.sinks))

    return Places(
        core=core,
        stations=in_core.find("stations[{}].at", [station.at for station in stations]),
        vehicles=in_core.find("fleet.vehicles[{}].at", [vehicle.at for vehicle in fleet.vehicles or ()]),
        terminals=np.union1d(terminals, sinks),
        entries=entries,
        sinks=sinks,
    )


class _JunctionFinder:
    def __init__(self, network: Network, allowed: Ints, snap_km: float) -> None:
        self._network = network
        self._allowed = allowed
        self._snap_km = snap_km
        self._index = {str(node_id): node for node, node_id in enumerate(network.node_ids.tolist())}

    def find(self, field: str, places: Sequence[Place]) -> Ints:
        nodes = np.empty(len(places), np.int64)
        for index, place in enumerate(places):
            try:
                nodes[index] = self._snap(*place) if isinstance(place, tuple) else self._look_up(place)
            except ValueError as error:
                raise ValueError(f"{field.format(index)}: {error}") from None
        nodes.flags.writeable = False
        return nodes

    def _look_up(self, node_id: int | str) -> int:
        node = self._index.get(str(node_id))
        closures = self._network.cut_off.get(str(node_id))
        if closures and (node is None or node not in self._allowed):
            raise ValueError(
                f"junction {node_id!r} is cut off from the rest of the map, because cars cannot pass "
                f"{closures}. Release 1.0 ignored such tags. Choose another junction, give [lat, lon] to "
                "take the nearest, or correct the tags in the map"
            )
        if node is None:
            raise ValueError(f"the map has no junction {node_id!r}. Give a node id of the map, or [lat, lon]")
        if node not in self._allowed:
            raise ValueError(
                f"junction {node_id!r} is outside the map's largest strongly connected part, so vehicles "
                "could not both reach and leave it. Choose another, or give [lat, lon] to take the nearest"
            )
        return node

    def _snap(self, lat: float, lon: float) -> int:
        place = np.array([[lat, lon]])
        (node,), (distance_km,) = junctions.nearest_junctions(self._network, place, self._allowed)
        if distance_km <= self._snap_km:
            return int(node)
        _, (swapped_km,) = junctions.nearest_junctions(self._network, place[:, ::-1], self._allowed)
        remedy = "Move it onto the map, or raise snap_km"
        if swapped_km <= self._snap_km:
            remedy = "Latitude and longitude seem swapped: write [lat, lon]"
        raise ValueError(
            f"[{lat}, {lon}] is {distance_km:,.1f} km from the nearest road junction, "
            f"and snap_km is {self._snap_km:g}. {remedy}"
        )
