"""Play the same policies on the same seeds in `queues` and in SUMO."""

import itertools

import caev_gym
from caev_gym.caches import cache_dir
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.evaluation.report.cells import cell

from ..page import table

SCENARIOS = ("congestion", "short-notice-v2")
POLICIES = ("assignment", "lookahead", "learned", "rcsp-mpc")
_MODELS = {"`queues`": "queues", "SUMO": "sumo"}
_LEARNED_ON = (*SCENARIOS, "districts-v2")
_MEASURES = {"Score": "score", "Requests met %": "share_met", "Delivered kWh": "delivered_kwh"}


def in_both(workers):
    return "\n\n".join(
        f"### `{name}`\n\n{_tables(_played(name, POLICIES, 100, workers))}" for name in SCENARIOS
    )


def learned_in_both(workers):
    pair = "assignment", "learned-v2"
    return pairs_table({name: _played(name, pair, 200, workers) for name in _LEARNED_ON})


def pairs_table(found):
    rows = []
    for name, evaluations in found.items():
        for label, each in evaluations.items():
            summary = each.summary("assignment")
            ours, theirs = summary.loc["learned-v2"], summary.loc["assignment"]
            both = [f"{cell(ours, key)[0]} against {cell(theirs, key)[0]}" for key in ("score", "share_met")]
            rows.append(
                [f"`{name}`", f"{ours['episodes']:.0f}", label, *both, " ".join(cell(ours, "score_diff"))]
            )
    return table(["Scenario", "Seeds", "Traffic", "Score", "Requests met %", "Difference in score"], rows)


def _played(name, policies, seeds, workers):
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
