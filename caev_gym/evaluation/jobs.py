"""One job, a policy's episode or its bound, turned into a row of numbers."""

import traceback
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym

from ..audit.audit import FIGURES
from ..bound.upper_bound import upper_bound
from ..envs.single import simulation_of
from ..episodes.episode import new_player, play_and_audit
from ..errors import InputError, SimulatorError
from ..files import is_disk_full
from ..grid.settlement import MISSED_KWH
from ..policies.registry import PolicyFactory, env_id_of, make_env
from ..policies.wrappers import wrapped_for
from ..scenario.model import Scenario
from ..simulation.world import metrics_of

Row = dict[str, Any]

METRICS: dict[str, Any] = {  # the figures of every episode, with their types
    "score": float,
    "requests": "int64",
    "missed": "int64",
    "is_success": bool,
    "requested_kwh": float,
    "delivered_kwh": float,
    "missing_kwh": float,
    "on_time": "int64",
    "late": "int64",
    "total_slack_s": float,
    "dispatched": "int64",
    "plugged": "int64",
    "stranded": "int64",
    "mobility_used_kwh": float,
    "decision_ms": float,
    "called_back": "int64",
    "punctual": "int64",
}
RIDES = {"rides_requested": "int64", "rides_served": "int64"}  # a working day has these too
REACH = {"beyond_reach": "int64"}  # the requests that no policy could meet, which come with the bound
OPTIONAL_METRICS = (*RIDES, *FIGURES, *REACH)


class Job(NamedTuple):
    """One policy's episode, or the bound of one episode."""

    scenario: str
    policy: str | None  # None for the bound
    seed: int


class EvaluationSpec(NamedTuple):
    """All that it takes to play the jobs of one scenario."""

    scenario: Scenario
    factories: Mapping[str, PolicyFactory]


def run_job(spec: EvaluationSpec, job: Job) -> Row:
    """Play a job with a new environment and a new policy, so that no result depends on what ran before."""
    if job.policy is None:
        bound = upper_bound(spec.scenario, job.seed)
        beyond_reach = sum(kwh > MISSED_KWH for kwh in bound._beyond_reach_kwh)
        return {"bound": bound.score, "bound_gap": bound.gap, "beyond_reach": beyond_reach}
    factory = spec.factories[job.policy]
    # A scenario that cannot be set up is bad input, and no fault of the policy's.
    env = _make_env(factory, spec.scenario)
    try:
        return _measure(factory, env, job.seed)
    except (Exception, SystemExit) as error:
        if is_disk_full(error) or isinstance(error, SimulatorError):
            raise
        return {"error": _describe(error)}
    finally:
        env.close()


def check_values(factory: PolicyFactory, scenario: Scenario) -> None:
    """Build a policy once, so that a value that it refuses stops everything, and fails no episode."""
    with _make_env(factory, scenario) as env:
        try:
            factory(env)
        except InputError:
            raise
        except (Exception, SystemExit):  # its episodes will report that
            return


def _make_env(factory: PolicyFactory, scenario: Scenario) -> gym.Env[Any, Any]:
    return make_env(env_id_of(factory, scenario), scenario)


def _measure(factory: PolicyFactory, env: gym.Env[Any, Any], seed: int) -> Row:
    env = wrapped_for(factory, env)
    env.action_space.seed(seed)
    decisions_s, audit = play_and_audit(new_player(factory, env), env, seed)
    world = simulation_of(env).world
    info = metrics_of(world)
    requests = world.requests
    row = {
        **info,
        **(audit.figures if audit else {}),
        "requests": int((requests["energy_kwh"] > MISSED_KWH).sum()),
        "missing_kwh": info["requested_kwh"] - info["delivered_kwh"],
        "total_slack_s": float(requests["slack_s"].sum()),
        "decision_ms": 1000 * decisions_s / int(world.clock["step"][0]),
    }
    return {name: row[name] for name in (*METRICS, *OPTIONAL_METRICS) if name in row}


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    file = frame.filename.replace("\\", "/").rpartition("/")[2]
    return f"{type(error).__name__}: {error} ({file}, line {frame.lineno})"
