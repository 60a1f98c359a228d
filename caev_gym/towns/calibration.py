"""Fitting a town's speeds to real trips, by driving those again as the fleet would.

Few numbers are fitted, so that they hold on other days: a factor for each band of hours, and one spread.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Records
from ..errors import InputError
from ..scenario.model import Scenario
from ..scenario.traffic import CAR_BY_CAR_MODELS
from ..simulation.probes import traffic_trial, trip_times_s
from ..traffic.demand import WARM_UPS, Occasion
from ..traffic.queues.model import QueueTraffic
from .real_trips import free_flow, split_trips
from .sizing import TYPICAL_SPEEDS

BANDS = (0, 7, 10, 16, 20, 24)  # of hours
_LEAST_IN_BAND = 30  # trips, or the band takes the factor that fits all
TEST_DRIVES = 9  # of each trip, so that the longest has a 90% chance of not being passed

_ROUNDS = 4
DRIVES = 2 * _ROUNDS + 2 * TEST_DRIVES  # passes through a sample of trips
_MOST_FITTED, _MOST_TESTED = 2000, 800
_TRIPS_A_RUN = 60  # which meet the same traffic
_LONGEST_S = 3600
_FACTORS = (0.1, 3.0)
_SPREADS = (0.02, 0.9)
_ELASTICITY = 0.85  # a trip's time goes with the inverse of the speed factor, to about this power


@dataclass(frozen=True)
class Calibration:
    """The fitted keys, and how they do on trips that the fit has not seen."""

    keys: dict[str, Any]  # of `[traffic]`
    fitted: Records
    tested: Records
    times_s: dict[str, Floats]  # (drives, tested) by each method


def require_cars(scenario: Scenario) -> None:
    if scenario.traffic.model not in CAR_BY_CAR_MODELS:
        raise InputError(
            f"{scenario.name}: only car-by-car traffic can be calibrated, and traffic.model is "
            f'{scenario.traffic.model!r}. Set it to "queues", as `caev-gym new` does.'
        )


def calibrate(scenario: Scenario, trips: Records, notes: list[str], tick: Callable[[], None]) -> Calibration:
    """Fit on some days and test on the others. `tick` is called after each of the `DRIVES`."""
    rng = np.random.default_rng(0)
    fitted, tested = split_trips(trips, notes)
    fitted = _sample(fitted, _MOST_FITTED, rng)
    tested = _sample(tested, _MOST_TESTED, rng)
    keys = _fit_speeds(scenario, fitted, notes, tick)
    times_s = {
        "Before": drive_trips(scenario, {}, tested, TEST_DRIVES, rng, tick),
        "After": drive_trips(scenario, keys, tested, TEST_DRIVES, rng, tick),
    }
    return Calibration(keys, fitted, tested, times_s | _rival_times_s(scenario, fitted, tested))


def _fit_speeds(
    scenario: Scenario, trips: Records, notes: list[str], tick: Callable[[], None]
) -> dict[str, Any]:
    """The keys with which trips take as long as the real ones, and vary as much.

    Each round drives every trip twice, and a band's factor then corrects its mean time.
    """
    band_of_hour = np.digitize(np.arange(24), BANDS) - 1
    members = band_of_hour[trips["hour"]] == np.arange(len(BANDS) - 1)[:, None]  # (bands, trips)
    for band in np.flatnonzero(members.sum(axis=1) < _LEAST_IN_BAND):
        notes.append(
            f"Few trips start at {BANDS[band]}–{BANDS[band + 1]} h, so those hours share the rest's fit."
        )
        members[band] = True
    factors = np.full(len(members), TYPICAL_SPEEDS["speed_factor"])
    spread = TYPICAL_SPEEDS["speed_spread"]

    def keys() -> dict[str, Any]:
        return {"speed_factor": factors[band_of_hour].round(2).tolist(), "speed_spread": round(spread, 2)}

    rng = np.random.default_rng(1)
    for done in range(_ROUNDS):
        times_s = drive_trips(scenario, keys(), trips, 2, rng, tick)
        too_quick = (members * trips["time_s"]).sum(axis=1) / (members * times_s.mean(axis=0)).sum(axis=1)
        too_even = _variance_ratio(trips["time_s"], times_s * too_quick[band_of_hour[trips["hour"]]])
        step = 1 / max(1, done)  # the last rounds are averaged, since each has its own chance
        factors = (factors / too_quick ** (step / _ELASTICITY)).clip(*_FACTORS)
        spread = float(np.clip(spread * too_even ** (step / 2), *_SPREADS))
    if np.isin(factors, _FACTORS).any():
        notes.append("A speed factor is at its limit. Check the trips' durations and the map's speed limits.")
    return keys()


def drive_trips(
    scenario: Scenario,
    keys: dict[str, Any],
    trips: Records,
    drives: int,
    rng: np.random.Generator,
    tick: Callable[[], None] = lambda: None,
) -> Floats:
    """The time of each trip at its own hour, with these traffic keys, in so many draws of the traffic."""
    trial = traffic_trial(scenario, _LONGEST_S)
    trial = trial.model_copy(update={"traffic": trial.traffic.model_copy(update=keys)})
    traffic = QueueTraffic(trial)
    factors = np.take(trial.traffic.hourly_factors or np.ones(24), trips["hour"])
    times_s = np.zeros((drives, len(trips)))
    groups = [np.flatnonzero(factors == factor) for factor in np.unique(factors)]
    for row in times_s:
        for some, warm_up in [run for alike in groups for run in _runs(alike, rng)]:
            traffic.begin(traffic.state, *traffic.draw(rng, Occasion(hour=trips["hour"][some[0]]), warm_up))
            row[some] = trip_times_s(trial, traffic, trips["origin"][some], trips["destination"][some])
        tick()
    return times_s


def _rival_times_s(scenario: Scenario, fitted: Records, tested: Records) -> dict[str, Floats]:
    """The tested trips' times by two rules that need no simulation, each with its one constant fitted."""
    names = "Free-flow time × a constant", "Distance ÷ a constant"
    rules = zip(names, free_flow(scenario, fitted), free_flow(scenario, tested), strict=True)
    return {name: np.median(fitted["time_s"] / known) * unknown[None] for name, known, unknown in rules}


def _runs(trips: Ints, rng: np.random.Generator) -> Iterator[tuple[Ints, int]]:
    """Share trips among pairs of opposite warm-ups, whose chance in the mean time mostly cancels."""
    pairs = -(-len(trips) // (2 * _TRIPS_A_RUN))
    warm_ups = 2 * (rng.random((pairs, 1)) * WARM_UPS / 2).astype(int) + [0, 1]
    shares = np.array_split(_sample(trips, len(trips), rng), 2 * pairs)
    runs = zip(shares, warm_ups.ravel().tolist(), strict=True)
    return ((some, warm_up) for some, warm_up in runs if len(some))


def _sample(trips: Records, most: int, rng: np.random.Generator) -> Records:
    """A sample of so many of the trips, in a random order."""
    return trips[np.argsort(rng.random(len(trips)))[:most]]


def _variance_ratio(real_s: Floats, driven_s: Floats) -> float:
    """How much more one trip's log time varies in the street than between its two rows of `driven_s`.

    No real trip is seen twice, so this takes the mean of two estimates of what the drives lack. Comparing
    each trip with its drives gives too much, since the map's own errors then count as the street's variance.
    Comparing all trips with all drives gives too little, since they then count as the model's.
    """
    real, driven = np.log(real_s), np.log(driven_s)
    variance = _variance(driven[0] - driven[1]) / 2
    lacking = (_variance(real - driven) - 2 * variance + _variance(real) - _variance(driven)) / 2
    return max(variance + lacking, 0.0) / max(variance, 1e-6)


def _variance(values: Floats) -> float:
    """The variance of a normal variable with the same 10% and 90% points, so that no stray trip matters."""
    low, high = np.quantile(values, [0.1, 0.9])
    return float((high - low) / 2.563) ** 2
