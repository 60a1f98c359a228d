"""The controller of Sacchi et al. (2026): a filter, a periodic path planner, and an MPC for speed."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from caev_gym.toolkit import DRIVE, DRIVING
from caev_gym.units import HOUR_S

from .actions import blank_action
from .base import Baseline, Env, Observation, takes_orders
from .solvers.checks import require_non_negative
from .solvers.mpc import mpc_speed_kmh
from .solvers.rcsp import FleetRouter
from .solvers.selection import Selection


@dataclass
class _Trip:
    """A vehicle's plan."""

    station: int
    links: list[int]
    step_at: dict[int, int]  # each junction's place along the path
    left_km: list[float]  # from each place to the station
    max_speed_kmh: float  # v̄


class RcspMpc(Baseline):
    """Runs the paper's controller once for each request.

    It plans every `plan_every_s`, and assumes `planning_kwh_per_km` when it does.
    """

    env_id = DRIVE
    reads_speed_every_step: ClassVar[bool] = False

    def __init__(self, env: Env, *, plan_every_s: float = 180.0, planning_kwh_per_km: float = 0.12) -> None:
        super().__init__(env)
        self._plan_every_s = require_non_negative("plan_every_s", plan_every_s, positive=True)
        self._kwh_per_km = require_non_negative("planning_kwh_per_km", planning_kwh_per_km, finite=True)
        self._network = self.world.network
        self._router = FleetRouter(self._network)
        self.start()

    def start(self) -> None:
        self._selection = Selection(self.scenario.fleet.size, len(self.scenario.requests))
        self._next_plan_s: dict[int, float] = {}  # by request
        self._trips: dict[int, _Trip] = {}  # by vehicle
        self._counts = dict.fromkeys(["plans", "reroutes", "no_path", "no_speeds"], 0)
        self._events: list[dict[str, Any]] = []

    def diagnostics(self) -> dict[str, Any]:
        """The counts of this episode so far, and under "events" each path that was planned."""
        return {**self._counts, "events": list(self._events)}

    def act(self, obs: Observation) -> dict[str, Any]:
        action, now_s = blank_action(self.world), float(obs["time_s"][0])
        newly_firm = self._selection.newly_firm(obs)
        self._trips = {v: trip for v, trip in self._trips.items() if self._selection.request_of[v] >= 0}
        for request in newly_firm.tolist():
            everyone = np.arange(self.scenario.fleet.size)
            free_flow_s, _ = self._paths(obs, request, everyone, self._network.free_speed_kmh)
            self._selection.choose(obs, request, free_flow_s)
            self._next_plan_s[request] = now_s
        for request, plan_s in self._next_plan_s.items():
            if now_s > plan_s - 1e-2 and obs["due_in_s"][request] > 0:  # `time_s` is rounded to float32
                self._plan(obs, request, action)
                self._next_plan_s[request] += self._plan_every_s
        self._set_speeds(obs, action)
        return action

    def _paths(
        self, obs: Observation, request: int, vehicles: np.ndarray, speed_kmh: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Each vehicle's time to the district's best station, and the path from its next junction."""
        left_km = obs["link_left_km"][vehicles].astype(float)
        lead_s = HOUR_S * left_km / speed_kmh[obs["link"][vehicles]]  # 0 at a junction
        times_s, paths = self._router.solve(
            HOUR_S * self._network.length_km / speed_kmh,
            self._kwh_per_km * self._network.length_km,
            obs["next_node"][vehicles],
            self.world.station_nodes[obs["serves"][:, request] > 0],
            obs["due_in_s"][request] - lead_s,
            obs["mobility_kwh"][vehicles] - self._kwh_per_km * left_km,
        )
        return lead_s + times_s, paths

    def _plan(self, obs: Observation, request: int, action: dict[str, Any]) -> None:
        """Order each chosen vehicle that has not arrived along its best path, if it has one."""
        arrived = (obs["target"].any(axis=1) & (obs["status"][:, DRIVING] == 0)) | ~takes_orders(obs)
        vehicles = np.flatnonzero((self._selection.request_of == request) & ~arrived)
        if not vehicles.size:
            return
        times_s, paths = self._paths(obs, request, vehicles, obs["link_speed_kmh"])
        for vehicle, time_s, path in zip(vehicles.tolist(), times_s, paths, strict=True):
            if time_s == np.inf:
                self._counts["no_path"] += 1
                continue
            node, old = int(obs["next_node"][vehicle]), self._trips.get(vehicle)
            trip = self._trips[vehicle] = self._trip(obs, request, vehicle, path)
            rerouted = old is not None and old.links[old.step_at.get(node, 0) :] != trip.links
            action["station"][vehicle] = 1 + trip.station
            action["route"][vehicle, : len(path)] = path[: action["route"].shape[1]]
            self._counts["plans"] += 1
            self._counts["reroutes"] += rerouted
            self._events.append(
                {
                    "time_s": float(obs["time_s"][0]),
                    "kind": "plan",
                    "vehicle": vehicle,
                    "station": trip.station,
                    "route": trip.links,
                    "rerouted": rerouted,
                }
            )

    def _trip(self, obs: Observation, request: int, vehicle: int, path: np.ndarray) -> _Trip:
        nodes = [int(obs["next_node"][vehicle]), *self._network.head[path].tolist()]
        station = np.argmax((self.world.station_nodes == nodes[-1]) & (obs["serves"][:, request] > 0))
        left_km = np.cumsum(self._network.length_km[path][::-1])[::-1].tolist()
        step_at = {node: step for step, node in enumerate(nodes)}
        links = path.tolist()
        return _Trip(int(station), links, step_at, [*left_km, 0.0], self._link_speed_kmh(obs, vehicle, links))

    def _link_speed_kmh(self, obs: Observation, vehicle: int, ahead: list[int]) -> float:
        """The speed of the vehicle's link, or at a junction of the next one."""
        link = obs["link"][vehicle]
        if link < 0 and not ahead:
            return self.scenario.fleet.top_speed_kmh
        return min(
            float(obs["link_speed_kmh"][link if link >= 0 else ahead[0]]), self.scenario.fleet.top_speed_kmh
        )

    def _set_speeds(self, obs: Observation, action: dict[str, Any]) -> None:
        for vehicle in np.flatnonzero(obs["status"][:, DRIVING] + action["station"]).tolist():
            trip = self._trips.get(vehicle)
            step = trip.step_at.get(int(obs["next_node"][vehicle])) if trip else None
            if trip is None or step is None:  # past the end of a route that was too long for the action
                action["speed"][vehicle] = 1.0
                continue
            if self.reads_speed_every_step:
                trip.max_speed_kmh = self._link_speed_kmh(obs, vehicle, trip.links[step : step + 1])
            speed_kmh, solved = mpc_speed_kmh(
                self.scenario,
                float(obs["link_left_km"][vehicle]) + trip.left_km[step],
                float(obs["mobility_kwh"][vehicle]),
                trip.max_speed_kmh,
                float(obs["due_in_s"][self._selection.request_of[vehicle]]),
            )
            action["speed"][vehicle] = speed_kmh / self.scenario.fleet.top_speed_kmh
            self._counts["no_speeds"] += not solved


class RcspMpcLive(RcspMpc):
    """Runs the paper's controller, but reads the traffic's speed at every step."""

    reads_speed_every_step = True
