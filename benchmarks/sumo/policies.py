"""Play the same policies on the same seeds in `queues` and in SUMO."""

import itertools

import caev_gym
from caev_gym.caches import cache_dir
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.evaluation.report.cells import cell

from ..page import table

SCENARIOS = ("congestion", "short-notice-v2")
POLICIES = ("assignment", "lookahead", "learned-v3", "rcsp-mpc-tuned", "rcsp-mpc")
SEEDS = 100
_MODELS = {"`queues`": "queues", "SUMO": "sumo"}
_MEASURES = {"Score": "score", "Requests met %": "share_met", "Delivered kWh": "delivered_kwh"}


def in_both(workers):
    return "\n\n".join(f"### `{name}`\n\n{_tables(_played(name, workers))}" for name in SCENARIOS)


def _played(name, workers):
    evaluations = {}
    for label, model in _MODELS.items():
        scenario, out = (
            caev_gym.load_scenario(name, {"traffic.model": model}),
            cache_dir("sumo-policies", name, model),
        )
        with open_executor(workers, None) as executor:
            evaluations[label] = caev_gym.evaluate(
                POLICIES, scenario, SEEDS, executor, bound=False, out=out, progress=True
            )
    return evaluations


def _tables(evaluations):
    scores = [
        [
            f"`{policy}`",
            label,
            *(" ".join(cell(each.summary().loc[policy], key)) for key in _MEASURES.values()),
        ]
        for policy in POLICIES
        for label, each in evaluations.items()
    ]
    differences = [
        [f"`{first}` minus `{second}`"]
        + [" ".join(cell(each.summary(second).loc[first], "score_diff")) for each in evaluations.values()]
        for first, second in itertools.combinations(POLICIES, 2)
    ]
    return f"{table(['Policy', 'Traffic', *_MEASURES], scores)}\n\n{table(['Score', *_MODELS], differences)}"
