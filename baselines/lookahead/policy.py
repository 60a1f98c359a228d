"""`lookahead`: which trips to forecast, which way to take, and how fast."""

from dataclasses import replace
from typing import Any

import numpy as np

from caev_gym.arrays import Bools, Floats, Ints, Records
from caev_gym.fleet.navigator import roads_of
from caev_gym.fleet.vehicles import NONE
from caev_gym.scenario.traffic import CAR_BY_CAR_MODELS
from caev_gym.toolkit import DRIVE, DRIVING, NO_ORDER, kwh_per_km, shortest_paths
from caev_gym.units import HOUR_S

from ..actions import blank_action
from ..assignment.policy import Matcher
from ..assignment.problem import TRIP_MARGIN_KWH, Trips
from ..assignment.tuning import CAR_BY_CAR, Tuning, tuning_for
from ..base import Baseline, Env, Observation, takes_orders
from ..solvers.mpc import mpc_speed_kmh
from .travel_times import DEPARTURE, TrafficForecast, forecast_trips, write_path

# A forecast is of a trip that starts now. One that starts a step later may meet other red lights.
CAR_BY_CAR_FORECAST = replace(CAR_BY_CAR, trip_factor=1.0, jam_scale=0.68, outlook_spare_s=25.0)
_DELAY_SCALE = 0.01  # at most, since only incidents make the forecast of a flow wrong
_SOON_S = 900.0  # a request that is due later is planned on present speeds
_FORECAST_S = 360.0
_MOST_IDLE = 64  # the nearest vehicles without an order whose trips are forecast, besides all that drive
_STAKE_KWH = 20.0  # what being late costs, when choosing between two ways
_PACE_MARGIN = 1.25  # v̄ over the steady pace: traffic holds a vehicle below that pace on many links


class Lookahead(Baseline):
    """Matches as `assignment` does, and picks routes and speeds from a traffic forecast.

    It takes the shortest way where that is safely in time, and slows down where the energy binds.
    """

    env_id = DRIVE

    def __init__(self, env: Env, _tuning: Tuning | None = None) -> None:
        super().__init__(env)
        tuning = tuning_for(self.scenario)
        self._energy_margin = tuning.energy_margin  # a forecast trip needs none, as its pace suits its energy
        on_forecast = replace(tuning, energy_margin=0.0, delay_scale=min(tuning.delay_scale, _DELAY_SCALE))
        self._by_entry = self.scenario.traffic.model in CAR_BY_CAR_MODELS
        on_forecast = CAR_BY_CAR_FORECAST if self._by_entry else on_forecast
        self._matcher = Matcher(self.scenario, _tuning or on_forecast)
        self._roads = roads_of(self.scenario)
        network = self.scenario.network
        self._shortest = np.stack(
            [shortest_paths(network, network.length_km, node)[1] for node in self.world.station_nodes]
        )
        self.start()

    def start(self) -> None:
        size = self.scenario.fleet.size
        self._links = np.full(size, NONE)
        self._seen_s = np.zeros(size)  # since when each vehicle is on its link

    def act(self, obs: Observation) -> dict[str, Any]:
        trips = Trips(obs["eta_s"].astype(float), obs["eta_kwh"].astype(float) * (1 + self._energy_margin))
        left_s = self._time_left_s(obs)
        vehicles = self._worth_forecasting(obs, left_s > 0)
        if vehicles.size:
            ways, trees = self._forecast_trips(obs, vehicles, left_s)
            way = self._best_way(ways, obs["free_flow_eta_s"][vehicles], left_s)
            best = np.take_along_axis(ways, way[..., None], axis=2)[..., 0]  # (vehicles, S)
            found = ~np.isnan(best["time_s"])
            trips.time_s[vehicles] = np.where(found, best["time_s"], trips.time_s[vehicles])
            trips.kwh[vehicles] = np.where(found, best["kwh"], trips.kwh[vehicles])

        action = blank_action(self.world)
        action["station"], jobs = self._matcher.decide(obs, trips)
        action["speed"][:] = 1.0
        for index, vehicle in enumerate(vehicles.tolist()):
            station = int(jobs.station[vehicle])
            if station >= 0 and found[index, station]:
                node = int(obs["next_node"][vehicle])
                route = action["route"][vehicle]
                write_path(
                    self._roads, self._shortest, trees[index], node, station, way[index, station], route
                )
                action["speed"][vehicle] = self._speed(obs, vehicle, best[index, station], left_s[station])
        self._coast(obs, action)
        return action

    def _coast(self, obs: Observation, action: dict[str, Any]) -> None:
        """Keep the order of a vehicle that would run out if it were stood down and sped to its junction."""
        drivetrain = self._roads.drivetrain
        left_km = obs["link_left_km"].astype(float)
        flat_out_kwh = left_km * kwh_per_km(self.scenario, drivetrain.top_speed_kmh)
        stood_down = action["station"] > len(self._shortest)
        for vehicle in np.flatnonzero(stood_down & (flat_out_kwh > obs["mobility_kwh"])):
            usable_kwh = float(obs["mobility_kwh"][vehicle]) - TRIP_MARGIN_KWH
            limit_kmh = min(left_km[vehicle] * HOUR_S / self.scenario.step_s, drivetrain.top_speed_kmh)
            speed_kmh, _ = mpc_speed_kmh(
                self.scenario, left_km[vehicle], usable_kwh, limit_kmh, self.scenario.step_s
            )
            action["station"][vehicle] = NO_ORDER
            action["speed"][vehicle] = speed_kmh / drivetrain.top_speed_kmh

    def _time_left_s(self, obs: Observation) -> Any:
        """The time (S,) until the deadline that each station works for, or 0 if it has none soon."""
        requests = self._matcher.problems.wanting(obs)
        due_s = np.where(obs["serves"][:, requests] > 0, obs["due_in_s"][requests], np.inf)
        left_s = due_s.min(axis=1, initial=np.inf)
        return np.where((left_s <= _SOON_S) | (obs["target"].any(axis=0) & (left_s < np.inf)), left_s, 0.0)

    def _worth_forecasting(self, obs: Observation, wanted: Bools) -> Ints:
        if not wanted.any():
            return np.empty(0, int)
        driving = obs["status"][:, DRIVING] > 0
        idle = np.flatnonzero(takes_orders(obs) & ~driving & (obs["grid_kwh"] > 0))
        nearest = np.argsort(obs["eta_s"][idle][:, wanted].min(axis=1), kind="stable")[:_MOST_IDLE]
        return np.concatenate([np.flatnonzero(driving), idle[nearest]])

    def _forecast_trips(self, obs: Observation, vehicles: Ints, left_s: Any) -> tuple[Records, Ints]:
        stations = np.flatnonzero(left_s > 0)
        departures = np.empty(len(vehicles), DEPARTURE)
        departures["node"] = obs["next_node"][vehicles]
        departures["link"] = obs["link"][vehicles]
        departures["link_left_km"] = obs["link_left_km"][vehicles]
        departures["usable_kwh"] = obs["mobility_kwh"][vehicles].astype(float) - 2 * TRIP_MARGIN_KWH
        ordered_s = (obs["eta_s"] * obs["target"]).max(axis=1)[vehicles]
        nearest_s = obs["eta_s"][vehicles][:, stations].min(axis=1)
        departures["until_s"] = 1.5 * np.maximum(ordered_s, nearest_s) + _FORECAST_S / 2
        speeds_kmh = self.world.forecast_traffic(min(_FORECAST_S, float(left_s.max())))
        departures["link_left_s"] = self._link_left_s(obs, speeds_kmh[0])[vehicles]
        forecast = TrafficForecast(
            self._roads, self._shortest, speeds_kmh, self.scenario.tick_s, self._by_entry
        )
        return forecast_trips(forecast, departures, stations)

    def _link_left_s(self, obs: Observation, speed_kmh: Floats) -> Floats:
        """The time (V,) to each vehicle's next junction, where cars wait at the end of a link.

        One that has just entered its link has a newcomer's wait ahead, and one that has been there less.
        """
        network = self.scenario.network
        link = obs["link"]
        now_s = float(obs["time_s"][0])
        self._seen_s[link != self._links] = now_s
        self._links = link.copy()
        length_km = network.length_km[link]
        free_kmh = network.free_speed_kmh[link]
        left = obs["link_left_km"] / length_km
        free_s = HOUR_S * length_km / free_kmh
        newcomer_s = HOUR_S * length_km / speed_kmh[link]
        spent_s = np.maximum((1 - left) * free_s, now_s - self._seen_s)
        return np.where(link == NONE, 0.0, np.maximum(left * newcomer_s, newcomer_s - spent_s))

    def _best_way(self, ways: Records, free_flow_s: Floats, left_s: Any) -> Ints:
        """The way (vehicles, S) with the least energy and risk of being late."""
        time_s = np.nan_to_num(ways["time_s"], nan=np.inf, posinf=np.inf)
        late = 1 - self._matcher.tuning.on_time_chance(time_s, free_flow_s[..., None], left_s[:, None])
        return np.asarray(np.where(time_s < np.inf, ways["kwh"] + _STAKE_KWH * late, np.inf).argmin(axis=2))

    def _speed(self, obs: Observation, vehicle: int, trip: Any, left_s: float) -> float:
        """The speed for a vehicle's trip, as a share of the top speed."""
        scenario = self.scenario
        speed_kmh = float(trip["pace_kmh"])
        limit_kmh = min(_PACE_MARGIN * speed_kmh, scenario.fleet.top_speed_kmh)
        # In its last step the MPC would arrive as the step ends, and any slow link would then cost another.
        if trip["km"] > limit_kmh * scenario.step_s / HOUR_S:
            usable_kwh = float(obs["mobility_kwh"][vehicle]) - 2 * TRIP_MARGIN_KWH
            speed_kmh, _ = mpc_speed_kmh(scenario, float(trip["km"]), usable_kwh, limit_kmh, float(left_s))
        return speed_kmh / scenario.fleet.top_speed_kmh
