"""The observation and action spaces. They depend on the scenario alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, MultiDiscrete, Space

from ..day.compiled_day import CompiledDay
from ..fleet.vehicles import STATUSES
from ..scenario.model import Scenario
from ..simulation.compiled_scenario import CompiledScenario
from ..traffic.speeds import fastest_kmh
from ..units import HOUR_S
from .observation import ObservationCaps

MOST_LINK_VEHICLES = 1e9  # store-and-forward links fill without limit


def observation_caps(scenario: Scenario) -> ObservationCaps:
    stations = scenario.stations
    return ObservationCaps(
        time_s=2 * max(1800.0, scenario.last_window_end_s),
        eta_kwh=2 * scenario.fleet.mobility_capacity_kwh,
        plugs=float(max(scenario.fleet.size, *((station.plugs or 0) + 1 for station in stations))),
        power_kw=max(1000.0, *(_unlimited_kw(scenario, station.power_kw) for station in stations)),
    )


def _unlimited_kw(scenario: Scenario, power_kw: float | None) -> float:
    """A power above the station's own, or if it has none, enough to empty a battery in any window."""
    if power_kw is not None:
        return 2 * power_kw
    return HOUR_S * scenario.fleet.grid_capacity_kwh / min(request.window_s for request in scenario.requests)


def fleet_observations(compiled: CompiledScenario | CompiledDay) -> dict[str, Box]:
    """The boxes of `Observation`, in the order of its fields. A working day shares most of them."""
    scenario = compiled.scenario
    fleet = scenario.fleet
    vehicles, stations, requests = fleet.size, len(scenario.stations), len(scenario.requests)
    caps = observation_caps(scenario)
    most_request_kwh = max(compiled.operator.most_kwh, 1.0)
    return {
        "time_s": box(scenario.horizon_s, 1),
        "request_kwh": box(most_request_kwh, requests),
        "secured_kwh": box(most_request_kwh, requests),
        "firm_in_s": box(scenario.horizon_s, requests),
        "due_in_s": box(scenario.horizon_s, requests),
        "window_s": box(caps.time_s, requests),
        "mobility_kwh": box(fleet.mobility_capacity_kwh, vehicles),
        "grid_kwh": box(fleet.grid_capacity_kwh, vehicles),
        "free_in_s": box(caps.time_s, vehicles),
        "booked_in_s": box(caps.time_s, vehicles),
        "called_out": box(1, vehicles),
        "status": box(1, vehicles, len(STATUSES)),
        "target": box(1, vehicles, stations),
        "eta_s": box(caps.time_s, vehicles, stations),
        "free_flow_eta_s": box(caps.time_s, vehicles, stations),
        "eta_kwh": box(caps.eta_kwh, vehicles, stations),
        "free_plugs": box(caps.plugs, stations),
        "plug_free_in_s": box(caps.time_s, stations),
        "power_kw": box(caps.power_kw, stations),
        "serves": box(1, stations, requests),
    }


def road_observations(scenario: Scenario) -> dict[str, Box]:
    network = scenario.network
    vehicles = scenario.fleet.size
    return {
        "link_vehicles": box(MOST_LINK_VEHICLES, network.link_count),
        "link_speed_kmh": box(fastest_kmh(scenario), network.link_count),
        "link": Box(-1, network.link_count - 1, (vehicles,), np.int32),
        "link_left_km": box(network.length_km.max(), vehicles),
        "next_node": Box(0, network.node_count - 1, (vehicles,), np.int32),
    }


def dispatch_actions(scenario: Scenario) -> MultiDiscrete:
    return MultiDiscrete([len(scenario.stations) + 2] * scenario.fleet.size)


def drive_actions(compiled: CompiledScenario) -> Space[Any]:
    scenario = compiled.scenario
    vehicles = compiled.scenario.fleet.size
    return Dict(
        station=dispatch_actions(scenario),
        speed=box(1, vehicles),
        route=Box(-1, scenario.network.link_count - 1, (vehicles, compiled.route_links), np.int32),
    )


def dict_space(boxes: dict[str, Box]) -> Space[Any]:
    return Dict(dict(boxes))


def box(high: float, *shape: int) -> Box:
    return Box(np.float32(0), np.float32(high), shape, np.float32)


class ObservationAllocator:
    """Makes observations of zeros. It cuts several from one block of records, which is the quickest way."""

    _BLOCK_BYTES = 2**18  # an observation that the user keeps holds on to its whole block

    def __init__(self, boxes: dict[str, Box]) -> None:
        self._keys = tuple(boxes)
        self._record = np.dtype([(key, np.float32, each.shape) for key, each in boxes.items()])
        self._unused: Iterator[tuple[np.ndarray, ...]] = iter(())

    def new(self) -> dict[str, np.ndarray]:
        if (arrays := next(self._unused, None)) is None:
            block = np.zeros(1 + self._BLOCK_BYTES // self._record.itemsize, self._record)
            self._unused = zip(*[block[key] for key in self._keys], strict=True)
            arrays = next(self._unused)
        return dict(zip(self._keys, arrays))  # noqa: B905 (a keyword is slow)
