"""`nearest`, the paper's choice of vehicles without its planner."""

import numpy as np

from caev_gym.toolkit import NO_ORDER

from ..base import Baseline, Env, Observation
from ..solvers.selection import Selection, nearest_that_cover


class Nearest(Baseline):
    """Chooses vehicles as the paper does, and sends each to its nearest station."""

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self.start()

    def start(self) -> None:
        self._selection = Selection(self.scenario.fleet.size, len(self.scenario.requests))

    def act(self, obs: Observation) -> np.ndarray:
        orders = np.full(len(obs["target"]), NO_ORDER)
        for request in self._selection.due_to_choose(obs):
            usable = (obs["serves"][:, request] > 0) & (obs["eta_kwh"] < obs["mobility_kwh"][:, None])
            in_time = usable & (obs["free_flow_eta_s"] <= obs["due_in_s"][request])
            free_flow_s = np.where(in_time, obs["free_flow_eta_s"], np.inf).min(axis=1)
            free_flow_s[~self._selection.is_free(obs, request)] = np.inf
            chosen = nearest_that_cover(obs, request, free_flow_s)
            self._selection.assign(chosen, request)
            orders[chosen] = 1 + np.where(usable, obs["eta_s"], np.inf)[chosen].argmin(axis=1)
        return orders
