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
        chosen = nearest_that_cover(obs, request, np.where(idle, free_flow_s, np.inf))
        self.request_of[chosen], self._has_chosen[request] = request, True
        return chosen


def nearest_that_cover(obs: Observation, request: int, trip_s: Floats) -> Ints:
    """The vehicles with the shortest finite trips, until their grid energy covers the request."""
    able = np.flatnonzero(np.isfinite(trip_s))
    able = able[np.argsort(trip_s[able], kind="stable")]
    grid_kwh = obs["grid_kwh"][able].astype(float)
    return np.asarray(able[np.cumsum(grid_kwh) - grid_kwh < obs["request_kwh"][request]])
