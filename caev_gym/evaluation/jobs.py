"""One job, a policy's episode or its bound, turned into a row of numbers."""

import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, NamedTuple

import gymnasium as gym

from ..audit.audit import FIGURES
from ..bound.upper_bound import upper_bound
from ..envs.single import simulation_of
from ..episodes.episode import new_player, play_and_audit
from ..errors import SimulatorError
from ..files import is_disk_full
from ..grid.settlement import MISSED_KWH
from ..policies.registry import PolicyFactory, env_id_of
from ..policies.wrappers import wrapped_for
from ..scenario.model import Scenario
from ..scenario.traffic import MODEL_ENTRY_POINTS
from ..simulation.world import metrics_of
from .changes.fingerprints import home_packages
from .changes.inputs import watching

Row = dict[str, Any]
INPUTS = "inputs"  # the key under which a watched job reports the files that it read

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
    "called_back",
    "punctual",
)
OPTIONAL_GROUPS = ("rides_requested", "rides_served"), FIGURES  # of a working day, and of an audit
OPTIONAL_METRICS = tuple(name for group in OPTIONAL_GROUPS for name in group)


class Job(NamedTuple):
    seed: int
    policy: str | None  # None for the bound


@dataclass(frozen=True)
class EvaluationSpec:
    scenario: Scenario
    factories: Mapping[str, PolicyFactory]
    is_watched: bool = False  # whether to note the files that the user's code reads


def run_job(spec: EvaluationSpec, job: Job) -> Row:
    if not spec.is_watched:
        return _row(spec, job)
    with watching(home_packages(*spec.factories.values(), own_traffic_model(spec.scenario))) as inputs:
        return _row(spec, job) | {INPUTS: inputs}


def own_traffic_model(scenario: Scenario) -> object:
    """The factory of the scenario's traffic model, or None if the model is one of ours."""
    model = scenario.traffic.model
    if not isinstance(model, str):
        return model
    return next((entry.load() for entry in entry_points(group=MODEL_ENTRY_POINTS, name=model)), None)


def _row(spec: EvaluationSpec, job: Job) -> Row:
    """Environment and policy are new for each episode, so that no result depends on what ran before."""
    if job.policy is None:
        bound = upper_bound(spec.scenario, job.seed)
        return {"bound": bound.score, "bound_gap": bound.gap}
    factory = spec.factories[job.policy]
    # A scenario that cannot be set up is bad input, and no fault of the policy's.
    env = gym.make(env_id_of(factory, spec.scenario), scenario=spec.scenario, disable_env_checker=True)
    try:
        return _measure(factory, env, job.seed)
    except (Exception, SystemExit) as error:
        if is_disk_full(error) or isinstance(error, SimulatorError):
            raise
        return {"error": _describe(error)}
    finally:
        env.close()


def _measure(factory: PolicyFactory, env: gym.Env[Any, Any], seed: int) -> Row:
    env = wrapped_for(factory, env)
    env.action_space.seed(seed)
    decisions_s, audit = play_and_audit(new_player(factory, env), env, seed)
    simulation = simulation_of(env)
    info, requests = metrics_of(simulation.world), simulation.world.requests
    row = (
        info
        | (audit.figures if audit else {})
        | {
            "requests": int((requests["energy_kwh"] > MISSED_KWH).sum()),
            "missing_kwh": info["requested_kwh"] - info["delivered_kwh"],
            "total_slack_s": float(requests["slack_s"].sum()),
            "decision_ms": 1000 * decisions_s / int(simulation.world.clock["step"][0]),
        }
    )
    return {name: row[name] for name in (*METRICS, *OPTIONAL_METRICS) if name in row}


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    file = frame.filename.replace("\\", "/").rpartition("/")[2]
    return f"{type(error).__name__}: {error} ({file}, line {frame.lineno})"
