"""`assignment`, the strongest rival on `Dispatch-v0`: from an observation to orders, with no memory."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from caev_gym.arrays import Bools, Ints
from caev_gym.fleet.vehicles import NONE
from caev_gym.scenario.model import Scenario
from caev_gym.toolkit import NO_ORDER

from ..base import Baseline, Env, Observation, takes_orders
from ..solvers.checks import require_non_negative
from .annealing import anneal
from .plan import Plan
from .problem import Problems, Slots, Trips
from .search import start
from .tuning import Tuning, tuning_for


class Assignment(Baseline):
    """Matches vehicles to plugs at every step, even before a request is firm.

    It remembers nothing, so `Matcher(scenario)(obs)` gives its action for any observation or batch.

    Args:
        env: A `Dispatch-v0` environment.
        free_flow_factor: If given, it takes each trip to last so many times its free-flow time, and ignores
            the measured times. The navigator still sees the traffic.
        delay_scale: If given, it distrusts every trip's time equally. This is the scale of the logistic
            error that it expects in the logarithm of that time.
    """

    def __init__(
        self, env: Env, *, free_flow_factor: float | None = None, delay_scale: float | None = None
    ) -> None:
        super().__init__(env)
        tuning = tuning_for(self.scenario)
        if free_flow_factor is not None:
            require_non_negative("free_flow_factor", free_flow_factor, finite=True, positive=True)
        if delay_scale is not None:
            require_non_negative("delay_scale", delay_scale, finite=True, positive=True)
            tuning = replace(tuning, delay_scale=delay_scale, jam_scale=0.0)
        self._free_flow_factor = free_flow_factor
        self._matcher = Matcher(self.scenario, tuning)

    def act(self, obs: Observation) -> Ints:
        if self._free_flow_factor:
            obs = {**obs, "eta_s": self._free_flow_factor * obs["free_flow_eta_s"]}
        return self._matcher(obs)


class Jobs(NamedTuple):
    """Each vehicle's first job, (V,), with −1 for none."""

    request: Ints
    station: Ints


class Matcher:
    """Plans all requests for the best expected score, and orders only what cannot wait."""

    def __init__(
        self,
        scenario: Scenario,
        tuning: Tuning | None = None,
        problems: Callable[[Scenario, Tuning], Problems] = Problems,
    ) -> None:
        self.tuning = tuning or tuning_for(scenario)
        self.problems = problems(scenario, self.tuning)
        self.pause_s = scenario.step_s  # until it is next asked

    def __call__(self, obs: Observation) -> Ints:
        """The `Dispatch-v0` action for one unscaled observation, (V,), or for a batch of them, (B, V)."""
        if obs["time_s"].ndim > 1:
            worlds = range(len(obs["time_s"]))
            return np.stack([self({key: value[world] for key, value in obs.items()}) for world in worlds])
        return self.decide(obs, Trips(obs["eta_s"], obs["eta_kwh"]))[0]

    def decide(self, obs: Observation, trips: Trips) -> tuple[Ints, Jobs]:
        """The orders, and the jobs behind them. A quick plan is annealed only before it is acted on."""
        requests = self.problems.wanting(obs)
        jobs = Jobs(*np.full((2, len(trips.time_s)), NONE))
        if requests.size:
            plan, slots = self.problems.build(obs, trips, requests)
            if self._could_act(obs, trips, plan, slots):
                ranking = start(plan)
                if self._orders(obs, trips, _first_jobs(plan, slots)).any():
                    pairs = int((ranking != NONE).sum())
                    anneal(plan, ranking, min(self.tuning.moves * pairs, self.tuning.most_moves))
                jobs = _first_jobs(plan, slots)
        return self._orders(obs, trips, jobs), jobs

    def _could_act(self, obs: Observation, trips: Trips, plan: Plan, slots: Slots) -> bool:
        """Whether any plan could keep a vehicle on its way, or send one now."""
        if (plan.jobs["slot"] != NONE).any():
            return True
        usable = takes_orders(obs)[:, None] & (plan.legs["chance"][: len(plan.jobs)] > 0)
        return bool((usable & self._is_due(obs, trips, np.s_[:, slots.station], slots.request)).any())

    def _is_due(self, obs: Observation, trips: Trips, which: tuple[Any, Ints], request: Ints) -> Bools:
        """Whether the next step would be too late to leave. Waiting saves call-outs that prove needless."""
        is_firm = obs["firm_in_s"][request] == 0
        lead_s = self.tuning.lead_s(trips.time_s[which], obs["free_flow_eta_s"][which], is_firm)
        return np.asarray(obs["due_in_s"][request] - self.pause_s < lead_s)

    def _orders(self, obs: Observation, trips: Trips, jobs: Jobs) -> Ints:
        """Send the vehicles that are due to leave, keep those on their way, and stand down the others."""
        vehicles = np.arange(len(jobs.station))
        stand_down = obs["target"].shape[1] + 1
        is_next = (jobs.request != NONE) & (self.problems.queue_place(obs)[jobs.request] == 0)
        leaves = is_next & self._is_due(obs, trips, (vehicles, jobs.station), jobs.request)
        orders = np.where(leaves, 1 + jobs.station, np.where(obs["target"].any(axis=1), stand_down, NO_ORDER))
        on_its_way = is_next & (obs["target"][vehicles, jobs.station] > 0)
        return np.where(takes_orders(obs) & ~on_its_way, orders, NO_ORDER)


def _first_jobs(plan: Plan, slots: Slots) -> Jobs:
    planned = plan.jobs["slot"]
    first = planned[np.arange(len(planned)), (planned != NONE).argmax(axis=1)]
    return Jobs(*(np.where(first == NONE, NONE, values[first]) for values in (slots.request, slots.station)))
