"""The policy that knows the future: it drives the bound's plan through the real environment."""

from collections import defaultdict, deque
from typing import Any

import numpy as np

from caev_gym.bound.plan import Trip
from caev_gym.bound.routes import Future, slowest_pace
from caev_gym.bound.upper_bound import upper_bound
from caev_gym.envs.single import simulation_of
from caev_gym.fleet.vehicles import NONE
from caev_gym.policies.registry import DRIVE
from caev_gym.simulation.built_in import BuiltInSimulation

from .base import Baseline, Observation, takes_orders
from .driving import blank_action

_SPEED_MARGIN = 1 + 1e-6  # covers the rounding of actions to float32


class Oracle(Baseline):
    """Not a rival: it shows how much of the bound can really be had."""

    env_id = DRIVE

    def start(self) -> None:
        self._trips: dict[int, deque[Trip]] = defaultdict(deque)  # of each vehicle
        self._speeds_kmh: dict[Trip, float] = {}  # of the trips that have begun
        self._future: Future | None = None
        for trip in upper_bound(self.scenario, self.world.episode_seed).plan:
            self._trips[trip.vehicle].append(trip)

    def act(self, obs: Observation) -> dict[str, Any]:
        action, is_free = blank_action(self.world), takes_orders(obs)
        now_s = simulation_of(self.world).tick * self.scenario.tick_s
        for vehicle, trips in self._trips.items():
            while trips and obs["due_in_s"][trips[0].request] == 0:
                trips.popleft()
            if trips and is_free[vehicle] and trips[0].leave_s <= now_s:
                self._drive(trips[0], obs, action)
        return action

    def _drive(self, trip: Trip, obs: Observation, action: dict[str, Any]) -> None:
        vehicle, tail = trip.vehicle, self.scenario.network.tail
        route = np.array(trip.route, np.int32)
        ahead = route[np.maximum.accumulate(tail[route] == obs["next_node"][vehicle])]
        if trip not in self._speeds_kmh:
            self._speeds_kmh[trip] = trip.speed_kmh
        elif not obs["target"][vehicle].any():  # an earlier deadline in its district cancelled the order
            self._speeds_kmh[trip] = self._new_pace_kmh(trip, obs, ahead)
        share = self._speeds_kmh[trip] * _SPEED_MARGIN / self.scenario.fleet.top_speed_kmh
        action["station"][vehicle], action["speed"][vehicle] = trip.station + 1, min(share, 1.0)
        action["route"][vehicle, : len(ahead)] = ahead[: action["route"].shape[1]]

    def _new_pace_kmh(self, trip: Trip, obs: Observation, ahead: np.ndarray) -> float:
        simulation, link, done_km = simulation_of(self.world), obs["link"][trip.vehicle], 0.0
        roads, tick_s = simulation.compiled.rules.roads, self.scenario.tick_s
        if self._future is None:
            assert isinstance(simulation, BuiltInSimulation)  # no other has a bound
            self._future, self._future_tick = Future(simulation.future_speeds_kmh(), tick_s), simulation.tick
        if link != NONE:
            ahead = np.insert(ahead, 0, link)
            done_km = roads.length_km[link] - simulation.world.vehicles["link_left_km"][trip.vehicle]
        start_s = (simulation.tick - self._future_tick) * tick_s
        deadline_s = self.scenario.requests[trip.request].deadline_s - self._future_tick * tick_s
        return slowest_pace(roads, self._future, ahead, done_km, start_s, deadline_s)[0]
