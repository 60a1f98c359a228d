"""What stock algorithms achieve on `Sequential-v0`, for reports/learning.md.

Run `python -m benchmarks.learning`, or name one part. Trained models are kept under `stock-models` in the
cache folder. Delete that after changing `Sequential-v0`.
"""

from functools import partial

import gymnasium as gym
import torch
from stable_baselines3 import DQN, PPO

import caev_gym
from caev_gym.caches import cache_dir
from caev_gym.evaluation.report.cells import cell
from caev_gym.files import whole_file

from .page import REPORTS, table, write_parts

PAGE = REPORTS / "learning.md"
SEEDS = 200
DECISIONS = 200_000
TRAINING_SEEDS = range(3)
FLOORS = ("sequential-random", "sequential-nearest")
ALGORITHMS = {"PPO": PPO, "DQN": partial(DQN, n_steps=10, target_update_interval=1000)}


def stock(scenario):
    rows = []
    for name in ALGORITHMS:
        for seed in TRAINING_SEEDS:
            policies = {each: each for each in ("assignment", *FLOORS)} | _models(name, scenario, seed)
            summary = caev_gym.evaluate(policies, scenario, SEEDS, bound=False).summary()
            untrained, trained = summary.loc["untrained"], summary.loc["trained"]
            cells = [(untrained, "score"), (trained, "score"), (trained, "score_diff")]
            scores = [" ".join(cell(*each)) for each in cells]
            above = [f"`{floor}`" for floor in FLOORS if summary.loc[floor, "score"] > trained["score"]]
            rows.append([name, str(seed), *scores, _share(summary, "trained"), ", ".join(above)])
            print(rows[-1], flush=True)
    for name in FLOORS:
        cells = [" ".join(cell(summary.loc[name], measure)) for measure in ("score", "score_diff")]
        rows.append([f"`{name}`", "", "", *cells, _share(summary, name), ""])
    against = ["Difference from `assignment`", "Share of it", "Floors with a higher mean"]
    return table(["Policy", "Seed", "Untrained", "Score", *against], rows)


def _share(summary, name):
    return f"{summary.loc[name, 'score'] / summary.loc['assignment', 'score']:.1%}"


def _models(name, scenario, seed):
    paths = {
        stage: cache_dir("stock-models") / f"{name}-{scenario}-{seed}-{stage}.zip"
        for stage in ("untrained", "trained")
    }
    if not paths["trained"].exists():
        model = ALGORITHMS[name](
            "MlpPolicy", gym.make(gym.spec("caev_gym/Sequential-v0"), scenario=scenario), seed=seed
        )
        model.save(paths["untrained"])
        rollout = model.n_steps if name == "PPO" else 1  # PPO would finish its last one, and pass the budget
        model.learn(DECISIONS // rollout * rollout)
        with whole_file(paths["trained"]) as scratch:
            model.save(scratch)
    return paths


PARTS = {name: partial(stock, name) for name in ("scarce-plugs", "congestion")}

if __name__ == "__main__":
    torch.set_num_threads(1)
    write_parts(PAGE, PARTS, __doc__)
