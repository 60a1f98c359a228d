"""What a drive between two places takes in each hour of a day, and by how much it is delayed."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..fleet.energy import drivetrain_of, kwh_per_km
from ..jit import kernel
from ..scenario.day import Day
from ..scenario.fleet import Fleet
from ..scenario.traffic import Traffic
from ..units import HOUR_S
from .travel_times import TravelTimeMatrix, extreme_factors

_DELAY_LASTS_S = 300  # all who set out on one way within this time meet the same delay
_QUANTILE_BITS = 10


class Travel(NamedTuple):
    """The drives between P places in H hours. The first `zone_count` places are zones."""

    zone_count: int
    length_km: Floats  # (P, P) from, to
    time_s: Floats  # (H, P, P) the mean
    energy_kwh: Floats  # (H, P, P)
    most_kwh: Floats  # (P, P) in any hour
    reserve_kwh: Floats  # (P,) what it takes to reach a station
    variance_s: Floats  # (H,) a drive's variance in s², over its mean in s
    normal: Floats  # equally likely values of a standard normal variable


def travel_of(travel_times: TravelTimeMatrix, day: Day, fleet: Fleet, traffic: Traffic) -> Travel:
    """Work out each hour's drives, between the two measured levels of demand nearest to its own."""
    weights = np.take(day.traffic_by_hour, day.clock_hours)
    levels = np.eye(len(travel_times.weights))
    blend = np.array([np.interp(weights, travel_times.weights, level) for level in levels])  # (levels, H)
    if factors := traffic.hourly_factors:  # a drive's time is nearly linear in the inverse of the factor
        measured = 1 / np.array(extreme_factors(factors))
        paces = 1 / np.take(factors, day.clock_hours)
        blend = np.concatenate([blend * np.interp(paces, measured, row) for row in np.eye(len(measured))])
    time_s = sum(blend[level, :, None, None] * times for level, times in enumerate(travel_times.time_s))
    km = travel_times.length_km
    zone_count = int(travel_times.zone_of_junction.max()) + 1
    speed_kmh = HOUR_S * km / np.maximum(time_s, 1e-9)
    rate = kwh_per_km(drivetrain_of(fleet), speed_kmh)
    energy_kwh = km * rate + day.auxiliary_kw * time_s / HOUR_S
    most_kwh = energy_kwh.max(axis=0)
    count = 2**_QUANTILE_BITS
    return Travel(
        zone_count,
        km,
        np.asarray(time_s),
        energy_kwh,
        most_kwh,
        most_kwh[:, zone_count:].min(axis=1),
        (blend * travel_times.variance_s[:, None]).sum(axis=0),
        ndtri((np.arange(count) + 0.5) / count),
    )


@kernel
def hour_of(travel: Travel, time_s: float) -> int:
    return min(int(time_s / HOUR_S), len(travel.variance_s) - 1)


@kernel
def real_time_s(travel: Travel, seed: int, origin: int, destination: int, start_s: float) -> float:
    """A log-normal time with the hour's mean and variance. Nothing that a policy does changes the draw."""
    hour = hour_of(travel, start_s)
    mean_s = travel.time_s[hour, origin, destination]
    if mean_s == 0.0:
        return 0.0
    places = len(travel.length_km)
    way = (int(start_s / _DELAY_LASTS_S) * places + origin) * places + destination
    normal = travel.normal[_mix(_mix(np.uint64(seed)) + np.uint64(way)) >> np.uint64(64 - _QUANTILE_BITS)]
    log_variance = math.log1p(travel.variance_s[hour] / mean_s)
    return float(mean_s * math.exp(math.sqrt(log_variance) * normal - log_variance / 2))


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    """A hash with the constants of SplitMix64."""
    bits += np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
