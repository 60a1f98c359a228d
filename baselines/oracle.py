"""`oracle`, which knows the future: it drives the bound's plan through the real environment."""

from typing import Any

import numpy as np

from caev_gym import upper_bound
from caev_gym.bound.plan import PlanDriver
from caev_gym.envs.single import simulation_of
from caev_gym.simulation.built_in import BuiltInSimulation
from caev_gym.toolkit import DRIVE

from .base import Baseline, Observation


class Oracle(Baseline):
    """Knows the future, and shows how much of the bound can really be reached."""

    env_id = DRIVE

    def start(self) -> None:
        self._driver = PlanDriver(upper_bound(self.scenario, self.world.episode_seed).plan)

    def act(self, obs: Observation) -> dict[str, Any]:
        simulation = simulation_of(self.world)
        assert isinstance(simulation, BuiltInSimulation)  # no other has a bound
        orders = self._driver.orders(simulation)
        return {"station": orders.station, "speed": orders.speed.astype(np.float32), "route": orders.route}
