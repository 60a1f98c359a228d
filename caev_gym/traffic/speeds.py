"""How much slower or faster than its speed limit each link is driven in an episode.

A warm-up and an hour decide that, so no policy changes it. It holds until the episode ends.
"""

import math

import numpy as np

from .. import draws
from ..arrays import Floats
from ..maps.junctions import project
from ..scenario.model import Scenario
from ..scenario.traffic import Traffic
from .junctions import right_handed

_CORRELATION_KM = 1.0  # two links so far apart have a correlation of exp(−1/2)
_WAVES = 32
_MOST_DEVIATIONS = 3.0
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples spread evenly over [0, 1), however few are taken


def town_factor(traffic: Traffic, warm_up: int, hour: float | None) -> float:
    """The speed factor of the whole town. Without an `hour` from a clock, the warm-up draws one."""
    share = (0.5 + warm_up * _GOLDEN_RATIO) % 1
    if traffic.hourly_factors:
        first, last = traffic.hour or (0, 24)
        return traffic.hourly_factors[int(first + share * (last - first) if hour is None else hour) % 24]
    low, high = traffic.speed_factor or (1.0, 1.0)
    return low + share * (high - low)


def local_factors(scenario: Scenario, warm_up: int) -> Floats:
    """Each link's further factor. Its log is a smooth Gaussian field, made as a sum of random waves.

    Warm-ups 2k and 2k + 1 have opposite fields, so that no street is slow on average.
    """
    network, traffic = right_handed(scenario), scenario.traffic
    if not traffic.speed_spread:
        return np.ones(network.link_count)
    rng = np.random.default_rng((traffic.trips_seed, warm_up // 2, _WAVES))
    junctions_km = np.column_stack(project(network, network.lat, network.lon))
    middles_km = (junctions_km[network.tail] + junctions_km[network.head]) / 2
    phases = middles_km @ draws.normal(rng, (2, _WAVES)) / _CORRELATION_KM + 2 * np.pi * rng.random(_WAVES)
    field = (-1) ** warm_up * math.sqrt(2 / _WAVES) * np.cos(phases).sum(axis=1)
    factors = np.exp(traffic.speed_spread * field.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS))
    return np.asarray(factors.round(4))  # so that no processor's last bit reaches an episode


def fastest_kmh(scenario: Scenario) -> float:
    """The speed that no link of the scenario passes."""
    traffic = scenario.traffic
    most = max(traffic.speed_factor or [1.0]) * math.exp(_MOST_DEVIATIONS * (traffic.speed_spread or 0))
    return float(scenario.network.free_speed_kmh.max()) * max(1.0, round(most, 4))
