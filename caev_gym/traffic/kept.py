"""Traffic models, which are slow to build, kept for all scenarios with the same map and traffic settings."""

from collections.abc import Callable
from typing import TypeVar

from ..caches import MemoryCache
from ..scenario.model import Scenario

MODELS = MemoryCache(500 * 10**6)

Model = TypeVar("Model")


def kept_model(build: Callable[[Scenario], Model], scenario: Scenario) -> Model:
    """What `build` makes of a scenario. It must read only the map, `traffic` and `tick_s`."""
    key = build, scenario.network.digest, scenario.traffic.model_dump_json(), scenario.tick_s
    return MODELS.get(key, lambda: build(scenario))
