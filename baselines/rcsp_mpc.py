"""The controller of Sacchi et al. (2026): a filter, a periodic path planner, and an MPC for speed."""

from dataclasses import KW_ONLY, InitVar, dataclass
from typing import Any, Literal, get_args

import numpy as np

from caev_gym import InputError
from caev_gym.arrays import Floats, Ints
from caev_gym.toolkit import DRIVE, DRIVING
from caev_gym.units import HOUR_S

from .actions import blank_action
from .base import Baseline, Env, Observation, takes_orders
from .solvers.checks import require_non_negative, require_one_of
from .solvers.mpc import mpc_speed_kmh
from .solvers.rcsp import FleetRouter
from .solvers.selection import Selection, nearest_that_cover

SpeedLimit = Literal["frozen", "per-link", "live", "none"]
Speeds = Literal["free-flow", "measured"]


@dataclass
class _Trip:
    """A vehicle's plan."""

    station: int
    links: list[int]
    step_at: dict[int, int]  # each junction's place along the path
    left_km: list[float]  # from each place to the station
    link_speed_kmh: Floats  # of all links, at the plan
    first_speed_kmh: float  # of the vehicle's link, at the plan


@dataclass(eq=False, repr=False)
class RcspMpc(Baseline):
    """Runs the paper's controller: a filter chooses the vehicles, RCSP routes them, and an MPC sets speeds.

    To try another filter, override `choose`. Its other methods, such as `start` and `act`, are private, and
    a subclass should not reuse their names. The defaults are those of `rcsp-mpc`.

    Args:
        env: A `Drive-v0` environment.
        plan_every_s: The time between two plans. With `inf`, it plans once.
        planning_kwh_per_km: The energy that the planner assumes for each km.
        speed_limit: The MPC's limit v̄. `"frozen"` is the speed of the link on which the vehicle was planned.
            `"per-link"` is the speed that its present link had at the plan, and `"live"` the speed that this
            link has now. With `"none"`, only the traffic holds the vehicle back.
        choose_by: Whether the filter gets `"free-flow"` trip times or `"measured"` ones.
        route_by: Whether the planner uses `"measured"` link speeds or `"free-flow"` ones.
        reserve: The share by which the filter covers more than the request.
        lead_s: How long before a request is firm the filter first chooses, on the outlook. It then chooses
            again when the request is firm, and can add vehicles.

    Attributes:
        env_id: The environment that it plays, `Drive-v0`.
    """

    env_id = DRIVE

    env: InitVar[Env]
    _: KW_ONLY
    plan_every_s: float = 180.0
    planning_kwh_per_km: float = 0.12
    speed_limit: SpeedLimit = "frozen"
    choose_by: Speeds = "free-flow"
    route_by: Speeds = "measured"
    reserve: float = 0.0
    lead_s: float = 0.0

    def __post_init__(self, env: Env) -> None:
        require_non_negative("plan_every_s", self.plan_every_s, positive=True)
        require_non_negative("planning_kwh_per_km", self.planning_kwh_per_km, finite=True)
        require_one_of("speed_limit", self.speed_limit, get_args(SpeedLimit))
        require_one_of("choose_by", self.choose_by, get_args(Speeds))
        require_one_of("route_by", self.route_by, get_args(Speeds))
        require_non_negative("reserve", self.reserve, finite=True)
        require_non_negative("lead_s", self.lead_s)
        super().__init__(env)
        self._network = self.world.network
        self._router = FleetRouter(self._network)
        self.start()

    def choose(self, obs: Observation, request: int, trip_s: Floats) -> Ints:
        """Choose the vehicles for a request. The paper takes the nearest, until their grid energy covers it.

        Args:
            obs: The present observation.
            request: The request's index.
            trip_s: Each vehicle's time to the district, in seconds. It is infinite for a vehicle that has
                another task, or no path within the time and its energy.

        Returns:
            The indices of the vehicles to send. Any whose `trip_s` is infinite is left out.
        """
        return nearest_that_cover(obs, request, trip_s, self.reserve)

    def start(self) -> None:
        self._selection = Selection(self.scenario.fleet.size, len(self.scenario.requests))
        self._next_plan_s: dict[int, float] = {}  # by request
        self._trips: dict[int, _Trip] = {}  # by vehicle
        self._counts = dict.fromkeys(["plans", "reroutes", "no_path", "no_speeds"], 0)
        self._events: list[dict[str, Any]] = []

    def diagnostics(self) -> dict[str, Any]:
        """Report on this episode so far.

        Returns:
            The counts of plans and of problems with no solution, and under "events" each planned path.
        """
        return {**self._counts, "events": list(self._events)}

    def act(self, obs: Observation) -> dict[str, Any]:
        action = blank_action(self.world)
        now_s = float(obs["time_s"][0])
        due_to_choose = self._selection.due_to_choose(obs, self.lead_s)
        self._trips = {v: trip for v, trip in self._trips.items() if self._selection.request_of[v] >= 0}
        for request in due_to_choose.tolist():
            self._filter(obs, request)
            self._next_plan_s[request] = now_s
        for request, plan_s in self._next_plan_s.items():
            if now_s > plan_s - 1e-2 and obs["due_in_s"][request] > 0:  # `time_s` is rounded to float32
                self._plan(obs, request, action)
                self._next_plan_s[request] += self.plan_every_s
        self._set_speeds(obs, action)
        return action

    def _filter(self, obs: Observation, request: int) -> None:
        everyone = np.arange(self.scenario.fleet.size)
        trip_s, _ = self._paths(obs, request, everyone, self.choose_by)
        trip_s[~self._selection.is_free(obs, request)] = np.inf
        chosen = np.asarray(self.choose(obs, request, trip_s.copy()))
        if chosen.size and (chosen.dtype.kind not in "iu" or not np.isin(chosen, everyone).all()):
            raise InputError(f"choose() must return indices of vehicles, not {chosen.tolist()}.")
        self._selection.assign(np.intersect1d(chosen, everyone[trip_s < np.inf]).astype(int), request)

    def _paths(self, obs: Observation, request: int, vehicles: Ints, by: Speeds) -> tuple[Floats, list[Ints]]:
        """Each vehicle's time to the district's best station, and the path from its next junction."""
        speed_kmh = obs["link_speed_kmh"] if by == "measured" else self._network.free_speed_kmh
        left_km = obs["link_left_km"][vehicles].astype(float)
        junction_s = HOUR_S * left_km / speed_kmh[obs["link"][vehicles]]  # 0 at a junction
        times_s, paths = self._router.solve(
            HOUR_S * self._network.length_km / speed_kmh,
            self.planning_kwh_per_km * self._network.length_km,
            obs["next_node"][vehicles],
            self.world.station_nodes[obs["serves"][:, request] > 0],
            obs["due_in_s"][request] - junction_s,
            obs["mobility_kwh"][vehicles] - self.planning_kwh_per_km * left_km,
        )
        return junction_s + times_s, paths

    def _plan(self, obs: Observation, request: int, action: dict[str, Any]) -> None:
        """Order each chosen vehicle that has not arrived along its best path, if it has one."""
        arrived = (obs["target"].any(axis=1) & (obs["status"][:, DRIVING] == 0)) | ~takes_orders(obs)
        vehicles = np.flatnonzero((self._selection.request_of == request) & ~arrived)
        if not vehicles.size:
            return
        times_s, paths = self._paths(obs, request, vehicles, self.route_by)
        speed_kmh = obs["link_speed_kmh"].copy()  # which all these trips keep
        for vehicle, time_s, path in zip(vehicles.tolist(), times_s, paths, strict=True):
            if time_s == np.inf:
                self._counts["no_path"] += 1
                continue
            node = int(obs["next_node"][vehicle])
            old = self._trips.get(vehicle)
            trip = self._trips[vehicle] = self._trip(obs, request, vehicle, path, speed_kmh)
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

    def _trip(self, obs: Observation, request: int, vehicle: int, path: Ints, speed_kmh: Floats) -> _Trip:
        nodes = [int(obs["next_node"][vehicle]), *self._network.head[path].tolist()]
        station = np.argmax((self.world.station_nodes == nodes[-1]) & (obs["serves"][:, request] > 0))
        left_km = np.cumsum(self._network.length_km[path][::-1])[::-1].tolist()
        step_at = {node: step for step, node in enumerate(nodes)}
        links = path.tolist()
        first_speed_kmh = _speed_under(speed_kmh, obs["link"][vehicle], links)
        return _Trip(int(station), links, step_at, [*left_km, 0.0], speed_kmh, first_speed_kmh)

    def _max_speed_kmh(self, obs: Observation, vehicle: int, trip: _Trip, step: int) -> float:
        """The MPC's limit v̄, for a vehicle whose next junction is at this place along its path."""
        limit_kmh = trip.first_speed_kmh if self.speed_limit == "frozen" else np.inf
        if self.speed_limit in ("per-link", "live"):
            speed_kmh = obs["link_speed_kmh"] if self.speed_limit == "live" else trip.link_speed_kmh
            limit_kmh = _speed_under(speed_kmh, obs["link"][vehicle], trip.links[step : step + 1])
        return min(limit_kmh, self.scenario.fleet.top_speed_kmh)

    def _set_speeds(self, obs: Observation, action: dict[str, Any]) -> None:
        for vehicle in np.flatnonzero(obs["status"][:, DRIVING] + action["station"]).tolist():
            trip = self._trips.get(vehicle)
            step = trip.step_at.get(int(obs["next_node"][vehicle])) if trip else None
            if trip is None or step is None:  # past the end of a route that was too long for the action
                action["speed"][vehicle] = 1.0
                continue
            speed_kmh, solved = mpc_speed_kmh(
                self.scenario,
                float(obs["link_left_km"][vehicle]) + trip.left_km[step],
                float(obs["mobility_kwh"][vehicle]),
                self._max_speed_kmh(obs, vehicle, trip, step),
                float(obs["due_in_s"][self._selection.request_of[vehicle]]),
            )
            action["speed"][vehicle] = speed_kmh / self.scenario.fleet.top_speed_kmh
            self._counts["no_speeds"] += not solved


def _speed_under(speed_kmh: Floats, link: int, ahead: list[int]) -> float:
    """The speed of a vehicle's link, or at a junction of the next one."""
    if link < 0 and not ahead:
        return np.inf
    return float(speed_kmh[link if link >= 0 else ahead[0]])


@dataclass(eq=False, repr=False, kw_only=True)
class RcspMpcLive(RcspMpc):
    """Runs the paper's controller, but reads the traffic's speed at every step."""

    speed_limit: SpeedLimit = "live"


@dataclass(eq=False, repr=False, kw_only=True)
class RcspMpcTuned(RcspMpc):
    """Runs the paper's controller, with the options that did best on training seeds.

    `tools/tune_controller.py` finds them.
    """

    plan_every_s: float = 36.0
    planning_kwh_per_km: float = 0.08
    speed_limit: SpeedLimit = "none"
    choose_by: Speeds = "measured"
    lead_s: float = 180.0
