"""The floors: policies that take no thought, which any other should beat."""

import numpy as np

from caev_gym.toolkit import NO_ORDER

from ..base import Baseline, Observation, Randomized, open_requests, takes_orders


class Random(Randomized):
    """Gives each vehicle a random order at every step."""

    def act(self, obs: Observation) -> np.ndarray:
        vehicles, stations = obs["target"].shape
        # Unlike `integers`, `random` gives the same numbers in every release of NumPy.
        orders = (self._rng.random(vehicles) * (stations + 2)).astype(np.int64)
        return np.where(takes_orders(obs), orders, NO_ORDER)


class SendAll(Baseline):
    """Sends every idle vehicle to the nearest station that has a firm request."""

    def act(self, obs: Observation) -> np.ndarray:
        wanted = obs["serves"][:, open_requests(obs) & (obs["request_kwh"] > 0)].any(axis=1)
        nearest = np.where(wanted, obs["eta_s"], np.inf).argmin(axis=1)
        idle = takes_orders(obs) & ~obs["target"].any(axis=1)
        return np.where(idle & wanted.any(), 1 + nearest, NO_ORDER)
