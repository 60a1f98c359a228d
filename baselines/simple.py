"""Three rules of thumb for `Dispatch-v0`."""

import numpy as np

from caev_gym import draws
from caev_gym.arrays import Ints
from caev_gym.fleet.orders import NO_ORDER

from .base import Baseline, Env, Observation, open_requests, takes_orders
from .selection import Selection


class Random(Baseline):
    """Any order to any vehicle, at every step."""

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self._rng = np.random.default_rng(0)

    def start(self) -> None:
        # The second word keeps these draws apart from the world's, which come from the same seed.
        self._rng = np.random.default_rng([self.world.episode_seed, int.from_bytes(b"rand")])

    def act(self, obs: Observation) -> Ints:
        vehicles, stations = obs["target"].shape
        return np.where(
            takes_orders(obs), draws.choice(self._rng, np.arange(stations + 2), vehicles), NO_ORDER
        )


class Nearest(Baseline):
    """The paper's filter, then each chosen vehicle to its nearest station, once."""

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self.start()

    def start(self) -> None:
        self._selection = Selection(self.scenario.fleet.size, len(self.scenario.requests))

    def act(self, obs: Observation) -> Ints:
        orders = np.full(len(obs["target"]), NO_ORDER)
        for request in self._selection.newly_firm(obs):
            usable = (obs["serves"][:, request] > 0) & (obs["eta_kwh"] < obs["mobility_kwh"][:, None])
            in_time = usable & (obs["free_flow_eta_s"] <= obs["due_in_s"][request])
            free_flow_s = np.where(in_time, obs["free_flow_eta_s"], np.inf).min(axis=1)
            chosen = self._selection.choose(obs, request, free_flow_s)
            orders[chosen] = 1 + np.where(usable, obs["eta_s"], np.inf)[chosen].argmin(axis=1)
        return orders


class SendAll(Baseline):
    """Every vehicle without an order to the nearest station that has a firm request."""

    def act(self, obs: Observation) -> Ints:
        wanted = obs["serves"][:, open_requests(obs) & (obs["request_kwh"] > 0)].any(axis=1)
        nearest = np.where(wanted, obs["eta_s"], np.inf).argmin(axis=1)
        idle = takes_orders(obs) & ~obs["target"].any(axis=1)
        return np.where(idle & wanted.any(), 1 + nearest, NO_ORDER)
