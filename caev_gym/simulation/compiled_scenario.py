"""A scenario, worked out once into the arrays that all its episodes share."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from .. import limits
from ..arrays import Ints, copy_bytes
from ..caches import MemoryCache
from ..draws import Generators, Source
from ..errors import InputError
from ..fleet.navigator import Navigator, new_navigator, roads_of
from ..fleet.start import draw_vehicles, listed_vehicles
from ..grid.calendar import calendar_of
from ..grid.outlook import Operator
from ..grid.state import starting_requests, starting_stations
from ..routing.shortest_paths import trace_paths
from ..scenario.model import Scenario
from ..scenario.traffic import BUILT_IN_MODELS
from ..seeds import FLEET, OPERATOR, TRAFFIC, purpose_of
from ..traffic.demand import Occasion
from ..traffic.model import Traffic, build_traffic
from ..units import DAY_S, HOUR_S
from .world import CLOCK, METRICS, Rules, Weights, World

COMPILED = MemoryCache(250 * 10**6, "Preparing the scenario")
_ROUTE_LINK_BYTES = 32  # an int32 in the world, the action space's bounds, the action, and copies of each
_NO_NAVIGATOR = Navigator(*np.empty((4, 0)))

Compiled = TypeVar("Compiled")


class CompiledScenario:
    """The arrays that all episodes of a scenario share. Get one from `compile_scenario`."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.kind != "dispatch":
            raise InputError(
                f"{scenario.name!r} is a working day, which only caev_gym/Day-v0 plays, and for which there "
                "is no bound."
            )
        limits.require_memory("One episode of this scenario", world_bytes(scenario))
        self.scenario = scenario
        self.rules = Rules(roads_of(scenario), scenario.tick_s, Weights(**scenario.score.model_dump()))
        self.step_ticks = scenario.ticks(scenario.step_s)
        self.last_tick = scenario.ticks(scenario.horizon_s)
        self.free_flow = new_navigator(self.rules.roads, scenario.network.free_speed_kmh)
        self.route_links = scenario.fleet.route_links or self._fitting_route_links()
        limits.require_memory(
            f"fleet.route_links: routes of {self.route_links:,} links for {scenario.fleet.size:,} vehicles",
            _ROUTE_LINK_BYTES * self.route_links * scenario.fleet.size,
        )
        self.operator = Operator(scenario)
        follows_clock = scenario.has_clock and scenario.traffic.hourly_factors
        self._calendar = calendar_of(scenario) if follows_clock else None
        self.stations = starting_stations(scenario)
        self.requests = starting_requests(scenario)
        self._vehicles = listed_vehicles(scenario)
        self.typical_trip_s: float | None = None  # until the function of that name works it out

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # it never changes

    def new_traffic(self) -> Traffic:
        return build_traffic(self.scenario)

    def new_world(self, *batch: int, route_links: int, has_navigator: bool = True) -> World:
        """Room for a world, or for a batch of them along a first axis. It may borrow its navigator."""

        def like(array: np.ndarray) -> np.ndarray:
            return np.zeros((*batch, *array.shape), array.dtype)

        return World(
            clock=np.zeros((*batch, 1), CLOCK),
            metrics=np.zeros((*batch, 1), METRICS),
            vehicles=like(self._vehicles),
            routes=np.zeros((*batch, len(self._vehicles), route_links), np.int32),
            navigator=Navigator(*map(like, self.free_flow)) if has_navigator else _NO_NAVIGATOR,
            stations=like(self.stations),
            requests=like(self.requests),
            outlooks_kwh=np.zeros((*batch, *self.operator.shape)),
        )

    def draw_episode(self, world: World, seed: int) -> None:
        """Put the start of an episode into `world`."""
        self._draw(world, seed, purpose_of(seed), lambda stream: np.random.default_rng((stream, seed)))

    def draw_episodes(self, worlds: World, seeds: Sequence[int]) -> None:
        """Put the start of an episode into each of a batch of worlds, as `draw_episode` does."""
        purposes = np.array([purpose_of(seed) for seed in seeds])
        self._draw(worlds, np.array(seeds)[:, None], purposes, partial(Generators, seeds=seeds))

    def reset_traffic(self, traffic: Traffic, seed: int) -> None:
        """Start the traffic of a seed's episode."""
        traffic.reset(np.random.default_rng((TRAFFIC, seed)), self.occasion_of(seed))

    def occasion_of(self, seed: int) -> Occasion:
        """The purpose of a seed's episode, and its hour if the traffic follows the scenario's clock."""
        hour = self._calendar.start_of(seed) % DAY_S / HOUR_S if self._calendar else None
        return Occasion(purpose_of(seed), hour)

    def _draw(
        self, world: World, seed: int | Ints, purpose: int | Ints, rng_of: Callable[[int], Source]
    ) -> None:
        scenario = self.scenario
        world.clock[...] = 0, 0, 0.0
        world.metrics["episode_seed"] = seed
        copy_bytes(self._vehicles, world.vehicles)
        if scenario.fleet.vehicles is None:
            draw_vehicles(
                scenario.fleet, scenario.places.core, scenario.tick_s, rng_of(FLEET), world.vehicles
            )
        if world.navigator.trees.size:
            copy_bytes(self.free_flow.trees, world.navigator.trees)
            world.navigator.orders[:] = self.free_flow.orders
        copy_bytes(self.stations, world.stations)
        copy_bytes(self.requests, world.requests)
        world.outlooks_kwh[:] = self.operator.draw_outlooks(rng_of(OPERATOR), purpose)
        world.requests["energy_kwh"] = world.outlooks_kwh[..., -1]

    def ticks_after(self, tick: int) -> int:
        """The length of the step that starts at this tick."""
        return min(self.step_ticks, self.last_tick - tick)

    def _fitting_route_links(self) -> int:
        """Thrice the links of the longest free-flow trip to a station, which leaves room for detours."""
        core = self.scenario.places.core
        longest = max(
            trace_paths(tree, core[[tree["cost"][core].argmax()]])[1][0] for tree in self.free_flow.trees
        )
        return min(self.scenario.network.link_count, max(64, 3 * int(longest)))


def world_bytes(scenario: Scenario) -> float:
    """Roughly the memory of one world, with its observation."""
    network, vehicles, stations = scenario.network, scenario.fleet.size, len(scenario.stations)
    return (
        28 * stations * network.node_count
        + (160 + 8 * scenario.ticks(scenario.step_s)) * network.link_count
        + vehicles * (200 + 16 * stations + 4 * (scenario.fleet.route_links or 0))
        + 64 * len(scenario.requests) * scenario.horizon_s / scenario.step_s
    )


def compile_scenario(scenario: Scenario) -> CompiledScenario:
    if scenario.traffic.model not in BUILT_IN_MODELS:  # a user's may depend on more than the scenario
        return CompiledScenario(scenario)
    return kept_compilation(CompiledScenario, scenario)


def kept_compilation(build: Callable[[Scenario], Compiled], scenario: Scenario) -> Compiled:
    """What `build` makes of a scenario. It is kept, since an evaluation makes an environment per episode."""
    return COMPILED.get((build, scenario.fingerprint), lambda: build(scenario))
