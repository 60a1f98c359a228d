"""Judge what was learned on towns-train, and write the figures into benchmarks/reports/towns.md."""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

import caev_gym
from caev_baselines.assignment import LearnedAssignment, corrections
from caev_baselines.learned_v2.policy import initial_weights
from caev_baselines.learned_v3 import LearnedV3
from caev_baselines.learned_v3.questions import TownQuestioner
from caev_gym.caches import cache_dir
from caev_gym.evaluation.parallel.executors import open_executor
from caev_gym.evaluation.report.cells import cell

from ..page import REPORTS, replace_part, table

RIVAL, MATCHING, LEARNED = "assignment", "assignment-learned", "learned-v3"
PARTS = {
    "odds": ("odds", "odds_sharpness", "odds_if_can_wait", "onward_odds"),
    "costs": ("new_order_kwh", "can_wait_kwh", "call_out", "call_out_if_can_wait"),
    "needs": ("margin_spreads", "spread", "worth_until_due", "miss_penalty"),
}
BESIDE = ("option-myopic", "greedy", "option-nearest", "option-random")
TEST_SEEDS, SUMO_SEEDS = 60, 15
SUMO_TOWN = "helsinki"  # the smallest of the three, and the one with the most signals
IN_SUMO = (RIVAL, MATCHING, LEARNED, "greedy", "rcsp-mpc-tuned", "sequential-nearest")
AT_HOME = {"low-battery": 200, "feeder": 200, "city": 10, "congestion": 200, "short-notice-v2": 200}


def played(name, methods, scenarios, seeds, executor):
    out = cache_dir("towns", name)
    return caev_gym.compare(methods, scenarios, seeds, executor, bound=False, out=out, progress=True)


def quoted(names):
    return {f"`{name}`": name for name in names}


def estimate(row, measure):
    return " ".join(cell(row, measure))


def relative_scores(methods, columns):
    rows = [
        [method, *(estimate(summary.loc[method], "share_of_versus") for summary in columns.values())]
        for method in list(methods)[1:]
    ]
    return table(["Policy", *columns], rows)


def in_test_towns(executor):
    untrained = initial_weights(np.random.default_rng(0), TownQuestioner.feature_count)
    methods = quoted([RIVAL, MATCHING, LEARNED, *BESIDE])
    methods[f"`{LEARNED}`, untrained"] = partial(LearnedV3, weights=untrained)
    result = played("test", methods, "towns-test", TEST_SEEDS, executor)
    columns = {"All": result.summary()}
    for by in ("town", "task"):
        summary = result.summary(by=by)
        columns |= {group: summary.loc[group] for group in summary.index.unique(by)}
    measures = {"Score": "score", "Requests met %": "share_met", "Difference": "share_met_diff"}
    measures |= {"Delivered kWh": "delivered_kwh", f"% of `{MATCHING}`": "share_of_versus"}
    summary = result.summary(f"`{MATCHING}`")
    rows = [
        [method, *(estimate(summary.loc[method], each) for each in measures.values())]
        for method in quoted([MATCHING, RIVAL, LEARNED])
    ]
    return f"{relative_scores(methods, columns)}\n\n{table(['Policy', *measures], rows)}"


def without_each_part(executor):
    methods = quoted([RIVAL, MATCHING])
    for part, names in PARTS.items():
        kept = replace(corrections.LEARNED, **dict.fromkeys(names, 0.0))
        methods[f"Without the {part}"] = partial(LearnedAssignment, _corrections=kept)
    result = played("parts", methods, "towns-validation", TEST_SEEDS, executor)
    columns = {"% of `assignment`": result.summary(), "% of the whole": result.summary(f"`{MATCHING}`")}
    return relative_scores(methods, columns)


def at_home(executor):
    methods = quoted([RIVAL, MATCHING, LEARNED, "learned-v2", *BESIDE])
    columns = {
        f"`{name}`, {seeds} seeds": played(name, methods, [name], seeds, executor).summary()
        for name, seeds in AT_HOME.items()
    }
    return relative_scores(methods, columns)


def in_sumo(executor):
    tasks = [task for task in caev_gym.load_suite("towns-test") if task.network.name == SUMO_TOWN]
    methods = quoted(IN_SUMO)
    summaries = {}
    for label, model in {"`queues`": "queues", "SUMO": "sumo"}.items():
        scenarios = [caev_gym.load_scenario(task, {"traffic.model": model}) for task in tasks]
        summaries[label] = played(model, methods, scenarios, SUMO_SEEDS, executor).summary()
    measures = {"Score": "score", "Requests met %": "share_met", "Relative score %": "share_of_versus"}
    rows = [
        [method, label, *(estimate(summary.loc[method], each) for each in measures.values())]
        for method in methods
        for label, summary in summaries.items()
    ]
    return table(["Policy", "Traffic", *measures], rows)


def main():
    parts = {"test": in_test_towns, "parts": without_each_part, "home": at_home, "sumo": in_sumo}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.towns", description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="run this part alone")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    with open_executor(options.workers, None) as executor:
        for name in [options.part] if options.part else parts:
            print(text := parts[name](executor), end="\n\n")
            replace_part(REPORTS / "towns.md", name, text)


if __name__ == "__main__":
    main()
