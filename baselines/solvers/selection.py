"""The paper's filter: which vehicles serve a request."""

import numpy as np

from caev_gym.arrays import Bools, Floats, Ints

from ..base import Observation, open_requests, takes_orders


class Selection:
    """The request that each vehicle was chosen for. Each request chooses once, when it becomes firm."""

    def __init__(self, vehicles: int, requests: int) -> None:
        self.request_of = np.full(vehicles, -1)
        self._has_chosen: Bools = np.zeros(requests, bool)

    def newly_firm(self, obs: Observation) -> Ints:
        """The requests that have yet to choose. Also frees the vehicles of those that are over."""
        self.request_of[obs["due_in_s"][self.request_of] == 0] = -1
        return np.flatnonzero(open_requests(obs) & ~self._has_chosen)

    def choose(self, obs: Observation, request: int, free_flow_s: Floats) -> Ints:
        """Take the nearest vehicles with no other task until their grid energy covers the request.

        `free_flow_s` (V,) is infinite for a vehicle with no feasible path.
        """
        unbooked = obs["booked_in_s"] >= obs["due_in_s"][request] + obs["window_s"][request]
        idle = takes_orders(obs) & unbooked & (self.request_of < 0)
        able = np.flatnonzero(idle & np.isfinite(free_flow_s))
        able = able[np.argsort(free_flow_s[able], kind="stable")]
        grid_kwh = obs["grid_kwh"][able].astype(float)
        chosen: Ints = able[np.cumsum(grid_kwh) - grid_kwh < obs["request_kwh"][request]]
        self.request_of[chosen], self._has_chosen[request] = request, True
        return chosen
