"""The score that no policy can pass, from knowing the whole episode in advance."""

from dataclasses import dataclass, field
from functools import lru_cache

from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.model import Scenario
from ..scenario.traffic import BUILT_IN_MODELS
from ..seeds import checked_seed
from .legs import Legs
from .plan import Trip, drivable_plan
from .program import solve_relaxation


@dataclass(frozen=True)
class Bound:
    """A score that no policy can pass, and the plan that comes nearest to it."""

    score: float
    gap: float  # how far the plan falls short, as a share of `score` (of 1 kWh, if that is more)
    plan: tuple[Trip, ...] = field(repr=False)  # in order of deadline


def upper_bound(scenario: ScenarioSource, seed: int) -> Bound:
    """The bound on one episode's score, and the best plan found for it."""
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
    legs = Legs(episode.scenario, episode.seed)
    score, use = solve_relaxation(legs.problem)
    plan, plan_score = drivable_plan(legs, use, score)
    return Bound(score, max(0.0, score - plan_score) / max(abs(score), 1.0), plan)
