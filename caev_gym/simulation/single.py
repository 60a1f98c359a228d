"""One world, with any traffic model."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Records
from ..fleet.orders import Orders, navigator_orders
from ..jit import for_fixed_types
from ..scenario.model import Scenario
from .setting import setting_of
from .world import METRICS, advance_world

_advance_world = for_fixed_types(advance_world)


@dataclass(frozen=True)
class Moment:
    """A copy of what can be seen at one time, for traces and pictures."""

    time_s: float
    vehicles: Records  # (V,)
    link_vehicles: Floats  # (L,)
    link_speed_kmh: Floats  # (L,)
    request_kwh: Floats  # (Q,) the outlook, until firm
    secured_kwh: Floats  # (Q,)


class Simulation:
    def __init__(self, scenario: Scenario) -> None:
        self.setting = setting_of(scenario)
        self.traffic = self.setting.new_traffic()
        self.world = self.setting.new_world(route_links=self.setting.route_links)
        self.tick = 0

    def reset(self, seed: int) -> None:
        self.traffic.reset(self.setting.draw_episode(self.world, seed))
        self.tick = 0
        no_orders = navigator_orders(np.zeros(len(self.world.vehicles), np.int64))
        speed_kmh = self.traffic.link_speed_kmh
        _advance_world(self.setting.rules, self.world, no_orders, speed_kmh[None][:0], speed_kmh)

    def advance(self, orders: Orders) -> None:
        """Run one decision step."""
        ticks = self.setting.ticks_after(self.tick)
        speeds_kmh = self.traffic.advance(ticks)  # (ticks, L)
        _advance_world(self.setting.rules, self.world, orders, speeds_kmh, self.traffic.link_speed_kmh)
        self.tick += ticks

    @property
    def is_over(self) -> bool:
        return self.tick == self.setting.last_tick

    def metrics(self) -> dict[str, Any]:
        return dict(zip(METRICS.names or (), self.world.metrics.item(0), strict=True))

    def moment(self) -> Moment:
        clock, requests = self.world.clock[0], self.world.requests
        return Moment(
            time_s=float(clock["now_s"]),
            vehicles=self.world.vehicles.copy(),
            link_vehicles=self.traffic.link_vehicles.astype(np.float32),
            link_speed_kmh=self.traffic.link_speed_kmh.copy(),
            request_kwh=self.world.outlooks_kwh[:, clock["step"]].copy(),
            secured_kwh=np.minimum(requests["offered_kwh"], requests["energy_kwh"]),
        )

    def future_speeds_kmh(self) -> Floats:
        """The link speeds that will really occur, for each tick left: (ticks, L). For hindsight only."""
        return copy.deepcopy(self.traffic).advance(self.setting.last_tick - self.tick)
