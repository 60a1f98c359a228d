"""cvxpy with Clarabel on the speed problem."""

import time
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

Case = tuple[float, float, float]  # km, kWh, and the top speed in km/h


def solving(cases: list[Case], steps: int, step_s: float, rolling: float, drag: float) -> Iterator[Any]:
    """First each case's best speeds, then the rounds. The problem is compiled once."""
    step_h = step_s / 3600
    step_km = cp.Variable(steps, nonneg=True)
    distance_km, squares_km2, longest_step_km = (cp.Parameter(nonneg=True) for _ in range(3))
    problem = cp.Problem(
        cp.Maximize(np.arange(steps)[::-1] @ step_km),  # Σ p(h), times the distance
        [cp.sum(step_km) == distance_km, cp.sum_squares(step_km) <= squares_km2, step_km <= longest_step_km],
    )

    def solve(km: float, kwh: float, top_kmh: float) -> list[float]:
        distance_km.value, longest_step_km.value = km, top_kmh * step_h
        squares_km2.value = (kwh - rolling * km) * step_h / drag
        problem.solve(solver=cp.CLARABEL, enforce_dpp=True)
        return (step_km.value / step_h).tolist()

    yield [solve(*case) for case in cases]
    while True:
        inside_s, start_s = 0.0, time.process_time()
        for case in cases:
            solve(*case)
            inside_s += problem.solver_stats.solve_time
        yield {"solve_s": (time.process_time() - start_s) / len(cases), "inside_s": inside_s / len(cases)}
