"""`stochastic`, which samples futures from an observation, and turns the best plan into orders."""

import numpy as np

from caev_gym.arrays import Bools, Floats, Ints, Records
from caev_gym.envs.actions import orders_between, targets_in
from caev_gym.fleet.vehicles import NONE
from caev_gym.simulation.world import Weights
from caev_gym.toolkit import NO_ORDER

from ..assignment.policy import Jobs, Matcher
from ..assignment.problem import TRIP_MARGIN_KWH, Trips
from ..base import Baseline, Env, Observation, least_trip_s, takes_orders
from .futures import outlook_paths, steps_until_known, strata
from .recourse import DEPARTURE, REQUEST, STATION, VEHICLE, RecourseModel, improve

_MOST_WORK = 200_000_000  # tries × futures × vehicles × pairs of a station and a request, in a step

# These were chosen on training seeds.
_FUTURES = 128
_LEAST_GAIN_KWH = 0.2  # in the mean score, for which a plan is changed
_CALL_OFF_SHARE = 0.5  # of its present outlook, below which a later departure is called off
_TRANSFER_FACTOR = 1.2  # on the time between two stations, which is only estimated
_KNOWN_SHARE = 0.9  # of an outlook's revisions, after which the recourse model takes the request as known
_HORIZON_S = 270.0  # it plans departures for the requests that are due this soon


class Stochastic(Baseline):
    """Samples how the outlooks and trips may turn out, and sends vehicles ahead for the best mean score.

    It starts from the plan of `assignment`, and leaves firm requests to that policy.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self._matcher = Matcher(self.scenario)
        self._problems = self._matcher.problems
        self._tuning = self._matcher.tuning

    def act(self, obs: Observation) -> Ints:
        orders, jobs = self._matcher.decide(obs, Trips(obs["eta_s"], obs["eta_kwh"]))
        requests = self._problems.wanting(obs)
        is_near = (obs["due_in_s"] <= _HORIZON_S) & (self._problems.queue_place(obs) == 0)
        if not is_near[requests].any() or (obs["firm_in_s"][requests] == 0).any():
            return orders

        present = targets_in(obs)
        fullest_first = np.argsort(-obs["grid_kwh"], kind="stable")
        near = requests[is_near[requests]]
        last_steps = self._last_steps(obs, near)
        plan = self._first_plan(obs, jobs, (orders > 0) | (present != NONE), last_steps)[fullest_first]
        model = self._recourse_model(obs, requests, near, fullest_first)
        tries = _MOST_WORK // (_FUTURES * len(plan) * len(model.serving))
        improve(model, plan, last_steps[fullest_first], _LEAST_GAIN_KWH, tries)

        target = np.empty_like(present)
        target[fullest_first] = np.where(plan["step"] == 0, plan["station"], NONE)
        is_for_later = (jobs.request != NONE) & ~is_near[jobs.request] & (target == NONE)
        planned = np.where(takes_orders(obs), orders_between(present, target, len(model.stations)), NO_ORDER)
        return np.where(is_for_later, orders, planned)

    def _last_steps(self, obs: Observation, near: Ints) -> Ints:
        """The last safe step (V, S) for leaving before the request is firm, or `NONE` if it is no use."""
        due_s, firm_s = ((obs["serves"] * obs[key])[:, near].max(axis=1) for key in ("due_in_s", "firm_in_s"))
        lead_s = self._tuning.lead_s(obs["eta_s"], obs["free_flow_eta_s"], np.False_)
        steps = np.minimum(due_s - lead_s, firm_s - 1) // self.scenario.step_s
        steps[obs["target"] > 0] = 0
        could_go = takes_orders(obs)[:, None] & (self._trip_kwh(obs) <= obs["mobility_kwh"][:, None])
        return np.where(could_go & (least_trip_s(obs) < due_s), steps.clip(0), NONE).astype(np.int64)

    def _first_plan(self, obs: Observation, jobs: Jobs, is_under_way: Bools, last_steps: Ints) -> Records:
        """The jobs of `assignment`, apart from those that can wait until their request is firm."""
        own = (np.arange(len(last_steps)), jobs.station)
        plan = np.zeros(len(last_steps), DEPARTURE)
        lead_s = self._tuning.lead_s(obs["eta_s"][own], obs["free_flow_eta_s"][own], np.False_)
        can_wait = ~is_under_way & (lead_s <= (obs["due_in_s"] - obs["firm_in_s"])[jobs.request])
        plan["station"] = np.where(can_wait | (last_steps[own] == NONE), NONE, jobs.station)
        plan["step"] = np.where(is_under_way, 0, last_steps[own].clip(0))
        return plan

    def _trip_kwh(self, obs: Observation) -> Floats:
        return np.asarray(obs["eta_kwh"] * (1 + self._tuning.energy_margin) + TRIP_MARGIN_KWH, float)

    def _transfer_s(self, obs: Observation) -> Floats:
        """The times (S, S) between stations, at least what any vehicle needs more to reach the second."""
        eta_s = obs["eta_s"][takes_orders(obs)]
        least_s = (eta_s[:, None, :] - eta_s[:, :, None]).max(axis=0, initial=0)
        time_s = np.maximum(self._problems.transfers(obs).time_s, least_s)
        return np.ascontiguousarray(_TRANSFER_FACTOR * time_s)

    def _recourse_model(self, obs: Observation, wanting: Ints, near: Ints, order: Ints) -> RecourseModel:
        scenario = self.scenario
        step = round(obs["time_s"][0] / scenario.step_s)
        rng = np.random.default_rng(step)
        paths = outlook_paths(scenario)
        need_kwh = [paths.sample(each, step, obs["request_kwh"][each], _FUTURES, rng) for each in wanting]
        trip_s = self._tuning.sampled_trip_s(
            obs["eta_s"], obs["free_flow_eta_s"], *strata(rng, _FUTURES, 2, len(order), 1).swapaxes(0, 1)
        )

        vehicles = np.zeros(len(order), VEHICLE)
        vehicles["grid_kwh"] = self._problems.unpromised_kwh(obs)
        vehicles["mobility_kwh"] = obs["mobility_kwh"]
        vehicles["free_s"] = obs["free_in_s"]
        vehicles["booked_s"] = obs["booked_in_s"]
        vehicles["is_called_out"] = obs["called_out"]
        vehicles["station"] = NONE

        serves = obs["serves"][:, wanting] > 0
        stations = np.zeros(len(serves), STATION)
        stations["request"] = np.where(serves.any(axis=1), serves.argmax(axis=1), NONE)
        stations["plugs"] = self._problems.plugs
        stations["power_kw"] = obs["power_kw"]

        # A later request gets plans of its own in good time, so its vehicles count as leaving early.
        requests = np.zeros(len(wanting), REQUEST)
        due_s = obs["due_in_s"][wanting]
        early_s = np.minimum(obs["firm_in_s"][wanting], due_s - _HORIZON_S)
        known_s = [scenario.step_s * steps_until_known(each, _KNOWN_SHARE) for each in need_kwh]
        requests["known_s"] = np.where(np.isin(wanting, near), known_s, early_s)
        requests["deadline_s"] = due_s
        requests["window_end_s"] = due_s + obs["window_s"][wanting]
        requests["end"] = serves.sum(axis=0).cumsum()
        requests["first"][1:] = requests["end"][:-1]
        return RecourseModel(
            Weights(**scenario.score.model_dump()),
            float(scenario.step_s),
            _CALL_OFF_SHARE,
            vehicles[order],
            stations,
            requests,
            np.nonzero(serves.T)[1].copy(),
            self._trip_kwh(obs)[order],
            self._transfer_s(obs),
            np.ascontiguousarray(np.maximum(trip_s, obs["eta_s"])[:, order]),  # it must not count on luck
            np.stack(need_kwh, axis=1),
        )
