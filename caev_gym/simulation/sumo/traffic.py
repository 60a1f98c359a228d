"""The other drivers in SUMO. They are those of `queues`, and are measured and forecast by its rules."""

import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...jit import kernel
from ...traffic.demand import ANY_OCCASION, Departures, Occasion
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
    warmed_up: dict[tuple[int, float], tuple[SavedState, QueueState]]  # by warm-up and speed factor


_towns: weakref.WeakKeyDictionary[CompiledScenario, _Town] = weakref.WeakKeyDictionary()


class SumoTraffic(QueueTraffic):
    """The traffic of `queues`, whose `state` mirrors SUMO: its cars go where SUMO has them."""

    def __init__(self, compiled: CompiledScenario) -> None:
        super().__init__(compiled.scenario)
        self._compiled = compiled
        self._process: SumoProcess | None = None
        self._struck: set[int] = set()  # the links on which SUMO has an incident

    @property
    def is_running(self) -> bool:
        return self._process is not None

    @property
    def process(self) -> SumoProcess:
        if self._process is None:
            raise InputError("This environment was closed. Call reset() to start SUMO again.")
        return self._process

    def reset(self, rng: np.random.Generator, occasion: Occasion = ANY_OCCASION) -> None:
        """Start an episode from a saved state, so that it does not matter which ran before."""
        if self._process is None or not self._process.is_alive:
            self._process = borrow_process()
        town = self.town()
        start, incidents = self.draw(rng, occasion)
        early = self.demand.warm_up_departures(start.warm_up)
        count = np.searchsorted(early.time_s, self.demand.warm_up_s)
        both = zip(early, start.departures, strict=True)
        self._departures = Departures(*(np.r_[before[:count], after] for before, after in both))
        self._factors = self.speed_factors(start)
        if (key := (start.warm_up, start.speed_factor)) not in town.warmed_up:
            self.state = self.empty_state(self._factors)
            self.state.clock["warm_up"] = start.warm_up
            self._start(town, start.warm_up, None)
            self._run_until(self.state, self.demand.warm_up_s)
            file_name = f"{start.warm_up}-{start.speed_factor}-{id(self)}.xml.gz"
            town.warmed_up[key] = self.process.call("save", file_name), self.state
        saved, state = town.warmed_up[key]
        self.state = QueueState._make(array.copy() for array in state._replace(incidents=incidents))
        self.state.clock["start_tick"] = start.time_s
        self._start(town, int(rng.random() * 2**31), saved)
        self._run_until(self.state, start.time_s)

    def tick(self) -> dict[int, Progress]:
        """Run SUMO for a second, and return what the fleet did."""
        clock = self.state.clock[0]
        incidents = self.state.incidents
        now = clock["tick"] - clock["start_tick"]
        struck = set(incidents["link"][(incidents["start"] <= now) & (now < incidents["end"])].tolist())
        for link in sorted(struck ^ self._struck):
            self.process.call("restrict", link, *self._limits(link, link in struck))
        self._struck = struck
        clock["tick"] += 1
        progress: dict[int, Progress] = self.process.call("run", 1)
        return progress

    def measure(self, elapsed_s: int) -> None:
        """Copy SUMO's drivers into `state`, and measure its links."""
        drivers, crossings = self.process.call("census")
        state = self.state
        link_count = len(self.link_vehicles)
        cars = np.array(
            [
                (car, driver.index + 1, driver.links[max(0, driver.index)] + link_count * (driver.index < 0))
                for car, driver in drivers.items()
            ],
            np.int64,
        ).reshape(-1, 3)
        numbers, moves_made, _ = cars.T
        state.cars["move"][numbers] = first_move(self.trips, self._departures.trip[numbers]) + moves_made
        state.cars["entered_s"][numbers] = entered_s = [driver.entered_s for driver in drivers.values()]
        state.clock["started"] = self._started(state.clock["tick"][0])
        in_order = cars[np.argsort(entered_s, kind="stable")]
        _mirror_cars(self.net, state, in_order, np.array(crossings, float).reshape(-1, 2), elapsed_s)

    def close(self) -> None:
        if self._process is not None:
            return_process(self._process)
            self._process = None

    def town(self) -> _Town:
        if self._compiled not in _towns:
            folder = tempfile.TemporaryDirectory(prefix="caev-gym-")
            network = write_network(self._scenario, self.trips, Path(folder.name))
            _towns[self._compiled] = _Town(folder, network, {})
        return _towns[self._compiled]

    def _started(self, tick: int) -> int:
        """How many drivers SUMO has been given by this tick."""
        return int(np.searchsorted(self._departures.time_s, tick - 1, "right"))

    def _start(self, town: _Town, seed: int, saved: SavedState | None) -> None:
        times_s, trips = self._departures
        route = self.trips.route
        cars = range(self._started(saved.time_s if saved else 0), len(trips))
        departures = [Departure(float(times_s[car]), car, route(trips[car]).tolist()) for car in cars]
        self.process.call("start", town.network.folder, seed, saved, departures)
        for link in np.flatnonzero(self._factors != 1).tolist():
            self.process.call("restrict", link, *self._limits(link, is_struck=False))
        self._struck = set()

    def _run_alone(self, state: QueueState, ticks: int) -> None:
        self.process.call("run", ticks)
        state.clock["tick"] += ticks
        self.measure(ticks)

    def _limits(self, link: int, is_struck: bool) -> tuple[float, float]:
        """A link's speed limit, and the least headway at its end, which is 0 where SUMO alone decides."""
        speed_kmh = float(self._scenario.network.free_speed_kmh[link] * self._factors[link])
        if not is_struck:
            return speed_kmh, 0.0
        headway_s = float(self.net.links["headway_s"][link]) / max(self.net.incident_capacity, 1e-9)
        return speed_kmh * self.net.incident_speed, headway_s * (self.net.incident_capacity < 1)


@kernel
def _mirror_cars(net: QueueNetwork, state: QueueState, cars: Ints, crossings: Floats, elapsed_s: int) -> None:
    """Put SUMO's cars in the queues, and measure the links.

    A row of `cars` has a number first and a queue last. One of `crossings` is a link and a time.
    """
    state.calendar[:], state.first_entered_s[:] = NOBODY, np.inf
    for queue in state.queues:
        queue.first, queue.cars = NOBODY, 0
    for car in cars:
        join(net, state, car[0], car[-1], state.cars[car[0]].entered_s, state.queues[car[-1]].crossing_s)
    for crossing in crossings:
        count_crossing(state, int(crossing[0]), crossing[1])
    measure(net, state, elapsed_s)
