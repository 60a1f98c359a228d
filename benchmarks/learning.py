"""What learning achieves, beside untrained networks and fixed rules, for docs/learning.md.

Run `python -m benchmarks.learning`, or name one part. Trained models are kept under `stock-models` in the
cache folder. Delete that after changing `Sequential-v0`.
"""

import argparse
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import DQN, PPO

import caev_gym
from caev_baselines.base import Baseline
from caev_baselines.learned import Learned
from caev_baselines.learned.candidates import list_candidates, orders_for
from caev_baselines.learned_v2 import LearnedV2
from caev_baselines.learned_v2.features import Features
from caev_baselines.learned_v2.network import SHAPES, initial_weights
from caev_baselines.training.learner import new_learner
from caev_gym.evaluation.report.cells import cell
from caev_gym.files import cache_dir, whole_file

from .page import replace_part, table

PAGE = Path(__file__).parents[1] / "docs" / "learning.md"
SEEDS, DECISIONS, TRAINING_SEEDS = 200, 200_000, range(3)
ALGORITHMS = {"PPO": PPO, "DQN": partial(DQN, n_steps=10, target_update_interval=1000)}


def stock(scenario):
    rows = []
    for name in ALGORITHMS:
        for seed in TRAINING_SEEDS:
            policies = {"assignment": "assignment"} | _models(name, scenario, seed)
            summary = caev_gym.evaluate(policies, scenario, SEEDS, bound=False).summary()
            untrained, trained = summary.loc["untrained"], summary.loc["trained"]
            share = trained["score"] / summary.loc["assignment", "score"]
            cells = [(untrained, "score"), (trained, "score"), (trained, "score_diff")]
            rows.append([name, str(seed), *(" ".join(cell(*each)) for each in cells), f"{share:.1%}"])
            print(rows[-1], flush=True)
    return table(
        ["Algorithm", "Seed", "Untrained", "Trained", "Difference from `assignment`", "Share of it"], rows
    )


def _models(name, scenario, seed):
    paths = {
        stage: cache_dir("stock-models") / f"{name}-{scenario}-{seed}-{stage}.zip"
        for stage in ("untrained", "trained")
    }
    if not paths["trained"].exists():
        model = ALGORITHMS[name](
            "MlpPolicy", gym.make("caev_gym/Sequential-v0", scenario=scenario), seed=seed
        )
        model.save(paths["untrained"])
        rollout = model.n_steps if name == "PPO" else 1  # PPO would finish its last one, and pass the budget
        model.learn(DECISIONS // rollout * rollout)
        with whole_file(paths["trained"]) as scratch:
            model.save(scratch)
    return paths


class FirstCandidate(Baseline):
    """The rules of `learned` alone: every vehicle asks for the first station on its list."""

    def act(self, obs):
        candidates = list_candidates({key: value[None] for key, value in obs.items()})
        return orders_for(candidates, np.ones(candidates.turns.shape, np.int64)).ravel()


def nearest_option():
    """The rules of `learned-v2` alone, as weights with which every vehicle takes its nearest option."""
    weights = {name: np.zeros(shape, np.float32) for name, shape in SHAPES.items()}
    weights["direct"][Features._fields.index("trip_time")] = -1
    weights["hidden_bias"][0] = weights["out"][0] = 2
    return weights


def networks():
    rng = np.random.default_rng(0)
    first = new_learner([caev_gym.load_scenario("paper")], "masked-ppo", rng, lambda: 0.0).policy.weights()
    second = initial_weights(np.random.default_rng(0))  # those from which `train` made the shipped ones
    policies = {
        "`assignment`": "assignment",
        "`stochastic`": "stochastic",
        "`learned-v2`": "learned-v2",
        "`learned-v2`, untrained": partial(LearnedV2, weights=second),
        "`learned-v2`, rules alone": partial(LearnedV2, weights=nearest_option()),
        "`learned`": "learned",
        "`learned`, untrained": partial(Learned, weights=first),
        "`learned`, rules alone": FirstCandidate,
        "`greedy`": "greedy",
    }
    measures = {"Score": "score", "Requests met %": "share_met", "Delivered kWh": "delivered_kwh"}
    measures["Difference in score from `assignment`"] = "score_diff"
    parts = []
    for scenario in ("congestion", "short-notice-v2", "districts-v2"):
        summary = caev_gym.evaluate(policies, scenario, SEEDS, bound=False).summary()
        rows = [
            [name, *(" ".join(cell(row, key)) for key in measures.values())]
            for name, row in summary.iterrows()
        ]
        rows[0][-1] = ""
        parts += [f"### `{scenario}`", table(["Policy", *measures], rows)]
        print(*parts[-2:], sep="\n", flush=True)
    return "\n\n".join(parts)


PARTS = {"networks": networks} | {name: partial(stock, name) for name in ("scarce-plugs", "congestion")}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.learning", description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS)
    chosen = parser.parse_args().part
    torch.set_num_threads(1)
    for part in [chosen] if chosen else PARTS:
        replace_part(PAGE, part, PARTS[part]())
