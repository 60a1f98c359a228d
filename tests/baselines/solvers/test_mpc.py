import numpy as np
import pytest
from scipy.optimize import minimize

from caev_baselines import solve_mpc
from caev_gym.errors import InputError

STEP_H = 18 / 3600


def cost(speeds, distance_km):
    done = np.concatenate([[0], np.cumsum(speeds)[:-1]]) * STEP_H / distance_km
    return (1 - done).sum()


def spent_kwh(speeds):
    return ((0.076 * speeds + 1.35e-4 * speeds**2) * STEP_H).sum()


def scipy_minimum(objective, distance_km, max_speed_kmh, steps, energy_kwh=1e3):
    """The paper's problem as printed, over speeds as shares of the limit."""
    constraints = [
        {"type": "eq", "fun": lambda x: x.sum() * max_speed_kmh * STEP_H / distance_km - 1},
        {"type": "ineq", "fun": lambda x: 1 - spent_kwh(x * max_speed_kmh) / energy_kwh},
    ]
    return minimize(
        lambda x: objective(x * max_speed_kmh),
        np.linspace(0.9, 0.1, steps),
        method="SLSQP",
        bounds=[(0, 1)] * steps,
        constraints=constraints,
        options={"ftol": 1e-11, "maxiter": 300},
    ).fun


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("tightness", [0.05, 0.5, 0.95, 3.0])  # from 1 up, the energy does not bind
def test_matches_scipy(seed, tightness):
    rng = np.random.default_rng(seed)
    steps = rng.integers(3, 15)
    max_speed_kmh = rng.uniform(20, 90)
    distance_km = rng.uniform(0.1, 0.9) * steps * max_speed_kmh * STEP_H
    steady = np.full(steps, distance_km / STEP_H / steps)
    flat_out = np.clip(distance_km / STEP_H - max_speed_kmh * np.arange(steps), 0, max_speed_kmh)
    energy_kwh = spent_kwh(steady) + tightness * (spent_kwh(flat_out) - spent_kwh(steady))

    speeds = solve_mpc(distance_km, energy_kwh, max_speed_kmh, steps)

    best = scipy_minimum(lambda u: cost(u, distance_km), distance_km, max_speed_kmh, steps, energy_kwh)
    assert cost(speeds, distance_km) == pytest.approx(best, rel=1e-5)
    assert speeds.sum() * STEP_H == pytest.approx(distance_km)
    assert ((speeds >= 0) & (speeds <= max_speed_kmh)).all()
    assert spent_kwh(speeds) < energy_kwh
    assert (spent_kwh(speeds) == pytest.approx(energy_kwh)) == (tightness < 1)


@pytest.mark.parametrize(("energy_kwh", "expected"), [(9.0, 5.5), (np.inf, 5.5), (0.158, 8.5035)])
def test_known_costs_of_two_kilometres(energy_kwh, expected):
    assert cost(solve_mpc(2.0, energy_kwh, 40.0, 33), 2.0) == pytest.approx(expected, abs=1e-4)


def test_nothing_is_feasible_below_the_least_energy_that_scipy_finds():
    least_kwh = scipy_minimum(lambda u: 1e3 * spent_kwh(u), 2.0, 40.0, 33) / 1e3
    assert solve_mpc(2.0, least_kwh * 0.9999, 40.0, 33) is None
    assert solve_mpc(2.0, least_kwh * 1.0001, 40.0, 33) is not None


def test_nothing_is_feasible_beyond_the_reach_of_the_speed_limit():
    assert solve_mpc(2.0, 9.0, 40.0, 10) == pytest.approx([40.0] * 10)
    assert solve_mpc(2.001, 9.0, 40.0, 10) is None
    assert solve_mpc(2.0, 9.0, 40.0, 0) is None


def test_no_distance_needs_no_speed():
    assert solve_mpc(0, 1, 40, 3).tolist() == [0, 0, 0]


def test_without_limits_the_first_step_does_it_all():
    assert solve_mpc(1, np.inf, np.inf, 3, step_s=36).tolist() == [100, 0, 0]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("distance_km", -1),
        ("distance_km", np.inf),
        ("energy_kwh", np.nan),
        ("max_speed_kmh", "40"),
        ("steps", 3.5),
        ("steps", -1),
        ("steps", 10**12),
        ("step_s", 0),
    ],
)
def test_bad_input_is_named(name, value):
    with pytest.raises(InputError, match=name):
        solve_mpc(**{"distance_km": 2, "energy_kwh": 9, "max_speed_kmh": 40, "steps": 33, name: value})
