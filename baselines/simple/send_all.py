"""`send-all`, which spares no vehicle."""

import numpy as np

from caev_gym.toolkit import NO_ORDER

from ..base import Baseline, Observation, open_requests, takes_orders


class SendAll(Baseline):
    """Sends every idle vehicle to the nearest station that has a firm request."""

    def act(self, obs: Observation) -> np.ndarray:
        wanted = obs["serves"][:, open_requests(obs) & (obs["request_kwh"] > 0)].any(axis=1)
        nearest = np.where(wanted, obs["eta_s"], np.inf).argmin(axis=1)
        idle = takes_orders(obs) & ~obs["target"].any(axis=1)
        return np.where(idle & wanted.any(), 1 + nearest, NO_ORDER)
