"""Stock PPO on `Sequential-v1`, trained on `towns-train` and compared on `towns-test`.

`python -m benchmarks.stock_ppo` writes the tables of reports/stock-ppo.md. Each finished run and episode is
kept under `stock-ppo` in the cache folder, so the command goes on where it was stopped.
"""

import argparse
from dataclasses import replace

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

import caev_baselines
import caev_gym
from caev_gym.caches import cache_dir
from caev_gym.evaluation.report.cells import cell
from caev_gym.files import whole_file

from .page import REPORTS, replace_part, table

PAGE = REPORTS / "stock-ppo.md"
DECISIONS, WORLDS, SEEDS = 2_000_000, 64, 20
SETTINGS = {"n_steps": 256, "batch_size": 512, "gamma": 1.0, "gae_lambda": 0.7}
RIVALS = ("assignment", "greedy", "option-myopic", "option-nearest", "option-random")
METHODS = {  # the algorithm, the reward and the training seeds
    "MaskablePPO": (MaskablePPO, "shaped", range(3)),
    "PPO without masks": (PPO, "shaped", range(1)),
    "MaskablePPO on the plain reward": (MaskablePPO, "score", range(1)),
}


def new_model(algorithm=MaskablePPO, reward="shaped", seed=0):
    env = caev_baselines.make_sb3_env("caev_gym/Sequential-v1", "towns-train", WORLDS, reward=reward)
    return algorithm(
        "MlpPolicy", env, seed=seed, device="cpu", learning_rate=LinearSchedule(1e-3, 0, 1), **SETTINGS
    )


def trained(algorithm, reward, seed):
    """The file of a run's last model."""
    path = cache_dir("stock-ppo") / f"{algorithm.__name__}-{reward}-{seed}.zip"
    if not path.exists():
        print(f"Training {path.stem}.", flush=True)
        model = new_model(algorithm, reward, seed)
        rollout = WORLDS * model.n_steps  # PPO would finish its last one, and pass the budget
        model.learn(DECISIONS // rollout * rollout)
        model.env.close()
        with whole_file(path) as scratch:
            model.save(scratch)
    return path


def run_by_run(comparison):
    """The comparison with each of a method's several runs as a method of its own."""
    episodes = comparison.episodes
    has_several = episodes.groupby("policy")["run"].transform("nunique") > 1
    names = episodes["policy"].mask(has_several, episodes["policy"] + ", seed " + episodes["run"].astype(str))
    return replace(comparison, episodes=episodes.assign(policy=names, run=0))


def overall(comparison):
    pooled, apart = (each.summary("assignment") for each in (comparison, run_by_run(comparison)))
    against_myopic = [each.summary("option-myopic") for each in (comparison, run_by_run(comparison))]
    rows = {}
    for summary, myopic in zip((pooled, apart), against_myopic, strict=True):
        for name, row in summary.iterrows():
            cells = [(row, "score"), (row, "share_of_versus"), (myopic.loc[name], "share_of_versus")]
            rows[name] = [_label(name), *(" ".join(cell(*each)).strip() for each in cells)]
    return table(["Policy", "Score", "% of `assignment`", "% of `option-myopic`"], rows.values())


def by(comparison, group):
    summary = comparison.summary("assignment", by=group)
    values = summary.index.unique(group)
    rows = [
        [_label(name), *(" ".join(cell(summary.loc[value, name], "share_of_versus")) for value in values)]
        for name in summary.index.unique("policy").drop("assignment")
    ]
    return table(["Policy", *values], rows)


def _label(name):
    return f"`{name}`" if name in RIVALS else name


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stock_ppo", description=__doc__)
    parser.add_argument("--train-only", action="store_true", help="compare nothing yet")
    options = parser.parse_args()
    torch.set_num_threads(1)
    methods = {name: name for name in RIVALS}
    for name, (algorithm, reward, seeds) in METHODS.items():
        methods[name] = [trained(algorithm, reward, seed) for seed in seeds]
    if options.train_only:
        return
    folder = cache_dir("stock-ppo", "comparison")
    comparison = caev_gym.compare(
        methods, "towns-test", SEEDS, bound=False, out=folder, resume=any(folder.iterdir())
    )
    replace_part(PAGE, "overall", overall(comparison))
    for group in ("task", "town"):
        replace_part(PAGE, group, by(comparison, group))


if __name__ == "__main__":
    main()
