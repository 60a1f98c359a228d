"""Fit the drivers' drivers in `queues` to SUMO, on routes, seeds and demands that the test never uses."""

import numpy as np

from caev_gym.traffic.queues.network import DriverParameters

from .agreement import median_difference
from .models import in_queues
from .probes import OTHER_DRIVERS, Run, in_sumo

DEMANDS, SEEDS = (3500, 5000, 6300), range(1000, 1016)
_QUANTILES = (0.25, 0.5, 0.75, 0.9)
_FIRST_GUESS = {  # from a coarser fit on the same runs, each with the first step in its logarithm
    "slowness": (1.04, 0.015),
    "speed_spread": (0.17, 0.2),
    "junction_s": (0.35, 0.3),
    "turn_s": (1.6, 0.2),
    "give_way_s": (0.45, 0.3),
    "stop_s": (1.9, 0.25),
    "late_green_s": (1.0, 0.3),
    "headway_factor": (0.9, 0.05),
    "extra_lane": (0.47, 0.2),
    "spare_lane": (0.35, 0.5),
    "gap_s": (9.0, 0.1),
    "oncoming_gap_s": (5.5, 0.15),
    "roundabout_gap_s": (4.1, 0.15),
    "flowing": (0.9, 0.1),
    "follow_up": (2.0, 0.12),
    "patience_s": (21.0, 0.4),
    "squeeze_s": (25.0, 0.5),
    "junction_m": (6.0, 0.4),
}
_SPREAD_WEIGHT = 0.3
_GENERATIONS, _TRIES, _KEPT = 8, 24, 6


def fit(scenario):
    """The cross-entropy method, on the logarithms of the drivers.

    Jams make the loss noisy, so a later generation need not be better. Put the best into `DriverParameters`.
    """
    runs = [[Run(demand, seed, seed) for seed in SEEDS] for demand in DEMANDS]
    runs.append([Run(DEMANDS[-1], seed, seed + OTHER_DRIVERS) for seed in SEEDS])
    observed = [[in_sumo(scenario, run) for run in alike] for alike in runs]

    def loss(drivers):
        ours = [in_queues(scenario, alike, drivers) for alike in runs]
        spread_error = abs(np.log(_spread(*ours[-2:]) / _spread(*observed[-2:])))
        return np.mean(list(map(_loss, ours, observed))) + _SPREAD_WEIGHT * spread_error

    guess, steps = np.array([_FIRST_GUESS[name] for name in DriverParameters._fields]).T
    rng, mean = np.random.default_rng(0), np.log(guess)
    for _ in range(_GENERATIONS):
        tries = mean + steps * rng.standard_normal((_TRIES, len(mean)))
        best = tries[np.argsort([loss(DriverParameters(*np.exp(each).tolist())) for each in tries])[:_KEPT]]
        steps = np.sqrt(0.7 * steps**2 + 0.3 * ((best - mean) ** 2).mean(axis=0))
        mean = best.mean(axis=0)
        drivers = DriverParameters(*(float(f"{value:.3g}") for value in np.exp(mean)))
        print(f"{loss(drivers):.4f} {drivers}", flush=True)


def _loss(ours, sumos):
    """Three mean errors, all in logarithms: of each trip, of the trips' distribution, and of each link.

    The distribution counts double.
    """
    (our_s, our_link_s, _), (sumo_s, sumo_link_s, cars) = _pooled(ours), _pooled(sumos)
    spread = [np.append(np.quantile(each, _QUANTILES), each.mean()) for each in (our_s, sumo_s)]
    by_link = np.abs(np.log((our_link_s + 5) / (sumo_link_s + 5)))  # a second on a short link matters little
    return (
        np.abs(np.log(our_s / sumo_s)).mean()
        + 2 * np.abs(np.log(np.divide(*spread))).mean()
        + np.average(by_link, weights=cars)
    )


def _spread(outcomes, with_other_drivers):
    return median_difference(_pooled(with_other_drivers)[0], _pooled(outcomes)[0])


def _pooled(outcomes):
    times_s, link_s, cars, _ = map(np.array, zip(*outcomes, strict=True))
    return times_s, link_s.sum(axis=0) / np.maximum(cars.sum(axis=0), 1e-9), cars.sum(axis=0)
