"""A copy of what can be seen at one time, for traces and pictures."""

from dataclasses import dataclass
from typing import Any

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
    links = traffic.link_vehicles.astype(np.float32), traffic.link_speed_kmh.copy()
    return Moment(float(world.clock["now_s"][0]), world.vehicles.copy(), *links, *requests_at(world))


def requests_at(world: Any) -> tuple[Floats, Floats]:
    """Each request's outlook and secured energy, in a `World` or in a working day's."""
    secured_kwh = np.minimum(world.requests["offered_kwh"], world.requests["energy_kwh"])
    return world.outlooks_kwh[:, world.clock["step"][0]].copy(), secured_kwh
