"""Fit the drivers' habits in `queues` to SUMO, on routes, seeds and demands that the test never uses."""

import numpy as np

from caev_gym.traffic.queues.streets import Habits

from .models import in_queues
from .probes import Run, in_sumo

DEMANDS, SEEDS = (3500, 5000, 6300), range(1000, 1016)
_QUANTILES = (0.25, 0.5, 0.75, 0.9)
_FIRST_GUESS = {  # each with the first step in its logarithm
    "slowness": (1.06, 0.02),
    "speed_spread": (0.1, 0.15),
    "junction_s": (0.4, 0.4),
    "turn_s": (1.2, 0.4),
    "give_way_s": (0.4, 0.4),
    "stop_s": (2.0, 0.3),
    "late_green_s": (1.0, 0.4),
    "headway_factor": (0.97, 0.07),
    "extra_lane": (0.6, 0.25),
    "spare_lane": (0.5, 0.4),
    "gap_s": (9.0, 0.12),
    "oncoming_gap_s": (4.5, 0.2),
    "roundabout_gap_s": (4.0, 0.2),
    "flowing": (0.75, 0.12),
    "follow_up": (1.4, 0.15),
    "patience_s": (60.0, 0.4),
    "squeeze_s": (20.0, 0.4),
    "junction_m": (7.0, 0.4),
}
_GENERATIONS, _TRIES, _KEPT = 8, 24, 6


def fit(scenario):
    """The cross-entropy method, on the logarithms of the habits. Put its result into `Habits`."""
    runs = [[Run(demand, seed, seed) for seed in SEEDS] for demand in DEMANDS]
    observed = [[in_sumo(scenario, run) for run in alike] for alike in runs]

    def loss(habits):
        return np.mean(
            [_loss(in_queues(scenario, a, habits), b) for a, b in zip(runs, observed, strict=True)]
        )

    guess, steps = np.array([_FIRST_GUESS[name] for name in Habits._fields]).T
    rng, mean = np.random.default_rng(0), np.log(guess)
    for _ in range(_GENERATIONS):
        tries = mean + steps * rng.standard_normal((_TRIES, len(mean)))
        best = tries[np.argsort([loss(Habits(*np.exp(each).tolist())) for each in tries])[:_KEPT]]
        steps = np.sqrt(0.7 * steps**2 + 0.3 * ((best - mean) ** 2).mean(axis=0))
        mean = best.mean(axis=0)
        habits = Habits(*(float(f"{value:.3g}") for value in np.exp(mean)))
        print(f"{loss(habits):.4f} {habits}", flush=True)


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


def _pooled(outcomes):
    times_s, link_s, cars, _ = map(np.array, zip(*outcomes, strict=True))
    return times_s, link_s.sum(axis=0) / np.maximum(cars.sum(axis=0), 1e-9), cars.sum(axis=0)
