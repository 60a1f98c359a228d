"""`day-nearest`: the paper's filter, with thresholds for charging."""

from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.day.orders import FIRST_STATION_ORDER, KEEP, station_order
from caev_gym.day.vehicles import AVAILABLE, CHARGE_GRID, CHARGE_MOBILITY, CHARGING, HOLD, QUEUING, TASKS
from caev_gym.toolkit import DAY

from ..base import Baseline, Env, Observation, open_requests
from ..solvers.selection import nearest_that_cover


class Thresholds(NamedTuple):
    """The shares of each part below which an idle vehicle charges. `tools/tune_day.py` found them."""

    mobility: float = 0.1
    grid: float = 0.9


class DayNearest(Baseline):
    """The paper's filter sends the nearest idle vehicles to a firm request. Thresholds decide on charging."""

    env_id = DAY

    def __init__(self, env: Env, _thresholds: Thresholds | None = None) -> None:
        super().__init__(env)
        self._thresholds = _thresholds or Thresholds()
        self.start()

    def start(self) -> None:
        self._has_chosen = np.zeros(len(self.scenario.requests), bool)

    def act(self, obs: Observation) -> Ints:
        fleet = self.scenario.fleet
        status = obs["status"]
        eta_s = np.where(obs["eta_kwh"] <= obs["mobility_kwh"][:, None], obs["eta_s"], np.inf)
        orders = np.full(fleet.size, KEEP)
        at_nearest = FIRST_STATION_ORDER + len(TASKS) * eta_s.argmin(axis=1)
        for task, kwh, least_kwh in [
            (CHARGE_GRID, obs["grid_kwh"], self._thresholds.grid * fleet.grid_capacity_kwh),
            (CHARGE_MOBILITY, obs["mobility_kwh"], self._thresholds.mobility * fleet.mobility_capacity_kwh),
        ]:
            orders = np.where((status[:, AVAILABLE] > 0) & (kwh < least_kwh), at_nearest + task, orders)

        is_idle = status[:, [AVAILABLE, QUEUING, CHARGING]].sum(axis=1) > 0
        for request in np.flatnonzero(open_requests(obs) & ~self._has_chosen).tolist():
            there_s = np.where(obs["serves"][:, request] > 0, eta_s, np.inf)
            chosen = nearest_that_cover(obs, request, np.where(is_idle, there_s.min(axis=1), np.inf))
            plugs = obs["free_plugs"] + (obs["target"] * status[:, CHARGING, None])[chosen].sum(axis=0)
            for vehicle in chosen:  # each goes to the nearest station that still has a plug for it
                has_plug = np.isfinite(there_s[vehicle]) & (plugs > 0)
                station = int(np.where(has_plug | ~has_plug.any(), there_s[vehicle], np.inf).argmin())
                orders[vehicle] = station_order(station, HOLD)
                is_idle[vehicle] = False
                plugs[station] -= 1
            self._has_chosen[request] = True
        return orders
