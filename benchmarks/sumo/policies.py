"""Play the same policies on the same seeds in `queues` and in SUMO."""

import itertools

import caev_gym
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.evaluation.report.cells import cell
from caev_gym.files import cache_dir

from ..page import table

SCENARIOS = ("congestion", "short-notice-v2")
POLICIES = ("assignment", "lookahead", "learned", "rcsp-mpc")
_MODELS = {"`queues`": "queues", "SUMO": "sumo"}
_LEARNED_ON = ("districts-v2", "congestion", "short-notice-v2")
_MEASURES = {"Score": "score", "Requests met %": "share_met", "Delivered kWh": "delivered_kwh"}


def in_both(workers, scenarios=SCENARIOS, policies=POLICIES, seeds=100):
    return "\n\n".join(f"### `{name}`\n\n{_tables(name, policies, seeds, workers)}" for name in scenarios)


def learned_in_both(workers):
    return in_both(workers, _LEARNED_ON, ("learned-v2", "assignment"), 200)


def _tables(name, policies, seeds, workers):
    evaluations = {}
    for label, model in _MODELS.items():
        scenario, out = (
            caev_gym.load_scenario(name, {"traffic.model": model}),
            cache_dir("sumo-policies", "+".join(policies), name, model),
        )
        with open_executor(workers, None) as executor:
            evaluations[label] = caev_gym.evaluate(
                policies, scenario, seeds, executor, bound=False, out=out, progress=True
            )
    scores = [
        [
            f"`{policy}`",
            label,
            *(" ".join(cell(each.summary().loc[policy], key)) for key in _MEASURES.values()),
        ]
        for policy in policies
        for label, each in evaluations.items()
    ]
    differences = [
        [f"`{first}` minus `{second}`"]
        + [" ".join(cell(each.summary(second).loc[first], "score_diff")) for each in evaluations.values()]
        for first, second in itertools.combinations(policies, 2)
    ]
    return f"{table(['Policy', 'Traffic', *_MEASURES], scores)}\n\n{table(['Score', *_MODELS], differences)}"
