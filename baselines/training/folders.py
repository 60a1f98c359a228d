"""Deciding, before any work, whether each seed's folder starts a run or resumes one."""

from dataclasses import replace
from pathlib import Path

from caev_gym.errors import InputError

from ..learned.weights import POLICY_FILE
from . import checkpoint
from .run import DEFAULT_STEPS, Run

_OURS = (
    checkpoint.CHECKPOINT_FILE,
    POLICY_FILE,
    "curve.png",
    "curve.csv",
    "tensorboard/events.out.tfevents.*",
)
_MUST_MATCH = {
    "scenarios": "other scenarios or settings",
    "algorithm": "another --algorithm",
    "seed": "another --seed",
}


def runs_in(out: Path, wanted: list[Run], resume: bool, force: bool) -> dict[Path, Run]:
    """The run for each folder: `out` for one seed, and `out/seed-N` for several."""
    if resume and force:
        raise InputError("Give either --resume, to go on, or --force, to start again.")
    runs = {out / f"seed-{run.seed}" if len(wanted) > 1 else out: run for run in wanted}
    if resume and not any((folder / checkpoint.CHECKPOINT_FILE).exists() for folder in runs):
        raise InputError(
            f"{next(iter(runs))}: there is no checkpoint to resume. Check --out and --seed, or drop --resume."
        )
    for folder, run in runs.items():
        if resume and (folder / checkpoint.CHECKPOINT_FILE).exists():
            runs[folder] = _resumed(folder, run)
        elif (taken := _files_in(folder)) and not force:
            raise InputError(
                f"{taken[0]} exists. Use --resume to go on, --force to start again, or another --out."
            )
        elif run.budget_steps is None and run.budget_s is None:
            runs[folder] = replace(run, budget_steps=DEFAULT_STEPS)
    for folder in runs:
        try:
            (folder / "tensorboard").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot make this folder ({error.strerror}). Give another --out."
            ) from error
    return runs


def clear(folder: Path) -> None:
    """Remove an earlier run's files, and no others."""
    for path in _files_in(folder):
        path.unlink()


def _files_in(folder: Path) -> list[Path]:
    return [path for pattern in _OURS for path in folder.glob(pattern)]


def _resumed(folder: Path, wanted: Run) -> Run:
    run = checkpoint.load(folder)
    for name, difference in _MUST_MATCH.items():
        if getattr(run, name) != getattr(wanted, name):
            raise InputError(
                f"{folder}: this run has {difference}. It was made by: {run.commands[-1]}\n"
                "Repeat that with --resume, or start a new run --from this one."
            )
    if wanted.budget_steps is not None or wanted.budget_s is not None:
        run.budget_steps, run.budget_s = wanted.budget_steps, wanted.budget_s
    run.commands.append(wanted.commands[-1])
    return run
