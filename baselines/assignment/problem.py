"""Building the tables of a plan from an observation."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from caev_gym.arrays import Floats, Ints, Records
from caev_gym.fleet.navigator import new_navigator, roads_of
from caev_gym.fleet.vehicles import NONE
from caev_gym.grid.settlement import MISSED_KWH
from caev_gym.scenario.model import Scenario
from caev_gym.toolkit import PLUGGED, offer_kwh
from caev_gym.units import HOUR_S

from ..base import Observation, least_trip_s, open_requests, takes_orders
from .outlook import OutlookErrors, outlook_errors
from .plan import JOB, LEG, NEED, SLOT, VEHICLE, Plan
from .tuning import Tuning

_REQUESTS_AHEAD = 4  # that are planned for in each district
_TRANSFER_DELAY_SCALE = 0.08  # a later trip between two stations is only estimated from free flow
TRIP_MARGIN_KWH = 1e-4  # added to each trip's energy, so that no plan empties a battery


class Trips(NamedTuple):
    """The estimated trips of each vehicle to each station, (V, S)."""

    time_s: Floats
    kwh: Floats


class Slots(NamedTuple):
    """The station and request of each slot, (K,)."""

    station: Ints
    request: Ints


class Problems:
    """Builds an empty plan, apart from the present orders, for any observation of one scenario."""

    def __init__(self, scenario: Scenario, tuning: Tuning) -> None:
        self._scenario = scenario
        self._tuning = tuning
        self._transfer_tuning = replace(tuning, delay_scale=_TRANSFER_DELAY_SCALE)
        roads = roads_of(scenario)
        transfers = new_navigator(roads, scenario.network.free_speed_kmh).trees[:, roads.station_nodes].T
        self._transfers = Trips(transfers["cost"], transfers["energy_kwh"])  # (from, to)
        self.plugs = np.array([station.plugs or scenario.fleet.size for station in scenario.stations])
        districts = np.array([request.district for request in scenario.requests])
        deadlines_s = np.array([request.deadline_s for request in scenario.requests])
        self._by_deadline = np.argsort(deadlines_s, kind="stable")
        self._follows = (districts[:, None] == districts) & (deadlines_s[:, None] > deadlines_s)  # (Q, Q)

    @cached_property
    def _errors(self) -> OutlookErrors:
        return outlook_errors(self._scenario)

    def queue_place(self, obs: Observation) -> Ints:
        """How many deadlines of its district come before each request's, (Q,)."""
        return np.asarray(self._follows @ (obs["due_in_s"] > 0).astype(int))

    def wanting(self, obs: Observation) -> Ints:
        """The requests that still need energy, by deadline."""
        short = obs["request_kwh"] - obs["secured_kwh"] > MISSED_KWH / 2
        live = short & (obs["due_in_s"] > 0) & (self.queue_place(obs) < _REQUESTS_AHEAD)
        return np.asarray(self._by_deadline[live[self._by_deadline]])

    def transfers(self, obs: Observation) -> Trips:
        """The trips (S, S) between stations: at free flow, slowed as much as the vehicles' own are."""
        free = takes_orders(obs)
        slowness = (obs["eta_s"][free].sum() + 1) / (obs["free_flow_eta_s"][free].sum() + 1)
        return Trips(self._transfers.time_s * slowness, self._transfers.kwh)

    def unpromised_kwh(self, obs: Observation) -> Floats:
        """The grid energy (V,), less the offer that a vehicle at a plug still holds until the deadline."""
        station = obs["target"].argmax(axis=1)
        due_s = (obs["serves"] * obs["due_in_s"] * open_requests(obs)).max(axis=1)[station]
        offers_kwh = offer_kwh(
            obs["grid_kwh"], obs["power_kw"][station], due_s, obs["free_in_s"], obs["booked_in_s"]
        )
        promised = (obs["status"][:, PLUGGED] > 0) & (due_s > 0)
        return np.asarray(obs["grid_kwh"] - promised * offers_kwh)

    def build(self, obs: Observation, trips: Trips, requests: Ints) -> tuple[Plan, Slots]:
        column, station = np.nonzero(obs["serves"][:, requests].T)
        slots = Slots(station, requests[column])
        needs = self._needs(obs, requests)
        needs["end_slot"] = np.bincount(column).cumsum()
        needs["first_slot"][1:] = needs["end_slot"][:-1]

        plugs = np.empty(len(station), SLOT)
        is_firm = obs["firm_in_s"][slots.request] == 0  # before that, earlier windows end and free the plugs
        plugs["plugs"] = np.where(is_firm, obs["free_plugs"][station], self.plugs[station])

        ordered = (obs["target"][:, station] > 0) & (self.queue_place(obs)[slots.request] == 0)
        ordered[obs["status"][:, PLUGGED] > 0] = False
        jobs = np.zeros((len(ordered), len(requests)), JOB)
        jobs["slot"] = NONE
        vehicle, slot = np.nonzero(ordered)
        jobs["slot"][vehicle, column[slot]] = slot

        legs = self._legs(obs, trips, slots)
        legs["cost"][vehicle, slot] -= np.minimum(self._tuning.loyalty_kwh, legs["cost"][vehicle, slot])
        return Plan(needs, self._vehicles(obs), plugs, legs, jobs), slots

    def _needs(self, obs: Observation, requests: Ints) -> Records:
        score = self._scenario.score
        needs = np.zeros(len(requests), NEED)
        needs["kwh"] = obs["request_kwh"][requests] - obs["secured_kwh"][requests] - MISSED_KWH / 2
        due_s = obs["due_in_s"][requests].astype(float)
        needs["weight"] = np.exp(-self._tuning.discount_per_h * due_s / HOUR_S)
        needs["miss_penalty"] = score.missed
        needs["kwh_worth"] = score.delivered
        needs["stale"] = True
        for need, request in zip(needs, requests.tolist(), strict=True):
            if obs["firm_in_s"][request] > 0:
                chance, spread_kwh = self._errors.at(request, float(obs["time_s"][0]), need["kwh"])
                need["kwh"] /= chance
                need["weight"] *= chance
                need["spread_kwh"] = self._tuning.spread_factor * spread_kwh
        return needs

    def _vehicles(self, obs: Observation) -> Records:
        vehicles = np.zeros(len(obs["grid_kwh"]), VEHICLE)
        vehicles["mobility_kwh"] = obs["mobility_kwh"]
        vehicles["call_out"] = self._scenario.score.dispatched * (1 - obs["called_out"])
        vehicles["grid_kwh"] = self.unpromised_kwh(obs)
        return vehicles

    def _legs(self, obs: Observation, trips: Trips, slots: Slots) -> Records:
        tuning = self._tuning
        station, request = slots
        size = len(trips.time_s)
        due_s = obs["due_in_s"][request].astype(float)
        end_s = due_s + obs["window_s"][request]
        left_s = due_s - np.concatenate([obs["free_in_s"], end_s])[:, None]
        time_s, kwh = (
            np.concatenate([own[:, station], between[station][:, station]])
            for own, between in zip(trips, self.transfers(obs), strict=True)
        )
        free_flow_s = np.concatenate(
            [obs["free_flow_eta_s"][:, station], self._transfers.time_s[station][:, station]]
        )

        legs = np.zeros(time_s.shape, LEG)
        chance = legs["chance"]
        chance[:size] = tuning.on_time_chance(time_s[:size], free_flow_s[:size], left_s[:size])
        chance[size:] = self._transfer_tuning.on_time_chance(time_s[size:], free_flow_s[size:], left_s[size:])
        chance[:size][least_trip_s(obs)[:, station] > left_s[:size]] = 0
        legs["kwh"] = kwh * (1 + tuning.energy_margin) + TRIP_MARGIN_KWH * (kwh > 0)
        chance[:size][legs["kwh"][:size] > obs["mobility_kwh"][:, None]] = 0
        legs["log_chance"] = np.log(np.maximum(chance, tuning.least_chance))

        firm_s = obs["firm_in_s"][request]
        can_wait = (firm_s > 0) & (tuning.lead_s(time_s, free_flow_s, firm_s == 0) < due_s - firm_s)
        share = np.where(can_wait, tuning.deferred_cost, 1.0)
        legs["cost"] = self._scenario.score.mobility * kwh * share
        legs["call_out_share"][:size] = share[:size]

        booked_s = obs["booked_in_s"][:, None]
        legs["most_kwh"][:size] = offer_kwh(np.inf, obs["power_kw"][station], due_s, end_s, booked_s)
        return legs
