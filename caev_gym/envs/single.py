"""`Dispatch-v0` and `Drive-v0`: two views of one simulation."""

import math
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from .. import limits
from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..fleet.orders import Orders, navigator_orders
from ..jit import for_fixed_types
from ..scenario.load import ScenarioSource
from ..simulation.moment import Moment, moment_of
from ..simulation.protocol import Simulation
from ..simulation.simulators import new_simulation
from ..simulation.world import metrics_of
from ..traffic.speeds import fastest_kmh
from . import spaces
from .actions import Masks, checked, drive_orders
from .base import Action, Obs, ScenarioEnv, view_of
from .observation import Observation, observe

_observe = for_fixed_types(observe)


@dataclass(frozen=True)
class Snapshot:
    """An episode at one step, with its future. It is not a format for storage."""

    _simulation: Simulation = field(repr=False)


class FleetEnv(ScenarioEnv[Simulation, Action]):
    """The observations, masks, forecasts and snapshots that `Dispatch-v0` and `Drive-v0` share."""

    def __init__(self, scenario: ScenarioSource = "paper", render_mode: str | None = None) -> None:
        super().__init__(scenario, render_mode, new_simulation)
        self._caps = spaces.observation_caps(self._scenario)
        self._masks = Masks(len(self._scenario.stations))
        self._boxes = spaces.fleet_observations(self._simulation.compiled)
        self._allocator = spaces.ObservationAllocator(self._boxes)

    @property
    def station_nodes(self) -> Ints:
        """Each station's junction, as an index into `network.node_ids`, in an array of shape (S,)."""
        return self._scenario.places.stations

    def step(self, action: Action) -> tuple[Obs, float, bool, bool, dict[str, Any]]:
        """Give the vehicles their orders, and run the simulation for `scenario.step_s` seconds.

        Args:
            action: For `Dispatch-v0`, an order for each vehicle. For `Drive-v0`, a dict of those orders
                (`station`), speeds as shares of the top speed (`speed`), and, if you wish, lists of links
                (`route`).

        Returns:
            obs: The observation after the step.
            reward: The change in the score, in kWh.
            terminated: Whether the last deadline has come.
            truncated: Always `False`.
            info: The totals so far.

        Raises:
            InputError: If the action is outside the action space. The episode is then unchanged.
        """
        return self._step(action)

    def action_masks(self) -> Bools:
        """Say which station orders each vehicle can obey.

        Returns:
            A flat array of V × (S + 2) flags, vehicle by vehicle, as `MaskablePPO` expects.
        """
        return self._masks(self._running("action_masks()").world.vehicles["status"])

    def forecast_traffic(self, horizon_s: float) -> Floats:
        """Forecast the speed on every link, without changing the episode.

        The forecast knows nothing of future incidents, nor when those under way will really end.

        Args:
            horizon_s: How far to look ahead, in seconds.

        Returns:
            The expected speeds in km/h, with a row for each tick from now and a column for each link.
        """
        traffic = self._running("forecast_traffic()").traffic
        if not isinstance(horizon_s, int | float | np.number) or not 0 <= horizon_s < math.inf:
            raise InputError(f"horizon_s is a finite number of seconds, at least 0, not {horizon_s!r}.")
        ticks = math.ceil(float(horizon_s) / self._scenario.tick_s - 1e-9)
        limits.require_at_most("ticks in horizon_s", ticks, limits.TICKS)
        limits.require_memory("A forecast this long", 4 * ticks * self.network.link_count)
        return traffic.forecast(ticks)

    def snapshot(self) -> Snapshot:
        """Save the episode as it stands. A snapshot holds the future too, so a fair policy takes none.

        Returns:
            An object for `restore`, which can be used any number of times. It is not a format for storage.
        """
        return Snapshot(self._running("snapshot()").copy())

    def restore(self, snapshot: Snapshot) -> Obs:
        """Go back to a saved step.

        Args:
            snapshot: What `snapshot` returned in either environment, on the same scenario.

        Returns:
            The observation at that step.
        """
        if not isinstance(snapshot, Snapshot) or not _same_world(snapshot._simulation, self._simulation):
            raise InputError(
                "restore() takes what snapshot() returned in an environment of the same scenario."
            )
        self._simulation = snapshot._simulation.copy()
        self._score = metrics_of(self._simulation.world)["score"]
        return self._observe()

    def _observe(self) -> Obs:
        compiled = self._simulation.compiled
        obs = self._allocator.new()
        out = Observation._make(obs.values())
        _observe(compiled.rules.roads, compiled.free_flow, self._caps, self._simulation.world, out)
        return obs

    def _moment(self) -> Moment:
        return moment_of(self._simulation)


class DispatchEnv(FleetEnv[Ints]):
    """Choose a station for each vehicle, and the navigator drives it there.

    Args:
        scenario: A built-in name, the path of a scenario file, or a `Scenario`.
        render_mode: `"rgb_array"` for pictures, `"human"` for a window, or `None` for neither.
    """

    def __init__(self, scenario: ScenarioSource = "paper", render_mode: str | None = None) -> None:
        super().__init__(scenario, render_mode)
        self.observation_space = spaces.dict_space(self._boxes)
        self.action_space = spaces.dispatch_actions(self._scenario)
        self._navigator_orders = navigator_orders(np.zeros(self._scenario.fleet.size, np.int64))

    def _orders(self, action: Ints) -> Orders:
        station, speed, route = self._navigator_orders
        stand_down = len(self._scenario.stations) + 1
        return Orders(checked("The action", action, station.shape, 0, stand_down, np.int64), speed, route)


class DriveEnv(FleetEnv[dict[str, np.ndarray]]):
    """Choose a station, a route and a speed for each vehicle.

    Args:
        scenario: A built-in name, the path of a scenario file, or a `Scenario`.
        render_mode: `"rgb_array"` for pictures, `"human"` for a window, or `None` for neither.
    """

    def __init__(self, scenario: ScenarioSource = "paper", render_mode: str | None = None) -> None:
        super().__init__(scenario, render_mode)
        self.observation_space = spaces.dict_space(self._boxes | spaces.road_observations(self._scenario))
        self.action_space = spaces.drive_actions(self._simulation.compiled)
        self._fastest_kmh = np.float32(fastest_kmh(self._scenario))

    def _orders(self, action: dict[str, np.ndarray]) -> Orders:
        return drive_orders(self._simulation.compiled, action)

    def _observe(self) -> Obs:
        traffic, vehicles = self._simulation.traffic, self._simulation.world.vehicles
        return super()._observe() | {
            "link_vehicles": traffic.link_vehicles.clip(0, spaces.MOST_LINK_VEHICLES).astype(np.float32),
            "link_speed_kmh": np.minimum(traffic.link_speed_kmh, self._fastest_kmh),
            "link": vehicles["link"].copy(),
            "link_left_km": vehicles["link_left_km"].astype(np.float32),
            "next_node": vehicles["node"].copy(),
        }


def _same_world(first: Simulation, second: Simulation) -> bool:
    one, other = first.compiled.scenario, second.compiled.scenario
    return one is other or (one.fingerprint, one.traffic.model) == (other.fingerprint, other.traffic.model)


def simulation_of(env: gym.Env[Any, Any]) -> Simulation:
    """The simulation behind an environment, with its future: for traces, statistics and hindsight."""
    simulation: Simulation = view_of(env)._running("reading the episode")
    return simulation
