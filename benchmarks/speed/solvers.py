"""`solve_rcsp` against cspy, and `solve_mpc` against cvxpy with Clarabel."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import gymnasium as gym
import numpy as np

import caev_gym
from caev_baselines import solve_mpc, solve_rcsp
from caev_gym.arrays import Floats, Ints

from .results import Row, Section, number, speed_ratio
from .rounds import Figures, Rounds, Run, medians
from .worker import in_process

Links = tuple[Ints, Ints, Floats, Floats]  # tail, head, seconds, kWh

_QUERIES, _DEADLINE_S, _KWH_PER_KM, _AMPLE_KWH = 20, 600.0, 0.12, 20.0
_CASES, _STEPS, _STEP_S, _TOP_KMH = 100, 33, 18.0, 40.0
_AGREEING_KMH = 0.05  # the optimum is flat, so Clarabel's tolerance leaves about 0.01


def rcsp(run: Run) -> Section:
    links = _monaco_links()
    queries = _queries(links)
    solve = partial(solve_rcsp, *links)
    best_s = [links[2][solve(*query)].sum() for query in queries]
    problem = {"links": list(zip(*(column.tolist() for column in links), strict=True)), "queries": queries}
    exact = {}
    for direction, pruning in product(("forward", "backward", "both"), (False, True)):
        peer = in_process(run.peers, "peers.paths:solving", **problem, direction=direction, pruning=pruning)
        if np.allclose(np.array(next(peer), float), best_s, rtol=1e-9):
            exact[f'`direction="{direction}"` {"with" if pruning else "without"} bounds pruning'] = peer
    if not exact:
        raise SystemExit("cspy and solve_rcsp disagree.")
    ours, *peers = medians(run.rounds, _solving(solve, queries, repeats=100), *exact.values())
    setting, best = min(zip(exact, peers, strict=True), key=lambda each: each[1]["solve_s"])
    return Section(
        "Shortest paths under two limits",
        [_row("One RCSP query on Monaco", ours, "cspy", best)],
        f"The figure is the mean of {_QUERIES} queries from a random junction to a station, "
        "at the link times of a "
        "`rush-hour` episode's start. In half of them the energy limit rules out the fastest path. Both "
        "get one of each set of parallel links, since cspy takes no more. Of six settings of cspy, "
        f"{len(exact)} found the same optima as ours, and the quickest of those counts: {setting}. Only its "
        "search is timed. Loading the graph, which it repeats for each query, takes another "
        f"{number(1e3 * best['load_s'])} ms. Our time is that of the whole public call, which checks and "
        "indexes the links each time.\n\n"
        "**It does more:** it takes any number of resources, lower limits, negative costs, elementary paths "
        "and custom extension functions.",
    )


def mpc(run: Run) -> Section:
    fleet = caev_gym.load_scenario("paper").fleet
    law = {"rolling": fleet.rolling_kwh_per_km, "drag": fleet.drag_kwh_h_per_km2}
    cases = _cases(**law)
    solve = partial(solve_mpc, steps=_STEPS, step_s=_STEP_S)
    peer = in_process(run.peers, "peers.speeds:solving", cases=cases, steps=_STEPS, step_s=_STEP_S, **law)
    gap_kmh = np.abs(np.array(next(peer)) - [solve(*case) for case in cases]).max()
    if not gap_kmh < _AGREEING_KMH:
        raise SystemExit(f"cvxpy and solve_mpc disagree by {gap_kmh:g} km/h.")
    ours, theirs = medians(run.rounds, _solving(solve, cases, repeats=200), peer)
    return Section(
        "The speed problem",
        [_row(f"One MPC solve of {_STEPS} steps, short of energy", ours, "cvxpy", theirs)],
        f"The figure is the mean of {_CASES} trips of 1 to 3 km, "
        "each with too little energy to drive flat out. cvxpy "
        "compiles the problem once, with parameters, and solves it again for each trip. Clarabel itself "
        f"reports {number(1e6 * theirs['inside_s'])} µs of wall time. The speeds differ by at most "
        f"{gap_kmh:.1g} km/h.\n\n"
        "**It does more:** it solves any convex problem. Ours uses the known form of this one's optimum.",
    )


def _monaco_links() -> Links:
    env = gym.make("caev_gym/Drive-v0", scenario="rush-hour")
    network, speed_kmh = env.unwrapped.network, env.reset(seed=0)[0]["link_speed_kmh"]
    _, kept = np.unique(np.column_stack([network.tail, network.head]), axis=0, return_index=True)
    length_km = network.length_km[kept].astype(float)
    return network.tail[kept], network.head[kept], 3600 * length_km / speed_kmh[kept], _KWH_PER_KM * length_km


def _queries(links: Links) -> list[tuple[int, int, float, float]]:
    """Feasible queries. Every other one has an energy limit between the thriftiest and the fastest path's."""
    tail, head, time_s, energy_kwh = links
    places, rng = caev_gym.load_scenario("rush-hour").places, np.random.default_rng(0)
    queries: list[tuple[int, int, float, float]] = []
    while len(queries) < _QUERIES:
        ends = int(rng.choice(places.core)), int(rng.choice(places.stations))
        fastest = solve_rcsp(*links, *ends, _DEADLINE_S, np.inf)
        if fastest is None or len(fastest) == 0:
            continue
        thriftiest = solve_rcsp(tail, head, energy_kwh, time_s, *ends, np.inf, _DEADLINE_S)
        least_kwh, fastest_kwh = energy_kwh[thriftiest].sum(), energy_kwh[fastest].sum()
        if len(queries) % 2 == 0:
            queries.append((*ends, _DEADLINE_S, _AMPLE_KWH))
        elif least_kwh < 0.99 * fastest_kwh:
            queries.append((*ends, _DEADLINE_S, (least_kwh + fastest_kwh) / 2))
    return queries


def _cases(rolling: float, drag: float) -> list[tuple[float, float, float]]:
    """Each has the energy for a steady speed between the slowest that arrives and the top speed."""
    rng = np.random.default_rng(0)
    distance_km = rng.uniform(1, 3, _CASES)
    slowest_kmh = distance_km / (_STEPS * _STEP_S / 3600)
    steady_kmh = slowest_kmh + rng.uniform(0.1, 0.8, _CASES) * (_TOP_KMH - slowest_kmh)
    energy_kwh = distance_km * (rolling + drag * steady_kmh)
    return [(km, kwh, _TOP_KMH) for km, kwh in zip(distance_km.tolist(), energy_kwh.tolist(), strict=True)]


def _solving(solve: Callable[..., Any], problems: Sequence[tuple[Any, ...]], repeats: int) -> Rounds:
    while True:
        start_s = time.process_time()
        for _ in range(repeats):
            for problem in problems:
                solve(*problem)
        yield {"solve_s": (time.process_time() - start_s) / repeats / len(problems)}


def _row(what: str, ours: Figures, name: str, theirs: Figures) -> Row:
    our_us, their_us = 1e6 * ours["solve_s"], 1e6 * theirs["solve_s"]
    return Row(what, f"{number(our_us)} µs", f"{name}: {number(their_us)} µs", speed_ratio(their_us / our_us))
