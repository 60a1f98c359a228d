"""Model files: NumPy arrays and a JSON note in one `.npz`. Loading one runs no code."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from caev_gym.arrays import Floats
from caev_gym.errors import InputError
from caev_gym.files import whole_file

Weights = dict[str, Floats]
Shapes = Mapping[str, tuple[int, ...]]

POLICY_FILE = "policy.npz"
NOTE = "caev_gym_model"
MOST_BYTES = 64 * 2**20


class Model(NamedTuple):
    """Arrays named `actor.*`, and whatever else training keeps, with a note on how they were made.

    The note's `format` also says which network they belong to.
    """

    arrays: dict[str, np.ndarray]
    note: dict[str, Any]

    @property
    def actor(self) -> Weights:
        return {
            key.removeprefix("actor."): array
            for key, array in self.arrays.items()
            if key.startswith("actor.")
        }


def write_model(model: Model, path: Path) -> None:
    contents: dict[str, Any] = {NOTE: np.array(json.dumps(model.note).encode())}
    contents.update(model.arrays)
    with whole_file(path) as scratch:
        np.savez_compressed(scratch, **contents)


def read_model(path: Path, shapes_by_format: Mapping[int, Shapes]) -> Model:
    """A model from its file, or from the folder that `caev-gym train` wrote."""
    path = _policy_in(path) if path.is_dir() else path
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise ValueError(f"it unpacks to over {MOST_BYTES >> 20} MB")
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        note = dict(json.loads(arrays.pop(NOTE).item()))
    except (
        OSError,
        EOFError,
        ValueError,
        TypeError,
        KeyError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path}: this is not a whole model from `caev-gym train` ({error}).") from error
    if note.get("format") not in list(shapes_by_format):
        raise InputError(
            f"{path}: the model has format {note.get('format')!r}, and this caev-gym reads "
            f"{min(shapes_by_format)} to {max(shapes_by_format)}. Upgrade caev-gym, or train the model again."
        )
    for name, shape in shapes_by_format[note["format"]].items():
        array = np.asarray(arrays.get(f"actor.{name}"))
        if array.dtype != np.float32 or array.shape != shape or not np.isfinite(array).all():
            raise InputError(
                f"{path}: actor.{name} should be finite float32 of shape {shape}. Train it again."
            )
    return Model(arrays, note)


def _policy_in(folder: Path) -> Path:
    if (folder / POLICY_FILE).exists():
        return folder / POLICY_FILE
    seeds = ", ".join(sorted(str(path.parent) for path in folder.glob(f"seed-*/{POLICY_FILE}")))
    advice = f"Choose one of its seeds: {seeds}." if seeds else "Give a folder that `caev-gym train` wrote."
    raise InputError(f"{folder}: there is no {POLICY_FILE} in this folder. {advice}")
