"""A run as two model files: the latest state, to resume from, and the best weights, to play."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import caev_gym
from caev_gym.errors import InputError

from ..learned.weights import POLICY_FILE, Model, read_model, write_model
from .run import Point, Run

CHECKPOINT_FILE = "checkpoint.npz"
_PREFIXES = {"weights": "", "optimizer": "optimizer/", "best_weights": "best/"}


def save(run: Run, folder: Path) -> None:
    note: dict[str, Any] = {name: value for name, value in asdict(run).items() if name not in _PREFIXES}
    note["version"] = caev_gym.__version__
    arrays = {
        prefix + name: array
        for part, prefix in _PREFIXES.items()
        for name, array in getattr(run, part).items()
    }
    write_model(Model(arrays, note), folder / CHECKPOINT_FILE)
    write_model(Model(run.best_weights, note | {"best_steps": run.best.steps}), folder / POLICY_FILE)


def load(folder: Path) -> Run:
    arrays, note = read_model(folder / CHECKPOINT_FILE)
    try:
        run = Run(**{field.name: note[field.name] for field in fields(Run) if field.name not in _PREFIXES})
        run.curve = [Point(**point) for point in note["curve"]]
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder / CHECKPOINT_FILE}: the checkpoint is damaged ({error!r}).") from error
    for part, prefix in _PREFIXES.items():
        for key, array in arrays.items():
            if key[: key.find("/") + 1] == prefix:
                getattr(run, part)[key.removeprefix(prefix)] = array
    return run
