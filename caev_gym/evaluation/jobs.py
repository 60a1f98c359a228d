"""One job, a policy's episode or its bound, turned into a row of numbers."""

import traceback
from typing import Any, NamedTuple

import gymnasium as gym

from ..bound.upper_bound import upper_bound
from ..envs.single import simulation_of
from ..episodes.episode import play
from ..grid.settlement import MISSED_KWH
from ..policies.registry import PolicyFactory, env_id_of
from ..scenario.model import Scenario
from ..simulation.world import metrics_of
from .parallel.serialization import EvaluationSpec, Payload, unpacked

Row = dict[str, Any]

METRICS: tuple[str, ...] = (
    "score",
    "requests",
    "missed",
    "is_success",
    "requested_kwh",
    "delivered_kwh",
    "missing_kwh",
    "on_time",
    "late",
    "total_slack_s",
    "dispatched",
    "plugged",
    "stranded",
    "mobility_used_kwh",
    "decision_ms",
)


class Job(NamedTuple):
    seed: int
    policy: str | None  # None for the bound


def run_job(spec: EvaluationSpec, job: Job) -> Row:
    if job.policy is None:
        bound = upper_bound(spec.scenario, job.seed)
        return {"bound": bound.score, "bound_gap": bound.gap}
    try:
        return _measure(spec.factories[job.policy], spec.scenario, job.seed)
    except (Exception, SystemExit) as error:
        return {"error": _describe(error)}


def run_jobs(payload: Payload, jobs: list[Job]) -> list[Row]:
    """What a worker does."""
    with unpacked(payload) as spec:
        return [run_job(spec, job) for job in jobs]


def _measure(factory: PolicyFactory, scenario: Scenario, seed: int) -> Row:
    """Environment and policy are new for each episode, so that no result depends on what ran before."""
    with gym.make(env_id_of(factory), scenario=scenario, disable_env_checker=True) as env:
        env.action_space.seed(seed)
        decisions_s = [step.decision_s for step in play(factory(env), env, seed)][1:]
        simulation = simulation_of(env)
    info, requests = metrics_of(simulation.world), simulation.world.requests
    row = info | {
        "requests": int((requests["energy_kwh"] > MISSED_KWH).sum()),
        "missing_kwh": info["requested_kwh"] - info["delivered_kwh"],
        "total_slack_s": float(requests["slack_s"].sum()),
        "decision_ms": 1000 * sum(decisions_s) / len(decisions_s),
    }
    return {name: row[name] for name in METRICS}


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    file = frame.filename.replace("\\", "/").rpartition("/")[2]
    return f"{type(error).__name__}: {error} ({file}, line {frame.lineno})"
