"""The paper's filter: which vehicles serve a request."""

import numpy as np

from caev_gym.arrays import Bools, Floats, Ints

from ..base import Observation, open_requests, takes_orders


class Selection:
    """The request that each vehicle was chosen for.

    A request chooses when it becomes firm, and once before that if it is given a lead.
    """

    def __init__(self, vehicles: int, requests: int) -> None:
        self.request_of = np.full(vehicles, -1)
        self._stage = np.zeros(requests, int)  # 1 once it has chosen on the outlook, and 2 once when firm

    def due_to_choose(self, obs: Observation, lead_s: float = 0.0) -> Ints:
        """The requests that choose now. This also frees the vehicles of those that are over."""
        due_s = obs["due_in_s"]
        self.request_of[due_s[self.request_of] == 0] = -1
        stage = 2 * open_requests(obs)
        for request in np.flatnonzero((obs["firm_in_s"] > 0) & (obs["firm_in_s"] <= lead_s)):
            in_district = obs["serves"][obs["serves"][:, request].argmax()] > 0
            stage[request] = due_s[request] == due_s[in_district & (due_s > 0)].min()  # no other comes first
        requests = np.flatnonzero(stage > self._stage)
        self._stage[requests] = stage[requests]
        return requests

    def is_free(self, obs: Observation, request: int) -> Bools:
        """Which vehicles (V,) have no other task until the request's window ends."""
        unbooked = obs["booked_in_s"] >= obs["due_in_s"][request] + obs["window_s"][request]
        return np.asarray(takes_orders(obs) & unbooked & (self.request_of < 0) | (self.request_of == request))

    def assign(self, vehicles: Ints, request: int) -> None:
        self.request_of[vehicles] = request


def nearest_that_cover(obs: Observation, request: int, trip_s: Floats, reserve: float = 0.0) -> Ints:
    """The vehicles with the shortest finite trips, until their energy covers the request and a reserve."""
    able = np.flatnonzero(np.isfinite(trip_s))
    able = able[np.argsort(trip_s[able], kind="stable")]
    grid_kwh = obs["grid_kwh"][able].astype(float)
    wanted_kwh = (1 + reserve) * float(obs["request_kwh"][request])
    return np.asarray(able[np.cumsum(grid_kwh) - grid_kwh < wanted_kwh])
