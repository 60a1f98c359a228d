"""A copy of what can be seen at one time, for traces and pictures."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Records
from .protocol import Simulation


@dataclass(frozen=True)
class Moment:
    time_s: float
    vehicles: Records  # (V,)
    link_vehicles: Floats  # (L,)
    link_speed_kmh: Floats  # (L,)
    request_kwh: Floats  # (Q,) the outlook, until firm
    secured_kwh: Floats  # (Q,)


def moment_of(simulation: Simulation) -> Moment:
    world, traffic = simulation.world, simulation.traffic
    clock, requests = world.clock[0], world.requests
    return Moment(
        time_s=float(clock["now_s"]),
        vehicles=world.vehicles.copy(),
        link_vehicles=traffic.link_vehicles.astype(np.float32),
        link_speed_kmh=traffic.link_speed_kmh.copy(),
        request_kwh=world.outlooks_kwh[:, clock["step"]].copy(),
        secured_kwh=np.minimum(requests["offered_kwh"], requests["energy_kwh"]),
    )
