"""Traffic models, which are slow to build, kept for all scenarios with the same map and traffic settings."""

import copy
from collections.abc import Callable, Hashable
from typing import Any, Generic, Self, TypeVar

import numpy as np

from ..arrays import Floats
from ..caches import MemoryCache
from ..scenario.model import Scenario

MODELS = MemoryCache(500 * 10**6)

Model = TypeVar("Model")
State = TypeVar("State", bound=Any)


def kept_model(build: Callable[[Scenario], Model], scenario: Scenario) -> Model:
    """What `build` makes of a scenario. It must read only the map, `traffic` and `tick_s`."""
    return MODELS.get((build, traffic_key(scenario)), lambda: build(scenario))


def keep_model(build: Callable[[Scenario], Model], scenario: Scenario, shortcut: Callable[[], Model]) -> None:
    """Keep what `build` would make of a scenario, given a quicker way to make the same."""
    MODELS.get((build, traffic_key(scenario)), shortcut)


def traffic_key(scenario: Scenario) -> Hashable:
    return scenario.network.digest, scenario.traffic.model_dump_json(), scenario.tick_s


class KeptTraffic(Generic[State]):
    """One episode's traffic in a kept model. Copies share everything but `state`."""

    state: State

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy.copy(self)
        twin.state = copy.deepcopy(self.state, memo)
        return twin

    @property
    def link_vehicles(self) -> Floats:
        return np.asarray(self.state.vehicles)

    @property
    def link_speed_kmh(self) -> Floats:
        return np.asarray(self.state.speed_kmh)
