"""What a traffic model has to offer, and how a scenario names one."""

from importlib.metadata import entry_points
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..scenario.model import Scenario
from ..scenario.traffic import BUILT_IN_MODELS, CAR_BY_CAR_MODELS, MODEL_ENTRY_POINTS
from .conditions import LinkConditions, without_waits
from .demand import Occasion
from .flow.model import FlowTraffic
from .queues.model import QueueTraffic


class TrafficModel(Protocol):
    """What a traffic model of your own has to offer. It is built as `Model(scenario)`.

    All its speeds must be above 0, and it must survive `copy.deepcopy`, which is how snapshots copy it.
    """

    @property
    def link_vehicles(self) -> Floats:
        """The number of vehicles on each link now, in an array of shape (L,)."""

    @property
    def link_speed_kmh(self) -> Floats:
        """The speed on each link now, in km/h, in an array of shape (L,)."""

    def reset(self, rng: np.random.Generator) -> None:
        """Start an episode.

        Args:
            rng: The source of all the episode's randomness, so that a seed always gives the same traffic.
        """

    def advance(self, ticks: int) -> Floats:
        """Move the traffic on.

        Args:
            ticks: How many ticks of `scenario.tick_s` seconds to simulate.

        Returns:
            The speed on each link during each tick, in km/h, in an array of shape (ticks, L).
        """

    def forecast(self, ticks: int) -> Floats:
        """Say what `advance` is expected to return, from what is known now. This must change nothing.

        Args:
            ticks: How many ticks to look ahead.

        Returns:
            The expected speeds in km/h, in an array of shape (ticks, L).
        """


class Traffic(Protocol):
    """Any model as our simulator runs it. Unlike a `TrafficModel`, it may hold the fleet at a link's end."""

    @property
    def link_vehicles(self) -> Floats: ...

    @property
    def link_speed_kmh(self) -> Floats: ...

    def forecast(self, ticks: int) -> Floats: ...

    def reset(self, rng: np.random.Generator, occasion: Occasion, /) -> None: ...

    def run(self, ticks: int) -> LinkConditions: ...


def build_traffic(scenario: Scenario) -> Traffic:
    model = scenario.traffic.model
    if model in CAR_BY_CAR_MODELS:  # SUMO takes its drivers, measurements and forecasts from `queues`
        return QueueTraffic(scenario)
    if model in BUILT_IN_MODELS:
        return FlowTraffic(scenario)
    factory = entry_points(group=MODEL_ENTRY_POINTS)[model].load() if isinstance(model, str) else model
    return _Checked(factory(scenario), scenario.network.link_count)


class _Checked:
    """A user's model, with its results checked: kernels would read past an array of the wrong shape."""

    def __init__(self, model: TrafficModel, link_count: int) -> None:
        self._model = model
        self._link_count = link_count

    @property
    def link_vehicles(self) -> Floats:
        return self._shaped("link_vehicles", self._model.link_vehicles)

    @property
    def link_speed_kmh(self) -> Floats:
        return self._speeds("link_speed_kmh", self._model.link_speed_kmh)

    def reset(self, rng: np.random.Generator, _: Occasion) -> None:
        self._model.reset(rng)

    def run(self, ticks: int) -> LinkConditions:
        return without_waits(self._speeds("advance", self._model.advance(ticks), ticks))

    def forecast(self, ticks: int) -> Floats:
        return self._speeds("forecast", self._model.forecast(ticks), ticks)

    def _shaped(self, name: str, values: Floats, *rows: int) -> Floats:
        if np.shape(values) != (shape := (*rows, self._link_count)):
            raise InputError(f"The traffic model's {name} has shape {np.shape(values)}, not {shape}.")
        return np.array(values, np.float32, order="C")

    def _speeds(self, name: str, values: Floats, *rows: int) -> Floats:
        speeds_kmh = self._shaped(name, values, *rows)
        if not np.all((speeds_kmh > 0) & (speeds_kmh < np.inf)):
            raise InputError(f"The traffic model's {name} holds a speed that is not finite and above 0.")
        return speeds_kmh
