"""The other drivers in SUMO. They are those of `queues`, and are measured and forecast by its rules."""

import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...jit import kernel
from ...scenario.model import Scenario
from ...traffic.demand import Departures
from ...traffic.queues.kernels import NOBODY, QueueState, count_crossing, join, measure
from ...traffic.queues.model import QueueTraffic
from ...traffic.queues.network import QueueNetwork, first_move
from ..compiled_scenario import CompiledScenario
from .network import SumoNetwork, write_network
from .process import Departure, Progress, SavedState, SumoProcess, borrow_process, return_process


class _Town(NamedTuple):
    """The files of one scenario, which last as long as it does."""

    folder: tempfile.TemporaryDirectory[str]
    network: SumoNetwork
    warmed_up: dict[int, tuple[SavedState, QueueState]]


_towns: weakref.WeakKeyDictionary[CompiledScenario, _Town] = weakref.WeakKeyDictionary()


class SumoTraffic:
    def __init__(self, compiled: CompiledScenario) -> None:
        self._compiled = compiled
        self._scenario = compiled.scenario
        self._mirror = cast(QueueTraffic, compiled.new_traffic())  # its cars go where SUMO has them
        self._process: SumoProcess | None = None
        self._struck: set[int] = set()  # the links on which SUMO has an incident

    @property
    def link_vehicles(self) -> Floats:
        return self._mirror.link_vehicles

    @property
    def link_speed_kmh(self) -> Floats:
        return self._mirror.link_speed_kmh

    @property
    def is_running(self) -> bool:
        return self._process is not None

    @property
    def process(self) -> SumoProcess:
        if self._process is None:
            raise InputError("This environment was closed. Call reset() to start SUMO again.")
        return self._process

    @property
    def turns(self) -> frozenset[tuple[int, int]]:
        return self._town().network.turns

    def forecast(self, ticks: int) -> Floats:
        return self._mirror.forecast(ticks)

    def reset(self, rng: np.random.Generator) -> None:
        """Start an episode from a saved state, so that it does not matter which ran before."""
        if self._process is None or not self._process.is_alive:
            self._process = borrow_process()
        mirror = self._mirror
        town = self._town()
        start, incidents = mirror.draw(rng)
        early = mirror.demand.warm_up_departures(start.warm_up)
        count = np.searchsorted(early.time_s, mirror.demand.warm_up_s)
        self._departures = Departures(
            *(np.r_[a[:count], b] for a, b in zip(early, start.departures, strict=True))
        )
        if start.warm_up not in town.warmed_up:
            mirror.state = mirror.empty_state()
            mirror.state.clock["warm_up"] = start.warm_up
            self._start(town, start.warm_up, None)
            self._run_until(mirror.demand.warm_up_s)
            file_name = f"{start.warm_up}-{id(self)}.xml.gz"
            town.warmed_up[start.warm_up] = self.process.call("save", file_name), mirror.state
        saved, state = town.warmed_up[start.warm_up]
        mirror.state = QueueState._make(array.copy() for array in state._replace(incidents=incidents))
        mirror.state.clock["start_tick"] = start.time_s
        self._start(town, int(rng.random() * 2**31), saved)
        self._run_until(start.time_s)

    def tick(self) -> dict[int, Progress]:
        """Run SUMO for a second, and return what the fleet did."""
        state = self._mirror.state
        incidents = state.incidents
        now = state.clock["tick"][0] - state.clock["start_tick"][0]
        struck = set(incidents["link"][(incidents["start"] <= now) & (now < incidents["end"])].tolist())
        for link in sorted(struck ^ self._struck):
            self.process.call(
                "restrict", link, *_limits(self._scenario, self._mirror.net, link, link in struck)
            )
        self._struck = struck
        state.clock["tick"] += 1
        progress: dict[int, Progress] = self.process.call("run", 1)
        return progress

    def measure(self, elapsed_s: int) -> None:
        """Copy SUMO's drivers into the mirror, and measure its links."""
        drivers, crossings = self.process.call("census")
        state = self._mirror.state
        link_count = len(self.link_vehicles)
        cars = np.array(
            [
                (car, driver.index + 1, driver.links[max(0, driver.index)] + link_count * (driver.index < 0))
                for car, driver in drivers.items()
            ],
            np.int64,
        ).reshape(-1, 3)
        state.cars["move"][cars[:, 0]] = (
            first_move(self._mirror.trips, self._departures.trip[cars[:, 0]]) + cars[:, 1]
        )
        state.cars["entered_s"][cars[:, 0]] = entered_s = [driver.entered_s for driver in drivers.values()]
        state.clock["started"] = self._started(state.clock["tick"][0])
        in_order = cars[np.argsort(entered_s, kind="stable")]
        _mirror_cars(self._mirror.net, state, in_order, np.array(crossings, float).reshape(-1, 2), elapsed_s)

    def close(self) -> None:
        if self._process is not None:
            return_process(self._process)
            self._process = None

    def _town(self) -> _Town:
        if self._compiled not in _towns:
            folder = tempfile.TemporaryDirectory(prefix="caev-gym-")
            network = write_network(self._scenario, self._mirror.trips, Path(folder.name))
            _towns[self._compiled] = _Town(folder, network, {})
        return _towns[self._compiled]

    def _started(self, tick: int) -> int:
        """How many drivers SUMO has been given by this tick."""
        return int(np.searchsorted(self._departures.time_s, tick - 1, "right"))

    def _start(self, town: _Town, seed: int, saved: SavedState | None) -> None:
        times_s, trips = self._departures
        route = self._mirror.trips.route
        cars = range(self._started(saved.time_s if saved else 0), len(trips))
        departures = [Departure(float(times_s[car]), car, route(trips[car]).tolist()) for car in cars]
        self.process.call("start", town.network.files, seed, saved, departures)
        self._struck = set()

    def _run_until(self, tick: int) -> None:
        clock = self._mirror.state.clock
        step = self._compiled.step_ticks
        for now in range(clock["tick"][0], tick, step):
            seconds = min(step, tick - now)
            self.process.call("run", seconds)
            clock["tick"] += seconds
            self.measure(seconds)


def _limits(scenario: Scenario, net: QueueNetwork, link: int, is_struck: bool) -> tuple[float, float]:
    """A link's speed limit, and the least headway at its end, which is 0 where SUMO alone decides."""
    speed_kmh = float(scenario.network.free_speed_kmh[link])
    if not is_struck:
        return speed_kmh, 0.0
    headway_s = float(net.links["headway_s"][link]) / max(net.incident_capacity, 1e-9)
    return speed_kmh * net.incident_speed, headway_s * (net.incident_capacity < 1)


@kernel
def _mirror_cars(net: QueueNetwork, state: QueueState, cars: Ints, crossings: Floats, elapsed_s: int) -> None:
    """Put SUMO's cars in the mirror's queues, and measure the links.

    A row of `cars` has a number first and a queue last. One of `crossings` is a link and a time.
    """
    state.calendar[:], state.first_entered_s[:] = NOBODY, np.inf
    for queue in state.queues:
        queue.first, queue.cars = NOBODY, 0
    for car in cars:
        join(net, state, car[0], car[-1], state.cars[car[0]].entered_s, state.queues[car[-1]].crossing_s)
    for crossing in crossings:
        count_crossing(net, state, int(crossing[0]), crossing[1])
    measure(net, state, elapsed_s)
