"""What the two traffic models share in setting up their constants."""

import numpy as np

from ...arrays import Bools, Floats
from ...scenario.model import Scenario
from ...units import HOUR_S
from .kernels import Flows
from .turns import Turns


def lane_capacity(scenario: Scenario, at_signal: Bools) -> Floats:
    """The vehicles that one lane can discharge in a tick: Φ, times g / C into a signal."""
    traffic = scenario.traffic
    green_share = np.where(at_signal, traffic.green_s / traffic.cycle_s, 1.0)
    return traffic.saturation_flow_vph * green_share * scenario.tick_s / HOUR_S


def make_flows(
    scenario: Scenario,
    turns: Turns,
    storage: Floats,
    capacity: Floats,
    starts: Floats,
    *,
    staying: Floats | None = None,
    pace: Floats | None = None,
    delay_s: Floats | float = 0.0,
) -> Flows:
    """The constants of `store-and-forward` if `staying` is given, and of `spillback` if `pace` is.

    They take the precision of the turning shares.
    """
    network, traffic = scenario.network, scenario.traffic
    per_link = {
        "storage": storage,
        "capacity": capacity,
        "starts": starts,
        "staying": np.empty(0) if staying is None else staying,
        "kmh_per_gap": network.free_speed_kmh / storage,
        "floor_kmh": np.minimum(traffic.speed_floor_kmh, network.free_speed_kmh),
        "delay_h_per_km": delay_s / HOUR_S / network.length_km,
    }
    return Flows(
        pace=None if pace is None else (pace / storage).astype(turns.share.dtype),
        turns=turns,
        incident_capacity=traffic.incidents.capacity_factor,
        incident_speed=traffic.incidents.speed_factor,
        **{name: values.astype(turns.share.dtype) for name, values in per_link.items()},
    )
