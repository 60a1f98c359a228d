"""A run's folder. It holds the latest state, to resume from, and the best weights, to play."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from caev_gym import InputError, __version__

from ..model_file import POLICY_FILE, Model, write_model
from ..networks import read_trained
from .run import Point, Run

CHECKPOINT_FILE = "checkpoint.npz"
_PREFIXES = {"weights": "", "optimizer": "optimizer/", "best_weights": "best/"}
_OURS = (
    CHECKPOINT_FILE,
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


def save(run: Run, folder: Path) -> None:
    arrays = {
        prefix + name: array
        for part, prefix in _PREFIXES.items()
        for name, array in getattr(run, part).items()
    }
    write_model(Model(arrays, _note(run)), folder / CHECKPOINT_FILE)
    _save_policy(run, folder)


def load(folder: Path, renamed: Mapping[str, str] = {}) -> Run:
    """A stored run. `renamed` brings the fingerprints of release 1.1 up to date."""
    arrays, note = read_trained(folder / CHECKPOINT_FILE)
    try:
        run = Run(**{field.name: note[field.name] for field in fields(Run) if field.name not in _PREFIXES})
        run.curve = [Point(**point) for point in note["curve"]]
        if note["version"].startswith("1.1."):
            run.scenarios = [renamed.get(each, each) for each in run.scenarios]
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder / CHECKPOINT_FILE}: the checkpoint is damaged ({error!r}).") from error
    for part, prefix in _PREFIXES.items():
        for key, array in arrays.items():
            if key[: key.find("/") + 1] == prefix:
                getattr(run, part)[key.removeprefix(prefix)] = array
    return run


def runs_in(
    out: Path, wanted: list[Run], resume: bool, force: bool, renamed: Mapping[str, str]
) -> dict[Path, Run]:
    """Decide, before any work, whether each seed starts a run or resumes one.

    The folder is `out` for one seed, and `out/seed-N` for several.
    """
    if resume and force:
        raise InputError("Give either --resume, to continue, or --force, to start again.")
    runs = {out / f"seed-{run.seed}" if len(wanted) > 1 else out: run for run in wanted}
    if resume and not any((folder / CHECKPOINT_FILE).exists() for folder in runs):
        raise InputError(
            f"{next(iter(runs))}: there is no checkpoint to resume. Check --out and --seed, or omit --resume."
        )
    for folder, run in runs.items():
        if resume and (folder / CHECKPOINT_FILE).exists():
            runs[folder] = _resumed(load(folder, renamed), folder, run)
        elif (taken := _files_in(folder)) and not force:
            raise InputError(
                f"{taken[0]} exists. Use --resume to continue, --force to start again, or another --out."
            )
        elif run.budget_steps is None and run.budget_s is None:
            runs[folder] = replace(run, budget_steps=run.network.default_steps)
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


def _note(run: Run) -> dict[str, Any]:
    note = {name: value for name, value in asdict(run).items() if name not in _PREFIXES}
    return note | {"version": __version__, "format": run.network.format}


def _save_policy(run: Run, folder: Path) -> None:
    write_model(Model(run.best_weights, _note(run) | {"best_steps": run.best.steps}), folder / POLICY_FILE)


def _files_in(folder: Path) -> list[Path]:
    return [path for pattern in _OURS for path in folder.glob(pattern)]


def _resumed(run: Run, folder: Path, wanted: Run) -> Run:
    for name, difference in _MUST_MATCH.items():
        if getattr(run, name) != getattr(wanted, name):
            raise InputError(
                f"{folder}: this run has {difference}. It was made by: {run.commands[-1]}\n"
                "Repeat that with --resume, or start a new run --from this one."
            )
    _save_policy(run, folder)  # it may be lost or behind the checkpoint, and a finished run saves no more
    if wanted.budget_steps is not None or wanted.budget_s is not None:
        run.budget_steps, run.budget_s = wanted.budget_steps, wanted.budget_s
    run.commands.append(wanted.commands[-1])
    return run
