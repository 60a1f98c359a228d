"""The paper's traffic model: links without a storage limit, and drivers who head for the sinks."""

import numpy as np

from ...arrays import Ints
from ...routing.shortest_paths import graph_of, grow_tree
from ...scenario.model import Scenario
from ...units import HOUR_S
from ..junctions import pairs_with_equal_keys
from .kernels import Flows, lane_capacity, make_flows
from .turns import Turns, make_turns


def store_and_forward_flows(scenario: Scenario) -> Flows:
    network, traffic, places = scenario.network, scenario.traffic, scenario.places
    return make_flows(
        scenario,
        _turning_rates(scenario),
        storage=np.maximum(1.0, network.length_km * 1000 / traffic.vehicle_spacing_m),
        capacity=lane_capacity(scenario, network.signalised[network.head]),
        starts=np.isin(network.tail, places.entries) * traffic.entry_flow_vph * scenario.tick_s / HOUR_S,
        staying=1.0 - np.isin(network.head, places.terminals),
    )


def _turning_rates(scenario: Scenario) -> Turns:
    """Weigh each exit by 1 / (its distance to the nearest sink + an offset). U-turns are a last resort."""
    network, places = scenario.network, scenario.places
    length_km = network.length_km.copy()
    to_sink, _ = grow_tree(graph_of(network), length_km, length_km, places.sinks.copy())

    def total(source: Ints, values: np.ndarray) -> np.ndarray:
        """The sum over all turns from the same link, for each turn."""
        return np.bincount(source, values, network.link_count)[source]

    inner = np.flatnonzero(~np.isin(network.head, places.terminals))
    which, target = pairs_with_equal_keys(network.head[inner], network.tail)
    source = inner[which]
    onward = network.head[target] != network.tail[source]
    allowed = onward | (total(source, onward) == 0)
    source, target = source[allowed], target[allowed]

    weight = 1 / (to_sink["cost"][network.head[target]] + scenario.traffic.sink_offset_km)
    weight[total(source, weight) == 0] = 1.0
    return make_turns(source, target, weight / total(source, weight), network.link_count)
