"""The floors: policies that take no thought, which any other should beat."""

from contextlib import suppress

import numpy as np
from gymnasium.error import ResetNeeded

from caev_gym.toolkit import NO_ORDER

from ..base import Baseline, Env, Observation, open_requests, takes_orders


class Random(Baseline):
    """Gives each vehicle a random order at every step."""

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self._rng = np.random.default_rng(0)

    def start(self) -> None:
        """Seed the draws from the episode's seed. Where that cannot be known, they go on from the last."""
        if not self.is_one_of_many:
            with suppress(ResetNeeded):
                # The second word keeps these draws apart from the world's, which come from the same seed.
                self._rng = np.random.default_rng([self.world.episode_seed, int.from_bytes(b"rand")])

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
