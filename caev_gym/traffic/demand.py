"""When each of the town's other drivers sets out, and on which trip. `queues` and SUMO get the same ones."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..scenario.model import Scenario
from ..seeds import TRAINING
from ..units import HOUR_S
from .speeds import town_factor

# A scenario has only so many different ones, so that a simulator can keep their outcomes. Where they also
# decide the speeds, each purpose of seeds has that many of its own, numbered on from those of training.
WARM_UPS = 256


class Departures(NamedTuple):
    time_s: Floats  # ascending, from the start of the warm-up
    trip: Ints  # in the scenario's sample of trips


NO_DEPARTURES = Departures(np.empty(0), np.empty(0, np.int64))


class Occasion(NamedTuple):
    """What an episode's traffic depends on, besides its random draws."""

    purpose: int = TRAINING  # of the episode's seed
    hour: float | None = None  # of the day, if the scenario has a clock


ANY_OCCASION = Occasion()


class Start(NamedTuple):
    """How an episode's traffic begins."""

    warm_up: int  # its number, which also decides the demand and the links' own speed factors
    time_s: int  # up to a signal cycle after the warm-up, so the episode starts anywhere in the cycle
    departures: Departures  # from the end of the warm-up
    speed_factor: float = 1.0  # of the whole town


class Demand:
    """A Poisson stream of trips, at a rate that each episode draws from a range."""

    def __init__(self, scenario: Scenario, trips_per_hour: tuple[float, float], trip_count: int) -> None:
        self._traffic = scenario.traffic
        self._trip_count = trip_count
        self.span = trips_per_hour if trip_count else (0.0, 0.0)
        self.warm_up_s = round(self._traffic.warm_up_s)
        self.most_in_warm_up = self.most_departures(self.warm_up_s)
        self.most_in_episode = self.most_departures(self._traffic.cycle_s + scenario.horizon_s)

    def trips_per_hour(self, warm_up: int) -> float:
        low, high = self.span
        return low + (high - low) * (warm_up % WARM_UPS + 0.5) / WARM_UPS

    def most_departures(self, duration_s: float) -> int:
        return most_events(self.span[1] * duration_s / HOUR_S)

    def warm_up_departures(self, warm_up: int) -> Departures:
        """The departures of a warm-up, with some spare ones after its end."""
        rng = np.random.default_rng((self._traffic.trips_seed, warm_up, WARM_UPS))
        return self.departures(rng, warm_up, 0.0, self.most_in_warm_up)

    def draw_start(
        self, rng: np.random.Generator, occasion: Occasion = ANY_OCCASION, warm_up: int | None = None
    ) -> Start:
        """Draw how an episode begins, from one of its purpose's warm-ups unless that is given."""
        traffic = self._traffic
        level, phase, seed = rng.random(3)
        if warm_up is None:
            has_speeds = bool(traffic.speed_factor or traffic.speed_spread)
            warm_up = int(level * WARM_UPS) + has_speeds * occasion.purpose * WARM_UPS
        drivers = np.random.default_rng(int(seed * 2**53))
        departures = self.departures(drivers, warm_up, self.warm_up_s, self.most_in_episode)
        time_s = self.warm_up_s + int(phase * traffic.cycle_s)
        return Start(warm_up, time_s, departures, town_factor(traffic, warm_up, occasion.hour))

    def departures(self, rng: np.random.Generator, warm_up: int, from_s: float, count: int) -> Departures:
        """The next `count` departures at the demand of this warm-up."""
        return poisson_departures(rng, self.trips_per_hour(warm_up), self._trip_count, from_s, count)


def poisson_departures(
    rng: np.random.Generator, trips_per_hour: float, trip_count: int, from_s: float, count: int
) -> Departures:
    gap, trip = rng.random((count, 2)).T
    time_s = from_s - np.log1p(-gap).cumsum() * HOUR_S / (trips_per_hour or 1.0)
    return Departures(time_s, (trip * trip_count).astype(np.int64))


def most_events(mean: float) -> int:
    """Room for a Poisson count with this mean. Fewer than one draw in 10¹² would be larger."""
    return math.ceil(mean + 8 * math.sqrt(mean) + 10) if mean else 0
