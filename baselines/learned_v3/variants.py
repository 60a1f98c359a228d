"""Variants of the training tasks, with more warning and with requests that the fleet cannot meet.

A task's first deadline is about one trip away, and its requests fit its fleet. Users' scenarios need not.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from caev_gym import draws
from caev_gym.scenario.grid import Request
from caev_gym.scenario.model import Scenario
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.typical_trip import typical_trip_s

DELAY_TRIPS = (0.5, 2.5)
MOST_GROWTH = 4.0  # of the most that a request asks
SURE_SHARE = 0.5  # of variants, whose requests all come


@lru_cache(maxsize=128)  # enough for a suite
def variant_of(task: Scenario) -> Scenario:
    """The task with all its requests later by the same time, and perhaps larger. A task has one variant."""
    rng = np.random.default_rng(int(task.fingerprint[:8], 16))
    trips = float(draws.uniform(rng, DELAY_TRIPS, ()))
    delay_s = task.step_s * round(trips * typical_trip_s(compile_scenario(task)) / task.step_s)
    growth = MOST_GROWTH ** rng.random()
    is_sure = rng.random() < SURE_SHARE
    return task.model_copy(
        update={"requests": [_varied(request, delay_s, growth, is_sure) for request in task.requests]}
    )


def _varied(request: Request, delay_s: float, growth: float, is_sure: bool) -> dict[str, Any]:
    keys = request.model_dump(exclude={"notice_s"})
    keys["deadline_s"] += delay_s
    if request.firm_s > 0:
        keys["firm_s"] += delay_s
    if request.energy_kwh != "forecast":
        least_kwh, most_kwh = np.broadcast_to(request.energy_kwh, 2).tolist()
        keys["energy_kwh"] = least_kwh, round(growth * most_kwh, 1)
    if is_sure:
        keys["chance"] = 1.0
    return keys
