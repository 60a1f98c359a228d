"""From an observation to orders, with no memory."""

from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Ints
from caev_gym.fleet.orders import NO_ORDER
from caev_gym.fleet.vehicles import NONE
from caev_gym.scenario.model import Scenario

from ..base import Observation, takes_orders
from .problem import Problems, Trips
from .search import improve
from .tuning import Tuning, tuning_for


class Jobs(NamedTuple):
    """Each vehicle's first job, (V,), with −1 for none."""

    request: Ints
    station: Ints


class Matcher:
    """Plans all requests for the best expected score, and orders only what cannot wait."""

    def __init__(self, scenario: Scenario, tuning: Tuning | None = None) -> None:
        self.tuning = tuning or tuning_for(scenario)
        self.problems = Problems(scenario, self.tuning)
        self._step_s = scenario.step_s

    def __call__(self, obs: Observation) -> Ints:
        """The `Dispatch-v0` action for one unscaled observation, (V,), or for a batch of them, (B, V)."""
        if obs["time_s"].ndim > 1:
            worlds = range(len(obs["time_s"]))
            return np.stack([self({key: value[world] for key, value in obs.items()}) for world in worlds])
        trips = Trips(obs["eta_s"], obs["eta_kwh"])
        return self.orders(obs, trips, self.jobs(obs, trips))

    def jobs(self, obs: Observation, trips: Trips) -> Jobs:
        requests = self.problems.wanting(obs)
        if not requests.size:
            return Jobs(*np.full((2, len(trips.time_s)), NONE))
        plan, slots = self.problems.build(obs, trips, requests)
        improve(plan)
        planned = plan.jobs["slot"]
        first = planned[np.arange(len(planned)), (planned != NONE).argmax(axis=1)]
        return Jobs(
            *(np.where(first == NONE, NONE, values[first]) for values in (slots.request, slots.station))
        )

    def orders(self, obs: Observation, trips: Trips, jobs: Jobs) -> Ints:
        """Send the vehicles that are due to leave, keep those on their way, and stand down the others.

        Leaving late saves the call-outs that a later outlook shows to be needless.
        """
        vehicles, stand_down = np.arange(len(jobs.station)), obs["target"].shape[1] + 1
        is_next = (jobs.request != NONE) & (self.problems.queue_place(obs)[jobs.request] == 0)
        lead_s = self.tuning.lead_s(trips.time_s[vehicles, jobs.station], obs["firm_in_s"][jobs.request] == 0)
        leaves = obs["due_in_s"][jobs.request] - self._step_s < lead_s
        orders = np.where(obs["target"].any(axis=1), stand_down, NO_ORDER)
        orders = np.where(is_next & leaves, 1 + jobs.station, orders)
        on_its_way = is_next & (obs["target"][vehicles, jobs.station] > 0)
        return np.where(takes_orders(obs) & ~on_its_way, orders, NO_ORDER)
