"""The score that no policy can pass, from knowing the whole episode in advance."""

from dataclasses import dataclass, field
from functools import lru_cache, partial

from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..scenario.traffic import BUILT_IN_MODELS
from ..seeds import checked_seed
from .legs import Legs, foreseeable_simulation
from .plan import Trip, played_score
from .program import solve_relaxation
from .reach import beyond_reach_kwh
from .rounding import drivable_plan


@dataclass(frozen=True)
class Bound:
    """A score that no policy can pass in one episode, and the plan that comes nearest to it.

    Attributes:
        score: The bound, in kWh like every score.
        gap: How far the plan falls short of `score` when `oracle` drives it, as a share of the size of
            `score`, or of 1 kWh if that is more. The best possible score lies within this gap.
        plan: The trips in order of deadline. Each has a `vehicle`, a `station` and a `request`, which count
            from 0, a time `leave_s` in seconds, a steady `speed_kmh`, and a `route` of links.
    """

    score: float
    gap: float
    plan: tuple[Trip, ...] = field(repr=False)
    _beyond_reach_kwh: tuple[float, ...] = field(default=(), repr=False)  # of each request


def upper_bound(scenario: ScenarioSource, seed: int) -> Bound:
    """Work out, with hindsight, a score that no policy can pass in one episode.

    Args:
        scenario: A built-in name, the path of a scenario file, or a `Scenario`.
        seed: The episode's seed, as given to `reset`.

    Returns:
        The bound, and the best plan found for it.

    Raises:
        InputError: If the scenario has so many requests and stations that the bound would not fit in memory,
            or if it is played in SUMO or is a working day.
    """
    scenario = load_scenario(scenario)
    # A user's traffic model may depend on more than the scenario, so its bounds are not kept.
    solve = _solve if scenario.traffic.model in BUILT_IN_MODELS else _solve.__wrapped__
    return solve(_Episode(scenario.fingerprint, checked_seed(seed), scenario))


@dataclass(frozen=True)
class _Episode:
    fingerprint: str
    seed: int
    scenario: Scenario = field(compare=False)


@lru_cache(maxsize=16)  # an evaluation and its oracle ask for the same episode
def _solve(episode: _Episode) -> Bound:
    simulation = foreseeable_simulation(episode.scenario, episode.seed)
    legs = Legs(simulation)
    relaxation = solve_relaxation(legs.problem)
    plan, plan_score = drivable_plan(legs, relaxation, partial(played_score, simulation, episode.seed))
    score = relaxation.bound
    gap = max(0.0, score - plan_score) / max(abs(score), 1.0)
    return Bound(score, gap, plan, tuple(beyond_reach_kwh(legs).tolist()))
