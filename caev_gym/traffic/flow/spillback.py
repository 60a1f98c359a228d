"""Our traffic model: the paper's speed law on links of finite storage, so queues grow backward and clear."""

import numpy as np

from ...arrays import Bools, Floats
from ...maps.junctions import neighbour_counts
from ...maps.network import Network
from ...scenario.model import Scenario
from ...units import HOUR_S
from ..junctions import ONE_JUNCTION_KM, inside_signals
from ..trips import Trips
from .kernels import Flows, lane_capacity, make_flows
from .turns import Turns, make_turns

_FITTING_SPREAD = 0.15
_LEAST_STORAGE = 2  # vehicles a lane, so that very short links do not block


def spillback_flows(scenario: Scenario, trips: Trips) -> Flows:
    """The model's constants, with the demand counted in trips per hour."""
    network = scenario.network
    spacing_km = scenario.traffic.vehicle_spacing_m / 1000
    tick_km = network.free_speed_kmh * scenario.tick_s / HOUR_S
    length_km = np.maximum(np.maximum(network.length_km, _LEAST_STORAGE * spacing_km), tick_km)  # λ'
    storage = network.lanes * length_km / spacing_km
    pace = tick_km / length_km
    return make_flows(
        scenario,
        _turning_shares(trips),
        storage=storage,
        capacity=np.minimum(_capacities(scenario, trips), pace * storage / 4),  # f peaks at x̄ / 2
        starts=trips.share_on(trips.links[trips.start[:-1]]) * scenario.tick_s / HOUR_S,
        pace=pace,
        delay_s=_junction_delays_s(scenario),
    )


def trips_per_hour_of(scenario: Scenario, flows: Flows, trips: Trips) -> tuple[float, float]:
    """The scenario's range of demand, or else that of a busy but moving town.

    That lies around the demand at which one used link in twenty reaches its capacity.
    """
    if scenario.traffic.trips_per_hour:
        return scenario.traffic.trips_per_hour
    load = trips.share_on(trips.links) * scenario.tick_s / HOUR_S / flows.capacity
    fitting = float(1 / np.quantile(load[load > 0], 0.95)) if load.any() else 0.0
    return (1 - _FITTING_SPREAD) * fitting, (1 + _FITTING_SPREAD) * fitting


def _turning_shares(trips: Trips) -> Turns:
    """The share of a link's trips that takes each next link. The rest end there."""
    source, target, counts = trips.turns
    share = counts / np.bincount(trips.links)[source]
    return make_turns(source, target, share.astype(np.float32), trips.link_count)  # twice as quick as float64


def _link_ends(network: Network) -> tuple[Bools, Bools]:
    """Which links end at a signal's stop line, and which at a junction that has no signal."""
    signalised = network.signalised[network.head]
    is_junction = neighbour_counts(network)[network.head] > 2
    return signalised & ~inside_signals(network), is_junction & ~signalised


def _capacities(scenario: Scenario, trips: Trips) -> Floats:
    """The vehicles that each link can discharge in a tick.

    At a junction without a signal, the headway grows with the other approaches' traffic: from 1 / Φ where
    there is none, to that of the give-way flow where there is as much as on the link itself.
    """
    network, traffic = scenario.network, scenario.traffic
    at_signal, at_junction = _link_ends(network)
    own = np.bincount(trips.links, minlength=network.link_count)
    others = np.bincount(network.head, own)[network.head] - own
    conflict = at_junction * np.minimum(1.0, others / np.maximum(own, 1))
    longest_headway = max(1.0, traffic.saturation_flow_vph / traffic.give_way_flow_vph)  # in units of 1 / Φ
    headway: Floats = 1 + conflict * (longest_headway - 1)
    return network.lanes * lane_capacity(scenario, at_signal) / headway


def _junction_delays_s(scenario: Scenario) -> Floats:
    """The mean wait at the end of each link. At a signal it is red² / 2C, for arrivals at any time."""
    network, traffic = scenario.network, scenario.traffic
    at_signal, at_junction = _link_ends(network)
    signal_s = (traffic.cycle_s - traffic.green_s) ** 2 / (2 * traffic.cycle_s)
    junction_s = traffic.junction_delay_s * np.minimum(1.0, network.length_km / ONE_JUNCTION_KM)
    return np.select([at_signal, at_junction], [signal_s, junction_s])
